package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/internal/timeline"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

var empty = boundary.Interval{Lo: math.Inf(1), Hi: math.Inf(-1)}

func hull(a, b boundary.Interval) boundary.Interval {
	return boundary.Interval{Lo: min(a.Lo, b.Lo), Hi: max(a.Hi, b.Hi)}
}

func hullOf(ranges []boundary.Interval) boundary.Interval {
	all := empty
	for _, r := range ranges {
		all = hull(all, r)
	}
	return all
}

// ranger carries the range of a model's variable in each state forward in time.
type ranger struct {
	*model.Model
	t       float64
	dated   bool
	reached []boundary.Interval // by state
	ever    boundary.Interval
	// places are the spots at which a trigger may begin or cease to fire.
	places  []float64
	scratch [1]float64
}

const (
	rangeSpots  = 24 // tried on each date, beside those at which the triggers' outcome changes
	rangeValues = 4
	mostRounds  = 64
)

// ranges returns the values that the variable can have while the spot keeps within a share of the mesh's
// reach: by state and period, and ever, if only for an instant. It reports whether they are bounded.
func (pl *plan) ranges(share float64) (all [][]boundary.Interval, ever boundary.Interval, bounded bool) {
	m := pl.model
	r := ranger{Model: m, ever: empty, reached: slices.Repeat([]boundary.Interval{empty}, len(m.States))}
	for l := range pl.links {
		if l.If != nil {
			places, _ := l.If.Breaks()
			r.places = append(r.places, places...)
		}
	}
	slices.Sort(r.places)
	r.places = slices.Compact(r.places)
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
				return nil, empty, false
			}
		}
		for s, reached := range r.reached {
			all[s] = append(all[s], reached)
		}
	}
	r.t, r.dated = m.Horizon, true
	r.scan(slices.Clone(r.reached), pl.spotsBy(m.Horizon, share))
	return all, r.ever, pricing.Finite(r.ever.Hi - r.ever.Lo)
}

// spotsBy returns the spots that matter up to a time.
func (pl *plan) spotsBy(t, share float64) boundary.Interval {
	m := pl.model
	below, above := share*math.Log(m.Market.Spot/pl.domain.Lo), share*math.Log(pl.domain.Hi/m.Market.Spot)
	if jumps := m.Market.Jumps; jumps.Intensity > 0 && share <= likelyShare { // their tails, which set the mesh's reach, are not likely
		const deviations = 1.6
		mean, variance := jumps.Size.MeanAndVariance()
		likely := deviations * math.Sqrt((m.Moments.Deviation*m.Moments.Deviation/m.Horizon+jumps.Intensity*(mean*mean+variance))*max(t, m.Horizon/100))
		below, above = min(below, likely), min(above, likely)
	}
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
	var tried []float64
	for i := range rangeSpots + 1 {
		tried = append(tried, spots.Lo*math.Pow(spots.Hi/spots.Lo, float64(i)/rangeSpots))
	}
	for _, x := range r.places {
		if x > spots.Lo && x < spots.Hi {
			tried = append(tried, x*(1-beside), x*(1+beside))
		}
	}
	slices.Sort(tried)
	for state, within := range ranges {
		if within.Lo > within.Hi || !r.dated && !slices.ContainsFunc(r.States[state].Triggers, func(t model.Trigger) bool { return !t.Barrier.Discrete() }) {
			continue
		}
		values := []float64{within.Lo}
		for k := 1; k <= rangeValues && within.Lo < within.Hi; k++ {
			values = append(values, min(within.Lo+(within.Hi-within.Lo)*float64(k)/rangeValues, within.Hi))
		}
		for _, value := range values {
			trace(tried, func(x float64) uint64 { return r.pass(state, 0, x, value, 0) })
		}
		for _, x := range [...]float64{spots.Lo, tried[len(tried)/2], spots.Hi} {
			trace(values, func(value float64) uint64 { return r.pass(state, 0, x, value, 0) })
		}
	}
}

// trace calls route at some ascending points, and closes in on each place between them at which
// its result changes, as that is often where an extreme is.
func trace(points []float64, route func(float64) uint64) {
	const halvings = 24
	var bisect func(lo, hi float64, below, above uint64, left int)
	bisect = func(lo, hi float64, below, above uint64, left int) {
		if below != above && left > 0 {
			middle := route((lo + hi) / 2)
			bisect(lo, (lo+hi)/2, below, middle, left-1)
			bisect((lo+hi)/2, hi, middle, above, left-1)
		}
	}
	below := route(points[0])
	for i, x := range points[1:] {
		above := route(x)
		bisect(points[i], x, below, above, halvings)
		below = above
	}
}

// pass notes the values with which a list can be left, and returns a hash of the triggers that can fire.
func (r *ranger) pass(state, place int, x, value float64, hops int) (route uint64) {
	at := func(f boundary.Func, t float64) float64 {
		r.scratch[0] = value
		return f.AtGiven(x, t, r.scratch[:])
	}
	r.ever = hull(r.ever, boundary.Interval{Lo: value, Hi: value})
	for ; place < len(r.States[state].Triggers) && hops < mostRounds; place++ {
		t := &r.States[state].Triggers[place]
		b := &t.Barrier
		date, watched := r.Watches(b, r.t)
		timed := timeline.Stay(b) > 0 || b.Kind == boundary.Random || b.Kind == boundary.Touch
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
