package model

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
)

const (
	// resolution is the share of a function's effect on a price that a polynomial of degree 6
	// may miss in one span.
	resolution = 1e-7
	mostKnots  = 1024
	mostProbes = 16  // spots at which a function of the spot too is followed through time
	probeCells = 256 // at which each is scanned for a kink that passes by
	// leastSpan is the share of the life below which no span is split.
	leastSpan = 1e-7
)

// history is a function of time that a method must follow from start to end.
type history struct {
	at         func(t float64) float64
	start, end float64
	// An integrand counts by its area. Anything else, such as a level, counts by its height and by
	// the distance that the spot diffuses meanwhile.
	integrand bool
	size      float64
}

// findKnots sets Knots.
func (m *Model) findKnots() {
	life := boundary.Window{}
	for _, f := range [...]*boundary.Func{&m.Rate, &m.Yield, &m.Vol, &m.Drift} {
		// Under Heston, Vol is only a mean, and no coefficient of an equation.
		if f != &m.Vol || m.Needs&(StochasticVol|Leverage) != StochasticVol {
			m.resolve(f, life, true)
		}
	}
	for i, states := 0, m.Sampled(); i < len(states); i++ {
		s := &states[i]
		m.resolve(&s.Coupon, life, true)
		for _, o := range [...]*boundary.Obstacle{s.Exercise, s.Cap} {
			if o.Continuous() {
				m.resolve(&o.Value, life, false)
			}
		}
		for j := range s.Triggers {
			if t := &s.Triggers[j]; !t.Barrier.Discrete() {
				m.resolve(&t.Barrier.Level, t.Barrier.Window, false)
				m.resolve(&t.Barrier.Intensity, t.Barrier.Window, true)
				m.resolve(&t.Pay, t.Barrier.Window, false)
			}
		}
	}
	m.Knots = slices.DeleteFunc(m.Knots, func(t float64) bool {
		_, isDate := m.Find(m.Dates, t)
		return isDate
	})
}

// ResolvingTimes returns times from one to another at which every continuously watched level shows all its
// shape. They are evenly spaced, and also divide each span about a knot, on which a level is nearly a polynomial.
func (m *Model) ResolvingTimes(start, end float64) (times []float64) {
	divide := func(from, to float64, parts int) {
		for i := range parts + 1 {
			times = append(times, from+(to-from)*float64(i)/float64(parts))
		}
	}
	divide(start, end, 2*degree)
	cuts := slices.Concat([]float64{0}, m.Knots, []float64{m.Horizon})
	for i := 1; i < len(cuts) && len(m.Knots) > 0; i++ {
		if from, to := max(cuts[i-1], start), min(cuts[i], end); from < to {
			divide(from, to, degree)
		}
	}
	for _, t := range m.Triggers { // a kink is an extreme that no polynomial shows
		dates, _ := t.Barrier.Level.Dates()
		for _, date := range dates {
			if date > start && date < end && !t.Barrier.Discrete() {
				times = append(times, date)
			}
		}
	}
	return times
}

// resolve adds the knots that one function needs in a window.
func (m *Model) resolve(f *boundary.Func, w boundary.Window, integrand bool) {
	const gentle = 2 // the growth over the life of an exponential that needs none
	if _, growth, ok := f.AsExponential(); !f.VariesInTime() || ok && math.Abs(growth)*m.Horizon <= gentle {
		return
	}
	g := *f
	start, end := w.Bounds(m.Horizon)
	dates, _ := g.Dates()
	_, features := g.Features()
	for _, spot := range m.probes(g) {
		h := history{func(t float64) float64 { return g.At(spot, t) }, start, end, integrand, 0}
		m.addKnots(h, slices.Concat(dates, m.Knots), features, func() bool {
			// The mesh in the spot sees to a kink that moves.
			return g.VariesInSpace() && slices.ContainsFunc(breaks.Find(h.at, start, end, probeCells), func(t float64) bool {
				return !slices.ContainsFunc(dates, func(date float64) bool { return math.Abs(t-date) < leastSpan*m.Horizon })
			})
		})
	}
}

// probes returns the spots at which f is followed through time: about today's, at its features,
// and on each side of its breaks.
func (m *Model) probes(f boundary.Func) []float64 {
	spot := m.Market.Spot
	if !f.VariesInSpace() {
		return []float64{spot}
	}
	// No round share of the deviation, lest a probe be on a break that moves from today's spot.
	ratio := math.Exp(0.93 * min(m.Moments.Deviation, 1))
	spots := []float64{spot * math.Sqrt(math.Sqrt(ratio)), spot / ratio, spot * ratio, spot / (ratio * ratio), spot * ratio * ratio}
	features, _ := f.Features()
	for _, feature := range features {
		spots = append(spots, feature.At)
	}
	places, _ := f.Breaks()
	for _, x := range places {
		spots = append(spots, x*(1-oneSided), x*(1+oneSided))
	}
	return spots[:min(len(spots), mostProbes)]
}

// addKnots splits the time between the cuts into spans on which h is resolved. A feature that is
// narrow is given a knot, since samples to either side of it would not see it. If any knot is
// needed, it first asks whether h is exempt.
func (m *Model) addKnots(h history, cuts []float64, features []boundary.Feature, exempt func() bool) {
	const narrow = 1.0 / 16 // of the life
	var knots []float64
	for _, f := range features {
		if f.Width < narrow*m.Horizon && f.At > h.start && f.At < h.end &&
			!slices.ContainsFunc(slices.Concat(cuts, knots), func(t float64) bool { return math.Abs(t-f.At) < f.Width/2 && t != f.At }) {
			knots = append(knots, f.At)
		}
	}
	cuts = slices.DeleteFunc(m.Merge(append(cuts, knots...)), func(t float64) bool { return t <= h.start || t >= h.end })
	cuts = slices.Concat([]float64{h.start}, cuts, []float64{h.end})
	for i, t := range cuts[1:] {
		for _, value := range m.sample(h, cuts[i], t) {
			h.size = max(h.size, math.Abs(value))
		}
	}
	if !h.integrand {
		h.size *= min(10*m.Moments.Deviation, 1) // a level's move counts in deviations
	}
	needed := len(knots) > 0
	for i := 1; i < len(cuts) && !needed; i++ {
		needed = !m.resolved(h, cuts[i-1], cuts[i])
	}
	if !needed || exempt() {
		return
	}
	for i, end := range cuts[1:] {
		for t := m.spanFrom(h, cuts[i], end); t < end && len(m.Knots)+len(knots) < mostKnots; t = m.spanFrom(h, t, end) {
			knots = append(knots, t)
		}
	}
	m.Knots = m.Merge(append(m.Knots, knots...))
}

// spanFrom returns the end, no later than limit, of about the longest resolved span from start.
func (m *Model) spanFrom(h history, start, limit float64) float64 {
	length := limit - start
	for length > leastSpan*m.Horizon && !m.resolved(h, start, start+length) {
		length /= 2
	}
	if length == limit-start {
		return limit
	}
	const bisections = 4
	for i, step := 0, length/2; i < bisections; i, step = i+1, step/2 {
		if m.resolved(h, start, start+length+step) {
			length += step
		}
	}
	if rest := limit - start - length; rest < length && m.resolved(h, (start+limit)/2, limit) {
		return (start + limit) / 2 // and no sliver is left
	}
	return start + length
}

// degree is that of the Chebyshev interpolant by which a span is judged.
const degree = 8

var lobatto = func() (x [degree + 1]float64) {
	for i := range x {
		x[i] = math.Cos(math.Pi * float64(i) / degree)
	}
	return x
}()

// sample returns h at Chebyshev's points. A value that is not finite is for a method to report.
func (m *Model) sample(h history, start, end float64) (values [degree + 1]float64) {
	for i, x := range lobatto {
		if values[i] = h.at(m.Inside(start, end, start+(end-start)*(1+x)/2)); !finite(values[i]) {
			return [degree + 1]float64{}
		}
	}
	return values
}

// resolved reports whether the last two Chebyshev coefficients of h on a span are negligible.
func (m *Model) resolved(h history, start, end float64) bool {
	var even, odd float64
	for i, value := range m.sample(h, start, end) {
		if i == 0 || i == degree {
			value /= 2
		}
		even, odd = value-even, value*lobatto[i]-odd
	}
	weight := (end - start) / m.Horizon
	if !h.integrand {
		weight = math.Sqrt(weight)
	}
	return (math.Abs(even)+2*math.Abs(odd))/degree*weight <= resolution*h.size
}
