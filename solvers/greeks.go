package solvers

import (
	"math"

	"github.com/tripline-quant/tripline/pde"
)

// greekLadder carries the Greeks up a ladder. Delta, gamma and theta are read off
// the solution. Vega and rho come from a second and third solve on the same mesh,
// whose bump is so small that the meshes' errors cancel and one side is enough.
type greekLadder struct {
	today  pde.Point
	bumps  [2]bumped // vol, rate
	series [5]series // in the order of Greeks
	spare  int       // rungs that may yet be climbed for the Greeks alone
}

const (
	bump        = 0x1p-21
	firstBumped = 3 // in series
	smallMove   = 0.01
)

// bumped is a problem in a slightly different market.
type bumped struct {
	equation equation
	problem  pde.Problem
	job      pde.Job
	price    float64
	work     pde.Work
	err      error
	settled  bool // its Greek is exact enough, and it climbs no further
}

func newGreekLadder(c *climb) *greekLadder {
	g := &greekLadder{spare: 2}
	g.bumps[0].equation, g.bumps[1].equation = c.equation, c.equation
	vol, rate := &g.bumps[0].equation.market, &g.bumps[1].equation.market
	vol.Vol, rate.Rate = vol.Vol.Shifted(bump), rate.Rate.Shifted(bump)
	for i := range g.bumps {
		b := &g.bumps[i]
		b.problem = c.problem
		b.problem.Equation = &b.equation
		b.job = pde.Job{Problem: &b.problem, Done: func(u *pde.Solution, err error) {
			if b.err = err; err == nil {
				b.price, b.work = u.At(len(c.states)-1, c.equation.market.Spot).Value, u.Work
			}
			c.arrive()
		}}
	}
	return g
}

// advance adds the rung just solved.
func (g *greekLadder) advance(c *climb) error {
	p := g.today
	g.series[0].push(p.Slope)
	g.series[1].push(p.Curvature)
	g.series[2].push(p.Rate)
	for i := range g.bumps {
		if b := &g.bumps[i]; b.err != nil {
			return b.err
		} else if !b.settled {
			c.result.Work.add(b.work)
			s := &g.series[firstBumped+i]
			s.push((b.price - p.Value) / bump)
			b.settled = c.rung+1 >= firstRungs && s.doubt()*smallMove <= c.tolerance
		}
	}
	return nil
}

// settle updates the result's Greeks, and reports whether they are final. Each is
// wanted to the tolerance of the price over a move of 1% in the spot, 0.01 of a
// year, or a third of that in vol or rate, whose doubts are the most overstated.
func (g *greekLadder) settle(c *climb, last bool) bool {
	move := smallMove * c.equation.market.Spot
	moves := [...]float64{move, move * move, smallMove, smallMove / 3, smallMove / 3}
	var values [len(moves)]float64
	settled := true
	for i := range g.series {
		s := &g.series[i]
		values[i] = s.guardedLimit()
		if c.fixed {
			values[i] = s[0]
		}
		settled = settled && s.doubt()*moves[i] <= max(c.tolerance, c.result.Error)
	}
	gamma := withoutRipple(values[1], g.series[1].doubt()+1e-6*c.tolerance/moves[1])
	c.result.Greeks = &Greeks{values[0], gamma, values[2], values[3], values[4]}
	if settled || c.fixed {
		return true
	}
	if g.spare--; g.spare >= 0 && !last {
		return false
	}
	if c.result.Message == "" {
		c.result.Message = "the Greeks converge slowly here, and are less exact than the price"
	}
	return true
}

// guardedLimit is the limit of a derivative, or its finest value if the rungs do not
// close in on one, as happens when they put the spot on different sides of a free
// boundary.
func (s *series) guardedLimit() float64 {
	if before := s[1] - s[2]; math.Abs(s.change()) > math.Abs(before) {
		return s[0]
	}
	return s.limit()
}

// withoutRipple returns 0 for a gamma that is negative by less than its own error.
func withoutRipple(gamma, doubt float64) float64 {
	if gamma <= 0 && -gamma <= doubt {
		return 0
	}
	return gamma
}
