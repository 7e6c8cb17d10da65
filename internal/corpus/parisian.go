package corpus

import (
	"math"
	"math/cmplx"
)

// parisian has a clock that knocks an option in or out, and may pay as it runs out. The spot
// starts on the level or short of it, and so does the strike lie.
//
// For Brownian motion from the level, the time at which the clock runs out and the distance
// then are independent, and their laws are known (Chesney, Jeanblanc and Yor 1997).
func parisian(d *draw) (string, float64) {
	d.limitDeviation(1)
	rate, yield := d.rates()
	rate = yield + rounded((rate-yield)/2, 3)
	w, sign := d.world(flat(rate), flat(yield), flat(d.vol)), d.sign()
	level := oneOf(d, d.spot, d.level(sign), d.level(sign))
	strike := rounded(level*math.Exp(-sign*d.between(0.01, 2)*d.deviation), 6)
	stay, rebate := rounded(d.expiry*d.scale(0.004, 0.45), 3), oneOf(d, 0, d.cash())

	// In units of the volatility, and turned so that the clock runs below 0, the log spot has
	// the given drift, starts at start, and pays above k.
	if level == d.spot {
		d.lacks(delta, gamma, theta)
	}
	rate += d.bump.rate
	vol, life := -sign*(d.vol+d.bump.vol), w.span(0, d.expiry)
	drift, start, k := (rate-yield)/vol-vol/2, math.Log(w.spot/level)/vol, math.Log(strike/level)/vol
	// fired is the transform of the time from stay until the clock runs out, without drift.
	fired := func(theta complex128) complex128 {
		z := theta * re(math.Sqrt(stay))
		return cmplx.Exp(-(theta+re(drift))*re(start)) / (z*math.Sqrt2*math.SqrtPi + cmplx.Exp(-z*z/2)*rayleigh(z))
	}
	// The shift keeps the transforms' poles to the left, and the functions bounded.
	shift := max(-rate, -yield, 0)
	value := func(after func(lambda, theta complex128) complex128) float64 {
		return math.Exp(shift*(life-stay)-(rate+drift*drift/2)*stay) * invert(func(lambda complex128) complex128 {
			lambda += re(shift)
			theta := cmplx.Sqrt(2*lambda + re(2*rate+drift*drift))
			return fired(theta) * after(lambda, theta)
		}, life-stay)
	}
	in := d.notional * value(func(_, theta complex128) complex128 {
		decay := theta - re(drift)
		return rayleigh(theta*re(math.Sqrt(stay))) / theta * re(strike*math.Abs(vol)) * cmplx.Exp(-decay*re(k)) / (decay * (decay - re(vol)))
	})
	paid := rebate * value(func(lambda, _ complex128) complex128 { return rayleigh(re(drift*math.Sqrt(stay))) / lambda })

	p := d.option(-sign, strike).scaled(d.notional)
	trigger := []string{spell("%s: %v", side(sign), level), spell("parisian: %v * 1y", stay), spell("pay: %v", rebate)}
	if d.chance(0.5) {
		out := state("live", term("payoff", "%s", p.text), list("triggers", mapping(trigger...)))
		return d.file(w.market(), out), w.present(p.value, d.expiry) - in + paid
	}
	dormant := state("dormant", list("triggers", mapping(append(trigger, "then: live")...)))
	return d.file(w.market(), dormant, state("live", term("payoff", "%s", p.text))), in + paid
}
