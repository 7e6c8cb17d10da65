package bookfile

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// leaveOpen makes an override of the named column, if any, whose value each row then chooses.
func (o *overrides) leaveOpen(name string) error {
	c, known := columnNamed(name)
	switch {
	case name == "":
		return nil
	case !known:
		return fmt.Errorf("--for: a book has no column %s%s", text.Quote(name), text.Suggestion(name, "", Columns()))
	case columns[c].holds == words || c == colObservations || c >= colExpected && c < colModels:
		return fmt.Errorf("--for: %s is not a term that the price varies with smoothly", columns[c].name)
	}
	if o.open = c; !o.has(c) {
		o.all = append(slices.Clone(o.all), text.Override{Name: name, Values: []string{""}})
		o.of[c] = len(o.all)
	}
	return nil
}

// spelt writes a value of a column so that it cannot be taken for another.
func spelt(c column, x float64) string {
	switch columns[c].holds {
	case ratio:
		return strconv.FormatFloat(100*x, 'f', -1, 64) + "%"
	case period:
		return strconv.FormatFloat(x, 'f', -1, 64) + "y"
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// parseOpen is parse for a row with an open term, which need not have a value.
func (p *parser) parseOpen() {
	r := p.reader
	c, slot := r.set.open, r.set.of[r.set.open]-1
	v := &read.Varied{Start: p.plausible(c)}
	p.Set[slot] = spelt(c, v.Start)
	p.parse()
	v.Quote, v.HasQuote = p.quote()
	// The reader moves on, so the row keeps what it needs of it.
	kept := &Reader{options: r.options, set: r.set, layout: r.layout, marketSpot: r.marketSpot, file: r.file, survey: r.survey, err: io.EOF}
	rec, index, set := *p.record, p.Index, p.Set
	v.At = func(x float64) (products.Contract, market.Market, error) {
		q := parser{reader: kept, record: &rec, Row: Row{Index: index, Set: slices.Clone(set)}}
		q.Set[slot] = spelt(c, x)
		q.parse()
		return q.Problem.Contract, q.Problem.Market, q.Err
	}
	p.Varied = v
}

// plausible returns the row's own value of a column, or else one that is likely to be valid.
func (p *parser) plausible(c column) float64 {
	own, r := *p, *p.reader
	set := *r.set
	if own.reader, r.set, r.told, r.err = &r, &set, nil, io.EOF; p.Set[set.of[c]-1] == "" {
		set.of[c] = 0
	}
	own.gather()
	own.readToday()
	own.scale()
	var x float64
	otherwise := cmp.Or(own.number(colSpot), 100)
	switch own.Err = nil; columns[c].holds {
	case ratio:
		x, otherwise = own.ratio(c, text.BareVol), 0.3
	case period:
		x, otherwise = own.time(c), 0.25
	default:
		x = own.number(c)
	}
	if own.Err != nil || x == 0 || c == colVol && x < 0.01 {
		return otherwise
	}
	return x
}
