package corpus

import "math"

// sabr is SABR's parameters, in a market with no carry. Its vol is α·S^(β − 1) at today's spot.
type sabr struct{ spot, vol, beta, nu, rho float64 }

// sabr draws the model for a given β and ρ, with ν√T up to widest, and returns it as bumped and as spelt. The rate
// equals the yield, so rho is lost.
func (d *draw) sabr(beta, correlation, widest float64) (s sabr, w *world, market string) {
	d.lacks(rho)
	rate, _ := d.rates()
	w = d.world(flat(rate), flat(rate), flat(d.vol))
	alpha, nu := rounded(d.vol*math.Pow(d.spot, 1-beta), 6), rounded(d.scale(0.1, widest)/math.Sqrt(d.expiry), 3)
	market = mapping(spell("spot: %v", d.spot), percent("rate", w.rate.text), percent("yield", w.yield.text),
		spell("sabr: {alpha: %v, beta: %v, nu: %v * 100%%, rho: %v}", alpha, beta, nu, correlation))
	alpha += d.bump.vol * math.Pow(d.spot, 1-beta)
	return sabr{w.spot, alpha * math.Pow(w.spot, beta-1), beta, nu, correlation}, w, market
}

// sabrOptions has a call or a put at expiry and another on some dates, under SABR with no correlation. Absorption may be likely.
func sabrOptions(d *draw) (string, float64) {
	d.limitDeviation(1)
	s, w, market := d.sabr(oneOf(d, 0, 0.5, 1, d.between(0, 1)), 0, 1.5)
	option := func(ticks ...int) (text string, price float64) {
		sign, strike := d.sign(), d.strike()
		for _, tick := range ticks {
			t := d.time(tick)
			price += d.notional * w.discount(0, t) * (max(sign*(s.spot-strike), 0) + s.uncorrelatedTimeValue(strike, w.span(0, t)))
		}
		return d.option(sign, strike).scaled(d.notional).text, price
	}
	ticks := d.dates(3)
	payoff, final := option(d.ticks)
	paid, early := option(ticks...)
	if d.chance(0.5) {
		return d.file(market, state("live", term("payoff", "%s", payoff))), final
	}
	return d.file(market, state("live", term("payoff", "%s", payoff), list("triggers", mapping(d.dateList("at", ticks...), term("pay", "%s", paid), "then: stay")))), final + early
}

// sabrBarrier is a call struck above a level that knocks it out, with β = 0 and no correlation. The spot is then a
// Brownian motion on an independent clock, so the reflection principle holds, and it meets the level before it meets 0.
func sabrBarrier(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	s, w, market := d.sabr(0, 0, 1.2)
	level := d.level(-1)
	strike := max(d.strike(), level)
	t := w.span(0, d.expiry)
	price := max(s.spot-strike, 0) + s.normalTimeValue(strike-s.spot, t) - s.normalTimeValue(strike-(2*level-s.spot), t)
	live := state("live", term("payoff", "%s", d.option(1, strike).scaled(d.notional).text), list("triggers", mapping(term("down", "%v", level))))
	return d.file(market, live), d.notional * w.discount(0, d.expiry) * price
}

// sabrNormal is an option, a forward start or a lookback with β = 0, and a spot too far from 0 to be absorbed.
func sabrNormal(d *draw) (string, float64) {
	d.limitDeviation(0.03)
	kind, sign := d.IntN(4), d.sign()
	correlation := d.between(-0.9, 0.9)
	if kind == 0 {
		correlation = 0
	}
	s, w, market := d.sabr(0, correlation, 0.5)
	t, worth := w.span(0, d.expiry), d.notional*w.discount(0, d.expiry)
	switch kind {
	case 0: // By the reflection principle, the maximum gains twice what a call at the money does.
		d.lacks(delta, gamma)
		file := d.file(market, state("live", term("payoff", "%v * (peak - S)", d.notional), list("triggers", mapping("up: peak", "set: {peak: S}", "then: stay"))))
		return spell("variables: {peak: %v}\n", d.spot) + file, worth * 2 * s.normalTimeValue(0, t)
	case 1: // An option at the money is worth a multiple of α, which is a martingale.
		tick := d.within()
		reset := list("triggers", mapping(d.dateList("at", tick), "set: {K: S}", "then: stay"))
		file := d.file(market, state("live", term("payoff", "%v * max(%v * (S - K), 0)", d.notional, sign), reset))
		return spell("variables: {K: %v}\n", d.spot) + file, worth * s.normalTimeValue(0, d.expiry-d.time(tick))
	}
	strike := d.strike()
	file := d.file(market, state("live", term("payoff", "%s", d.option(sign, strike).scaled(d.notional).text)))
	return file, worth * (max(sign*(s.spot-strike), 0) + s.normalTimeValue(strike-s.spot, t))
}

// The formulas below are those of Antonov, Konikov and Spector (2013). They give an option's value less its intrinsic
// value, as an integral over a distance r in the hyperbolic plane.

// uncorrelatedTimeValue is for ρ = 0 and any β.
func (s sabr) uncorrelatedTimeValue(strike, t float64) float64 {
	b := max(1-s.beta, 1e-12)
	eta, scale, grown := 1/(2*b), s.nu/(s.vol*b), math.Expm1(b*math.Log(strike/s.spot))
	near, far := scale*math.Abs(grown), scale*(grown+2) // the sinh of the distances to the strike, and to its image in 0
	within := s.overDistances(math.Asinh(near), math.Asinh(far), t, func(sinh float64) float64 {
		return math.Sin(2 * eta * math.Atan2(otherSide(sinh, near), otherSide(far, sinh)))
	})
	beyond := s.overDistances(math.Asinh(far), math.Inf(1), t, func(sinh float64) float64 {
		return math.Exp(-2 * eta * math.Atanh(otherSide(sinh, far)/otherSide(sinh, near)))
	})
	return 2 / math.Pi * math.Sqrt(strike*s.spot) * (within + math.Sin(eta*math.Pi)*beyond)
}

// normalTimeValue is for β = 0 and any ρ, with no absorption. The gap is the strike less the spot.
func (s sabr) normalTimeValue(gap, t float64) float64 {
	unit, square := s.vol*s.spot/s.nu, 1-s.rho*s.rho
	k := gap/unit + s.rho
	nearest := math.Abs(math.Asinh(k/math.Sqrt(square)) - math.Atanh(s.rho))
	return unit / math.Pi * s.overDistances(nearest, math.Inf(1), t, func(sinh float64) float64 {
		return otherSide(sinh, k-s.rho*math.Hypot(1, sinh))
	})
}

// otherSide returns √(a² − b²), the third side of a right triangle, or 0 if rounding makes that imaginary.
func otherSide(a, b float64) float64 { return math.Sqrt(max((a-b)*(a+b), 0)) }

// overDistances integrates f(sinh r)·G(r)/sinh r, where f may behave like a square root at each end. G is the chance that
// a Brownian motion in the hyperbolic plane is farther than r from its start at the time τ = ν²t.
func (s sabr) overDistances(from, to, t float64, f func(sinh float64) float64) float64 {
	tau := s.nu * s.nu * t
	last := tail*math.Sqrt(tau) + tau
	chance := func(r float64) float64 {
		return 2 * math.Exp(-tau/8) / (tau * math.Sqrt(math.Pi*tau)) * betweenRoots(r, last, 0, func(u float64) float64 {
			return u * math.Exp(-u*u/(2*tau)) * math.Sqrt(2*math.Sinh((u+r)/2)*math.Sinh((u-r)/2))
		})
	}
	return betweenRoots(from, min(to, last), 8, func(r float64) float64 { return f(math.Sinh(r)) * chance(r) / math.Sinh(r) })
}

// betweenRoots integrates in the angle θ of x = lo + (hi − lo)·sin²θ, in which a square root at either end is
// smooth. The panels close in on lo by some halvings.
func betweenRoots(lo, hi float64, halvings int, f func(float64) float64) (sum float64) {
	const panels = 6
	if lo < hi {
		eachNode(0, math.Pi/2, toward(0, math.Pi/2/panels, halvings), math.Pi/2/panels, func(angle, weight float64) {
			sin, cos := math.Sincos(angle)
			sum += weight * 2 * (hi - lo) * sin * cos * f(lo+(hi-lo)*sin*sin)
		})
	}
	return sum
}
