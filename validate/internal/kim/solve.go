package kim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

var errDiverged = errors.New("the integral equation for the exercise boundary did not converge")

// levels are the polynomials tried in turn, each with its quadrature rule.
var levels = [...]struct {
	degree int
	rule   numeric.Rule
}{
	{6, numeric.Legendre(12)}, {12, numeric.Legendre(20)}, {18, numeric.Legendre(26)}, {24, numeric.Legendre(34)},
	{34, numeric.Legendre(48)}, {48, numeric.Legendre(68)}, {72, numeric.Legendre(100)},
}

// solve returns the depth of the boundary and an estimate of the effect of its error
// on a price: the effect of the last refinement.
func (p put) solve(tol float64) (*curve, float64, error) {
	deepest := max(0, p.logStart()-p.logPerpetual())
	if p.barrier != nil {
		// A near barrier hastens exercise.
		deepest = min(deepest, 2*math.Sqrt(deepest*(p.barrier.level-p.logStart())))
	}
	best := p.guess(deepest)
	if p.horizon == 0 {
		return best, 0, nil
	}
	// With almost no volatility, any curve between the two limits will do.
	bound := 2 * p.carry(deepest) * deepest / (p.Vol * math.Sqrt(p.decay()))
	if p.barrier != nil {
		bound = math.Inf(1)
	}
	solved := false
	for _, level := range &levels {
		if bound <= tol {
			return best, bound, nil
		}
		next := newCurve(p, level.degree)
		for i := 1; i <= level.degree; i++ {
			life := next.life(i, p.horizon)
			next.values[i] = max(best.at(life), p.guessAt(life, deepest)/100)
		}
		if !newCollocation(p, next, level.rule).converge() {
			continue
		}
		if solved {
			bound = p.effect(best, next, level.rule)
		}
		best, solved = next, true
	}
	if !solved || !numeric.Finite(bound) {
		return nil, 0, errDiverged
	}
	return best, bound, nil
}

// guess returns a first curve, which starts like the boundary and tends to its
// perpetual depth.
func (p put) guess(deepest float64) *curve {
	c := newCurve(p, levels[0].degree)
	for i := 1; i < len(c.values); i++ {
		c.values[i] = p.guessAt(c.life(i, p.horizon), deepest)
	}
	return c
}

func (p put) guessAt(life, deepest float64) float64 {
	deviation := p.Vol * math.Sqrt(life)
	if deviation == 0 {
		return 0
	}
	// The boundary lies where the chance of ending beyond the strike balances the
	// carry, or 0.64 deviations below its start if that is further.
	carry := life*math.Abs(p.Rate-p.Yield)/deviation + p.Rate*life
	depth := max(0.64*deviation, deviation*math.Sqrt(2*math.Log1p(1/(5*carry)))+p.logStart())
	return 1 / math.Hypot(1/depth, 1/deepest)
}

// effect estimates the greatest change in a price when one depth replaces
// another: the carry on the strip between them, for paths that begin on the
// boundary at several lives and have there the greatest density a path can have.
func (p put) effect(one, other *curve, rule numeric.Rule) float64 {
	worst := 0.0
	for _, part := range [...]float64{1, 0.7, 0.3, 0.05} {
		life, sum := part*p.horizon, 0.0
		span := min(life, p.memory())
		for k, v := range rule.Nodes {
			rest := 1 - v*v
			wait := span * v * v * (1 + rest + rest*rest)
			a, b := one.at(life-wait), other.at(life-wait)
			sum += rule.Weights[k] * 6 * v * rest * rest * span / math.Sqrt(wait) * p.carry(max(a, b)) * (a - b)
		}
		worst = max(worst, math.Abs(sum))
	}
	return worst * numeric.PDF(0) / p.Vol
}

// carry is what the holder gains a year by having exercised at the given depth.
func (p put) carry(depth float64) float64 {
	return math.Abs(p.Rate - p.Yield*math.Exp(p.logStart()-depth))
}

// collocation is the smooth-pasting condition at the nodes of a curve. With
// d(s, x) = (x + (r − q + σ²/2)s)/(σ√s) and B = S*(τ), it is
//
//	e^(−qτ) N(d(τ, ln B)) + ∫ q e^(−qs) [N(d) + n(d)/(σ√s)] ds = ∫ r e^(−qs) n(d)/(σ√s S*(τ−s)) ds,
//
// where d = d(s, ln(B/S*(τ−s))) and s runs from 0 to τ.
type collocation struct {
	put
	curve     *curve
	equations []equation
	scratch   []float64
}

type equation struct {
	life, tail float64 // tail is the part of ∫ e^(−qs) N(d) ds beyond the samples
	samples    []sample
}

type sample struct {
	wait, weight, deviation, drift float64
	basis                          []float64
	// The slopes of the two integrands in the depth at this sample.
	byYield, byRate float64
}

func newCollocation(p put, c *curve, rule numeric.Rule) *collocation {
	n, m := len(c.nodes)-1, len(rule.Nodes)
	system := &collocation{put: p, curve: c, equations: make([]equation, n), scratch: make([]float64, n)}
	samples, bases := make([]sample, n*m), make([]float64, n*m*n)
	drift, memory := p.Share().Drift, p.memory()
	for i := range system.equations {
		e := &system.equations[i]
		e.life, e.samples = c.life(i+1, p.horizon), samples[i*m:][:m]
		if e.life > memory && drift > 0 && p.Yield != 0 {
			e.tail = (math.Exp(-p.Yield*memory) - math.Exp(-p.Yield*e.life)) / p.Yield
		}
		for k, v := range rule.Nodes {
			// The substitution removes the square roots at both ends.
			rest := 1 - v*v
			s, slope := e.life*v*v*(1+rest+rest*rest), 6*e.life*v*rest*rest
			left := e.life * rest * rest * rest
			if e.life > memory {
				s, slope, left = memory*v*v, 2*memory*v, e.life-memory*v*v
			}
			e.samples[k] = sample{
				wait: s, weight: rule.Weights[k] * slope * math.Exp(-p.Yield*s), deviation: p.Vol * math.Sqrt(s), drift: drift * s,
				basis: bases[(i*m+k)*n:][:n],
			}
			c.basis(left, e.samples[k].basis)
		}
	}
	return system
}

// residual returns the log of the ratio of the two sides of equation i, and
// fills row with its gradient in the depths.
func (c *collocation) residual(i int, row []float64) float64 {
	e, depths := &c.equations[i], c.curve.values[1:]
	own, logStart := depths[i], c.logStart()
	byYield, byRate, ownRate := e.tail, 0.0, 0.0
	for k := range e.samples {
		s := &e.samples[k]
		depth := floats.Dot(s.basis, depths)
		d := (depth - own + s.drift) / s.deviation
		density := s.weight * numeric.PDF(d) / s.deviation
		if c.Yield != 0 {
			byYield += s.weight*numeric.CDF(d) + density
		}
		term := density * math.Exp(depth-logStart)
		byRate += term
		ownRate += term * d / s.deviation
		s.byYield, s.byRate = density*(1-d/s.deviation), term*(1-d/s.deviation)
	}
	deviation, discount := c.Vol*math.Sqrt(e.life), math.Exp(-c.Yield*e.life)
	d := (logStart - own + c.Share().Drift*e.life) / deviation
	byBarrier := 0.0
	if c.barrier != nil {
		byBarrier = c.barrierDelta(i, c.scratch)
	}
	// Negative terms change sides, so that both stay positive.
	left := discount*numeric.CDF(d) + max(0, c.Yield*byYield) + max(0, byBarrier)
	right := c.Rate*byRate + max(0, -c.Yield*byYield) + max(0, -byBarrier)
	side := func(term float64) float64 {
		if term < 0 {
			return right
		}
		return left
	}
	perYield, perRate := c.Yield/side(c.Yield), -c.Rate/right
	floats.ScaleTo(row, 1/side(byBarrier), c.scratch)
	row[i] += perRate*ownRate - discount*numeric.PDF(d)/(deviation*left)
	for k := range e.samples {
		s := &e.samples[k]
		floats.AddScaled(row, perYield*s.byYield+perRate*s.byRate, s.basis)
		row[i] -= perYield * s.byYield
	}
	return math.Log(left / right)
}

// converge runs Newton's method on the curve's values, and reports success.
func (c *collocation) converge() bool {
	const lastStep = 1e-5 // convergence is quadratic, so this leaves its square
	depths := c.curve.values[1:]
	n := len(depths)
	jacobian, step, pivots := make([]float64, n*n), make([]float64, n), make([]int, n)
	for range 40 {
		for i := range n {
			row := jacobian[i*n:][:n]
			step[i] = -c.residual(i, row)
			floats.Mul(row, depths) // the step is relative
		}
		if !solveLinear(jacobian, step, pivots) {
			return false
		}
		change := 0.0
		for i, relative := range step {
			change = max(change, math.Abs(relative)*math.Sqrt(depths[i]/depths[n-1]))
			depths[i] *= 1 + min(max(relative, -0.3), 0.5)
		}
		if change < lastStep {
			return true
		}
	}
	return false
}

// solveLinear overwrites b with the solution of the square system a·x = b.
func solveLinear(a, b []float64, pivots []int) bool {
	n := len(b)
	return numeric.Finite(a...) && gonum.Implementation{}.Dgesv(n, 1, a, n, pivots, b, 1) && numeric.Finite(b...)
}
