package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// Contact returns the regions in which a field lies on its floor, their ends
// located between nodes, and whether the floor holds at this time. Regions in
// which the floor is 0, or a link fires, are left out.
func (u *Solution) Contact(field int) (regions []boundary.Interval, holds bool) {
	f, own := &u.problem.Fields[field], &u.fields[field]
	t, holds := u.holds(f.Floor, u.t)
	if !holds {
		return nil, false
	}
	x := u.Nodes
	gap := func(j int) float64 { return own.values[j] - f.Floor.Value.At(x[j], t) }
	alive := func(j int) bool {
		return j >= own.first && j <= own.last && u.follow(u.problem, field, x[j], u.t).field == field
	}
	touches := func(j int) bool {
		return alive(j) && (own.contact[j] == onFloor || gap(j) <= 0) && f.Floor.Value.At(x[j], t) != 0
	}
	// end locates the end of a region between its node j and the next one outward.
	end := func(j, outward int) float64 {
		near, far := j+outward, j+2*outward
		switch {
		case near < 0 || near >= len(x):
			return math.Inf(outward)
		case !alive(near):
			return x[near]
		case !f.Floor.Continuous():
			return x[j] + (x[near]-x[j])*min(1, gap(j)/(gap(j)-max(gap(near), 1e-300)))
		case !alive(far) || !(gap(far) > gap(near) && gap(near) > 0):
			return x[j]
		}
		// The gap opens as a square, so its root is a straight line.
		a, b := math.Sqrt(gap(near)), math.Sqrt(gap(far))
		cells := min(a/(b-a)*(x[far]-x[near])/(x[near]-x[j]), 1.5)
		return x[near] - cells*(x[near]-x[j])
	}
	for j := own.first; j <= own.last; j++ {
		if !touches(j) {
			continue
		}
		first := j
		for touches(j + 1) {
			j++
		}
		lo, hi := end(first, -1), end(j, 1)
		regions = append(regions, boundary.Interval{Lo: lo, Hi: hi})
	}
	return regions, true
}
