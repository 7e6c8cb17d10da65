package validate

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// priceRange returns a generous range for any sane price of a problem whose reference
// price is given: it holds twice all that the contract names at likely spots.
func priceRange(p solvers.Problem, reference float64) boundary.Interval {
	const deviations, samples, slack = 4, 16, 0.05
	expiry, spot := p.Contract.Expiry, p.Market.Spot
	width := deviations * p.Market.Vol.At(spot, expiry/2) * math.Sqrt(expiry)
	r := boundary.Interval{Lo: min(0, reference), Hi: max(0, reference)}
	include := func(f boundary.Func, times float64) {
		breaks, _ := f.Breaks()
		spots := append(make([]float64, 0, samples+1+2*len(breaks)), breaks...)
		for _, x := range breaks {
			spots = append(spots, math.Nextafter(x, 0), math.Nextafter(x, math.Inf(1)))
		}
		for i := range samples + 1 {
			spots = append(spots, spot*math.Exp(width*(2*float64(i)/samples-1)))
		}
		for _, x := range spots {
			for _, t := range [...]float64{0, expiry} {
				if amount := times * f.At(x, t); numeric.Finite(amount) {
					r.Lo, r.Hi = min(r.Lo, amount), max(r.Hi, amount)
				}
			}
		}
	}
	for _, s := range p.Contract.States() {
		include(s.Payoff, 1)
		include(s.Coupon, expiry)
		if s.Exercise != nil {
			include(s.Exercise.Value, 1)
		}
		for _, t := range s.Triggers {
			include(t.Pay, 1)
		}
	}
	margin := slack * max(spot, r.Hi, -r.Lo)
	return boundary.Interval{Lo: 2*r.Lo - margin, Hi: 2*r.Hi + margin}
}
