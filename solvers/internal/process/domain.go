package process

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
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
	boundAt := m.PayoffBound
	bound, discount := max(m.Market.Spot, boundAt(m.Market.Spot)), m.Moments.Discount
	// end finds one end, its distance in deviations growing with the payoff bound.
	end := func(from, sign float64) (x, loss float64) {
		z, covered, most := 0.0, 0.0, bound
		for p := range m.Places {
			if p.Amount <= most || sign*(p.At-from) < 0 {
				continue
			}
			if atRisk := p.Amount * m.Reach(from, p.At); atRisk*discount > budget/negligibleParts {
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
			loss += math.Abs(beyond(2)-beyond(1)-(beyond(1)-beyond(0))*math.Exp(sign)) * math.Erfc(covered/math.Sqrt2)
		}
		return x, loss * discount
	}
	lo, lossBelow := end(spots.Lo, -1)
	lo = m.AfterDividends(spots.Lo, lo)
	bound = max(bound, boundAt(lo))
	hi, lossAbove := end(spots.Hi, 1)
	return Domain{boundary.Interval{Lo: lo, Hi: hi}, lossBelow + lossAbove}
}
