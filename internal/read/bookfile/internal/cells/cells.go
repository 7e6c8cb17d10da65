// Package cells reads the cells of one row of a book as numbers, rates, times and words. It knows
// how people and vendors write them, but nothing of contracts.
package cells

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// Book is what the rows of a file share.
type Book struct {
	Layout *table.Layout
	Table  *table.Table
	// Tell gives the user a notice, unless one on the same subject has been given.
	Tell func(subject, notice string)
}

// Row has the cell of each column. It keeps the first error and carries on with zeros,
// so its methods return no errors.
type Row struct {
	*Book
	Record *table.Record
	Index  int
	Set    []string   // the value of each override
	Style  text.Style // with the row's valuation date
	InCoin bool       // the row's quotes are in units of the underlying
	Err    error

	cells [column.Max]sheet.Cell
}

// Place names the row for a message.
func (r *Row) Place() string {
	switch line := r.Record.Line; {
	case line == 0:
		return fmt.Sprintf("row %d", r.Index)
	case r.Table.Separator == 0:
		return fmt.Sprintf("row %d (sheet row %d)", r.Index, line)
	default:
		return fmt.Sprintf("row %d (line %d)", r.Index, line)
	}
}

// FailRow fails the row for a cause that lies in no one column.
func (r *Row) FailRow(err error) {
	if r.Err == nil && err != nil {
		r.Err = fmt.Errorf("%s: %w", r.Place(), err)
	}
}

// Failf fails the row at a column.
func (r *Row) Failf(c column.Column, format string, args ...any) {
	if r.Err == nil {
		r.Err = fmt.Errorf("%s, column %s: %w", r.Place(), r.Name(c), fmt.Errorf(format, args...))
	}
}

// Name names a column for a message.
func (r *Row) Name(c column.Column) string {
	if r.Layout.Overrides(c) {
		return c.Spec().Name + " (from --set)"
	}
	return r.Record.Header.Name(c)
}

// FailAt fails the row at the file's ith column.
func (r *Row) FailAt(i int, err error) {
	if r.Err == nil && err != nil {
		r.Err = fmt.Errorf("%s, column %s: %w", r.Place(), r.Record.Header.Names[i], err)
	}
}

// Text returns a cell as it is written.
func (r *Row) Text(c column.Column) string { return r.cells[c].Text }

// Given reports whether a cell has a value.
func (r *Row) Given(c column.Column) bool { return r.cells[c].Text != "" }

// present is [Row.Given], but fails the row if a required value is missing.
func (r *Row) present(c column.Column) bool {
	if !r.Given(c) && c.Spec().Required && !r.Layout.Sources[c].InMarketFile {
		r.Failf(c, "a value is required")
	}
	return r.Given(c)
}

// Word returns the meaning of a cell among the keys of known.
func Word[T any](r *Row, c column.Column, known map[string]T, choices string) T {
	meaning, ok := known[r.cells[c].Text]
	if !ok && r.present(c) {
		if meaning, ok = known[text.Key(r.cells[c].Text)]; !ok {
			r.Failf(c, "must be %s, not %s", choices, text.Quote(r.cells[c].Text))
		}
	}
	return meaning
}

// Read applies parse to s, a cell or part of one. If s alone is ambiguous, it tries again with
// the decimal mark or the order of dates that the rest of the row, or else of the file, uses.
func (r *Row) Read(c column.Column, s string, parse func(text.Style, string) (float64, error)) float64 {
	x, err := r.resolve(r.cells[c].Style(r.Style), s, parse)
	if err != nil {
		r.Failf(c, "%w", err)
	}
	return x
}

// resolve is [Row.Read] for text in any column.
func (r *Row) resolve(style text.Style, s string, parse func(text.Style, string) (float64, error)) (float64, error) {
	x, err := parse(style, s)
	if err == nil {
		return x, nil
	}
	if errors.Is(err, text.ErrWhichMark) {
		style.Mark = markFor(r, s)
		x, err = parse(style, s)
	} else if errors.Is(err, text.ErrWhichOrder) {
		style.Order = r.Table.Survey().Order(s)
		x, err = parse(style, s)
	}
	return x, text.Advise(s, err, "give --today or a valuation_date column")
}

// markFor returns the decimal mark of a number that does not show its own.
func markFor(r *Row, s string) text.Mark {
	shown := r.Record.Marks()
	if shown == text.AnyMark {
		shown = r.Table.Survey().Marks
	}
	separator := r.Table.Separator
	if shown == text.AnyMark && separator != ';' && separator != '\t' && !strings.Contains(s, ",") {
		return text.Point
	}
	return text.Sole(shown)
}

// WithUnit returns a cell's text, with its header's unit if it is a bare number.
func (r *Row) WithUnit(c column.Column) string {
	cell, suffix := r.cells[c], r.Record.Header.Suffix[c]
	if suffix == "" && c.Spec().Holds == column.Time {
		return cell.Dated()
	}
	if suffix == "" || cell.Kind == sheet.Fraction || r.Layout.Overrides(c) || !column.IsBare(cell.Text) {
		return cell.Text
	}
	return cell.Text + suffix
}

// RefuseBareDays fails a time that looks like a count of days and that, read as
// years, would lie beyond expiry and so drop out of the price.
func (r *Row) RefuseBareDays(c column.Column, s string, expiry float64) {
	const fewestDays = 5
	if n, err := strconv.Atoi(strings.TrimSuffix(s, ".0")); err == nil && n >= fewestDays && n <= text.BareYears && float64(n) > expiry {
		r.Failf(c, "%d with no unit is ambiguous, since as years it is past expiry: write %[1]dd for days or %[1]dy for years", n)
	}
}

// IsPastDate reports whether a time that is not after today was written as a date. It is then
// dropped, and the user is told.
func (r *Row) IsPastDate(s string) bool {
	_, err := text.Date(s, text.AnyOrder)
	dated := (err == nil || errors.Is(err, text.ErrWhichOrder)) && s != "0"
	if dated {
		r.Tell("past", r.Place()+": "+read.PastNotice)
	}
	return dated
}

// Number reads a number; an empty cell is 0.
func (r *Row) Number(c column.Column) float64 {
	if !r.present(c) {
		return 0
	}
	if r.cells[c].Kind == sheet.Fraction {
		r.Failf(c, "must be an amount, but the cell is formatted as a percent")
	}
	return r.Read(c, r.cells[c].Text, column.ParseNumber)
}

// Ratio reads a rate or a volatility, which needs a percent sign from limit up.
func (r *Row) Ratio(c column.Column, limit float64) float64 {
	if !r.present(c) {
		return 0
	}
	stated := r.cells[c].Kind == sheet.Fraction
	return r.Read(c, r.WithUnit(c), func(style text.Style, s string) (float64, error) {
		x, unit, err := text.Fraction(s, style.Mark)
		if err == nil && !unit && !stated {
			return inColumnsUnit(r, c, x, limit)
		}
		return x, err
	})
}

// inColumnsUnit reads a rate or a volatility with no unit as a fraction or a percent, whichever most of its column holds.
func inColumnsUnit(r *Row, c column.Column, x, limit float64) (float64, error) {
	const greatestVol = 10
	implied := c == column.Vol && r.Record.Header.Titles[c].Implied()
	if !implied && x < limit/3 || r.Layout.Overrides(c) || c != column.Rate && c != column.Yield && c != column.Vol {
		return x, text.CheckBare(x, limit)
	}
	switch s := r.Table.Survey().Sizes[c]; {
	case s.Percents > s.Fractions && implied && (s.Fractions+s.Percents > 1 || x >= greatestVol):
		r.Tell("percents", "the values of "+text.Quote(r.Name(c))+" are read as percents; --column chooses")
		return x / 100, nil
	case s.Percents > s.Fractions && x < limit:
		return x, fmt.Errorf("%v is ambiguous among values that look like percents: give %s", x, table.Flag("column", c.Spec().Name+"="+r.Name(c)+"/100"))
	case s.Fractions > s.Percents && c == column.Vol && x < greatestVol:
		return x, nil
	}
	return x, text.CheckBare(x, limit)
}

// Time reads years from today.
func (r *Row) Time(c column.Column) float64 {
	if !r.present(c) {
		return 0
	}
	if _, ok := text.ContractMonth(r.Text(c)); ok {
		r.Tell("month", r.Place()+": "+text.MonthNotice)
	}
	return r.NotNegative(c, r.Read(c, r.WithUnit(c), text.Style.Time))
}

// NotNegative returns x, the value of a column, and fails the row if it is negative.
func (r *Row) NotNegative(c column.Column, x float64) float64 {
	if x < 0 {
		r.Failf(c, "must not be negative, not %v", x)
	}
	return x
}

// Positive is [Row.NotNegative], but refuses 0 too.
func (r *Row) Positive(c column.Column, x float64) float64 {
	if x <= 0 {
		r.Failf(c, "must be positive, not %v", x)
	}
	return x
}

// List returns the text of a cell that may be a JSON list.
func (r *Row) List(c column.Column, separator string) string {
	cell := r.cells[c]
	if cell.Kind != sheet.Nested {
		return text.Plain(cell.Text)
	}
	s, ok := sheet.Flattened(cell.Text, separator)
	if !ok {
		r.Failf(c, "%s is not a list that this column can hold", text.Quote(cell.Text))
	}
	return s
}

// Refuse fails the row if it gives a term that its contract would not use. A 0 counts as no term.
func (r *Row) Refuse(c column.Column, why string) {
	if r.AnyGiven(c, c) {
		r.Failf(c, "%s would be ignored: %s", text.Quote(r.cells[c].Text), why)
	}
}

// AnyGiven reports whether some column from first to last has a value other than 0.
func (r *Row) AnyGiven(first, last column.Column) bool {
	for c := first; c <= last; c++ {
		if r.Given(c) && !column.IsZero(r.cells[c].Text) {
			return true
		}
	}
	return false
}
