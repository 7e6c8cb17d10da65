package adi

import (
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// Solution is every field of a problem at one time. It serves one goroutine at a time.
type Solution struct {
	Time float64
	// X and Y are the nodes. The caller must not change them.
	X, Y []float64
	// Work is what the solve has cost so far. Its Solves are the stages with an obstacle.
	Work pde.Work

	t            float64        // Time, or just before it
	lines, rates [][][]float64  // by y, field and x
	between      [2][][]float64 // scratch for those, at a y between nodes
	scale        func(y float64) float64
	equation     scaled
	events       *pde.Events
}

// scaled is a problem's equation at one value of the second factor.
type scaled struct {
	pde.Equation
	scale float64
}

func (e *scaled) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	e.Equation.Coefficients(t, x, diffusion, drift, decay)
	for i := range x {
		diffusion[i] *= e.scale
	}
}

// stencil is the most nodes in y that a value is interpolated through.
const stencil = 5

// about returns the first of the nodes to interpolate through at y, and the one after the last.
func (u *Solution) about(y float64) (first, end int) {
	node, _ := nearest(u.Y, y)
	n := min(stencil, len(u.Y))
	first = min(max(node-stencil/2, 0), len(u.Y)-n)
	return first, first + n
}

// Line returns the solution along x at some y, which is valid until the next call. Except
// at time 0, the Rate of its points lacks the terms in y.
func (u *Solution) Line(y float64) *pde.Solution {
	u.equation.scale = u.scale(y)
	line := u.events.Solution(u.t, u.interpolate(u.lines, y, &u.between[0]))
	if line.Time, line.Work = u.Time, u.Work; u.Time == 0 {
		u.events.SetRates(u.interpolate(u.rates, y, &u.between[1]))
	}
	return line
}

// interpolate returns some lines at y. It weights the differences from the nearest node, so that
// what does not vary with y, such as a field on its obstacle, comes out exactly.
func (u *Solution) interpolate(lines [][][]float64, y float64, scratch *[][]float64) [][]float64 {
	node, on := nearest(u.Y, y)
	near := lines[node]
	if on {
		return near
	}
	if *scratch == nil {
		*scratch = make([][]float64, len(near))
	}
	between := *scratch
	for f := range near {
		between[f] = append(between[f][:0], near[f]...)
	}
	first, end := u.about(y)
	for j := first; j < end; j++ {
		var unit [stencil]float64
		unit[j-first] = 1
		weight, _, _ := grid.Interpolate(u.Y[first:end], unit[:end-first], y, stencil)
		for f, line := range lines[j] {
			for i, value := range line {
				between[f][i] += weight * (value - near[f][i])
			}
		}
	}
	return between
}
