package model

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
)

// sameValue reports whether two numbers differ only by rounding.
func sameValue(a, b float64) bool {
	const rounding = 1e-13
	return math.Abs(a-b) <= rounding*math.Abs(a)
}

// stepsOf returns a spot on each step and each edge of a function at a date, and whether it is a
// step function with few steps.
func (u *unroller) stepsOf(f boundary.Func, date float64) (spots []float64, ok bool) {
	if !f.VariesInSpace() {
		return nil, true
	}
	search, form := u.search(), expression.Of(f)
	line := expression.BoxAt(0, date, 0).With(expression.AlongSpot, search.Lo, search.Hi)
	edges, _ := f.Breaks() // of a function of time, only those that stand still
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
		const margin = 100 * oneSided // by which a search may miss an edge
		if lo := ends[i]; hi-lo > 10*margin*hi {
			if !level(f, form, line.With(expression.AlongSpot, lo*(1+margin), hi*(1-margin))) {
				return nil, false
			}
			spots = append(spots, (lo+hi)/2)
		}
	}
	return append(spots, edges...), len(spots) <= mostOutcomes
}

// level reports whether a function has one value along a range of spots. Its form proves that. A Go
// function is scanned as finely as it is for kinks, so that what it can hide is the same.
func level(f boundary.Func, form *expression.Expr, line expression.Box) bool {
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
