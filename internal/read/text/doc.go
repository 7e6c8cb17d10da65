// Package text reads what people type and spreadsheets save: encodings,
// numbers, percents, tenors, dates and misspelt names. What could mean two
// things is an error that says how to settle it.
package text
