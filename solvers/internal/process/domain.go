package process

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/axis"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Domain is the truncated range of spots that a mesh covers.
type Domain struct {
	boundary.Interval
	// Truncation bounds what a price loses by that: the chance of getting to an end, times the payoff bound there.
	Truncation float64
}

// A large payment is left beyond the domain only if it is worth less than this part of the budget.
const negligibleParts = 100

// Truncate returns a domain about the given spots that loses no more than budget, or
// else as little as the range of floating point allows. It is for a process with no second factor.
func Truncate(m *model.Model, spots boundary.Interval, budget float64) Domain {
	boundAt := m.Payments().Bound
	bound, discount := max(m.Market.Spot, boundAt(m.Market.Spot)), m.Moments.Discount
	// end finds one end, its distance in deviations growing with the payoff bound.
	end := func(from, sign float64) (x, loss float64) {
		z, covered, most := 0.0, 0.0, bound
		for p := range m.Payments().Places {
			if p.Amount <= most || sign*(p.At-from) < 0 {
				continue
			}
			if atRisk := p.Amount * m.HitProbability(from, p.At); atRisk*discount > budget/negligibleParts {
				most = p.Amount
			} else {
				loss += atRisk
			}
		}
		for range 8 {
			// The chance of passing z deviations is below exp(−z²/2)·0.8/z.
			enough := math.Sqrt(2 * math.Log(max(100, most*discount*0.4/budget)))
			if enough <= z {
				break
			}
			z = enough + 0.02
			x, covered = m.Away(from, sign, z)
			most = max(most, boundAt(x))
		}
		loss += most * math.Erfc(z/math.Sqrt2)
		if covered < z {
			// The spot may well get to this end, where the solution is extrapolated linearly.
			// That misses the curvature of the payoff bound beyond it.
			beyond := func(e float64) float64 { return boundAt(x * math.Exp(sign*e)) }
			missed := math.Abs(beyond(2) - beyond(1) - (beyond(1)-beyond(0))*math.Exp(sign))
			if sign < 0 {
				missed += boundAt(x) * extraWait(m, x)
			}
			loss += missed * math.Erfc(covered/math.Sqrt2)
		}
		return x, loss * discount
	}
	lo, lossBelow := end(spots.Lo, -1)
	lo = m.AfterDividends(spots.Lo, lo)
	bound = max(bound, boundAt(lo))
	hi, lossAbove := end(spots.Hi, 1)
	return Domain{boundary.Interval{Lo: lo, Hi: hi}, lossBelow + lossAbove}
}

// extraWait returns how much longer or shorter a spot that is absorbed at x waits for the random triggers than it would at 0,
// as a share of the life.
func extraWait(m *model.Model, x float64) (sum float64) {
	for _, trigger := range m.Triggers {
		intensity, most := trigger.Barrier.Intensity, 0.0
		wait := func(x, t float64) float64 { return 1 / (1 + m.Horizon*intensity.AtGiven(x, t, m.Variables.Today())) }
		for _, t := range m.SampleTimes(intensity) {
			if gap := math.Abs(wait(x, t) - wait(0, t)); gap > most {
				most = gap
			}
		}
		sum += most
	}
	return sum
}

// momentTail returns the tail above the forward (sign 1) or below it (sign −1), by Doob's inequality for the best of
// a range of powers p. The cumulant is ln E[(S/F)^p] at a time, without jumps, and is +Inf if there is no such moment.
func momentTail(m *model.Model, cumulant func(p, t float64) float64, sign float64) dynamics.Tail {
	const ratio, highest = 1.25, 10 // a normal tail of z deviations takes the power z/deviation
	powers, cumulants := []float64{max(sign, 0)}, []float64{0}
	for excess := 0.02; excess*m.Moments.Deviation < highest; excess *= ratio {
		p := max(sign, 0) + sign*excess
		c := cumulant(p, m.Horizon)
		if jumps := m.Market.Jumps; jumps.Intensity > 0 {
			c += max(jumps.Intensity*(jumps.Size.Moment(p)-1)-p*jumps.Compensator(), 0) * m.Horizon
		}
		if math.IsInf(c, 1) {
			break
		}
		powers, cumulants = append(powers, math.Abs(p)), append(cumulants, c)
	}
	return func(distance float64) float64 {
		least := 0.0
		for i, p := range powers {
			least = min(least, cumulants[i]-p*distance)
		}
		return math.Exp(least)
	}
}

// farthestEnd is the most that a mesh extends in log spot beyond the drift. Markov's inequality alone leaves a chance of 4e-18 there.
const farthestEnd = 40

// truncateHeavy is [Truncate] for the heavy tails of a stochastic volatility. The solution is extrapolated
// linearly at each end, so it loses only the paths that come back from there, and the payoff's curvature beyond.
func truncateHeavy(m *model.Model, spots boundary.Interval, budget float64, below, above dynamics.Tail) Domain {
	const stride = 1.05
	lowest, bound, fixed := findKinks(m, spots)
	growth := m.Moments.Rise + m.Moments.Deviation*m.Moments.Deviation/2 // the most that the log forward rises
	fixedBelow, fixedAbove := fixed, fixed
	if m.Tail(spots.Lo, -1) != nil && !fixed {
		// No end is then far enough to be unlikely. A kink that moves is taken to stay above a small share of the spot, and
		// [model.AbsorptionError] has what one that follows the spot down to 0 can cost. Only a variable can follow it up.
		lowest, fixedBelow, fixedAbove = lowest/1024, true, len(m.Variables) == 0 || axis.Similarity(m) != nil
	}
	end := func(t dynamics.Tail, from, sign, drift float64, fixed bool) (x, loss float64) {
		for distance := 4 * m.Moments.Deviation; ; distance *= stride {
			x = from * math.Exp(sign*(drift+distance))
			// The spot over its forward is a martingale, so it gets from x back up to a level with a chance of at most x·exp(growth)/level.
			back := bound * min(x*math.Exp(growth)/lowest, 1)
			if !fixed { // a kink may be anywhere up to the end
				back = max(bound, m.Payments().Bound(x))
			}
			if sign < 0 && m.Tail(from, sign) != nil {
				back += bound * extraWait(m, x)
			}
			if loss = t(distance) * back * m.Moments.Discount; loss > budget/2 && distance < farthestEnd {
				continue
			}
			if loss += curvatureBeyond(m, t, x, sign, distance) * m.Moments.Discount; loss <= budget/2 || distance >= farthestEnd {
				return x, loss
			}
		}
	}
	lo, lossBelow := end(below, spots.Lo, -1, m.Moments.Fall, fixedBelow)
	hi, lossAbove := end(above, spots.Hi, 1, min(growth, m.Moments.Rise+2), fixedAbove)
	return Domain{boundary.Interval{Lo: m.AfterDividends(spots.Lo, lo), Hi: hi}, lossBelow + lossAbove}
}

// findKinks returns the lowest spot at which a model has a kink, a jump or a level, and the most that is paid at any.
// It reports whether all are fixed. One that moves with time or with a variable is left out.
func findKinks(m *model.Model, spots boundary.Interval) (lowest, bound float64, fixed bool) {
	lowest, bound, fixed = spots.Lo, max(m.Size, m.Payments().Bound(m.Market.Spot)), len(m.Variables) == 0
	for p := range m.Payments().Places {
		lowest, bound = min(lowest, p.At), max(bound, p.Amount)
	}
	for _, t := range m.Triggers {
		if level, constant := t.Barrier.Level.AsConstant(); !constant {
			fixed = false
		} else if level > 0 {
			lowest, bound = min(lowest, level), max(bound, m.Payments().Bound(level))
		}
	}
	return lowest, bound, fixed
}

// curvatureBeyond returns what is lost by linear extrapolation from an end x, which is some distance away. It sums how far the
// payoff bound is from a line over each further factor of e, times the chance of getting there. So a payoff
// that grows faster than the tail falls has no small loss at any end.
func curvatureBeyond(m *model.Model, t dynamics.Tail, x, sign, distance float64) (loss float64) {
	const rounding = 1e-12
	ratio := math.Exp(sign)
	a, b := m.Payments().Bound(x), m.Payments().Bound(x*ratio)
	for far := distance; far == distance || far < farthestEnd; far++ {
		c := m.Payments().Bound(x * ratio * ratio)
		if far > distance && !pricing.Finite(c) {
			break // a function such as ln(1 + exp(S)) overflows long before its value does
		}
		loss += t(far) * max(math.Abs(c-b-(b-a)*ratio)-rounding*max(a, c), 0)
		x, a, b = x*ratio, b, c
	}
	return loss
}
