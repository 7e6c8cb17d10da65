package fd

import (
	"math"

	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

// slantError is what a price and its Greeks may be off by because an exercise boundary runs aslant through a mesh with a
// second factor. It is 0 if there is none.
//
// The nodes in contact form a staircase, whose treads are a cell in the spot or the boundary's move from one variance to the
// next, whichever is longer. As the spot sees it, the boundary is misplaced by an amount that is erratic from level to level,
// so that three levels may agree and all be wrong. Moving the spot the other way measures what that does.
type slantError struct {
	distance, tread float64 // from the spot to the boundary, and of its staircase
	// moved is the spot after that move, and gain what the value gains by it.
	moved, gain float64
	price       float64
	greeks      [5]float64
}

// measureSlant finds the errors of a level from its solution, but for those of the Greeks that take a solve of their own.
func (c *refinement) measureSlant(u *adi.Solution) {
	start, spot, v0 := len(c.model.States)-1, c.probes[0], c.variance.V0
	b, last := nearestBoundary(u.Line(v0), start, spot), c.slant
	if c.slant = (slantError{distance: b.distance, tread: b.cell}); b.cell == 0 {
		return
	}
	s := &c.slant
	for _, v := range neighbours(u.Y, v0) {
		if other := nearestBoundary(u.Line(v), start, spot); other.cell > 0 {
			s.tread = max(s.tread, math.Abs(other.distance-b.distance))
		}
	}
	// A straight line through a staircase is on average a quarter of a tread from it.
	move := s.tread / 4
	if last.tread > 0 {
		move += math.Abs(b.distance - last.distance)
	}
	gap := max(move-math.Abs(b.distance), 0)
	if free := b.distance*b.freeSide < 0; free { // the treads' effects cancel ever more with the distance
		move /= 1 + b.distance*b.distance/(s.tread*s.tread)
		gap = move
	}
	// The value leaves its floor as a parabola.
	s.moved, s.price = spot+b.freeSide*min(move, spot/2), b.gamma*gap*gap/2
	if c.greeks == nil {
		return
	}
	line := u.Line(v0)
	here, there := line.At(start, spot), line.At(start, s.moved)
	s.gain = there.Value - here.Value
	s.greeks = last.greeks // for a bump that is solved no more
	s.greeks[0], s.greeks[1], s.greeks[2] = math.Abs(there.Slope-here.Slope), math.Abs(there.Curvature-here.Curvature), math.Abs(there.Rate-here.Rate)
	if !c.leveraged() {
		s.greeks[firstBumped] = math.Abs(c.vegaAt(u, s.moved) - c.vegaAt(u, spot))
	}
}

// measureBumpedSlant adds the error of the Greek that the i-th bump gives.
func (c *refinement) measureBumpedSlant(i int, u *pde.Solution) {
	if s, start := &c.slant, len(c.model.States)-1; s.tread > 0 {
		s.greeks[firstBumped+i] = math.Abs(u.At(start, s.moved).Value-u.At(start, c.probes[0]).Value-s.gain) / bump
	}
}

// near reports whether a finer level may yet change which nodes about the spot are in contact.
func (s *slantError) near() bool { return math.Abs(s.distance) < 2*s.tread }
