package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/products"
)

var empty = boundary.Interval{Lo: math.Inf(1), Hi: math.Inf(-1)}

func hull(a, b boundary.Interval) boundary.Interval {
	return boundary.Interval{Lo: min(a.Lo, b.Lo), Hi: max(a.Hi, b.Hi)}
}

// ranger carries the range of a model's variable in each state forward in time.
type ranger struct {
	*model.Model
	t       float64
	dated   bool
	reached []boundary.Interval // by state
	scratch [1]float64
}

const (
	rangeSpots  = 24 // tried on each date, beside those at which the triggers' outcome changes
	rangeValues = 4
	mostRounds  = 64
)

// ranges returns the values that the variable can have, by state and period, while the spot keeps within
// a share of the mesh's reach. It reports whether they are bounded.
func (pl *plan) ranges(share float64) (all [][]boundary.Interval, bounded bool) {
	m := pl.model
	r := ranger{Model: m, reached: slices.Repeat([]boundary.Interval{empty}, len(m.States))}
	today := m.Variables[0].Value
	r.reached[len(m.States)-1] = boundary.Interval{Lo: today, Hi: today}
	all = make([][]boundary.Interval, len(m.States))
	for i := range pl.times.Periods() {
		p, before := pl.times.Period(i), r.reached
		r.t, r.dated, r.reached = p.Start, true, slices.Repeat([]boundary.Interval{empty}, len(m.States))
		r.scan(before, pl.spotsBy(p.Start, share))
		r.dated = false
		for round := 0; ; round++ {
			before = slices.Clone(r.reached)
			for _, r.t = range [...]float64{m.After(p.Start), (p.Start + p.End) / 2, m.Before(p.End)} {
				r.scan(before, pl.spotsBy(p.End, share))
			}
			if slices.Equal(before, r.reached) {
				break
			} else if round == mostRounds+len(m.States) {
				return nil, false
			}
		}
		for s, reached := range r.reached {
			if all[s] = append(all[s], reached); math.IsNaN(reached.Lo) || math.IsInf(reached.Hi-reached.Lo, 1) {
				return nil, false
			}
		}
	}
	return all, true
}

// spotsBy returns the spots that matter up to a time.
func (pl *plan) spotsBy(t, share float64) boundary.Interval {
	m := pl.model
	below, above := share*math.Log(m.Market.Spot/pl.domain.Lo), share*math.Log(pl.domain.Hi/m.Market.Spot)
	const uneven = model.VaryingVol | model.CashDividends | model.ProportionalDividends | model.Jumps | model.VaryingRates
	if m.Needs&uneven == 0 && pl.spots.Lo == pl.spots.Hi {
		const margin = 0.02 // for the Greeks
		root := max(math.Sqrt(t/m.Horizon), margin)
		below, above = below*root, above*root
	}
	return boundary.Interval{Lo: m.Market.Spot * math.Exp(-below), Hi: m.Market.Spot * math.Exp(above)}
}

// scan goes down each state's list for values across its range and for spots across theirs.
func (r *ranger) scan(ranges []boundary.Interval, spots boundary.Interval) {
	for state, values := range ranges {
		if values.Lo > values.Hi || !r.dated && !slices.ContainsFunc(r.States[state].Triggers, func(t model.Trigger) bool { return !t.Barrier.Discrete() }) {
			continue
		}
		for k := 0; k <= rangeValues && (k == 0 || values.Lo < values.Hi); k++ {
			value := min(values.Lo+(values.Hi-values.Lo)*float64(k)/rangeValues, values.Hi)
			at := func(x float64) uint64 { return r.pass(state, 0, x, value, 0) }
			lo, route := spots.Lo, at(spots.Lo)
			for i := 1; i <= rangeSpots; i++ {
				hi := spots.Lo * math.Pow(spots.Hi/spots.Lo, float64(i)/rangeSpots)
				next := at(hi)
				for a, b := lo, hi; next != route && b-a > 1e-9*b; { // an extreme is often where the outcome changes
					if middle := (a + b) / 2; at(middle) == route {
						a = middle
					} else {
						b = middle
					}
				}
				lo, route = hi, next
			}
		}
	}
}

// pass notes the values with which a list can be left, and returns a hash of the triggers that can fire.
func (r *ranger) pass(state, place int, x, value float64, hops int) (route uint64) {
	at := func(f boundary.Func, t float64) float64 {
		r.scratch[0] = value
		return f.AtGiven(x, t, r.scratch[:])
	}
	for ; place < len(r.States[state].Triggers) && hops < mostRounds; place++ {
		t := &r.States[state].Triggers[place]
		b := &t.Barrier
		date, watched := r.Watches(b, r.t)
		timed := b.Parisian > 0 || b.Kind == boundary.Wait || b.Kind == boundary.Random || b.Kind == boundary.Touch
		if !watched || b.Kind == boundary.Up && x < at(b.Level, date) || b.Kind == boundary.Down && x > at(b.Level, date) || t.If != nil && at(*t.If, date) == 0 {
			continue
		}
		if route = 31*route + uint64(place+1); t.To != model.End {
			next := value
			if len(t.Set) > 0 {
				next = at(t.Set[0].Value, date)
			}
			if b.Discrete() || r.dated && !timed && t.By == products.Automatic {
				route = 31*route + r.pass(t.To, t.Resume, x, next, hops+1)
			} else {
				r.note(t.To, next)
			}
		}
		if !timed && t.By == products.Automatic {
			return route
		}
	}
	r.note(state, value)
	return route
}

func (r *ranger) note(state int, value float64) {
	if !r.States[state].Remembers {
		value = r.Variables[0].Value
	}
	r.reached[state] = hull(r.reached[state], boundary.Interval{Lo: value, Hi: value})
}
