package bookfile

import (
	"math"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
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
	heston, jumps := p.anyGiven(colHestonV0, colHestonRho), p.anyGiven(colJumpIntensity, colJumpDownMean)
	if heston {
		m.Vol = p.heston()
	} else {
		m.Vol = market.FlatVol(p.vol())
	}
	if jumps {
		m.Jumps = p.jumps()
	}
	if p.anyGiven(colCashDividends, colDefaultDrop) {
		p.addDrops(&m, expiry)
	}
	if p.reader.options.Market != nil && p.Err == nil {
		m = p.underMarketFile(m, expiry)
	} else if heston || jumps || p.anyGiven(colProportionalDividends, colDefaultDrop) {
		p.failRow(m.Validate())
	}
	for _, notice := range clausefile.Implausible(m, expiry) {
		if subject, _, _ := strings.Cut(notice, ":"); p.Err == nil {
			p.reader.tell(subject, p.place()+": "+notice)
		}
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

// parameter reads one of a model's parameters, none of which has a default.
func (p *parser) parameter(c column, model string, limit float64) float64 {
	if !p.given(c) {
		p.failf(c, "a value is required for %s", model)
	}
	return p.ratio(c, limit)
}

func (p *parser) heston() market.Volatility {
	const model, largestVariance = "Heston's model", text.BareVol * text.BareVol
	p.refuse(colVol, "Heston's variance takes its place")
	return market.HestonVol(market.Heston{
		V0:    p.parameter(colHestonV0, model, largestVariance),
		Kappa: p.parameter(colHestonKappa, model, math.Inf(1)),
		Theta: p.parameter(colHestonTheta, model, largestVariance),
		Xi:    p.parameter(colHestonXi, model, math.Inf(1)),
		Rho:   p.parameter(colHestonRho, model, math.Inf(1)),
	})
}

func (p *parser) jumps() market.Jumps {
	const merton, kou, why = "Merton's jumps", "Kou's jumps", "the row also has the terms of Kou's jumps"
	j := market.Jumps{Intensity: p.parameter(colJumpIntensity, "jumps", math.Inf(1))}
	if !p.anyGiven(colJumpUpProbability, colJumpDownMean) {
		j.Size = market.Merton{Mean: p.parameter(colJumpMean, merton, text.BareVol), Vol: p.parameter(colJumpVol, merton, text.BareVol)}
		return j
	}
	p.refuse(colJumpMean, why)
	p.refuse(colJumpVol, why)
	j.Size = market.Kou{
		UpProbability: p.parameter(colJumpUpProbability, kou, math.Inf(1)),
		UpMean:        p.parameter(colJumpUpMean, kou, math.Inf(1)),
		DownMean:      p.parameter(colJumpDownMean, kou, text.BareVol),
	}
	return j
}
