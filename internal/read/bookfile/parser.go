package bookfile

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/text"
)

// parser turns a record into a row.
type parser struct {
	cells.Book
	market         overlay
	ignoreExpected bool
	fixings        *fixings.Table
}

// parse loads a record into r, which must be zero, and completes a row that has its Index, Set and Label.
func (p *parser) parse(r *cells.Row, rec *table.Record, row *read.Row) {
	if r.Load(&p.Book, rec, row.Index, row.Set) {
		life := p.life(r)
		r.Style = life.Trade
		contract := vanilla(r)
		r.Style = life.Today
		m := readMarket(r, &p.market, max(contract.Expiry-life.Age(), 0))
		r.Style = life.Trade
		contract = withBarrier(r, contract)
		p.readExpected(r, row)
		if r.Err == nil {
			row.Contract, row.Market, row.Stated = contract, m, append(stated(r), p.market.terms...)
			p.bring(r, row, life)
		}
	}
	finish(r, row)
}

// finish gives a row its ID, its error and its quantity.
func finish(r *cells.Row, row *read.Row) {
	if row.ID, row.Err = r.Text(column.ID), r.Err; row.ID == "" {
		row.ID = strconv.Itoa(row.Index)
	}
	if row.Label != "" {
		row.ID += " " + row.Label
	}
	if row.Quantity = 1; r.Given(column.Quantity) {
		r.Err = nil
		row.Quantity = r.Number(column.Quantity)
		row.QuantityErr, r.Err = r.Err, row.Err
	}
}

// parseOpen is parse for the solve command. The row need not have a value for the term that is solved for.
func (p *parser) parseOpen(rec table.Record, row *read.Row) {
	c, slot := p.Layout.Open, p.Layout.Sources[p.Layout.Open].Override-1
	v, r := &read.Varied{Start: startingValue(p.frozen().Book, &rec, row)}, new(cells.Row)
	row.Set[slot] = spelt(c, v.Start)
	p.parse(r, &rec, row)
	v.Quote, v.HasQuote = r.Quote(row.Market.Spot)
	frozen, index, set := p.frozen(), row.Index, row.Set
	v.At = func(x float64) read.Row {
		at := read.Row{Index: index, Set: slices.Clone(set)}
		at.Set[slot] = spelt(c, x)
		frozen.parse(new(cells.Row), &rec, &at)
		return at
	}
	row.Varied, row.Err = v, r.Err
}

// frozen returns a copy that neither reads ahead nor gives notices, and so stays valid as the reader moves on.
func (p *parser) frozen() *parser {
	q := *p
	q.Table, q.Tell = p.Table.Frozen(), func(string, string) {}
	return &q
}

// startingValue returns a row's own value of the open column, or else one that is likely to be valid.
func startingValue(book cells.Book, rec *table.Record, row *read.Row) (x float64) {
	c := book.Layout.Open
	if row.Set[book.Layout.Sources[c].Override-1] == "" { // no flag sets it, so read the row's own cell
		book.Layout = new(*book.Layout)
		book.Layout.Sources[c].Override = 0
	}
	var r cells.Row
	r.Load(&book, rec, row.Index, row.Set)
	otherwise := cmp.Or(r.Number(column.Spot), 100)
	switch r.Err = nil; c.Spec().Holds {
	case column.Ratio:
		x, otherwise = r.Ratio(c, text.BareVol), 0.3
	case column.Time:
		x, otherwise = r.Time(c), 0.25
	default:
		x = r.Number(c)
	}
	if r.Err != nil || x == 0 || c == column.Vol && x < 0.01 {
		return otherwise
	}
	return x
}

// spelt writes a value of a column with its unit, so that it is not ambiguous.
func spelt(c column.Column, x float64) string {
	switch c.Spec().Holds {
	case column.Ratio:
		return strconv.FormatFloat(100*x, 'f', -1, 64) + "%"
	case column.Time:
		return strconv.FormatFloat(x, 'f', -1, 64) + "y"
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}
