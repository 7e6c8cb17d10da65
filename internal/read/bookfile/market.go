package bookfile

import (
	"math"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
)

func (p *parser) market(expiry float64) market.Market {
	m := market.Market{
		Spot:  p.number(colSpot),
		Rate:  market.Flat(p.ratio(colRate, text.BareRate)),
		Yield: market.Flat(p.ratio(colYield, text.BareRate)),
	}
	if !p.reader.set.elsewhere[colSpot] {
		p.positive(colSpot, m.Spot)
	}
	m, volModel := p.withModels(m, "vol")
	if !volModel {
		m.Vol = market.FlatVol(p.vol())
	}
	m, otherModel := p.withModels(m, "")
	if p.anyGiven(colCashDividends, colDefaultDrop) {
		p.addDrops(&m, expiry)
	}
	if p.reader.options.Market != nil && p.Err == nil {
		m = p.underMarketFile(m, expiry)
	} else if volModel || otherModel || p.anyGiven(colProportionalDividends, colDefaultDrop) {
		p.failRow(m.Validate())
	}
	if p.Err != nil {
		return m
	}
	for _, notice := range marketfile.Implausible(m, expiry) {
		subject, _, _ := strings.Cut(notice, ":")
		p.reader.tell(subject, p.place()+": "+notice)
	}
	return m
}

// addDrops reads the ways in which the spot may drop: dividends and default.
func (p *parser) addDrops(m *market.Market, expiry float64) {
	m.Dividends = p.dividends(colCashDividends, expiry, parseNumber)
	for _, d := range p.dividends(colProportionalDividends, expiry, parseFraction) {
		m.ProportionalDividends = append(m.ProportionalDividends, market.ProportionalDividend{Time: d.Time, Fraction: d.Amount})
	}
	if m.Default.Hazard = boundary.Constant(p.ratio(colHazard, text.BareRate)); p.given(colDefaultDrop) {
		m.Default.Retained = 1 - p.ratio(colDefaultDrop, math.Inf(1))
	}
}

func parseFraction(s string, style text.Style) (float64, error) {
	x, _, err := text.Fraction(s, style.Mark)
	return x, err
}

// anyGiven reports whether some column from first to last holds more than the 0 that
// many files put in a cell that does not apply.
func (p *parser) anyGiven(first, last column) bool {
	for c := first; c <= last; c++ {
		if p.given(c) && !isZero(p.cells[c].Text) {
			return true
		}
	}
	return false
}

// withModels applies the row's models that replace the given key, or that replace none if it
// is "", and reports whether it has any.
func (p *parser) withModels(m market.Market, replaced string) (_ market.Market, found bool) {
	for i := range models {
		model := &models[i]
		if model.Replaces != replaced || !p.anyGiven(model.first, model.end-1) {
			continue
		}
		if found = true; replaced == "vol" {
			why := model.Factor + " takes its place"
			p.refuse(colVol, why)
			p.refuseOthers(models[i+1:], replaced, why)
		}
		m = model.Apply(m, p.parameters(model))
		if len(model.variants) > 0 {
			chosen := len(model.variants) - 1 // the last that the row has, or else the first
			for chosen > 0 && !p.anyGiven(model.variants[chosen].first, model.variants[chosen].end-1) {
				chosen--
			}
			variant := &model.variants[chosen]
			p.refuseOthers(model.variants[:chosen], "", "the row also has the terms of "+variant.Title)
			m = variant.Apply(m, p.parameters(variant))
		}
	}
	return m, found
}

// refuseOthers fails the row if it has a parameter of one of some models that replace the given key.
func (p *parser) refuseOthers(others []model, replaced, why string) {
	for _, other := range others {
		for c := other.first; c < other.end && other.Replaces == replaced; c++ {
			p.refuse(c, why)
		}
	}
}

// parameters reads those of a model, none of which has a default.
func (p *parser) parameters(m *model) []float64 {
	x := make([]float64, len(m.Parameters))
	for i, parameter := range m.Parameters {
		c := m.first + column(i)
		if !p.given(c) {
			p.failf(c, "a value is required for %s", m.Title)
		}
		x[i] = p.ratio(c, parameter.Bare)
	}
	return x
}
