package fd

import (
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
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
	// It is measured in this state, at this spot, and counts by a weight that falls with the distance from today's spot.
	state           int
	spot, weight    float64
	distance, tread float64 // from the spot to the boundary, and of its staircase
	reach           float64 // the distance within which the treads' effects have not cancelled
	// moved is the spot after that move, and gain what the value gains by it.
	moved, gain float64
	value       float64 // today's, on this level
	splitting   float64 // the part of price that is from [Method.splittingError]
	price       float64
	greeks      [5]float64
}

// measureSlant finds the errors of a level from its solution, but for those of the Greeks that take a solve of their own.
func (c *refinement) measureSlant(u *adi.Solution) {
	state, spot := c.exerciseSite()
	v0 := c.variance.V0
	b, last := nearestBoundary(u.Line(v0), state, spot), c.slant
	if c.slant = (slantError{state: state, spot: spot, distance: b.distance, tread: b.cell}); b.cell == 0 {
		return
	}
	s := &c.slant
	s.value = u.Line(v0).At(len(c.model.States)-1, c.probes[0]).Value
	for _, v := range neighbours(u.Y, v0) {
		if other := nearestBoundary(u.Line(v), state, spot); other.cell > 0 {
			s.tread = max(s.tread, math.Abs(other.distance-b.distance))
		}
	}
	s.reach = max(s.tread, c.coupling(neighbours(u.Y, v0), spot, s.tread))
	// A straight line through a staircase is on average a quarter of a tread from it.
	move := s.tread / 4
	if last.tread > 0 {
		move += math.Abs(b.distance - last.distance)
	}
	gap := max(move-math.Abs(b.distance), 0)
	if free := b.distance*b.freeSide < 0; free {
		move *= s.fading(b.distance)
		gap = move
	}
	// The value leaves its floor as a parabola.
	s.moved, s.weight = spot+b.freeSide*min(move, spot/2), s.fading(spot-c.probes[0])
	s.price = s.weight * b.gamma * gap * gap / 2
	if c.greeks == nil {
		return
	}
	line := u.Line(v0)
	here, there := line.At(state, spot), line.At(state, s.moved)
	s.gain = there.Value - here.Value
	s.greeks = last.greeks // for a bump that is solved no more
	s.greeks[0], s.greeks[1], s.greeks[2] = math.Abs(there.Slope-here.Slope), math.Abs(there.Curvature-here.Curvature), math.Abs(there.Rate-here.Rate)
	if b.distance*b.freeSide < 0 {
		s.greeks[1] += s.rippleInGamma(b.gamma)
	}
	if !c.leveraged() {
		s.greeks[refine.Vega] = math.Abs(c.vegaAt(u, state, s.moved) - c.vegaAt(u, state, spot))
	}
}

// fading returns the share of the treads' effects that is left at a distance, where they mostly cancel.
func (s *slantError) fading(distance float64) float64 {
	return 1 / (1 + distance*distance/(s.reach*s.reach))
}

// coupling returns how far the spot diffuses while the variance goes from one of some lines to the next, which is S·Δv/ξ.
// Nearer the boundary than that, a line feels its own tread and not its neighbours'. If ξ is small, the treads that the
// boundary crosses over the life cancel sooner, within the geometric mean of a tread and the spot's deviation.
func (c *refinement) coupling(lines []float64, spot, tread float64) float64 {
	return min(spot*(lines[2]-lines[0])/2/c.variance.Xi, math.Sqrt(tread*spot*c.moments.Deviation))
}

// rippleInGamma bounds what the treads do to gamma on the free side, given its jump at the boundary. A move of the spot does not
// show this, since gamma is level there. A node that is half a tread from the boundary puts the value off by ε = jump·tread²/8.
// A ripple of that height and wavenumber k has the curvature εk²·exp(−kd) at a distance d, which is at most 4ε/(ed)².
func (s *slantError) rippleInGamma(jump float64) float64 {
	share := s.tread / (math.E * s.distance)
	return jump * min(share*share/2, 1)
}

// exerciseSite returns the state and the spot at which an exercise boundary matters most. They are today's, unless
// there is no right to exercise until the spot meets a level.
func (c *refinement) exerciseSite() (state int, spot float64) {
	m, least := c.model, math.Inf(1)
	state, spot = len(m.States)-1, c.probes[0]
	for _, t := range m.Start().Triggers {
		if _, watched := m.Watches(&t.Barrier, m.After(0)); m.Start().Exercise != nil || !watched || !t.Barrier.HasLevel() || t.To == model.End {
			continue
		}
		level := t.Barrier.Level.AtGiven(0, 0, m.Today())
		if gap := math.Abs(level - c.probes[0]); gap < least && m.States[t.To].Exercise != nil && level > c.domain.Lo && level < c.domain.Hi {
			state, spot, least = t.To, level, gap
		}
	}
	return state, spot
}

// measureBumpedSlant adds the error of the Greek that the i-th bump gives.
func (c *refinement) measureBumpedSlant(i int, u *pde.Solution) {
	if s := &c.slant; s.tread > 0 {
		s.greeks[refine.Vega+i] = math.Abs(u.At(s.state, s.moved).Value-u.At(s.state, s.spot).Value-s.gain) / bump
	}
}

// near reports whether a finer level may yet change which nodes about the spot are in contact.
func (s *slantError) near() bool { return math.Abs(s.distance) < 2*s.tread }
