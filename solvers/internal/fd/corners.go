package fd

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
)

// search finds the kinks and jumps of the solution that no function of the contract declares.
type search struct{ breaks.Search }

// sideStep is the relative distance at which a break in the spot is seen from one side.
const sideStep = 1e-8

// corners returns the places at which an obstacle may leave a kink in a field: where its floor and
// ceiling cross, and where an obstacle that varies in time has a kink that points into the solution.
func (s search) corners(f *pde.Field) []pde.Corner {
	var all []pde.Corner
	if f.Floor.Continuous() && f.Floor.Value.VariesInTime() {
		all = s.trace(f.Floor.Value, 1)
	}
	switch {
	case f.Ceiling == nil:
	case f.Floor != nil:
		all = append(all, s.trace(higher(f.Floor.Value, f.Ceiling.Value), -1)...)
	case f.Ceiling.Value.VariesInTime():
		all = append(all, s.trace(f.Ceiling.Value, -1)...)
	}
	return all
}

// higher returns the greater of two functions whose dates are known.
func higher(a, b boundary.Func) boundary.Func {
	if !a.VariesInTime() && !b.VariesInTime() {
		return boundary.OfSpace(func(x float64) float64 { return max(a.At(x, 0), b.At(x, 0)) })
	}
	ofA, _ := a.Dates()
	ofB, _ := b.Dates()
	return boundary.OfSpaceTime(func(x, t float64) float64 { return max(a.At(x, t), b.At(x, t)) }).WithDates(slices.Concat(ofA, ofB)...)
}

// trace follows the corners of a floor (sign 1) or a ceiling (sign −1) from each
// of its dates to the next.
func (s search) trace(f boundary.Func, sign float64) (all []pde.Corner) {
	dates, _ := f.Dates()
	if !f.VariesInSpace() || len(dates) > mostPoints {
		return nil
	}
	start := 0.0
	for _, end := range append(slices.Clone(dates), s.Horizon) {
		if end <= start || end > s.Horizon {
			continue
		}
		for _, c := range s.traceOver(f, sign, boundary.Window{Start: start, End: end}) {
			all = joined(all, c)
		}
		start = end
	}
	return all
}

// traceOver follows corners by polynomials through Chebyshev's points. If some come
// or go within the period, it keeps only those that stay in place.
func (s search) traceOver(f boundary.Func, sign float64, over boundary.Window) (all []pde.Corner) {
	const n = grid.MaxStencil
	times := make([]float64, n)
	for i := range times {
		times[i] = over.Start + (over.End-over.Start)*(1-math.Cos(math.Pi*(float64(i)+0.5)/n))/2
	}
	first := s.pointing(f, sign, times[0])
	still := slices.Clone(first)
	if f.VariesInTime() {
		still = breaks.Common(still, s.pointing(f, sign, times[n-1]))
	}
	for _, x := range still {
		all = append(all, pde.Corner{Place: boundary.Constant(x), Window: over})
	}
	if len(still) == len(first) {
		return all
	}
	paths := make([][]float64, len(first))
	for _, t := range times {
		places := s.pointing(f, sign, t)
		if len(places) != len(paths) {
			return all
		}
		for i, x := range places {
			paths[i] = append(paths[i], x)
		}
	}
	for i, path := range paths {
		if !slices.Contains(still, first[i]) {
			all = append(all, pde.Corner{Window: over, Place: boundary.OfTime(func(t float64) float64 {
				x, _, _ := grid.Interpolate(times, path, t, n)
				return x
			})})
		}
	}
	return all
}

// pointing returns the breaks of an obstacle at a time that can leave a kink in the solution: the concave kinks of
// a floor, the convex kinks of a ceiling, and all jumps. For a jump it gives a spot just on the tighter side.
func (s search) pointing(f boundary.Func, sign, t float64) (places []float64) {
	for _, x := range s.At(f.At, t) {
		about := func(share float64) (below, above float64) {
			return sign * f.At(x*(1-share), t), sign * f.At(x*(1+share), t)
		}
		const near, far = sideStep, 1000 * sideStep
		left, right := about(near)
		below, above := about(far)
		if math.Abs(right-left) > math.Abs(above-right)+math.Abs(left-below) {
			places = append(places, x*(1+math.Copysign(near, right-left)))
		} else if below+above < left+right {
			places = append(places, x)
		}
	}
	return places
}

// joined adds a corner to a list. If a corner in the list ends where this one starts, the two become one.
func joined(all []pde.Corner, c pde.Corner) []pde.Corner {
	date := c.Window.Start
	i := slices.IndexFunc(all, func(b pde.Corner) bool {
		return b.Window.End == date && math.Abs(b.Place.At(0, date)/c.Place.At(0, date)-1) < sideStep
	})
	if i < 0 {
		return append(all, c)
	}
	all[i].Window.End = c.Window.End
	if before := all[i].Place; before.VariesInTime() || c.Place.VariesInTime() {
		all[i].Place = boundary.OfTime(func(t float64) float64 {
			if t <= date {
				return before.At(0, t)
			}
			return c.Place.At(0, t)
		})
	}
	return all
}

// crossings returns the times at which the value on a barrier has a kink: when exercise there
// begins or ceases to pay, and when the barrier crosses another.
func (s search) crossings(m *model.Model) []float64 {
	const cells = 256
	var all []float64
	var fixed, moving []boundary.Func
	for state, t := range m.Triggers {
		b, right := &t.Barrier, state.Exercise
		if b.Discrete() {
			continue
		}
		if right.Continuous() && (b.Level.VariesInTime() || t.Pay.VariesInTime() || right.Value.VariesInTime()) {
			start, end := b.Window.Bounds(s.Horizon)
			onLevel := func(at float64) float64 { return max(right.Value.At(b.Level.At(0, at), at), t.Pay.At(0, at)) }
			all = append(all, breaks.Find(onLevel, start, end, cells)...)
		}
		if b.Level.VariesInTime() {
			moving = append(moving, b.Level)
		} else if len(fixed) < mostPoints {
			fixed = append(fixed, b.Level)
		}
	}
	moving = moving[:min(len(moving), mostPoints)]
	for i, a := range moving {
		for _, b := range slices.Concat(fixed, moving[:i]) {
			all = append(all, breaks.Find(func(t float64) float64 { return max(a.At(0, t), b.At(0, t)) }, 0, s.Horizon, cells)...)
		}
	}
	// A search finds the edges of a date, and not the date itself.
	return slices.DeleteFunc(all, func(t float64) bool {
		i := sort.SearchFloat64s(m.Dates, t-sideStep*m.Horizon)
		return i < len(m.Dates) && m.Dates[i] < t+sideStep*m.Horizon || min(t, m.Horizon-t) < sideStep*m.Horizon
	})
}

// lastChances returns the spots at which the exercise value crosses the rebate of a Parisian knock-out. The value has
// a kink there when the clock is about to run out.
func (s search) lastChances(f *pde.Field, l *pde.Link) []float64 {
	if !f.Floor.Continuous() || !(l.Barrier.Parisian > 0) || l.To != pde.Nowhere {
		return nil
	}
	t := s.Horizon * 0.61 // unlikely to be a date
	found := s.At(func(x, t float64) float64 { return max(f.Floor.Value.At(x, t), l.Value.At(x, t)) }, t)
	return slices.DeleteFunc(found, func(x float64) bool { return !l.Barrier.Reached(x, t) })
}
