package kim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/validate/internal/law"
)

// knockOut is an up barrier on a put of strike 1: its log, and the value there.
type knockOut struct{ level, value float64 }

// SolveKnockOut is [Solve] for an up-and-out put or a down-and-out call, whose
// value is the European knock-out's plus the carry earned in the exercise region
// before the barrier is hit (Gao, Huang and Subrahmanyam 2000). Level and rebate
// are in units of the strike. The holder must have a reason to exercise early.
func SolveKnockOut(m law.Market, sign, horizon, level, rebate, tol float64) (*Boundary, error) {
	b := newBoundary(m, sign, horizon)
	if sign > 0 {
		level, rebate = 1/level, rebate/level
	}
	exercised := max(0, 1-level)
	b.put.barrier = &knockOut{math.Log(level), max(rebate, exercised)}
	inside := b.put.barrier.level <= b.put.logStart()
	switch {
	case b.put.Rate < 0:
		return nil, ErrTwoBoundaries
	case inside && rebate <= exercised:
		b.depth = newCurve(newAxis(1, 0), horizon, func(float64) float64 { return 0 }) // waiting never pays
		return b, nil
	case inside:
		return nil, errors.New("the rebate is worth waiting for where the vanilla would be exercised, and no decomposition is known")
	case horizon > b.put.memory():
		return nil, errors.New("the drift is too strong against the volatility for the knock-out's integral equation")
	}
	return b.solve(tol, put.effect)
}

// KnocksOut reports whether b is the boundary of a knock-out.
func (b *Boundary) KnocksOut() bool { return b.put.barrier != nil }

// barrierDelta returns the barrier's contribution to the put's delta on the exercise boundary at node i. It
// fills row with the gradient of that contribution in the depths.
func (c *collocation) barrierDelta(i int, row []float64) float64 {
	life, depths := c.horizon*c.grid.life(i+1), c.depths
	logSpot := c.logStart() - depths[i]
	spot, level, w := math.Exp(logSpot), c.barrier.level-logSpot, c.Cash()
	change := c.ClaimJet(-1, spot, level, life, law.Beyond(-logSpot, -1))
	if c.barrier.value > 0 {
		change = change.Plus(c.barrier.value, w.TouchJet(c.Rate, life, level))
	}
	clear(row)
	for _, s := range c.grid.samples[i] {
		wait, weight, depth := c.horizon*s.wait, c.horizon*s.weight, floats.Dot(s.basis, depths)
		edge := depths[i] - depth
		change = change.Plus(-weight, c.ClaimJet(c.Rate, -c.Yield*spot, level, wait, law.Beyond(edge, -1)))

		lost := weight * math.Exp(-c.Rate*wait) * c.carry(depth) * w.ImageDensity(2*level, wait, edge)
		slope := -w.LogWeight(2) - (edge-2*level-w.Drift*wait)/(c.Vol*c.Vol*wait)
		floats.AddScaled(row, lost*slope/spot, s.basis)
	}
	row[i] -= (change.Curvature - change.Slope) / spot
	return change.Slope / spot
}
