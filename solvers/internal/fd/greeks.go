package fd

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

const (
	// bump is so small that a one-sided difference is enough, and that the errors of the two solves cancel.
	bump      = 0x1p-21
	smallMove = 0.01 // of the spot, and of the other inputs, over which a Greek is wanted to the tolerance
	ripple    = 1e-6 // the share of the tolerance that a gamma of the wrong sign may always be
)

// greeks carries the Greeks from level to level. Delta, gamma and theta are read off the
// solution. Each of the process's risks takes another solve on the same mesh, in a bumped market.
type greeks struct {
	plan   *plan
	level  *level
	today  pde.Point
	series [3]refine.Series // delta, gamma and theta
	// nearest is the exercise boundary closest to the spot, on this level and the last.
	nearest [2]freeBoundary
	offset  float64 // see [callOffset]
	spare   int     // levels that may yet be solved for the Greeks alone
}

// newGreeks gives a level its risks.
func newGreeks(pl *plan, l *level) *greeks {
	l.risks = newRisks(pl)
	return &greeks{plan: pl, level: l, spare: 2}
}

// read takes the nearest exercise boundary from the price's solution, whose value at the spot is today.
func (g *greeks) read(u *pde.Solution, today pde.Point) {
	field, spot := g.plan.start, g.plan.probes[0]
	b := nearestBoundary(u, field, spot)
	if ceiling := g.plan.model.Start().Cap; ceiling.Continuous() && ceiling.Value.Variables() == nil {
		if call := callBoundary(u, field, spot, ceiling.Value); math.Abs(call.distance) < math.Abs(b.distance) {
			b = call
		}
		g.offset = callOffset(u, field, spot, ceiling.Value)
	}
	g.today, g.nearest = today, [...]freeBoundary{b, g.nearest[0]}
}

// besideBoundary reports whether the stencils at the spot cross the exercise boundary on any level that counts.
func (g *greeks) besideBoundary() bool {
	return math.Abs(g.nearest[0].distance) < stencilCells*g.nearest[0].cell
}

// onEitherSide reports whether the levels leave it open on which side of the exercise boundary the spot is.
func (g *greeks) onEitherSide() bool {
	b := g.nearest[0]
	return math.Abs(b.distance) < max(b.within, g.level.staircase.tread/4)+math.Abs(b.distance-g.nearest[1].distance) && b.cell > 0
}

// advance adds the level just solved to each series.
func (g *greeks) advance() error {
	l := g.level
	for i, value := range [...]float64{g.today.Slope, g.today.Curvature, g.today.Rate} {
		g.series[i].Push(value)
	}
	for i := range l.risks {
		if k := &l.risks[i]; k.err != nil {
			return k.err
		} else if !k.settled {
			addWork(&l.work, k.work)
			k.series.Push((k.price - g.today.Value + k.move*(k.slope-g.today.Slope)) / k.size)
			k.outcome, k.nodes, k.offset = l.outcome, l.work.Nodes, g.offset
			k.settled = l.index+1 >= refine.LeastLevels && !l.staircase.near() && (k.series.Error()+k.misfit)*smallMove <= g.plan.request.Tolerance ||
				k.bucket && l.index >= refine.LeastLevels || k.weighed && l.index+1 == g.plan.adjointLevels
		}
	}
	return nil
}

// Moves returns the move of each Greek's input over which it is wanted to the tolerance of the price: 1% in the spot,
// 0.01 of a year, or a third of that in vol or rate, whose error estimates are the most overstated.
func Moves(spot float64) [refine.Greeks]float64 {
	move := smallMove * spot
	return [...]float64{move, move * move, smallMove, smallMove / 3, smallMove / 3}
}

// settle updates an estimate's Greeks, and reports whether they are final.
func (g *greeks) settle(e *pricing.Estimate, trace refine.Trace, last bool) bool {
	r, moves := g.plan.request, Moves(g.plan.probes[0])
	var values, errs [refine.Greeks]float64
	settled := !g.onEitherSide()
	e.Sensitivities, e.Secants = g.plan.sensitivities, slices.Clone(g.plan.secants)
	for i, greek := range g.all {
		s, w := &greek.Series, &refine.Fitted.Greek
		value, err := s.GuardedLimit(), greek.Error(w)
		if i < refine.Greeks && trace != nil {
			trace.Greek(value, greek)
		}
		if r.Fixed() {
			value, err = s.Finest(value, err)
		}
		if i < refine.Greeks {
			values[i], errs[i] = value, err
			settled = settled && max(s.Error(), w.Layer[i]*greek.Layer)*moves[i] <= max(r.Tolerance, e.Error)
		} else {
			secant := &e.Secants[i-refine.Greeks]
			secant.Slope, secant.Error = value/secant.Unit, err/secant.Unit
		}
	}
	gamma := withoutRipple(values[refine.Gamma], g.series[refine.Gamma].Error()+ripple*r.Tolerance/moves[refine.Gamma])
	values[refine.Gamma], errs[refine.Gamma] = gamma, errs[refine.Gamma]+gamma-values[refine.Gamma]
	e.Greeks, e.GreekErrors = pricing.GreeksOf(values), pricing.GreeksOf(errs)
	if settled || r.Fixed() {
		return true
	}
	if g.spare--; g.spare >= 0 && !last {
		return false
	}
	e.Message = cmp.Or(e.Message, "the Greeks converge slowly here, and are less exact than the price")
	return true
}

// all yields each Greek's series, with what else its error is estimated from. Those of the plan's secants follow.
func (g *greeks) all(yield func(int, refine.Greek) bool) {
	l, spot := g.level, g.plan.probes[0]
	vol := g.plan.model.Market.Vol.At(spot, 0)
	for which, layer := range l.clock.greeks(vol * vol * spot * spot / 2) {
		greek, _, _ := g.evidence(which, g.series[which], l.outcome, l.work.Nodes, l.staircase.greeks[which])
		if greek.Layer = layer; which == refine.Theta {
			greek.Floor += g.thetaAmbiguity()
		}
		if g.onEitherSide() {
			greek.Floor += [...]float64{refine.Gamma: g.nearest[0].gamma, refine.Theta: g.nearest[0].theta}[which]
		}
		if !yield(which, greek) {
			return
		}
	}
	for i := range l.risks {
		k := &l.risks[i]
		greek, growth, pace := g.evidence(k.Greek, k.series, k.outcome, k.nodes, k.staircase)
		// A one-sided difference has rounding, and half the bump times the second derivative.
		rounding := roundoff * float64(l.work.Steps+k.nodes) * math.Abs(g.today.Value/k.size)
		if k.bucket { // the tails are no nearer for a unit that is small
			greek.Floor -= g.plan.domain.Truncation * growth * pace * (1 - min(k.unit, 1))
		}
		if greek.Floor += rounding + k.misfit; k.move == 0 { // a spot's secants are combined so that this cancels
			greek.Floor += k.size / 2 * math.Abs(k.series[0]) * growth * pace
		}
		if greek.Floor += k.offset * math.Abs(k.series[0]); !yield(refine.Vega+i, greek) {
			return
		}
	}
}

// evidence turns the price's errors, on a level with so many nodes, into those of a Greek. It also returns two factors. The pace
// is the number of standard deviations by which a unit change in the Greek's input moves the distribution of the spot.
// The growth is the relative change in the truncation error for each such deviation.
func (g *greeks) evidence(which int, s refine.Series, outcome refine.Level, nodes int, staircase float64) (_ refine.Greek, growth, pace float64) {
	// At z deviations, the growth is z when the law moves, and z² when it spreads.
	const z = 5
	pl, n := g.plan, float64(nodes)
	years, deviation := pl.model.Horizon, min(pl.moments.Deviation, 1)
	bySpot := 1 / (pl.probes[0] * deviation)
	pace = [...]float64{bySpot, bySpot * bySpot, 1 / years, math.Sqrt(years) / deviation, years / deviation}[which]
	growth = [...]float64{z, z * z, z * z / 2, z * z, z}[which]
	// The erratic error of a free boundary goes through a cycle as the boundary crosses a cell, in time or under a bump.
	// In the spot, it varies over the distance that the spot diffuses in such a cycle.
	cycles := [...]float64{math.Sqrt(n), n, n / 2, n, n}[which]
	return refine.Greek{
		Which: which, Kind: outcome.Kind, Series: s, Roughness: outcome.Roughness * cycles * pace,
		Floor: (pl.domain.Truncation*growth+g.level.misfit.price())*pace + g.level.staircase.weight*staircase,
	}, growth, pace
}

// thetaAmbiguity returns how much theta changes between today and the instant after it, at which it is read. That
// shows only if a term of the equation jumps today, or rises as a low power of the time.
func (g *greeks) thetaAmbiguity() float64 {
	m, spot := g.plan.model, g.plan.probes[0]
	theta := func(t float64) float64 {
		var diffusion, drift, decay [1]float64
		g.plan.equation.Coefficients(t, g.plan.probes[:1], diffusion[:], drift[:], decay[:])
		decay[0] += m.Hazard.At(spot, t)
		return decay[0]*g.today.Value - diffusion[0]*g.today.Curvature - drift[0]*g.today.Slope - m.Start().Coupon.AtGiven(spot, t, m.Variables.Today())
	}
	if change := math.Abs(theta(m.After(0)) - theta(0)); pricing.Finite(change) {
		return change
	}
	return 0
}

// withoutRipple returns 0 for a gamma that is negative by less than its own error.
func withoutRipple(gamma, err float64) float64 {
	if gamma <= 0 && -gamma <= err {
		return 0
	}
	return gamma
}
