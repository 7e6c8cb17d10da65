// Package bookfile reads books: tables with one contract and its market a row, saved
// as delimited text, JSON or an xlsx workbook.
//
// A source turns the file into records of cells under a header, a survey gathers
// how the file writes numbers and dates, and a parser turns each record into a
// [Row]. Rows stream in bounded memory, and a bad row fails alone.
package bookfile
