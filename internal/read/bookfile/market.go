package bookfile

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/cells"
	"github.com/tripline-quant/tripline/internal/read/bookfile/internal/column"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/read/vendors"
	"github.com/tripline-quant/tripline/market"
)

// readMarket reads a row's market, and lets any market file replace its terms.
func readMarket(r *cells.Row, file *overlay, expiry float64) market.Market {
	m := market.Market{
		Spot:  r.Number(column.Spot),
		Rate:  market.Flat(r.Ratio(column.Rate, text.BareRate)),
		Yield: market.Flat(r.Ratio(column.Yield, text.BareRate)),
	}
	if !r.Layout.Sources[column.Spot].InMarketFile {
		r.Positive(column.Spot, m.Spot)
	}
	if r.Record.Header.Titles[column.Spot].Forward {
		onForward(r, &m)
	}
	m, volModel := withModels(r, m, "vol")
	if !volModel {
		m.Vol = market.FlatVol(vol(r))
	}
	m, otherModel := withModels(r, m, "")
	if r.AnyGiven(column.CashDividends, column.DefaultDrop) {
		addDrops(r, &m, expiry)
	}
	if file.File != nil && r.Err == nil {
		m = file.apply(r, m, expiry)
	} else if volModel || otherModel || r.AnyGiven(column.ProportionalDividends, column.DefaultDrop) {
		r.FailRow(m.Validate())
	}
	if r.Err != nil {
		return m
	}
	for _, notice := range marketfile.Implausible(m, expiry) {
		subject, _, _ := strings.Cut(notice, ":")
		r.Tell(subject, r.Place()+": "+notice)
	}
	return m
}

// onForward makes a market whose spot is the forward to the row's expiry free of drift, as in Black's model.
func onForward(r *cells.Row, m *market.Market) {
	name, l := text.Quote(r.Record.Header.Name(column.Spot)), r.Layout
	drifts := r.Given(column.Yield) && r.Ratio(column.Yield, text.BareRate) != r.Ratio(column.Rate, text.BareRate) ||
		l.Sources[column.Yield].InMarketFile || l.Sources[column.Rate].InMarketFile || r.AnyGiven(column.CashDividends, column.ProportionalDividends)
	switch {
	case l.Supplies(column.Spot):
		r.Tell("forward", name+" is a forward, and is not used: the forward follows from the spot, the rate and the yield")
	// A name that can only be a forward's is a last resort. Any other is a spot's in most files.
	case drifts && !l.Overrides(column.Yield) && r.Record.Header.Titles[column.Spot].LastResort:
		r.Failf(column.Spot, "a forward already holds the carry, which the yield, the dividends or the market file would add again: drop those, or give %s to take it as the spot", r.Flag(column.Spot, ""))
	case drifts:
		r.Tell("forward", name+" is a forward, but is taken as the spot; a yield that equals the rate makes it the forward")
	default:
		m.Yield = m.Rate
		r.Tell("forward", name+" is the forward, so the yield is taken to equal the rate; --set yield= replaces that")
	}
}

// vol reads a flat volatility. It refuses 0.3 under "vol (%)", which is what is left of 30% when a
// spreadsheet's formats are lost, and an implied vol near 0, which vendors write if they could not find one.
func vol(r *cells.Row) float64 {
	h := r.Record.Header
	implied, written := h.Titles[column.Vol].Implied() && !r.Layout.Supplies(column.Vol), r.Record.At(h.Index[column.Vol]).Text
	var vol float64
	if !implied || !vendors.IsMissing(written) {
		vol = r.NotNegative(column.Vol, r.Ratio(column.Vol, text.BareVol))
	}
	if implied && vol < vendors.LeastImplied {
		r.Failf(column.Vol, "%s marks a missing value; solve --for vol finds one from the quotes", text.Quote(written))
	}
	if s := r.Text(column.Vol); vol > 0 && vol < 0.01 && r.WithUnit(column.Vol) == s+"%" {
		r.Failf(column.Vol, "%s in a column of percents is ambiguous: write %[1]s%% or %.12g%%", s, vol*1e4)
	}
	return vol
}

// addDrops reads the ways in which the spot may drop: dividends and default.
func addDrops(r *cells.Row, m *market.Market, expiry float64) {
	m.Dividends = dividends(r, column.CashDividends, expiry, column.ParseNumber)
	for _, d := range dividends(r, column.ProportionalDividends, expiry, column.ParseFraction) {
		m.ProportionalDividends = append(m.ProportionalDividends, market.ProportionalDividend{Time: d.Time, Fraction: d.Amount})
	}
	if m.Default.Hazard = boundary.Constant(r.Ratio(column.Hazard, text.BareRate)); r.Given(column.DefaultDrop) {
		m.Default.Retained = 1 - r.Ratio(column.DefaultDrop, math.Inf(1))
	}
}

// withModels applies the row's models that replace the given key, or that replace none if it
// is "", and reports whether it has any.
func withModels(r *cells.Row, m market.Market, replaced string) (_ market.Market, found bool) {
	for i := range column.Models {
		model := &column.Models[i]
		if model.Replaces != replaced || !r.AnyGiven(model.First, model.Last) {
			continue
		}
		if found = true; replaced == "vol" {
			why := model.Factor + " takes its place"
			r.Refuse(column.Vol, why)
			refuseOthers(r, column.Models[i+1:], replaced, why)
		}
		m = model.Apply(m, parameters(r, model))
		if len(model.Variants) > 0 {
			chosen := len(model.Variants) - 1 // the last that the row has, or else the first
			for chosen > 0 && !r.AnyGiven(model.Variants[chosen].First, model.Variants[chosen].Last) {
				chosen--
			}
			variant := &model.Variants[chosen]
			refuseOthers(r, model.Variants[:chosen], "", "the row also has the terms of "+variant.Title)
			m = variant.Apply(m, parameters(r, variant))
		}
	}
	return m, found
}

// refuseOthers fails the row if it has a parameter of one of some models that replace the given key.
func refuseOthers(r *cells.Row, others []column.Model, replaced, why string) {
	for _, other := range others {
		for c := other.First; c <= other.Last && other.Replaces == replaced; c++ {
			r.Refuse(c, why)
		}
	}
}

// parameters reads a model's parameters, which are all required.
func parameters(r *cells.Row, m *column.Model) []float64 {
	x := make([]float64, len(m.Parameters))
	for i, parameter := range m.Parameters {
		c := m.First + column.Column(i)
		if !r.Given(c) {
			r.Failf(c, "a value is required for %s", m.Title)
		}
		x[i] = r.Ratio(c, parameter.Bare)
	}
	return x
}

// dividends reads time:amount pairs, in any order. It cuts at the colons, since
// a time may have spaces in it.
func dividends(r *cells.Row, c column.Column, expiry float64, parseAmount func(text.Style, string) (float64, error)) []market.Dividend {
	list := r.List(c, " ")
	if list == "" || list == "0" {
		return nil
	}
	parts := strings.Split(list, ":")
	if len(parts) > market.MaxDividends+1 {
		r.Failf(c, "%d dividends is over the limit of %d", len(parts)-1, market.MaxDividends)
		return nil
	}
	var all []market.Dividend
	pairs := 0
	when := text.Trim(parts[0])
	r.RefuseBareDays(c, when, expiry)
	for i, part := range parts[1:] {
		amount, next := cutAmount(text.Trim(part), i == len(parts)-2)
		if when == "" || amount == "" {
			break
		}
		d := market.Dividend{Time: r.Read(c, when, text.Style.SignedTime), Amount: r.Read(c, amount, parseAmount)}
		if d.Time > 0 || !r.IsPastDate(when) {
			all = append(all, d)
		}
		when, pairs = next, pairs+1
	}
	if when != "" || pairs < len(parts)-1 {
		r.Failf(c, "must be time:amount pairs, as in \"0.25:1.5 0.75:1.5\", not %s", text.Quote(list))
	}
	slices.SortFunc(all, func(a, b market.Dividend) int { return cmp.Compare(a.Time, b.Time) })
	for i, d := range all {
		switch {
		case d.Time <= 0:
			r.Failf(c, "a dividend must come after today, not at time %v", d.Time)
		case i > 0 && d.Time == all[i-1].Time:
			r.Failf(c, "two dividends fall at time %v: give their sum", d.Time)
		}
		r.NotNegative(c, d.Amount)
	}
	return all
}

// cutAmount splits what lies between two colons into an amount and the next time.
func cutAmount(s string, last bool) (amount, next string) {
	const between = " \t\r\n;|"
	i := strings.IndexAny(s, between)
	if i < 0 && !last && strings.Count(s, ",") == 1 {
		i = strings.IndexByte(s, ',')
	}
	if i < 0 {
		return s, ""
	}
	return strings.TrimSuffix(s[:i], ","), strings.Trim(s[i:], between+",")
}

// stated returns the cells of a row's dividends, default and models. It leaves out a model that has only zeros.
func stated(r *cells.Row) (terms term.Fields) {
	add := func(first, last column.Column) {
		for c, used := first, r.AnyGiven(first, last); used && c <= last; c++ {
			if r.Given(c) {
				terms = append(terms, term.Term{Key: c.Spec().Name, Text: r.WithUnit(c)})
			}
		}
	}
	for i := range column.Models {
		add(column.Models[i].First, column.Models[i].Last)
	}
	add(column.CashDividends, column.DefaultDrop)
	return terms
}

// overlay applies a market file to each row. It caches the last market, since neighbouring rows mostly share it.
type overlay struct {
	*marketfile.File // nil if there is none

	key    string
	terms  term.Fields // the file's, with any overrides
	market market.Market
	err    error
}

// apply returns a row's own market with the file's terms in their places.
func (o *overlay) apply(r *cells.Row, own market.Market, expiry float64) market.Market {
	tell := r.Tell
	request := marketfile.Request{Base: own, Expiry: cmp.Or(expiry, 1), Style: r.Style, Notify: func(notice string) { tell(notice, notice) }}
	if r.Layout.Sources[column.Spot].InMarketFile {
		request.Base.Spot = 1 // a placeholder, since a spot of 0 would require the file to state the whole market
	}
	key := []string{r.Style.Today.String(), r.Style.Now.Since.String()}
	for c := range column.Column(len(column.Specs)) {
		if s := &r.Layout.Sources[c]; s.Override > 0 && s.InMarketFile {
			value := r.Set[s.Override-1]
			request.Set, key = append(request.Set, term.Term{Key: s.Field, Text: value}), append(key, value)
		} else if s.Field != "" {
			key = append(key, r.WithUnit(c))
		}
	}
	if o.DependsOnExpiry() {
		key = append(key, strconv.FormatFloat(expiry, 'g', -1, 64))
	}
	if joined := strings.Join(key, "\x00"); o.key != joined {
		o.key, o.terms = joined, o.With(request.Set)
		o.market, o.err = o.Market(request)
	}
	r.FailRow(o.err)
	return o.market
}
