package corpus

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	formulas "github.com/tripline-quant/tripline/validate/formula"
)

// american is a call or put with early exercise, perhaps knocked in, that Kim's integral equation
// values in a flat market. The file has it on a changed clock, split into two states, with a
// share held beside it, or from the side of the party that is short.
func american(d *draw) (string, float64) {
	rate, yield := d.rates()
	rate, yield = math.Abs(rate), math.Abs(yield)
	pace, sign, strike := d.shapeOrFlat(0.5), d.sign(), d.strike()
	return d.earlyExercise(rate, yield, pace, sign, strike, american)
}

// besideBoundary is an american put whose spot is within a third of a deviation of its exercise boundary. A high
// rate keeps that boundary almost still, and so at one distance from the nearest node on several nested meshes.
func besideBoundary(d *draw) (string, float64) {
	rate, pace := rounded(min(d.between(0.02, 0.1), 2*d.deviation/d.expiry), 3), d.shapeOrFlat(0.2)
	yield, life := rounded(rate*oneOf(d, 0, d.between(0, 0.7)), 3), pace.squared().integral(d.expiry)(d.expiry)
	kim, err := formulas.SolveKim(formulas.Terms{Type: formulas.Put, Spot: 1, Strike: 1, Expiry: life, Rate: rate, Yield: yield, Vol: d.vol}, 1e-6)
	if err != nil {
		return besideBoundary(d)
	}
	edge, _ := kim.Boundary(life)
	return d.earlyExercise(rate, yield, pace, -1, rounded(d.away(-d.scale(0.005, 0.3))/edge, 6), besideBoundary)
}

// earlyExercise spells and values an american. If the integral equation does not converge, it follows another recipe.
func (d *draw) earlyExercise(rate, yield float64, pace curve, sign, strike float64, otherwise recipe) (string, float64) {
	w, p := d.timeChanged(rate, yield, pace), d.option(sign, strike).scaled(d.notional)
	plain := products.American(boundary.Ramp(sign, strike), pace.squared().integral(d.expiry)(d.expiry)-d.bump.time*math.Pow(pace.at(0), 2))
	terms, factor, held := []string{term("payoff", "%s", p.text), "exercise: american"}, d.notional, 0.0
	var before string
	switch d.IntN(6) {
	case 0:
		terms, factor = []string{term("payoff", "-(%s)", p.text), term("cap", "-(%s)", p.text)}, -factor
	case 1:
		terms[0], held = term("payoff", "%s + %v * S", p.text, d.notional), d.notional*w.spot
		terms = append(terms, term("coupon", "%v * S * (%s)", d.notional, w.yield.text))
	case 2:
		before = state("early", terms[0], terms[1], list("triggers", mapping(term("at", "%s", d.date(d.within())), "then: live")))
	case 3, 4:
		way := d.sign()
		level := d.level(way)
		plain = plain.KnockIn(boundary.Touching(level))
		before = state("dormant", list("triggers", mapping(spell("%s: %v", oneOf(d, side(way), "touch"), level), "then: live")))
	}
	r, err := solvers.Price(context.Background(), plain, market.BlackScholes(w.spot, rate+d.bump.rate, yield, d.vol+d.bump.vol),
		solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-9 * d.spot, Workers: 1})
	if err != nil || r.Status != solvers.OK {
		return otherwise(d)
	}
	return d.file(w.market(), before, state("live", terms...)), factor*r.Price + held
}

// game gives rights to both sides, in the cases where the issuer is known to act at one level.
func game(d *draw) (string, float64) {
	if d.chance(0.5) {
		return callableConvertible(d)
	}
	return israeli(d)
}

// callableConvertible is on a share with no yield, so it is never converted early, and has a
// coupon below the interest on its call price, so it is called only when conversion is worth that
// (Sîrbu and Shreve 2006).
func callableConvertible(d *draw) (string, float64) {
	rate, _ := d.rates()
	pace := d.shapeOrFlat(0.3)
	w, call := d.timeChanged(math.Abs(rate), 0, pace), d.level(1)
	face, share := rounded(call*math.Exp(-d.between(0.05, 2)*d.deviation), 6), oneOf(d, 0, d.between(0, 0.9))
	d.lacks(rho)
	// The coupon is the interest on an amount, so the bond is that amount and a knock-out.
	amount := rounded(share*call, 4)
	final := formula(func(s float64) float64 { return max(s, face) - amount }, face)
	price := amount + w.knockOut(final, everywhere.closed(1, call)) + w.atPassage(call, d.expiry, flat(call-amount).at)
	return d.file(w.market(), state("bond",
		term("payoff", "%v * max(S, %v)", d.notional, face), term("coupon", "%v * %v * (%s)", d.notional, amount, w.rate.text),
		"exercise: american", term("exercise_value", "%v * S", d.notional), term("cap", "%v * max(S, %v)", d.notional, call),
	)), d.notional * price
}

// israeli is an option that its writer may cancel for a penalty (Kifer 2000). Without interest
// the holder waits, and the writer cancels at the strike for as long as the option is worth more
// than the penalty there.
func israeli(d *draw) (string, float64) {
	w, sign := d.timeChanged(0, 0, d.shapeOrFlat(0.3)), d.sign()
	strike := d.level(d.sign())
	d.lacks(vega, rho)
	atTheMoney := func(t float64) float64 {
		return strike * math.Erf(math.Sqrt((w.variance(d.expiry)-w.variance(t))/8))
	}
	penalty := rounded(atTheMoney(0)*d.between(0.1, 0.9), 4)
	saved := func(t float64) float64 { return atTheMoney(t) - penalty }
	p := d.option(sign, strike)
	price := w.present(p.value, d.expiry) - w.atPassage(strike, root(saved, 0, d.expiry), saved)
	return d.file(w.market(), state("live",
		term("payoff", "%s", p.scaled(d.notional).text), "exercise: american", term("cap", "%s", p.and(fixed(penalty)).scaled(d.notional).text),
	)), d.notional * price
}
