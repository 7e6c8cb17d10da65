package fd

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// cumulant returns ln E[(S/F)^p] at a time, for the forward F, or +Inf once that moment has
// exploded (Andersen and Piterbarg 2007). It is A + B·V0, where A′ = κθB and
// B′ = p(p − 1)/2 − (κ − ρξp)B + ξ²B²/2.
func cumulant(h market.Heston, p, t float64) float64 {
	const leastXi = 1e-4 // at which the division by ξ² is still exact enough
	xi := max(h.Xi, leastXi)
	beta := h.Kappa - h.Rho*xi*p
	square := beta*beta - xi*xi*p*(p-1)
	d := max(math.Sqrt(math.Abs(square)), 1e-9/t)
	var even, odd, growth float64 // cosh(dt/2) and sinh(dt/2)/d, both over exp(growth)
	if square >= 0 {
		odd, growth = -math.Expm1(-d*t)/(2*d), d*t/2
		even = 1 - d*odd
	} else if odd, even = math.Sincos(d * t / 2); d*t >= 2*math.Pi {
		return math.Inf(1)
	} else {
		odd /= d
	}
	below := even + beta*odd
	if !(below > 0) {
		return math.Inf(1)
	}
	return h.Kappa*h.Theta/(xi*xi)*(beta*t-2*(growth+math.Log(below))) + h.V0*p*(p-1)*odd/below
}

// tail bounds the chance that the spot ever gets some way above its forward, or below it, by
// Doob's inequality for the best of some powers.
type tail struct{ powers, cumulants []float64 }

func newTail(h market.Heston, m *model.Model, sign float64) (t tail) {
	const ratio, highest = 1.25, 10 // a normal tail of z deviations takes the power z/deviation
	t = tail{[]float64{max(sign, 0)}, []float64{0}}
	for excess := 0.02; excess*m.Moments.Deviation < highest; excess *= ratio {
		p := max(sign, 0) + sign*excess
		c := cumulant(h, p, m.Horizon)
		if jumps := m.Market.Jumps; jumps.Intensity > 0 {
			c += max(jumps.Intensity*(jumps.Size.Moment(p)-1)-p*jumps.Compensator(), 0) * m.Horizon
		}
		if math.IsInf(c, 1) {
			break
		}
		t.powers, t.cumulants = append(t.powers, math.Abs(p)), append(t.cumulants, c)
	}
	return t
}

func (t tail) chance(distance float64) float64 {
	least := 0.0
	for i, p := range t.powers {
		least = min(least, t.cumulants[i]-p*distance)
	}
	return math.Exp(least)
}

// farthestEnd is the most that a mesh reaches in log spot beyond the drift. Markov's inequality alone leaves a chance of 4e-18 there.
const farthestEnd = 40

// truncateHeavy is truncate for the heavy tails of a stochastic variance. At an end the mesh goes
// straight on, so it loses only what comes back from there, and the curvature of what lies beyond.
func truncateHeavy(m *model.Model, h market.Heston, spots boundary.Interval, budget float64) domain {
	const stride = 1.05
	lowest, stake, fixed := findKinks(m, spots)
	growth := m.Moments.Rise + m.Moments.Deviation*m.Moments.Deviation/2 // the most that the log forward rises
	end := func(from, sign, drift float64) (x, loss float64) {
		t := newTail(h, m, sign)
		for distance := 4 * m.Moments.Deviation; ; distance *= stride {
			x = from * math.Exp(sign*(drift+distance))
			// The spot over its forward is a martingale, so it gets from x back up to a level with a chance of at most x·exp(growth)/level.
			back := stake * min(x*math.Exp(growth)/lowest, 1)
			if !fixed { // a kink may be anywhere up to the end
				back = max(stake, m.PayoffBound(x))
			}
			if loss = t.chance(distance) * back * m.Moments.Discount; loss > budget/2 && distance < farthestEnd {
				continue
			}
			if loss += t.curvatureBeyond(m, x, sign, distance) * m.Moments.Discount; loss <= budget/2 || distance >= farthestEnd {
				return x, loss
			}
		}
	}
	lo, lossBelow := end(spots.Lo, -1, m.Moments.Fall)
	hi, lossAbove := end(spots.Hi, 1, min(growth, m.Moments.Rise+2))
	return domain{boundary.Interval{Lo: m.AfterDividends(spots.Lo, lo), Hi: hi}, lossBelow + lossAbove}
}

// findKinks returns the lowest spot at which a model has a kink, a jump or a level, and the most that is paid at any.
// If one moves with time or with a variable, they are not fixed, and that is left out.
func findKinks(m *model.Model, spots boundary.Interval) (lowest, stake float64, fixed bool) {
	lowest, stake, fixed = spots.Lo, max(m.Size, m.PayoffBound(m.Market.Spot)), len(m.Variables) == 0
	for p := range m.Places {
		lowest, stake = min(lowest, p.At), max(stake, p.Amount)
	}
	for _, t := range m.Triggers {
		if level, constant := t.Barrier.Level.AsConstant(); !constant {
			fixed = false
		} else if level > 0 {
			lowest, stake = min(lowest, level), max(stake, m.PayoffBound(level))
		}
	}
	return lowest, stake, fixed
}

// curvatureBeyond returns what is lost by going straight on from an end x, which is some distance away. It sums how far the
// payoff bound is from a line over each further factor of e, times the chance of getting there. So a payoff
// that grows faster than the tail falls has no small loss at any end.
func (t tail) curvatureBeyond(m *model.Model, x, sign, distance float64) (loss float64) {
	const rounding = 1e-12
	ratio := math.Exp(sign)
	a, b := m.PayoffBound(x), m.PayoffBound(x*ratio)
	for far := distance; far == distance || far < farthestEnd; far++ {
		c := m.PayoffBound(x * ratio * ratio)
		if far > distance && !pricing.Finite(c) {
			break // a function such as ln(1 + exp(S)) overflows long before its value does
		}
		loss += t.chance(far) * max(math.Abs(c-b-(b-a)*ratio)-rounding*max(a, c), 0)
		x, a, b = x*ratio, b, c
	}
	return loss
}
