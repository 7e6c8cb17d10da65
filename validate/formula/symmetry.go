package formula

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// PutCallSymmetry returns the price of a European barrier option under Heston's model, by reflecting its payoff
// in the barrier (Carr, Ellis and Gupta 1998). It is exact if the correlation is 0 and the rate equals the yield.
// The level must be constant, not yet reached, and watched throughout the life.
func PutCallSymmetry(t Type, strike, expiry float64, k Knock, b boundary.Barrier, m market.Market) (Estimate, error) {
	h, stochastic := m.Vol.Heston()
	rate, flatRate := m.Rate.AsFlat()
	yield, flatYield := m.Yield.AsFlat()
	level, growth, fixed := b.Level.AsExponential()
	start, end := b.Window.Bounds(expiry)
	switch {
	case !stochastic || h.Rho != 0 || !flatRate || !flatYield || rate != yield || m.Jumps.Intensity > 0 || len(m.ProportionalDividendsUntil(expiry)) > 0:
		return Estimate{}, shape.Refuse("a barrier has a formula under Heston only if rho is 0, the rate equals the yield, and there are no jumps or dividends")
	case b.Kind != boundary.Up && b.Kind != boundary.Down || !fixed || growth != 0 || start > 0 || end < expiry || b.Discrete() || b.Parisian > 0 || b.Reached(m.Spot, 0):
		return Estimate{}, shape.Refuse("put-call symmetry needs a constant level, not yet reached, that is watched throughout the life")
	}
	side := Put
	if b.Kind == boundary.Up {
		side = Call
	}
	sum, err := Estimate{Exact: true, Formula: "put-call symmetry on Lewis's Fourier integral"}, error(nil)
	add := func(weight float64, t Type, strike float64) {
		e, failure := Fourier(t, strike, expiry, m)
		sum.Price, sum.Error, err = sum.Price+weight*e.Price, sum.Error+math.Abs(weight)*e.Error, cmp.Or(err, failure)
	}
	// A digital is a slope in the strike, which is taken to fourth order.
	digital := func(weight float64) {
		step := 2e-3 * level * min(m.Vol.At(m.Spot, expiry/2)*math.Sqrt(expiry), 1)
		for i, share := range [...]float64{8.0 / 12, -1.0 / 12} {
			distance := float64(i+1) * step
			add(weight*share/step, side, level-float64(side)*distance)
			add(-weight*share/step, side, level+float64(side)*distance)
		}
		sum.Error += 1e-8 * math.Abs(weight)
	}
	// beyond adds an option that pays only where the spot ends beyond the level.
	beyond := func(weight float64, t Type, strike float64) {
		struckBeyond := float64(side)*(strike-level) > 0
		switch {
		case t == side && struckBeyond:
			add(weight, t, strike)
		case t == side:
			add(weight, side, level)
			digital(weight * math.Abs(strike-level))
		case struckBeyond:
			add(weight, side, strike)
			add(-weight, side, level)
			digital(weight * math.Abs(strike-level))
		}
	}
	sign := 1.0
	if k == Out {
		sign = -1
		add(1, t, strike)
	}
	beyond(sign, t, strike)
	beyond(sign*strike/level, -t, level*level/strike)
	sum.Price = max(sum.Price, 0)
	return sum, err
}
