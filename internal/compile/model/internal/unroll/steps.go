package unroll

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
)

// stepsOf reports whether a function at a date is a step function of the spot, with few steps. If so it
// returns a spot inside each step, and the edges between them.
func (u *unroller) stepsOf(f boundary.Func, date float64) (spots []float64, ok bool) {
	if !f.VariesInSpace() {
		return nil, true
	}
	search, form := u.Search, expression.Of(f)
	line := expression.BoxAt(0, date, 0).With(expression.AlongSpot, search.Lo, search.Hi)
	edges, _ := f.Breaks() // if f varies in time, these are only the edges that do not move
	switch edges = slices.Clone(edges); {
	case !f.VariesInTime():
	case form != nil:
		more, _ := form.Breaks(line, expression.AlongSpot)
		for _, b := range more {
			edges = append(edges, b.At)
		}
	default:
		const searchCost = 2000
		u.spend(searchCost)
		edges = append(edges, search.At(f.At, date)...)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	ends := slices.Concat([]float64{search.Lo}, edges, []float64{search.Hi})
	if len(edges) > 0 {
		ends[0], ends[len(ends)-1] = min(search.Lo, edges[0]/2), max(search.Hi, 2*edges[len(edges)-1])
	}
	for i, hi := range ends[1:] {
		const margin = 100 * breaks.OneSided // by which a search may miss an edge
		if lo := ends[i]; hi-lo > 10*margin*hi {
			if !flat(f, form, line.With(expression.AlongSpot, lo*(1+margin), hi*(1-margin))) {
				return nil, false
			}
			spots = append(spots, (lo+hi)/2)
		}
	}
	return append(spots, edges...), len(spots) <= mostOutcomes
}

// flat reports whether a function is constant on a range of spots. A formula can prove that. A Go
// function is scanned, as finely as it is for kinks.
func flat(f boundary.Func, form *expression.Expr, line expression.Box) bool {
	if form != nil {
		return form.Level(line)
	}
	const cells = 4096
	spots, t := line[expression.AlongSpot], line[expression.AlongTime].Lo
	first, ratio := f.At(spots.Lo, t), math.Pow(spots.Hi/spots.Lo, 1.0/cells)
	for i, x := 0, spots.Lo; i < cells; i++ {
		if x *= ratio; f.At(x, t) != first {
			return false
		}
	}
	return true
}
