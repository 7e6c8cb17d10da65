package cells

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/table"
	"github.com/tripline-quant/tripline/internal/read/evidence"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
)

// columns names the columns whose units are weighed together.
type columns struct {
	strike, vol, bid string
	inCoin           bool
}

// Weigh gives a record the units of its columns, with any doubt that it raises itself. A row of the user's own book needs
// none until some vol is 1 or more, so such a book is not read ahead.
func (b *Book) Weigh(rec *table.Record, set []string) {
	const mostKept = 64
	h := rec.Header
	x, err := text.Number(rec.At(h.Index[column.Vol]).Text, text.AnyMark)
	if high := x >= 1 || errors.Is(err, text.ErrWhichMark); !h.Listed && (h.Suffix[column.Vol] != "" || b.weighed == nil && !high) {
		return
	}
	own, key := b.figures(rec, set)
	if b.weighed[key] == nil {
		rows, ahead := []evidence.Option{own}, b.Table.Ahead()
		for i := range ahead {
			if ahead[i].Clause() != "" || ahead[i].Header.Name(column.Vol) != key.vol {
				continue
			}
			if o, k := b.figures(&ahead[i], set); k == key {
				rows = append(rows, o)
			}
		}
		if b.weighed == nil || len(b.weighed) == mostKept {
			b.weighed = map[columns]*evidence.Units{}
		}
		b.weighed[key] = new(evidence.Weigh(rows, evidence.Units{Thousandths: h.Titles[column.Strike].Thousandths && !b.Layout.Settles(column.Strike), InCoin: key.inCoin}))
	}
	if rec.Units = new(b.weighed[key].Check(own)); rec.Units.Arbitrage && h.Has(column.Spot) {
		b.Tell("arbitrage", fmt.Sprintf("some quotes are far outside their no-arbitrage bounds, such as %.6g for a strike of %v with a spot of %v; check the spot", own.Price, own.Strike, own.Spot))
	}
}

// figures returns what a record says of its option. A flag gives only what the file lacks, since it may be a scenario's.
func (b *Book) figures(rec *table.Record, set []string) (o evidence.Option, key columns) {
	h, layout := rec.Header, b.Layout
	for _, c := range h.Used {
		if h.Has(c) && layout.Supplies(c) {
			layout = new(*layout)
			layout.Sources[c].Override, layout.Sources[c].InMarketFile = 0, false
		}
	}
	var r Row
	r.Load(&Book{Layout: layout, Table: b.Table, Tell: func(string, string) {}}, rec, 0, set)
	figure := func(c column.Column, s string, parse func(text.Style, string) (float64, error)) float64 {
		if x, err := r.resolve(r.cells[c].Style(r.Style), s, parse); s != "" && err == nil && x > 0 {
			return x
		}
		return 0
	}
	number := func(c column.Column) float64 { return figure(c, r.Text(c), column.ParseNumber) }
	o = evidence.Option{
		Put: column.IsPut[text.Key(r.Text(column.Type))], Spot: cmp.Or(number(column.Spot), b.Spot), Strike: number(column.Strike),
		Years: figure(column.Expiry, r.WithUnit(column.Expiry), text.Style.Time), Vol: figure(column.Vol, r.WithUnit(column.Vol), column.ParseFraction),
	}
	if o.Chosen = h.Has(column.Vol) && !h.Titles[column.Vol].Implied(); !h.Has(column.Vol) {
		o.Vol = figure(column.Vol, rec.At(h.QuotedVol).Text, column.ParseFraction)
	}
	if o.Vol < vendors.LeastImplied {
		o.Vol = 0
	}
	if bid, ask := number(column.Bid), number(column.Ask); h.Listed && r.Given(column.Quote) {
		o.Price = number(column.Quote)
	} else if bid > 0 && ask >= bid {
		o.Price, o.Ask = (bid+ask)/2, ask
	}
	if column.BarrierTypes[text.Key(r.Text(column.BarrierType))] != (column.BarrierStyle{}) {
		o.Price = 0
	}
	return o, columns{h.Name(column.Strike), h.Name(column.Vol), h.Name(column.Bid), r.Vendor != nil && r.Vendor.InCoin}
}

// volInUnit reads a vol that has no unit of its own. Only a column of implied vols is taken for percents by their size.
func (r *Row) volInUnit(x float64) (float64, error) {
	u, h := r.Record.Units, r.Record.Header
	implied, doubt := h.Titles[column.Vol].Implied(), u.VolDoubt
	const contradiction = "the vols are far from those that the file's quotes imply, in either unit, so check the spot and the expiry"
	switch {
	case x < vendors.LeastImplied:
		return x, nil
	case !implied && !u.Quoted && (doubt != "" || u.Percent):
		if !u.Percent || x >= text.BareVol {
			return x, text.CheckBare(x, text.BareVol)
		}
		doubt = "it is among values that look like percents"
	case !implied || !u.Contradicted || r.Layout.Named(column.Vol):
	case h.Has(column.Spot) && (h.Has(column.Expiry) || h.Has(column.Symbol)):
		doubt = contradiction
	default: // a flag's spot or expiry may be a scenario's
		r.Tell("contradiction", contradiction)
	}
	if doubt != "" {
		return x, fmt.Errorf("%v is in doubt: %s; give %s if it holds percents, or %s if fractions", x, doubt, r.Flag(column.Vol, "/100"), r.Flag(column.Vol, "*1"))
	}
	if u.Percent {
		r.Tell("percents", fmt.Sprintf("the values of %s are read as percents; %s takes them as fractions", text.Quote(h.Name(column.Vol)), r.Flag(column.Vol, "*1")))
		x /= 100
	}
	return x, nil
}

// Expiry reads the expiry. One with no unit is in years, unless its column seems to count days. A book that is not read
// ahead anyway is surveyed for that only from a week up.
func (r *Row) Expiry() float64 {
	const week, long = 7, 20
	x, h, mostYears := r.Time(column.Expiry), r.Record.Header, float64(text.BareYears)
	if h.Has(column.Bid) || h.Has(column.Symbol) {
		mostYears = long // no exchange lists a longer one
	}
	switch {
	case x < week && !h.Listed || !column.IsBare(r.WithUnit(column.Expiry)):
	case x > 0 && !r.Layout.Overrides(column.Expiry) && r.Table.Survey().CountsDays(mostYears):
		r.Failf(column.Expiry, "%v is in doubt: its column seems to count days; give %s if it does, or %s if it holds years", x, r.Flag(column.Expiry, "/365"), r.Flag(column.Expiry, "*1"))
	case x >= long, x >= week && h.Listed:
		r.Tell("years", fmt.Sprintf("%s: an expiry of %v is read as years; write %[2]vd for days", r.Place(), x))
	}
	return x
}

// Strike reads the strike in the unit of its column.
func (r *Row) Strike() float64 {
	strike, u, h := r.NotNegative(column.Strike, r.Number(column.Strike)), r.Record.Units, r.Record.Header
	const far = 100 // times the spot
	spot, _ := text.Number(r.Text(column.Spot), text.Point)
	// What is wrong may be the file's spot, which a flag replaces.
	excused := h.Has(column.Spot) && r.Layout.Supplies(column.Spot) && math.Abs(math.Log10(strike/cmp.Or(spot, r.Spot))) < 1
	switch {
	case r.Layout.Overrides(column.Strike) || r.Layout.Sources[column.Strike].Times > 0 || !h.Has(column.Strike):
	case u != nil && u.StrikeDoubt != "" && h.Listed && !r.Layout.Named(column.Strike) && !excused:
		r.Failf(column.Strike, "%v is in doubt: %s; give its unit, as in %s or %s", strike, u.StrikeDoubt, r.Flag(column.Strike, "/1000"), r.Flag(column.Strike, "*1"))
	case u != nil && u.Thousandths:
		r.Tell("thousandths", fmt.Sprintf("the values of %s are read in thousandths; %s takes them as written", text.Quote(h.Name(column.Strike)), r.Flag(column.Strike, "*1")))
		return strike / 1000
	case strike >= far*cmp.Or(spot, r.Spot, math.Inf(1)) && strike >= far*cmp.Or(r.Number(column.Spot), r.Spot):
		r.Tell("far", fmt.Sprintf("%s: the strike is over %d times the spot; if it is in thousandths, give %s", r.Place(), far, r.Flag(column.Strike, "/1000")))
	}
	return strike
}

// Quote returns the price to match: the row's own, or else the middle of its bid and ask.
func (r *Row) Quote(spot float64) (price float64, given bool) {
	c, u := column.Quote, r.Record.Units
	switch {
	case r.Given(column.Quote):
		price = r.Number(column.Quote)
	case !r.Given(column.Bid) || !r.Given(column.Ask) || column.IsZero(r.Text(column.Ask)):
		return 0, false
	default:
		bid, ask := r.NotNegative(column.Bid, r.Number(column.Bid)), r.Number(column.Ask)
		if c, price = column.Ask, (bid+ask)/2; ask < bid {
			r.Failf(column.Ask, "%v is below the bid, %v", ask, bid)
		}
		r.Tell("mid", "the quote is the middle of bid and ask")
	}
	flags := func(factor string) string {
		return text.Join(" ", map[bool]string{true: r.Flag(column.Bid, factor)}[c == column.Ask], r.Flag(c, factor))
	}
	switch {
	case u == nil || !r.Record.Header.Listed || r.Layout.Overrides(c) || r.Layout.Sources[c].Times > 0:
	case u.QuoteDoubt != "":
		r.Failf(c, "%s; give %s if they are in units of the underlying, or %s if they are as written", u.QuoteDoubt, flags(fmt.Sprint("*", spot)), flags("*1"))
	case u.InCoin:
		r.Tell("coin", "the quotes are in units of the underlying, and are multiplied by the spot; "+flags("*1")+" takes them as written")
		price *= spot
	}
	return price, r.Err == nil
}
