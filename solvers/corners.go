package solvers

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// corners returns the places at which a field may be caught in a corner that no
// function declares: where its floor and ceiling cross, and where an obstacle that
// varies in time points into the solution.
func (s survey) corners(f *pde.Field) []pde.Corner {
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
func (s survey) trace(f boundary.Func, sign float64) (all []pde.Corner) {
	dates, _ := f.Dates()
	if !f.VariesInSpace() || len(dates) > mostPoints {
		return nil
	}
	start := 0.0
	for _, end := range append(slices.Clone(dates), s.expiry) {
		if end <= start || end > s.expiry {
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
func (s survey) traceOver(f boundary.Func, sign float64, over boundary.Window) (all []pde.Corner) {
	const n = grid.MaxStencil
	times := make([]float64, n)
	for i := range times {
		times[i] = over.Start + (over.End-over.Start)*(1-math.Cos(math.Pi*(float64(i)+0.5)/n))/2
	}
	first := s.pointing(f, sign, times[0])
	still := slices.Clone(first)
	if f.VariesInTime() {
		still = common(still, s.pointing(f, sign, times[n-1]))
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

// pointing returns the breaks of an obstacle that point into the solution at a time.
// For a jump it gives a spot just on the tighter side.
func (s survey) pointing(f boundary.Func, sign, t float64) (places []float64) {
	for _, x := range s.inSpot(f.At, t) {
		about := func(share float64) (below, above float64) {
			return sign * f.At(x*(1-share), t), sign * f.At(x*(1+share), t)
		}
		const near, far = 1e-8, 1e-5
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

// joined adds a corner, as the rest of one that ends where it starts if there is one.
func joined(all []pde.Corner, c pde.Corner) []pde.Corner {
	date := c.Window.Start
	i := slices.IndexFunc(all, func(b pde.Corner) bool {
		return b.Window.End == date && math.Abs(b.Place.At(0, date)/c.Place.At(0, date)-1) < 1e-8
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
