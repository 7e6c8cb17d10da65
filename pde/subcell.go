package pde

import "math"

// probe gives a piecewise smooth function at a point of the mesh: a share of the way across a cell,
// or on the node of that number if the share is 0.
type probe func(cell int, share float64) outcome

// subcells puts functions on the mesh whose kinks and jumps are not declared. It finds them
// within their cells, and gives the two nodes the function's integral over the cell and its first moment.
type subcells struct {
	nodal []outcome
	bends []float64 // by node: how far the written part is from the chord of its neighbours

	f    probe
	cell int
	// The sums over the cell so far, in shares of it: the integral, the first moment and the rise between jumps.
	integral, moment, rise float64
	breaks                 int
}

// sample is a probe's outcome at a share of the cell.
type sample struct {
	share float64
	outcome
}

const (
	sliver         = 1e-7 // of a cell: how closely a jump is found
	mostCellBreaks = 8
)

// project sets a line to f between two nodes.
func (c *subcells) project(u *line, x []float64, first, last int, f probe) {
	u.resize(len(x))
	c.f, c.nodal, c.bends = f, resized(c.nodal, len(x)), resized(c.bends, len(x)+6)
	nodal, bends := c.nodal, c.bends[3:]
	for j := first; j <= last; j++ {
		nodal[j] = f(j, 0)
		u.left[j], u.right[j] = nodal[j].value, nodal[j].value
	}
	clear(c.bends)
	for j := first + 1; j < last; j++ {
		below, at, above := &nodal[j-1], &nodal[j], &nodal[j+1]
		if below.written != above.written || below.written != at.written {
			bends[j] = bend(sample{x[j-1], *below}, sample{x[j], *at}, sample{x[j+1], *above})
		}
	}
	for j := first; j < last; j++ {
		if near := c.bends[j : j+7]; nodal[j].route != nodal[j+1].route || bends[j]+bends[j+1] > 0 && bends[j]+bends[j+1] > 4*min(near[1], near[6]) {
			c.resolve(u, j)
		}
	}
	c.f = nil
}

// bend returns how far the middle of three samples is from their chord, beyond rounding.
func bend(a, b, c sample) float64 {
	off := math.Abs(b.written - a.written - (c.written-a.written)*(b.share-a.share)/(c.share-a.share))
	if off <= rounding*(math.Abs(a.written)+math.Abs(c.written)) {
		return 0
	}
	return off
}

func (c *subcells) at(share float64) sample { return sample{share, c.f(c.cell, share)} }

// resolve sets the sides of two nodes that face the cell between them.
func (c *subcells) resolve(u *line, cell int) {
	c.cell, c.integral, c.moment, c.rise, c.breaks = cell, 0, 0, 0, 0
	lo, hi := c.at(sliver), c.at(1-sliver)
	lo.share, hi.share = 0, 1
	c.integrate(lo, hi)
	// A straight line keeps its values at the nodes.
	u.right[cell], u.left[cell+1] = 2*(c.integral-c.moment)-c.rise/3, 2*c.moment+c.rise/3
}

// integrate adds a part of the cell to the sums, by the trapezoidal rule between its breaks.
func (c *subcells) integrate(lo, hi sample) {
	width := hi.share - lo.share
	if c.breaks < mostCellBreaks && width > 4*sliver {
		if below, above, found := c.findBreak(lo, hi); found {
			c.breaks++
			below.share = (below.share + above.share) / 2
			above.share = below.share
			c.integrate(lo, below)
			c.integrate(above, hi)
			return
		}
	}
	c.integral += width * (lo.value + hi.value) / 2
	c.moment += width * (lo.value*(2*lo.share+hi.share) + hi.value*(lo.share+2*hi.share)) / 6
	c.rise += hi.value - lo.value
}

// findBreak returns samples to either side of a change of route, or else of a kink or jump in the written part.
func (c *subcells) findBreak(lo, hi sample) (below, above sample, found bool) {
	between := func(a, b sample) sample { return c.at((a.share + b.share) / 2) }
	if lo.route != hi.route {
		for hi.share-lo.share > sliver {
			if middle := between(lo, hi); middle.route == lo.route {
				lo = middle
			} else {
				hi = middle
			}
		}
		return lo, hi, true
	}
	// Halve toward the greatest bend. That of a smooth function falls fourfold each time, and so ends the search.
	middle := between(lo, hi)
	width, whole := hi.share-lo.share, bend(lo, middle, hi)
	for most := whole; most > 10*sliver*math.Abs(hi.written-lo.written); {
		share := (hi.share - lo.share) / width
		if most < whole*share*math.Sqrt(share)/4 {
			return lo, hi, false
		}
		if hi.share-lo.share < sliver || share < 1.0/256 && most < whole/16 { // a kink need not be found closely
			return lo, hi, true
		}
		left, right := between(lo, middle), between(middle, hi)
		first, second, third := bend(lo, left, middle), bend(left, middle, right), bend(middle, right, hi)
		switch most = max(first, second, third); most {
		case first:
			middle, hi = left, middle
		case third:
			lo, middle = middle, right
		default:
			lo, hi = left, right
		}
	}
	return lo, hi, false
}
