package corpus

import (
	"math"
	"slices"
)

// european is a payoff under curves of any shape, which matter only by their integrals.
func european(d *draw) (string, float64) {
	w, p := d.termStructure(0.7), d.payoff()
	if d.chance(0.3) {
		p = p.and(d.payoff().scaled(d.between(-2, 2)))
	}
	price := w.present(p.value, d.expiry)
	if d.chance(0.2) {
		split := mapping(term("at", "%s", d.date(d.within())), "then: late")
		return d.file(w.market(), state("early", list("triggers", split)), state("late", term("payoff", "%s", p.text))), price
	}
	return d.file(w.market(), state("live", term("payoff", "%s", p.text))), price
}

// farAndNarrow pays much where the spot is unlikely to be: far away, or in a narrow range.
// It pays at expiry or on an earlier date.
func farAndNarrow(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	w, tick := d.termStructure(0.15), d.ticks
	if d.chance(0.3) {
		tick = d.within()
	}
	t := d.time(tick)
	stated := d.bumpedWorld(w.rate, w.yield, w.vol, bump{})
	mean, variance := stated.moments(0, t)
	sign, z := d.sign(), d.between(0, 2)
	if d.chance(0.6) {
		z = d.between(3, 6)
	}
	place := rounded(d.spot*math.Exp(mean+sign*z*math.Sqrt(variance)), 6)
	p := oneOf(d, d.digital(sign, place), d.option(sign, place))
	if narrow, width := d.narrow(place); z < 3 || width > 0 && d.chance(0.3) {
		p = narrow
	}
	p = p.scaled(rounded(d.cash()*d.scale(0.01, 1)/stated.present(p.value, t), 2))
	usual, price := fixed(0), w.present(p.value, t)
	if d.chance(0.3) {
		usual = d.payoff()
	}
	if tick == d.ticks {
		return d.file(w.market(), state("live", term("payoff", "%s", p.and(usual).text))), price + w.present(usual.value, t)
	}
	return d.file(w.market(), state("live", d.dateList("exercise", tick), term("exercise_value", "%s", p.text))), price
}

// coupon accrues a function of time, perhaps only while the spot is in a range.
func coupon(d *draw) (string, float64) {
	w, p := d.termStructure(0.3), oneOf(d, fixed(0), fixed(d.size()), d.payoff())
	c := oneOf(d, d.shape(), d.decay(), d.hump()).times(rounded(d.cash()/d.expiry, 3))
	text, paid := c.text, w.annuity(c, 0, d.expiry)
	if d.chance(0.5) {
		lo := d.strike()
		if d.lacks(theta); lo == d.spot {
			d.lacks(delta, gamma)
		}
		hi := rounded(lo*math.Exp(d.scale(0.02, 3)*d.deviation), 6)
		text = spell("%s * (%s)", rangeDigital(lo, hi).text, c.text)
		paid = integrate(func(t float64) float64 {
			mean, variance := w.moments(0, t)
			below := func(x float64) float64 { return normal((math.Log(x/w.spot) - mean) / math.Sqrt(variance)) }
			return c.at(t) * w.discount(0, t) * (below(hi) - below(lo))
		}, 0, d.expiry, slices.Concat(c.knots, w.knots(), toward(0, d.expiry, 26)))
	}
	return d.file(w.market(), state("live", term("payoff", "%s", p.text), term("coupon", "%s", text))), paid + w.present(p.value, d.expiry)
}

// plainPayoff is any payoff, by one integral.
func plainPayoff(d *draw) (string, float64) {
	w, p := d.termStructure(0.3), d.payoff()
	return d.file(w.market(), state("live", term("payoff", "%s", p.text))), w.present(p.value, d.expiry)
}
