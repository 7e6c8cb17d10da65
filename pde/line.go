package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// line is a function at the nodes that may jump on them: its limit from the left
// and its limit from the right.
type line struct {
	left, right []float64
	splits      []split
}

// split is a node next to a jump that is between nodes. Its two sides are the two
// branches of the function, kept apart so that an obstacle can act on each.
type split struct {
	node  int
	share float64 // of the right branch in the node's value
}

func (s *line) resize(n int) {
	s.left, s.right, s.splits = resized(s.left, n), resized(s.right, n), s.splits[:0]
}

func (s *line) splitAt(node int) int {
	return slices.IndexFunc(s.splits, func(p split) bool { return p.node == node })
}

// branches returns a node's two sides at a jump with the given share, which is
// negative if the jump is on the node. Any other jump there is averaged out.
func (s *line) branches(x []float64, node int, share float64) (left, right float64) {
	left, right = s.left[node], s.right[node]
	own := -1.0
	if i := s.splitAt(node); i >= 0 {
		own = s.splits[i].share
	}
	switch {
	case own == share:
		return left, right
	case own < 0:
		own = rightShare(x, node)
	}
	mean := left + own*(right-left)
	return mean, mean
}

func (s *line) copyFrom(other *line) {
	s.left, s.right = append(s.left[:0], other.left...), append(s.right[:0], other.right...)
	s.splits = append(s.splits[:0], other.splits...)
}

func (s *line) add(node int, amount float64) {
	s.left[node] += amount
	s.right[node] += amount
}

// sample sets s to f at the points x, which are the lane's nodes or those nodes
// shifted. If smooth, a break between nodes is shared between them, and it reports whether one was.
func (s *line) sample(ln *lane, term Term, f boundary.Func, x []float64, t float64, smooth bool) (smoothed bool) {
	s.resize(len(x))
	least := math.Inf(-1)
	if x[0] != ln.x[0] {
		least = 0
	}
	at := func(x float64) float64 {
		x = max(x, least)
		value := f.At(x, t)
		if term == TermCeiling && value > math.MaxFloat64 {
			return value
		}
		return ln.checked(ln.field, term, x, t, value)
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
		f.Row(t, x, left)
		for j, x := range x {
			if x < least || !finite(left[j]) {
				left[j] = at(x)
			}
		}
	default:
		value := at(x[0])
		for j := range left {
			left[j] = value
		}
	}
	copy(s.right, s.left)

	if isRamp {
		return smooth && s.takeBreaks(x, []float64{knot}, at, false, true)
	}
	breaks, _ := f.Breaks()
	return s.takeBreaks(x, breaks, at, true, smooth)
}

// takeBreaks gives a node both sides of a jump on it, if there may be jumps. If smooth, it shares a
// break between nodes among them, and reports whether there was one.
func (s *line) takeBreaks(x, breaks []float64, at func(float64) float64, jumps, smooth bool) (smoothed bool) {
	for i, place := range breaks {
		if place <= x[0] || place >= x[len(x)-1] {
			continue
		}
		node, on := nearest(x, place)
		cell := grid.Locate(x, place)
		width := x[cell+1] - x[cell]
		side := negligible * max(math.Abs(place), width)
		switch {
		case on && jumps:
			s.left[node] += at(place-side) - at(x[node])
			s.right[node] += at(place+side) - at(x[node])
		case !on && smooth:
			step := width / 1024
			if i > 0 {
				step = min(step, (place-breaks[i-1])/2)
			}
			if i+1 < len(breaks) {
				step = min(step, (breaks[i+1]-place)/2)
			}
			below, above := at(place-side), at(place+side)
			kink := 0.0
			if step > 1024*side {
				kink = (at(place+step) - above - below + at(place-step)) / (step - side)
			}
			lower, upper := rightShares(x, cell, place)
			s.add(cell, lower*(above-below+kink*(x[cell]-place)))
			s.add(cell+1, (upper-1)*(above-below+kink*(x[cell+1]-place)))
			smoothed = true
		}
	}
	return smoothed
}

// bound returns an obstacle at the lane's nodes, taking the tighter side of a jump.
func (s *line) bound(ln *lane, term Term, f boundary.Func) []float64 {
	s.sample(ln, term, f, ln.x, ln.time, false)
	if _, _, ramp := f.AsRamp(); ramp {
		return s.left
	}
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

// rightShare returns how much of a node's hat function lies to its right.
func rightShare(x []float64, node int) float64 {
	return (x[min(node+1, len(x)-1)] - x[node]) / support(x, node)
}

// support returns the width of a node's hat function.
func support(x []float64, node int) float64 { return x[min(node+1, len(x)-1)] - x[max(node-1, 0)] }

// overwrite sets s to offset + other on one side of a level. A nil other is 0.
func (s *line) overwrite(x []float64, kind boundary.Kind, level, offset float64, other *line) {
	jump := func(j int, share float64) {
		left, right := 0.0, 0.0
		if other != nil {
			left, right = other.branches(x, j, share)
		}
		if s.left[j], s.right[j] = s.branches(x, j, share); kind == boundary.Up {
			s.right[j] = offset + right
		} else {
			s.left[j] = offset + left
		}
		if s.unsplit(j, j+1); share >= 0 {
			s.splits = append(s.splits, split{j, share})
		}
	}
	below, above := 0, 0 // the nodes wholly below the level end, and those above begin
	switch node, on := nearest(x, level); {
	case on:
		jump(node, -1)
		below, above = node, node+1
	case level > x[len(x)-1]:
		below, above = len(x), len(x)
	case level > x[0]:
		cell := grid.Locate(x, level)
		lower, upper := rightShares(x, cell, level)
		jump(cell, lower)
		jump(cell+1, upper)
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
	if s.unsplit(from, to); other == nil {
		return
	}
	for _, p := range other.splits {
		if p.node >= from && p.node < to {
			s.splits = append(s.splits, p)
		}
	}
}

// unsplit forgets the splits from one node up to another.
func (s *line) unsplit(from, to int) {
	s.splits = slices.DeleteFunc(s.splits, func(p split) bool { return p.node >= from && p.node < to })
}

// project raises s to a floor (sign 1) or lowers it to a ceiling (sign −1). Where
// they cross between nodes, the nodes overstate the integral of the result, and
// the surplus is taken from the node that is clear of the bound.
func (s *line) project(x []float64, bound *line, sign float64) {
	previous := 0.0
	for j := range x {
		left, right := sign*(bound.left[j]-s.left[j]), sign*(bound.right[j]-s.right[j])
		if left > 0 {
			s.left[j] = bound.left[j]
		}
		if right > 0 {
			s.right[j] = bound.right[j]
		}
		if previous*left < 0 && finite(previous*left) && (s.splitAt(j-1) < 0 || s.splitAt(j) < 0) {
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
func (s *line) collapse(x []float64) {
	for _, p := range s.splits {
		s.left[p.node], s.right[p.node] = s.branches(x, p.node, -1)
	}
	s.splits = s.splits[:0]
	left := s.left[:len(x)-1]
	for j, right := range s.right[:len(left)] {
		if right != left[j] {
			left[j] += (right - left[j]) * (x[j+1] - x[j]) / support(x, j)
		}
	}
}
