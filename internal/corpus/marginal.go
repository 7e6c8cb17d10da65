package corpus

import (
	"math"
	"slices"
)

// payments depends only on the law of the spot at each time. It has a payoff, payments on
// dates, and perhaps a coupon that accrues while the spot is in a range.
func payments(d *draw) (string, float64) {
	w, p, paid, ticks := d.termStructure(0.3), oneOf(d, fixed(0), d.payoff()), d.payoff(), d.dates(4)
	price := w.present(p.value, d.expiry)
	for _, tick := range ticks {
		price += w.present(paid.value, d.time(tick))
	}
	terms := []string{term("payoff", "%s", p.text), list("triggers", mapping(d.dateList("at", ticks...), term("pay", "%s", paid.text), "then: stay"))}
	if d.chance(0.25) {
		accrued := rangeDigital(d.away(-d.between(0.2, 1.5)), d.away(d.between(0.2, 1.5))).scaled(rounded(d.cash()/d.expiry, 3))
		terms, price = append(terms, term("coupon", "%s", accrued.text)), price+w.flow(accrued.value, flat(1), 9)
	}
	return d.file(w.market(), state("live", terms...)), price
}

// flow returns today's value of v paid continuously at a rate. The integral over time closes in
// on today by some halvings, which must reach the time that the spot takes to meet a break of v.
func (w *world) flow(v value, rate curve, halvings int) float64 {
	w.lacks(theta)
	// An earlier knot would add nothing, and a Fourier integral is slow over so short a time.
	knots := slices.DeleteFunc(slices.Concat(toward(0, w.expiry, halvings), rate.knots, w.knots()), func(t float64) bool { return t < math.Ldexp(w.expiry, -halvings) })
	return integrate(func(t float64) float64 { return rate.at(t) * w.present(v, t) }, 0, w.expiry, knots)
}

// recovery pays, on default, a function of the spot that is left.
func recovery(d *draw) (string, float64) {
	d.drawDefault()
	w, p := d.termStructure(0.2), d.payoff()
	recovered, left := fixed(d.cash()), 1-d.drop
	paid := recovered.value
	if left > 0.01 {
		strike := rounded(left*d.strike(), 6)
		recovered = d.option(d.sign(), strike).scaled(d.notional)
		paid = formula(func(s float64) float64 { return recovered.at(left * s) }, strike/left)
	}
	file := d.file(w.market(), state("live", term("payoff", "%s", p.text), term("recovery", "%s", recovered.text)))
	return file, w.present(p.value, d.expiry) + w.flow(paid, *d.hazard, 22)
}

// localHazard has a hazard that falls with the spot, a recovery, and the coupon that makes a power
// of the spot its value.
func localHazard(d *draw) (string, float64) {
	d.limitDeviation(0.5)
	d.lacks(theta, vega, rho)
	w, power, drop, recovered := d.termStructure(0.2), oneOf(d, 0.5, -1, 1.5, 2), oneOf(d, 1, d.between(0, 1)), d.cash()
	base, place := rounded(min(d.scale(0.005, 0.1), d.deviation/d.expiry), 3), d.strike()
	hazard := oneOf(d, spell("%v * min((S / %v)^(-%v), 10)", base, d.spot, d.between(0.5, 2)), spell("%v * (S < %v ? 4 : 1)", base, place))
	shape := spell("%v * (S / %v)^%v", d.size(), d.spot, power)
	growth := spell("%v * (%s)^2 + %v * (%s - (%s) + %v * %s) - (%[4]s) - %[7]s", power*(power-1)/2, w.vol.text, power, w.rate.text, w.yield.text, drop, hazard)
	return d.file(w.market(percent("hazard", hazard), spell("default_drop: %v", drop)), state("live",
		term("payoff", "%s", shape), term("recovery", "%v", recovered), term("coupon", "-%s * (%s) - %v * %s", shape, growth, recovered, hazard),
	)), d.size() * math.Pow(w.spot/d.spot, power)
}

// reflected has a level that is watched continuously and moves with the forward, under a variance
// that is independent of the spot. From the level H, f(S) is then worth as much as (S/H)·f(H²/S)
// (Carr and Lee 2009), so a knock-in is a European payoff.
func reflected(d *draw) (string, float64) {
	d.heston.rho = 0
	d.lacks(rho)
	rate, yield := d.rates()
	yield = oneOf(d, rate, yield)
	w, p, sign := d.world(flat(rate), flat(yield), flat(d.vol)), d.payoff(), d.sign()
	today := d.level(sign)
	level, text := today*math.Exp((rate-yield)*d.expiry), spell("%v", today)
	if rate != yield {
		text = spell("%v * exp((%v - %v) * t)", today, rate, yield)
	}
	image := formula(func(s float64) float64 { return s / level * p.at(level*level/s) })
	for _, x := range p.breaks {
		image.breaks = append(image.breaks, level*level/x)
	}
	in := w.present(constant(0).unless(sign, level, p.plus(image)), d.expiry)
	live, trigger := term("payoff", "%s", p.text), term(side(sign), "%s", text)
	if d.chance(0.5) {
		return d.file(w.market(), state("live", live, list("triggers", mapping(trigger)))), w.present(p.value, d.expiry) - in
	}
	return d.file(w.market(), state("dormant", list("triggers", mapping(trigger, "then: live"))), state("live", live)), in
}
