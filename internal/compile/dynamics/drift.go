package dynamics

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
)

// DriftIn returns what Drift would be in a market with a slightly different rate or volatility.
func (d *Dynamics) DriftIn(m *market.Market) boundary.Func {
	return d.withQuanto(m.Rate.Func(), m.Vol.Func())
}

// withQuanto returns Drift for a rate and a volatility. A quanto's own rate takes the place of that one.
func (d *Dynamics) withQuanto(rate, vol boundary.Func) boundary.Func {
	q := d.Market.Quanto
	if q == nil {
		return d.ownDrift
	}
	drift := MulAdd(d.ownDrift, rate, boundary.Constant(-1))
	drift = MulAdd(drift, boundary.Constant(q.Rate), boundary.Constant(1))
	return MulAdd(drift, vol, boundary.Constant(-q.Correlation*q.Vol))
}

// MulAdd returns a + b·c, with the kinks and jumps that those declare.
func MulAdd(a, b, c boundary.Func) boundary.Func {
	at := func(x, t float64) float64 { return a.At(x, t) + b.At(x, t)*c.At(x, t) }
	var inSpace, inTime bool
	var places, dates []float64
	for _, f := range [...]boundary.Func{a, b, c} {
		own, _ := f.Breaks()
		times, _ := f.Dates()
		inSpace, inTime, places, dates = inSpace || f.VariesInSpace(), inTime || f.VariesInTime(), append(places, own...), append(dates, times...)
	}
	switch {
	case inSpace && inTime:
		return boundary.OfSpaceTime(at).WithBreaks(places...).WithDates(dates...)
	case inSpace:
		return boundary.OfSpace(func(x float64) float64 { return at(x, 0) }).WithBreaks(places...)
	case inTime:
		return boundary.OfTime(func(t float64) float64 { return at(0, t) }).WithDates(dates...)
	}
	return boundary.Constant(at(0, 0))
}
