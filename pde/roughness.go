package pde

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
)

// Roughness returns the scale of the error at x that comes from free boundaries
// crossing the nodes. It is of third order but erratic, so that a few meshes can
// agree by luck. Each free boundary adds its jump in curvature times the cube of
// its cell, over the length on which the solution varies there.
func (u *Solution) Roughness(x float64) float64 {
	sum := u.kinks
	for field := range u.fields {
		own := &u.fields[field]
		for cell := own.first; cell < own.last; cell++ {
			if own.contact[cell] == own.contact[cell+1] {
				continue
			}
			if term := u.bend(field, cell) * u.felt(cell, x); finite(term) {
				sum += term
			}
		}
	}
	return sum
}

// felt returns the error at x that a unit jump in curvature in a cell may cause.
// How it fades is the envelope of the errors of ten thousand random obstacle
// problems.
func (u *Solution) felt(cell int, x float64) float64 {
	lo, hi, elapsed := u.Nodes[cell], u.Nodes[cell+1], u.horizon-u.t
	h, offset := hi-lo, (lo+hi)/2-x
	diffusion, drift, _ := u.coefficients(lo)
	next, _, _ := u.coefficients(hi)
	atX, _, _ := u.coefficients(x)
	slope := (next - diffusion) / h
	spread, spreadAtX := max(math.Sqrt(2*diffusion*elapsed), h), max(math.Sqrt(2*atX*elapsed), h)

	// The solution varies over the spread, unless drift or uneven diffusion confines it.
	length := 1 / math.Sqrt(1/(spread*spread)+(drift*drift+slope*slope)/(4*diffusion*diffusion))
	if !(length > h) {
		length = h
	}
	// The distance is in spreads, less half of what the drift covers of it.
	spreads := math.Abs(offset) / spread
	if ratio := spreadAtX / spread; math.Abs(ratio-1) > 1e-6 {
		spreads *= math.Log(ratio) / (ratio - 1)
	}
	spreads = max(spreads-max((drift-slope/2)*math.Copysign(elapsed, offset)/spread, 0)/2, 0)
	fading := math.Exp(-spreads*spreads/16) / ((1 + 2*spreads) * (1 + 2*spreads))
	interpolation := 1 + 20/(4+offset*offset/(h*h))
	return h * h * h / length * fading * interpolation
}

// bend returns how sharply a field curves away from the obstacle that it leaves in
// a cell. It is 0 if there is no room to tell, or if the field leaves at an angle too
// steep to hide a sliver of contact, as it mostly does at a barrier.
func (u *Solution) bend(field, cell int) float64 {
	f, own := &u.problem.Fields[field], &u.fields[field]
	touching, first := cell, cell+1
	if own.contact[cell] == 0 {
		touching, first = cell+1, cell-2
	}
	obstacle := f.obstacle(own.contact[touching])
	var gap [3]float64
	if first < own.first || first+len(gap) > own.last+1 {
		return 0
	}
	x := u.Nodes[first : first+len(gap)]
	for i := range gap {
		gap[i] = own.values[first+i] - obstacle.Value.At(x[i], u.t)
	}
	_, slope, curvature := grid.Interpolate(x, gap[:], u.Nodes[touching], len(gap))
	if math.Abs(slope) > 4*math.Abs(curvature)*(u.Nodes[cell+1]-u.Nodes[cell]) {
		return 0
	}
	return math.Abs(curvature)
}
