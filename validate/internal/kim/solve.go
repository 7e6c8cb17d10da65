package kim

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

var errDiverged = errors.New("the integral equation for the exercise boundary did not converge")

// estimator returns the greatest change in a price when one depth replaces another.
type estimator func(p put, one, other *curve, rule numeric.Rule) float64

// solve returns the depth of the boundary and an estimate of the effect of its error
// on a price: the effect of the last refinement.
func (p put) solve(tol float64, effect estimator) (*curve, float64, error) {
	deepest := max(0, p.logStart()-p.logPerpetual())
	if p.barrier != nil {
		// A near barrier hastens exercise.
		deepest = min(deepest, 2*math.Sqrt(deepest*(p.barrier.level-p.logStart())))
	}
	guess := func(life float64) float64 { return p.guessAt(life, deepest) }
	best := newCurve(levels[0](p.compression()).axis, p.horizon, guess)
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
		g := level(p.compression())
		next := newCurve(g.axis, p.horizon, func(life float64) float64 { return max(best.seed(life), guess(life)/100) })
		if !newCollocation(p, g, next).converge(tol) {
			continue
		}
		if solved {
			bound = effect(p, best, next, g.rule)
		}
		best, solved = next, true
	}
	if !solved || !numeric.Finite(bound) {
		return nil, 0, errDiverged
	}
	return best, bound, nil
}

// guessAt returns a first depth, which starts like the boundary and tends to its perpetual depth.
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

// effect is the greatest effectAt over several lives.
func (p put) effect(one, other *curve, rule numeric.Rule) (worst float64) {
	for _, part := range [...]float64{1, 0.7, 0.3, shortLife} {
		worst = max(worst, p.effectAt(part*p.horizon, one, other, rule))
	}
	return worst
}

// shortLife is a share of the horizon at which a price feels the boundary's steep start.
const shortLife = 0.05

// effectAt bounds the change in a price when one boundary replaces the other. It is the carry earned on the
// strip between them, with the density of paths that start on the boundary taken at its peak.
func (p put) effectAt(life float64, one, other *curve, rule numeric.Rule) float64 {
	span, sum := min(life, p.memory()), 0.0
	for k, v := range rule.Nodes {
		wait, _, slope := substitute(span, v)
		a, b := one.at(life-wait), other.at(life-wait)
		sum += rule.Weights[k] * slope / math.Sqrt(wait) * p.carry(max(a, b)) * (a - b)
	}
	return math.Abs(sum) * numeric.PDF(0) / p.Vol
}

// effectToday is effect for the whole life alone. It uses the true density of paths that start at several
// distances from the boundary. If the put is diffusive that density is smooth, so the change, which
// alternates in sign from node to node, largely cancels.
//
// Two levels can share an error in the boundary's steep start, so the change is scaled up, and a share of the
// effect at a short life is added. TestErrorCoversAFinerBoundary checks both weights.
func (p put) effectToday(one, other *curve, rule numeric.Rule) float64 {
	const todayWeight, shortWeight = 3, 0.05
	distances := [...]float64{0, 0.25, 0.5, 1, 2} // in standard deviations at the horizon
	var sums [len(distances)]float64
	today, drift, whole := other.at(p.horizon), p.Cash().Drift, p.Vol*math.Sqrt(p.horizon)
	for k, v := range rule.Nodes {
		wait, left, slope := substitute(p.horizon, v)
		a, b, deviation := one.at(left), other.at(left), p.Vol*math.Sqrt(wait)
		strip := rule.Weights[k] * slope * p.carry(max(a, b)) * (a - b) / deviation
		for j, distance := range distances {
			sums[j] += strip * numeric.PDF((distance*whole+b-today+drift*wait)/deviation)
		}
	}
	return todayWeight*floats.Norm(sums[:], math.Inf(1)) + shortWeight*p.effectAt(shortLife*p.horizon, one, other, rule)
}

// carry is the holder's gain per year from having exercised, at the given depth.
func (p put) carry(depth float64) float64 {
	return math.Abs(p.Rate - p.Yield*numeric.Exp(p.logStart()-depth))
}
