// Package book reads books: tables with one contract and its market in each row, saved as
// CSV or other delimited text, JSON, or an xlsx workbook. The columns are described in docs/books.md.
// A row may instead name a clause file, and set its terms.
//
// It is the reader that the command uses, so its messages name the command's flags. The
// fields of [Options] say which flag each stands for.
package book

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

// Options say how to read a book. The zero Options take everything from the file.
type Options struct {
	// Today is the valuation date, for a book that has dates but no valuation_date (--today).
	// A time of day other than midnight counts, against those dates that have one.
	Today time.Time
	// Decimal is "point" or "comma" (--decimal), and DateOrder is "dmy" or "mdy" (--date-order).
	// They are needed only if the book leaves a value such as 1,234 or 03/04/2027 ambiguous.
	Decimal, DateOrder string
	// Sheet names the sheet of a workbook (--sheet). By default it is the first with a book on it.
	Sheet string
	// Columns maps a term to the header of its column, which may end in a factor, as in
	// {"vol": "IV/100"} (--column).
	Columns map[string]string
	// Ignore lists the headers of columns to leave unread (--ignore).
	Ignore []string
	// Set gives a term one value in every row, written as in a cell, as in {"rate": "4%"} (--set).
	Set map[string]string
	// Market, unless it is zero, replaces the market terms that it states (--market).
	Market clause.Market
	// Fixings, unless it is zero, has the closes on which each row is replayed from its trade date (--fixings).
	Fixings clause.Fixings
	// Folder is the folder that the paths in a clause column start from, usually the book's own. No file
	// outside it is read. If it is empty, a row that names a clause file fails.
	Folder string
}

// Row is one contract of a book, in its market.
type Row struct {
	// ID is the row's id, or else its number from 1.
	ID string
	// Problem is valid if Err is nil. Otherwise Err names the row, the column and the cause.
	Problem solvers.Problem
	Err     error
	// Quantity is how many of the contract are held, by default 1. It has no part in the Problem. It is
	// valid if QuantityErr is nil.
	Quantity    float64
	QuantityErr error
}

// Reader yields the rows of a book in order, in bounded memory. It is for one goroutine at a time.
type Reader struct{ rows *bookfile.Reader }

// NewReader reads the start of a book, and tells its format and encoding from the content.
// An error means that no row could be trusted, as when a required column is missing.
func NewReader(r io.Reader, o Options) (*Reader, error) {
	style, ok := text.NamedStyle(o.Decimal, o.DateOrder)
	if !ok {
		return nil, fmt.Errorf("the decimal mark must be point or comma, and the date order dmy or mdy, not %q and %q", o.Decimal, o.DateOrder)
	}
	options := read.Options{Style: read.StyleOn(style, o.Today), Sheet: o.Sheet, Folder: o.Folder, Ignore: o.Ignore, Market: marketfile.Unwrap(o.Market), Fixings: fixings.Unwrap(o.Fixings), IgnoreExpected: true}
	for _, name := range slices.Sorted(maps.Keys(o.Columns)) {
		options.Columns = append(options.Columns, name+"="+o.Columns[name])
	}
	for _, name := range slices.Sorted(maps.Keys(o.Set)) {
		options.Set = append(options.Set, read.Override{Name: name, Values: []string{text.Plain(o.Set[name])}})
	}
	rows, err := bookfile.NewReader(r, options)
	if err != nil {
		return nil, err
	}
	return &Reader{rows}, nil
}

// Next returns the next row, or [io.EOF] after the last. A bad row has its own Err, and the
// rows after it can still be read. Any other error means that the rest of the file cannot be.
func (r *Reader) Next() (Row, error) {
	row, err := r.rows.Next()
	return Row{row.ID, row.Problem, row.Err, row.Quantity, row.QuantityErr}, err
}

// Notices returns what the user should know of the rows so far, such as the columns that were
// ignored or a rate that is implausible. No notice is returned twice.
func (r *Reader) Notices() []string { return r.rows.Notices() }
