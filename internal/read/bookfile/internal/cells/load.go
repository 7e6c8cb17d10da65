package cells

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/sheet"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// Load makes r the row of a record, with the given value of each override. It reports whether
// the cells could be matched with their terms. Even if they could, r may have an error.
func (r *Row) Load(book *Book, rec *table.Record, index int, set []string) (matched bool) {
	r.begin(book, rec, index, set, rec.Header.Err)
	unpack(r)
	matched = r.Err == nil
	refuseStrayTerms(r)
	readToday(r)
	scale(r)
	checkDuplicates(r, func(column.Column) bool { return true })
	assume(r)
	return matched
}

// LoadOnly is [Row.Load] for a record that names a clause file. It takes only the wanted columns.
func (r *Row) LoadOnly(book *Book, rec *table.Record, index int, set []string, wanted func(column.Column) bool) {
	r.begin(book, rec, index, set, nil)
	for _, c := range rec.Header.Used {
		if r.Given(c) && !wanted(c) {
			r.cells[c] = sheet.Cell{}
		}
	}
	readToday(r)
	scale(r)
	checkDuplicates(r, wanted)
}

func (r *Row) begin(book *Book, rec *table.Record, index int, set []string, fault error) {
	r.Book, r.Record, r.Index, r.Set, r.Style = book, rec, index, set, book.Layout.Style
	r.FailRow(cmp.Or(rec.Fault, fault))
	if book.Table.Separator != 0 {
		r.FailRow(misaligned(rec, book.Table))
	}
	gather(r)
}

// gather finds each column's cell, and empties those that hold a placeholder such as n/a.
func gather(r *Row) {
	for _, c := range r.Record.Header.Used {
		cell := r.Record.At(r.Record.Header.Index[c])
		if i := r.Layout.Sources[c].Override; i > 0 {
			cell.Text, cell.Kind = r.Set[i-1], sheet.Machine
		}
		if r.Layout.Sources[c].InMarketFile || c != column.ID && cell.Text != "" && placeholder(c, cell.Text) {
			cell.Text = ""
		}
		r.cells[c] = cell
	}
}

// placeholder reports whether s says that a term does not apply. Every contract
// has an exercise style and a yield, so there "n/a" means unknown. A quantity of "-" may mean 0.
func placeholder(c column.Column, s string) bool {
	if c.Auxiliary() {
		return vendors.IsMissing(s)
	}
	if c.Spec().Required && c != column.Vol || c == column.Quantity || len(s) > len("none") || '0' <= s[0] && s[0] <= '9' {
		return false
	}
	switch strings.ToLower(text.Plain(s)) {
	case "-", "--", "none":
		return c != column.Exercise
	case "n/a", "na", "null":
		return c != column.Exercise && c != column.Yield
	}
	return false
}

// supply gives a term the text s if it has none, and reports whether it did.
func supply(r *Row, c column.Column, s string) bool {
	wanted := s != "" && !r.Given(c) && !r.Layout.Overrides(c)
	if wanted {
		r.cells[c] = sheet.Cell{Text: s, Kind: sheet.Machine}
	}
	return wanted
}

// contradicts calls [supply], and reports whether the row already has a word whose meaning differs from that of s.
func contradicts[T comparable](r *Row, c column.Column, s string, meanings map[string]T) bool {
	return !supply(r, c, s) && s != "" && !r.Layout.Overrides(c) && meanings[s] != meanings[text.Key(r.Text(c))]
}

// unpack gives each term its own cell, where a file has several terms in one cell or one term in two.
func unpack(r *Row) {
	h := r.Record.Header
	if r.Given(column.Knock) && !r.Layout.Overrides(column.BarrierType) && column.BarrierTypes[text.Key(r.Text(column.BarrierType))] == (column.BarrierStyle{}) {
		r.cells[column.BarrierType].Text += " " + cmp.Or(column.Effects[text.Key(r.Text(column.Knock))], r.Text(column.Knock))
	}
	if _, plain := column.IsPut[r.Text(column.Type)]; !plain {
		if t, ok := column.ReadType(r.Text(column.Type)); ok {
			if contradicts(r, column.Exercise, t.Exercise, column.IsEuropean) || contradicts(r, column.BarrierType, t.Barrier, column.BarrierTypes) {
				r.Failf(column.Type, "%s contradicts the row's exercise or barrier_type", text.Quote(r.Text(column.Type)))
			}
			r.cells[column.Type].Text = t.Kind
		}
	}
	if strike, kind := vendors.CutType(r.Text(column.Strike)); kind != "" {
		if r.cells[column.Strike].Text = strike; contradicts(r, column.Type, kind, column.IsPut) {
			r.Failf(column.Strike, "its letter contradicts the row's type")
		}
	}
	unpackSymbol(r)
	if supply(r, column.Type, h.Side); h.Side != "" && (h.Has(column.ID) || !r.Given(column.ID)) {
		r.cells[column.ID].Text = cmp.Or(r.Text(column.ID), strconv.Itoa(r.Index)) + " " + h.Side
	}
}

// refuseStrayTerms fails a row that has a word such as "european" or "up-in" in an unknown
// column, if the book has no column for that term and so would use its default.
func refuseStrayTerms(r *Row) {
	h := r.Record.Header
	lacks := func(c column.Column) bool { return !h.Has(c) && !r.Given(c) && !r.Layout.Overrides(c) }
	if !lacks(column.Exercise) && !lacks(column.BarrierType) {
		return
	}
	for _, i := range h.Unread {
		s := r.Record.At(i).Text
		if len(s) < len("up-in") || len(s) > len("double knock-out") || s[0] < 'A' {
			continue
		}
		meant := column.BarrierType
		if key := text.Key(s); key == "european" || key == "bermudan" {
			meant = column.Exercise
		} else if column.BarrierTypes[key] == (column.BarrierStyle{}) {
			continue
		}
		if lacks(meant) {
			r.FailRow(fmt.Errorf("%s in the unknown column %s would be ignored: name that column %[3]s, or give %[3]s another way",
				text.Quote(s), text.Quote(h.Names[i]), meant.Spec().Name))
		}
	}
}

// readToday takes the row's valuation date, if it has one.
func readToday(r *Row) {
	if !r.Given(column.ValuationDate) {
		return
	}
	stated, cell := r.Style.Today, r.cells[column.ValuationDate]
	s := cell.Dated()
	if cell.IsUnixTime() && !strings.Contains(s, ":") {
		s += " 00:00Z" // midnight is an instant like any other
	}
	var err error
	if r.Style.Today, err = r.Date(s); err != nil {
		r.Failf(column.ValuationDate, "%w", err)
	}
	if now := text.ClockOf(s, r.Style.Today); now.Known {
		r.Style.Now = now
	}
	if !stated.IsZero() && !stated.Equal(r.Style.Today) {
		r.Failf(column.ValuationDate, "%s is not the date of --today, %s; drop --today, or replace the column with --set valuation_date=%[2]s",
			r.Style.Today.Format(time.DateOnly), stated.Format(time.DateOnly))
	}
}

// scale applies the factors of --column.
func scale(r *Row) {
	for _, c := range r.Record.Header.Used {
		if a := &r.Layout.Sources[c]; a.Times > 0 && r.Given(c) && !r.Layout.Overrides(c) && !vendors.IsMissing(r.Text(c)) {
			x := r.Read(c, r.Text(c), column.ParseNumber) * a.Times / a.Over
			if r.cells[c] = (sheet.Cell{Text: strconv.FormatFloat(x, 'f', -1, 64), Kind: sheet.Machine}); c.Spec().Holds == column.Ratio {
				r.cells[c].Kind = sheet.Fraction
			} else if c.Spec().Holds == column.Time {
				r.cells[c].Text += "y"
			}
		}
	}
}

// checkDuplicates checks that the columns for each wanted term still agree.
func checkDuplicates(r *Row, wanted func(column.Column) bool) {
	h := r.Record.Header
	for _, duplicate := range h.Duplicates {
		if wanted(duplicate.Column) && !h.Agree(&r.Record.Record, duplicate, r.Style) {
			r.Failf(duplicate.Column, "it differs from %s; choose with --column %s=HEADER", text.Quote(h.Names[duplicate.Index]), duplicate.Column.Spec().Name)
		}
	}
}

// misaligned returns an error if a row of delimited text may have lost or gained
// a separator, which would put its values under the wrong names. A row may leave
// out the barrier's columns at its end, and may have extra empty cells, unless
// commas separate them and some other row has none.
func misaligned(rec *table.Record, t *table.Table) error {
	h, n := rec.Header, len(rec.Cells)
	wrong := func(advice string) error {
		return fmt.Errorf("it has %d cells but the header has %d: %s", n, h.Named, advice)
	}
	const quoteIt = "put quotes around a value that holds the separator"
	if h.Shifted && rec.At(0).Text != "" {
		return errors.New("it does not start with an empty cell, as the rows above do")
	}
	for i := h.Named; i < n; i++ {
		if s := rec.Cells[i].Text; s != "" && (n > len(h.Names) && rec.Cells[0].Text == "" || i >= len(h.Names) || '0' <= s[0] && s[0] <= '9') {
			return wrong("no column is named for " + text.Quote(s) + "; " + quoteIt)
		}
	}
	if n > len(h.Names) && t.Separator == ',' && t.Survey().FitsHeader {
		return wrong(quoteIt)
	}
	if n >= h.Named {
		return nil
	}
	for c := column.Type; c < column.BarrierType; c++ {
		if h.Index[c] >= n {
			return wrong("there is none for " + h.Name(c))
		}
	}
	if rec.Cut || rec.Cells[n-1].Text == "" {
		return wrong("one is missing, or the row is cut short")
	}
	return nil
}
