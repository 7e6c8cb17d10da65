package fd

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/market"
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

// truncateHeavy is truncate for the heavy tails of a stochastic variance. At an end the mesh goes
// straight on, so it loses only what comes back from there, and the curvature of what lies beyond.
func truncateHeavy(m *model.Model, h market.Heston, spots boundary.Interval, budget float64) domain {
	const stride, farthest = 1.05, 40
	lowest, stake := spots.Lo, max(m.Size, m.PayoffBound(m.Market.Spot))
	for p := range m.Places {
		lowest, stake = min(lowest, p.At), max(stake, p.Amount)
	}
	for _, t := range m.Triggers {
		for _, at := range [...]float64{0, m.Horizon} {
			if level := t.Barrier.Level.AtGiven(0, at, m.Today()); level > 0 {
				lowest, stake = min(lowest, level), max(stake, m.PayoffBound(level))
			}
		}
	}
	end := func(from, sign, drift float64) (x, loss float64) {
		t := newTail(h, m, sign)
		for distance := 4 * m.Moments.Deviation; ; distance *= stride {
			x = from * math.Exp(sign*(drift+distance))
			beyond := func(e float64) float64 { return m.PayoffBound(x * math.Exp(sign*e)) }
			// The spot, a martingale, gets from x back up to a level with a chance of at most x/level.
			loss = slackOfBound * t.chance(distance) * m.Moments.Discount * stake * min(x/lowest, 1)
			if loss > budget/2 && distance < farthest {
				continue
			}
			loss += t.chance(distance) * m.Moments.Discount * curved(beyond(0), beyond(1), beyond(2), sign)
			if loss <= budget/2 || distance >= farthest {
				return x, loss
			}
		}
	}
	lo, lossBelow := end(spots.Lo, -1, m.Moments.Fall)
	hi, lossAbove := end(spots.Hi, 1, m.Moments.Rise+min(m.Moments.Deviation*m.Moments.Deviation/2, 2))
	return domain{boundary.Interval{Lo: m.AfterDividends(spots.Lo, lo), Hi: hi}, lossBelow + lossAbove}
}

// slackOfBound is the share of Doob's bound that is taken as lost. The bound is on getting to the end at all, is
// ten to a hundred times too large there, and few of those paths come back.
const slackOfBound = 0.02

// curved returns how far three values, at spots that grow by exp(sign), are from a straight line.
func curved(a, b, c, sign float64) float64 {
	const rounding = 1e-12
	return max(math.Abs(c-b-(b-a)*math.Exp(sign))-rounding*max(a, c), 0)
}
