// Package knots finds the times that a method must not step over. They cut the periods between dates
// into spans on which every function of time is close to a polynomial of low degree.
package knots

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

const (
	// degree is that of the Chebyshev interpolant by which a span is judged.
	degree = 8
	// resolution is the relative error that dropping its last two terms may cause in one span.
	resolution = 1e-7
	mostKnots  = 1024
	mostProbes = 16   // spots at which a function of both spot and time is examined
	probeCells = 256  // cells of the scan for a kink that moves past such a spot
	leastSpan  = 1e-7 // the share of the horizon below which no span is split
)

// series is a function of time alone, from start to end.
type series struct {
	at         func(t float64) float64
	start, end float64
	// An integrand, such as a rate, matters by its area, so its error on a span is weighted by the length.
	// The error of a level is weighted by √length, the distance that the spot diffuses meanwhile.
	integrand bool
	size      float64
}

// finder gathers the knots of one function after another.
type finder struct {
	timeline.Line
	spot, deviation float64
	knots           []float64
}

// Find returns, ascending, the knots of a market and of states whose functions read no variables.
// Those that fall on one of the dates are left out.
func Find(d *dynamics.Dynamics, states graph.Graph, dates []float64) []float64 {
	k, life := finder{Line: d.Line, spot: d.Market.Spot, deviation: d.Moments.Deviation}, boundary.Window{}
	for _, f := range d.Coefficients() {
		k.resolve(f, life, true)
	}
	for i := range states {
		s := &states[i]
		k.resolve(s.Coupon, life, true)
		for _, o := range [...]*boundary.Obstacle{s.Exercise, s.Cap} {
			if o.Continuous() {
				k.resolve(o.Value, life, false)
			}
		}
		for j := range s.Triggers {
			if t := &s.Triggers[j]; !t.Barrier.Discrete() {
				k.resolve(t.Barrier.Level, t.Barrier.Window, false)
				k.resolve(t.Barrier.Intensity, t.Barrier.Window, true)
				k.resolve(t.Pay, t.Barrier.Window, false)
			}
		}
	}
	return slices.DeleteFunc(k.knots, func(t float64) bool {
		_, isDate := k.Find(dates, t)
		return isDate
	})
}

// resolve adds the knots that one function needs in a window.
func (k *finder) resolve(f boundary.Func, w boundary.Window, integrand bool) {
	const gentle = 2 // an exponential whose exponent stays within this needs no knots
	if _, growth, ok := f.AsExponential(); !f.VariesInTime() || ok && math.Abs(growth)*k.Horizon <= gentle {
		return
	}
	start, end := w.Bounds(k.Horizon)
	dates, _ := f.Dates()
	_, features := f.Features()
	for _, spot := range k.probes(f) {
		h := series{func(t float64) float64 { return f.At(spot, t) }, start, end, integrand, 0}
		k.addKnots(h, slices.Concat(dates, k.knots), features, func() bool {
			// A kink that moves past the spot is resolved by the mesh in the spot, and not by knots.
			return f.VariesInSpace() && slices.ContainsFunc(breaks.Find(h.at, start, end, probeCells), func(t float64) bool {
				return !slices.ContainsFunc(dates, func(date float64) bool { return math.Abs(t-date) < leastSpan*k.Horizon })
			})
		})
	}
}

// probes returns the spots at which to examine f through time: some about today's, its features,
// and both sides of its breaks.
func (k *finder) probes(f boundary.Func) []float64 {
	spot := k.spot
	if !f.VariesInSpace() {
		return []float64{spot}
	}
	// The factor is not round, so that no probe lies on a break that starts at today's spot and moves.
	ratio := math.Exp(0.93 * min(k.deviation, 1))
	spots := []float64{spot * math.Sqrt(math.Sqrt(ratio)), spot / ratio, spot * ratio, spot / (ratio * ratio), spot * ratio * ratio}
	features, _ := f.Features()
	for _, feature := range features {
		spots = append(spots, feature.At)
	}
	places, _ := f.Breaks()
	for _, x := range places {
		spots = append(spots, x*(1-breaks.OneSided), x*(1+breaks.OneSided))
	}
	return spots[:min(len(spots), mostProbes)]
}

// addKnots splits the time between the cuts into spans on which h is resolved. A narrow feature gets
// a knot of its own, since samples on either side would miss it. If a knot is needed, it first calls
// exempt, which is costly, and adds none if that returns true.
func (k *finder) addKnots(h series, cuts []float64, features []boundary.Feature, exempt func() bool) {
	const narrow = 1.0 / 16 // of the life
	var knots []float64
	for _, f := range features {
		if f.Width < narrow*k.Horizon && f.At > h.start && f.At < h.end &&
			!slices.ContainsFunc(slices.Concat(cuts, knots), func(t float64) bool { return math.Abs(t-f.At) < f.Width/2 && t != f.At }) {
			knots = append(knots, f.At)
		}
	}
	cuts = slices.DeleteFunc(k.Merge(append(cuts, knots...)), func(t float64) bool { return t <= h.start || t >= h.end })
	cuts = slices.Concat([]float64{h.start}, cuts, []float64{h.end})
	for i, t := range cuts[1:] {
		for _, value := range k.sample(h, cuts[i], t) {
			h.size = max(h.size, math.Abs(value))
		}
	}
	if !h.integrand {
		h.size *= min(10*k.deviation, 1) // a level's move matters relative to the standard deviation
	}
	needed := len(knots) > 0
	for i := 1; i < len(cuts) && !needed; i++ {
		needed = !k.resolved(h, cuts[i-1], cuts[i])
	}
	if !needed || exempt() {
		return
	}
	for i, end := range cuts[1:] {
		for t := k.spanFrom(h, cuts[i], end); t < end && len(k.knots)+len(knots) < mostKnots; t = k.spanFrom(h, t, end) {
			knots = append(knots, t)
		}
	}
	k.knots = k.Merge(append(k.knots, knots...))
}

// spanFrom returns the end, no later than limit, of about the longest resolved span from start.
func (k *finder) spanFrom(h series, start, limit float64) float64 {
	length := limit - start
	for length > leastSpan*k.Horizon && !k.resolved(h, start, start+length) {
		length /= 2
	}
	if length == limit-start {
		return limit
	}
	const bisections = 4
	for i, step := 0, length/2; i < bisections; i, step = i+1, step/2 {
		if k.resolved(h, start, start+length+step) {
			length += step
		}
	}
	if rest := limit - start - length; rest < length && k.resolved(h, (start+limit)/2, limit) {
		return (start + limit) / 2 // so as not to leave a very short span
	}
	return start + length
}

var lobatto = func() (x [degree + 1]float64) {
	for i := range x {
		x[i] = math.Cos(math.Pi * float64(i) / degree)
	}
	return x
}()

// sample returns h at the Chebyshev–Lobatto points of a span. It returns zeros if any value is not
// finite, and leaves that for the method to report.
func (k *finder) sample(h series, start, end float64) (values [degree + 1]float64) {
	for i, x := range lobatto {
		if values[i] = h.at(k.Inside(start, end, start+(end-start)*(1+x)/2)); math.IsNaN(values[i]) || math.IsInf(values[i], 0) {
			return [degree + 1]float64{}
		}
	}
	return values
}

// resolved reports whether the last two Chebyshev coefficients of h on a span are negligible.
func (k *finder) resolved(h series, start, end float64) bool {
	var even, odd float64
	for i, value := range k.sample(h, start, end) {
		if i == 0 || i == degree {
			value /= 2
		}
		even, odd = value-even, value*lobatto[i]-odd
	}
	weight := (end - start) / k.Horizon
	if !h.integrand {
		weight = math.Sqrt(weight)
	}
	return (math.Abs(even)+2*math.Abs(odd))/degree*weight <= resolution*h.size
}
