package corpus

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// shiftedLognormal has a local volatility under which the spot plus a shift is lognormal. The
// shift grows with the forward.
func shiftedLognormal(d *draw) (string, float64) {
	d.limitDeviation(0.25)
	d.lacks(theta, vega, rho)
	rate, yield := d.rates()
	p, vol := d.payoff(), d.shapeOrFlat(0.4).times(d.vol)
	if d.chance(0.5) {
		yield = rate
	}
	w := d.world(flat(rate), flat(yield), vol)
	// The shift is too small for the spot to reach 0, or else negative.
	shift := rounded(d.spot*math.Exp(-8*math.Sqrt(w.variance(d.expiry)))*d.between(0.2, 1), 3)
	if d.chance(0.5) {
		shift = -rounded(d.spot*d.between(0.1, 0.6), 3)
	}
	grown := spell("%v", shift)
	if rate != yield {
		grown = spell("%v * exp((%v - %v) * t)", shift, rate, yield)
	}
	file := d.file(w.marketWithVol(spell("(%s) * min(max(1 + %s / S, 0), 10)", vol.text, grown)), state("live", term("payoff", "%s", p.text)))
	w.spot += shift
	return file, w.present(p.shifted(shift*math.Exp((rate-yield)*d.expiry)), d.expiry)
}

// cev is a call or put under a constant elasticity of variance, by Schroder's (1989) formula.
func cev(d *draw) (string, float64) {
	d.limitDeviation(0.4)
	d.lacks(theta, vega, rho)
	rate, yield := d.rates()
	power, sign, strike := -d.scale(0.25, 4), d.sign(), d.strike()
	w := d.world(flat(rate), flat(yield), flat(d.vol))
	// In the forward's terms the model is the same on a changed clock.
	clock := integrate(func(t float64) float64 { return math.Exp(2 * power * (rate - yield) * t) }, 0, d.expiry, toward(0, d.expiry, 3))
	forward, vol := w.spot*math.Exp((rate-yield)*d.expiry), d.vol*math.Pow(w.spot/d.spot, power)
	x := 1 / (power * power * vol * vol * clock)
	if x > 1e4 {
		d.lacks(gamma) // the series is so long that its rounding hides a second difference
	}
	y := x * math.Pow(strike/forward, -2*power)
	price := forward*(1-noncentralChiSquare(y, 2-1/power, x)) - strike*noncentralChiSquare(x, -1/power, y)
	if sign < 0 {
		price -= forward - strike
	}
	p := d.option(sign, strike).scaled(d.notional)
	file := d.file(w.marketWithVol(spell("%v * (S / %v)^%v", d.vol, d.spot, power)), state("live", term("payoff", "%s", p.text)))
	return file, d.notional * w.discount(0, d.expiry) * price
}

// noncentralChiSquare returns the distribution function, as a Poisson mixture of central ones.
func noncentralChiSquare(x, freedom, centre float64) float64 {
	mean := centre / 2
	reach := tail*math.Sqrt(mean) + 30
	first := math.Floor(max(mean-reach, 0))
	central, weight, sum, total := mathext.GammaIncReg(freedom/2+first, x/2), 1.0, 0.0, 0.0
	fall := central - mathext.GammaIncReg(freedom/2+first+1, x/2)
	if logGamma, _ := math.Lgamma(freedom/2 + first + 1); fall < 1e-6 {
		fall = math.Exp((freedom/2+first)*math.Log(x/2) - x/2 - logGamma)
	}
	for j := first; j < mean+reach; j++ {
		sum, total = sum+weight*central, total+weight
		weight, central, fall = weight*mean/(j+1), central-fall, fall*x/2/(freedom/2+j+1)
	}
	return sum / total
}

// steppedVol has one volatility below a level and another above it, for all or part of the life.
func steppedVol(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	rate, yield := d.rates()
	rate = yield + rounded((rate-yield)/3, 3)
	level, p := oneOf(d, d.spot, d.strike()), d.payoff()
	if d.lacks(theta, vega, rho); level == d.spot {
		d.lacks(delta, gamma)
	}
	s := volStep{math.Log(level), rate - yield, rounded(d.vol*d.between(0.5, 1), 3), d.vol}
	if d.chance(0.5) {
		s.below, s.above = s.above, s.below
	}
	w, text := d.world(flat(rate), flat(yield), flat(d.vol)), spell("(S < %v ? %v : %v)", level, s.below, s.above)
	start, end, v := 0.0, d.expiry, p.value
	switch tick := d.within(); d.IntN(3) {
	case 0:
		end, text = d.time(tick), spell("t < %s ? %s : %v", d.date(tick), text, d.vol)
		v = w.back(v, end, d.expiry)
	case 1:
		start, text = d.time(tick), spell("t < %s ? %v : %s", d.date(tick), d.vol, text)
	}
	v.breaks, v.smoothOver = append(slices.Clip(v.breaks), level), min(v.smoothOver, min(s.below, s.above)*math.Sqrt(end-start))
	v = w.convolve(v, end, d.vol*math.Sqrt(end-start), s.carry*(end-start), 0, s.law(end-start)).times(w.discount(start, end))
	if start > 0 {
		v.breaks, v.smoothOver = []float64{level}, v.smoothOver/2
		v = w.back(v, 0, start)
	}
	return d.file(w.marketWithVol(text), state("live", term("payoff", "%s", p.text))), v.at(w.spot)
}

// volStep is a diffusion of the log spot whose volatility jumps at a level.
type volStep struct{ level, carry, below, above float64 }

// law returns the density of a move from x to y in a time. Its Laplace transform is the Green
// function, which is made of exponentials, and Talbot's contour inverts that.
func (s volStep) law(t float64) func(x, y float64) float64 {
	type exponents struct{ up, down complex128 }
	type point struct {
		weight       complex128
		below, above exponents
	}
	var points []point
	eachTalbotPoint(t, func(lambda, weight complex128) {
		roots := func(vol float64) exponents {
			variance := complex(vol*vol, 0)
			drift := complex(s.carry, 0) - variance/2
			spread := cmplx.Sqrt(drift*drift + 2*lambda*variance)
			return exponents{(spread - drift) / variance, (-spread - drift) / variance}
		}
		points = append(points, point{weight, roots(s.below), roots(s.above)})
	})
	return func(x, y float64) (sum float64) {
		from, to := complex(x-s.level, 0), complex(y-s.level, 0)
		for _, p := range points {
			// On y's side, in is the exponent that decays away from the level, and out the other.
			vol, in, out, across := s.above, p.above.down, p.above.up, p.below.up
			if y < s.level {
				vol, in, out, across = s.below, p.below.up, p.below.down, p.above.down
			}
			green := (out - in) / (across - in) * cmplx.Exp(across*from-out*to)
			if x < s.level == (y < s.level) {
				direct := in
				if math.Abs(x-s.level) < math.Abs(y-s.level) {
					direct = out
				}
				green = cmplx.Exp(direct*(from-to)) + (out-across)/(across-in)*cmplx.Exp(in*from-out*to)
			}
			sum += real(p.weight*green/(out-in)) * 2 / (vol * vol) * math.Copysign(1, y-s.level)
		}
		return sum
	}
}

// manufactured has any local volatility, and the coupon that makes a chosen function its value:
// a power of the spot times a line in time.
func manufactured(d *draw) (string, float64) {
	d.limitDeviation(0.5)
	w, power, slope := d.termStructure(0.2), oneOf(d, 0.5, -1, 1.5, 3), d.between(-0.5, 1)
	d.lacks(vega, rho)
	place, tick := d.strike(), d.within()
	narrow, _ := d.narrow(place)
	skew := oneOf(d, d.digital(d.sign(), place).text, narrow.text, spell("min(abs(log(S / %v)) / %v, 1)", place, rounded(2*d.deviation, 3)))
	when := oneOf(d, "1", d.hump().text, d.decay().text, "(t < "+d.date(tick)+")", "(t > "+d.date(tick)+")")
	vol := spell("(%s) * (1 + %v * (%s) * %s)", w.vol.text, d.between(-0.5, 1), skew, when)
	shape, line := spell("%v * (S / %v)^%v", d.size(), d.spot, power), spell("(1 + %v * t / expiry)", slope)
	growth := spell("%v * (%s)^2 + %v * (%s - (%s)) - (%[4]s)", power*(power-1)/2, vol, power, w.rate.text, w.yield.text)
	return d.file(w.marketWithVol(vol), state("live",
		term("payoff", "%s * %s", shape, line),
		term("coupon", "-%s * (%v / expiry + %s * (%s))", shape, slope, line, growth),
	)), d.size() * math.Pow(w.spot/d.spot, power) * (1 + slope*d.bump.time/d.expiry)
}
