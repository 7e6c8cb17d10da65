package dynamics

import (
	"math"
	"sort"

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

// carried returns the log distance that a local yield adds by the horizon to a rise (sign 1) or a fall (sign −1), beyond its
// effect at today's spot. The move starts at x if way is 1, and ends at x if way is −1. To give a bound, the drift at each
// point is taken as the highest between there and today's spot. A decrement index falls ever faster, and may reach 0.
func (d *Dynamics) carried(x, sign float64, way int) float64 {
	yield, spot := d.Market.LocalYield, d.Market.Spot
	if yield == (boundary.Func{}) {
		return 0
	}
	spans, start := []span{{d.Horizon / 2, d.Horizon}}, min(max(sign*math.Log(x/spot), 0), 200)
	if dates, _ := yield.Dates(); yield.VariesInTime() {
		spans = d.spans(nil, 16, dates)
	}
	edges, speeds := []float64{0}, []float64{0} // speeds[k] holds up to edges[k], and is in distance per life
	for edge := 0.0; edge < start+Farthest; {
		edge += max(d.Moments.Deviation, edge) / 16
		speed := 0.0
		for _, s := range spans {
			if gain := sign * (yield.At(spot, s.middle) - yield.At(spot*math.Exp(sign*edge), s.middle)); gain > 0 {
				speed += gain * s.length
			}
		}
		edges, speeds = append(edges, edge), append(speeds, max(speed, speeds[len(speeds)-1]))
	}
	at, life := start, 1.0
	for k := max(sort.SearchFloat64s(edges, start), 1); k > 0 && k < len(edges); k += way {
		next := edges[k+min(way, 0)]
		if math.Abs(next-at) >= speeds[k]*life {
			return math.Abs(at-start) + speeds[k]*life
		}
		at, life = next, life-math.Abs(next-at)/speeds[k]
	}
	return math.Abs(at - start)
}

// Lifts reports whether a local yield brings the spot back from near 0 at a time. It does if it pushes the spot up
// there, and the volatility grows no faster than 1/√S. Any faster volatility takes the spot to 0, where it stays.
func Lifts(m *market.Market, t float64) bool {
	x := m.Spot * math.Exp(-Farthest)
	return m.LocalYield.At(x, t) < 0 && m.Vol.At(x, t) < 10.01*m.Vol.At(100*x, t) // 1/√S gives a ratio of 10
}

// ReturnChance estimates the chance that a spot which is absorbed near 0 would have come back, because a local yield pushes it up
// against the volatility. With s for the scale function, it is S·s′(S) at that spot over its greatest value up to today's spot.
func (d *Dynamics) ReturnChance() (chance float64) {
	m := &d.Market
	for _, t := range d.SampleTimes(m.LocalYield) {
		if m.LocalYield.At(m.Spot*math.Exp(-Farthest), t) >= 0 || Lifts(m, t) {
			continue
		}
		var climb, highest float64
		for x := m.Spot * math.Exp(0.5-Farthest); x < m.Spot; x *= math.E {
			if climb += 1 + 2*m.LocalYield.At(x, t)/math.Pow(m.Vol.At(x, t), 2); climb > highest {
				highest = climb
			}
		}
		chance = max(chance, math.Exp(-highest))
	}
	return chance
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
