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
	sum := 0.0
	for field := range u.fields {
		own := &u.fields[field]
		for cell := own.first + 1; cell+1 < own.last; cell++ {
			if own.contact[cell] == own.contact[cell+1] {
				continue
			}
			lo, hi := u.Nodes[cell], u.Nodes[cell+1]
			h := hi - lo
			if term := u.bend(field, cell) * h * h * h / u.length(lo, hi) * u.influence(lo, hi, x); finite(term) {
				sum += term
			}
		}
	}
	return sum
}

// spread returns the distance that diffusion has covered at x since the horizon.
func (u *Solution) spread(x float64) float64 {
	diffusion, _, _ := u.coefficients(x)
	return math.Sqrt(2 * diffusion * (u.horizon - u.t))
}

// length returns the distance over which the solution varies about a cell: the
// spread, unless the drift or the change in diffusion confines it.
func (u *Solution) length(lo, hi float64) float64 {
	diffusion, drift, _ := u.coefficients(lo)
	next, _, _ := u.coefficients(hi)
	free, swept, uneven := 1/u.spread(lo), drift/(2*diffusion), (next-diffusion)/(next+diffusion)/(hi-lo)
	if length := 1 / math.Sqrt(free*free+swept*swept+uneven*uneven); length > hi-lo {
		return length
	}
	return hi - lo
}

// influence returns how much of an error in a cell is felt at x. The form is the
// envelope of the errors of ten thousand random obstacle problems. Within a few
// cells, interpolation adds to it.
func (u *Solution) influence(lo, hi, x float64) float64 {
	h, distance := hi-lo, math.Abs((lo+hi)/2-x)
	spreads, cells := distance/math.Sqrt(max(u.spread(lo), h)*max(u.spread(x), h)), distance/h
	return math.Exp(-spreads*spreads/16) / ((1 + 2*spreads) * (1 + 2*spreads)) * (1 + 12/(4+cells*cells))
}

// bend returns how sharply a field curves away from the obstacle that it leaves in
// a cell, or 0 if there is no room to tell.
func (u *Solution) bend(field, cell int) float64 {
	f, own := &u.problem.Fields[field], &u.fields[field]
	first, obstacle := cell+1, f.Floor
	if own.contact[cell] == 0 {
		first = cell - 2
	}
	if own.contact[cell]+own.contact[cell+1] == onCeiling {
		obstacle = f.Ceiling
	}
	var gap [3]float64
	if first < own.first || first+len(gap) > own.last+1 {
		return 0
	}
	x := u.Nodes[first : first+len(gap)]
	for i := range gap {
		gap[i] = own.values[first+i] - obstacle.Value.At(x[i], u.t)
	}
	_, _, curvature := grid.Interpolate(x, gap[:], x[1], len(gap))
	return math.Abs(curvature)
}
