package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// sides is a function at the nodes that may jump on them: its limit from the left
// and its limit from the right.
type sides struct{ left, right []float64 }

func (s *sides) resize(n int) { s.left, s.right = resized(s.left, n), resized(s.right, n) }

func (s *sides) copyFrom(other *sides) {
	s.left, s.right = append(s.left[:0], other.left...), append(s.right[:0], other.right...)
}

func (s *sides) add(node int, amount float64) {
	s.left[node] += amount
	s.right[node] += amount
}

// sample sets s to f at the points x, which are the lane's nodes or those nodes
// shifted. If smooth, a break between nodes is shared between them.
func (s *sides) sample(ln *lane, field int, term Term, f boundary.Func, x []float64, t float64, smooth bool) {
	s.resize(len(x))
	least := math.Inf(-1)
	if x[0] != ln.x[0] {
		least = 0
	}
	at := func(x float64) float64 {
		if x < least {
			x = least
		}
		value := f.At(x, t)
		if term == TermCeiling && value > math.MaxFloat64 {
			return value
		}
		return ln.checked(field, term, x, t, value)
	}
	slope, knot, isRamp := f.AsRamp()
	switch left := s.left[:len(x)]; {
	case isRamp && x[0] >= least && finite(slope+knot):
		for j, x := range x {
			if left[j] = slope * (x - knot); left[j] < 0 {
				left[j] = 0
			}
		}
	case f.VariesInSpace():
		for j, x := range x {
			left[j] = at(x)
		}
	default:
		value := at(x[0])
		for j := range left {
			left[j] = value
		}
	}
	copy(s.right, s.left)

	breaks := []float64{knot}
	if !isRamp {
		breaks, _ = f.Breaks()
	}
	for i, place := range breaks {
		if place <= x[0] || place >= x[len(x)-1] {
			continue
		}
		node, on := nearest(x, place)
		cell := grid.Locate(x, place)
		width := x[cell+1] - x[cell]
		hair := 1e-11 * max(math.Abs(place), width)
		switch {
		case on && !isRamp:
			s.left[node] += at(place-hair) - at(x[node])
			s.right[node] += at(place+hair) - at(x[node])
		case !on && smooth:
			reach := width / 1024
			if i > 0 {
				reach = min(reach, (place-breaks[i-1])/2)
			}
			if i+1 < len(breaks) {
				reach = min(reach, (breaks[i+1]-place)/2)
			}
			below, above := at(place-hair), at(place+hair)
			bend := 0.0
			if reach > 1024*hair {
				bend = (at(place+reach) - above - below + at(place-reach)) / (reach - hair)
			}
			lower, upper := rightShares(x, cell, place)
			s.add(cell, lower*(above-below+bend*(x[cell]-place)))
			s.add(cell+1, (upper-1)*(above-below+bend*(x[cell+1]-place)))
		}
	}
}

// bound returns an obstacle at the lane's nodes, taking the tighter side of a jump.
func (s *sides) bound(ln *lane, field int, term Term, f boundary.Func, t float64) []float64 {
	s.sample(ln, field, term, f, ln.x, t, false)
	for j, right := range s.right {
		if (right > s.left[j]) == (term == TermFloor) {
			s.left[j] = right
		}
	}
	return s.left
}

// rightShares returns how much of the hat function of each node of a cell lies to
// the right of a place in that cell. Weighting by them keeps an integral right to
// second order wherever the place is.
func rightShares(x []float64, cell int, place float64) (lower, upper float64) {
	width := x[cell+1] - x[cell]
	theta := (place - x[cell]) / width
	return (1 - theta) * (1 - theta) * width / support(x, cell), 1 - theta*theta*width/support(x, cell+1)
}

// support returns the width of a node's hat function.
func support(x []float64, node int) float64 { return x[min(node+1, len(x)-1)] - x[max(node-1, 0)] }

// overwrite sets s to offset + other on one side of a level. A nil other is 0.
func (s *sides) overwrite(x []float64, kind boundary.Kind, level, offset float64, other *sides) {
	mix := func(j int, leftShare, rightShare float64) {
		left, right := offset, offset
		if other != nil {
			left, right = left+other.left[j], right+other.right[j]
		}
		s.left[j] = leftShare*left + (1-leftShare)*s.left[j]
		s.right[j] = rightShare*right + (1-rightShare)*s.right[j]
	}
	up := float64(bit(kind == boundary.Up))
	below, above := 0, 0 // the nodes wholly below the level end, and those above begin
	switch node, on := nearest(x, level); {
	case on:
		mix(node, 1-up, up)
		below, above = node, node+1
	case level > x[len(x)-1]:
		below, above = len(x), len(x)
	case level > x[0]:
		cell := grid.Locate(x, level)
		lower, upper := rightShares(x, cell, level)
		if kind == boundary.Down {
			lower, upper = 1-lower, 1-upper
		}
		mix(cell, lower, lower)
		mix(cell+1, upper, upper)
		below, above = cell, cell+2
	}
	from, to := above, len(x)
	if kind == boundary.Down {
		from, to = 0, below
	}
	for j := from; j < to; j++ {
		s.left[j], s.right[j] = offset, offset
		if other != nil {
			s.left[j] += other.left[j]
			s.right[j] += other.right[j]
		}
	}
}

// press raises s to a floor (sign 1) or lowers it to a ceiling (sign −1). Where
// they cross between nodes, the nodes overstate the integral of the result, and
// the surplus is taken from the node that is clear of the bound.
func (s *sides) press(x []float64, bound *sides, sign float64) {
	previous := 0.0
	for j := range x {
		left, right := sign*(bound.left[j]-s.left[j]), sign*(bound.right[j]-s.right[j])
		if left > 0 {
			s.left[j] = bound.left[j]
		}
		if right > 0 {
			s.right[j] = bound.right[j]
		}
		if previous*left < 0 && finite(previous*left) {
			free, gap := j, -left
			if left > 0 {
				free, gap = j-1, -previous
			}
			surplus := -previous * left / math.Abs(previous-left) * (x[j] - x[j-1]) / support(x, free)
			s.add(free, -sign*min(surplus, gap))
		}
		previous = right
	}
}

// collapse leaves in left the mean of the two sides over each node's cells.
func (s *sides) collapse(x []float64) {
	for j := range x {
		if jump := s.right[j] - s.left[j]; jump != 0 && j+1 < len(x) {
			s.left[j] += jump * (x[j+1] - x[j]) / support(x, j)
		}
	}
}
