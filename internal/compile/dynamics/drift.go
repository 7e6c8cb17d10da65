package dynamics

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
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

// lessYield returns a drift less a local yield. Unless that is all there is, its kinks are left to be searched for.
func lessYield(drift, yield boundary.Func) boundary.Func {
	if drift == (boundary.Func{}) {
		return expression.Rescaled(yield, 1, boundary.Constant(-1))
	}
	return boundary.OfSpaceTime(func(spot, t float64) float64 { return drift.At(spot, t) - yield.At(spot, t) })
}

// carried returns how much farther than at today's spot a local yield can carry the log spot outward from x, in the
// direction of sign, by the horizon. A decrement index falls ever faster, and may reach 0.
func (d *Dynamics) carried(x, sign float64) (distance float64) {
	const steps, farthest = 32, 16
	yield, dt := d.Market.LocalYield, d.Horizon/steps
	for i := 0.5; i < steps && yield != (boundary.Func{}); i++ {
		if gain := sign * (yield.At(d.Market.Spot, i*dt) - yield.At(x*math.Exp(sign*distance), i*dt)); gain > 0 {
			distance = min(distance+gain*dt, farthest)
		}
	}
	return distance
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
