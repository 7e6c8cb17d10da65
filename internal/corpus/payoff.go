package corpus

import "math"

// payoff is a value and its spelling.
type payoff struct {
	text string
	value
}

func (p payoff) scaled(factor float64) payoff {
	if factor == 1 {
		return p
	}
	return payoff{spell("%v * (%s)", factor, p.text), p.times(factor)}
}

func (p payoff) and(other payoff) payoff {
	return payoff{p.text + " + " + other.text, p.plus(other.value)}
}

func fixed(amount float64) payoff { return payoff{spell("%v", amount), constant(amount)} }

// option is a call (sign 1) or a put (−1) on one share.
func (d *draw) option(sign, strike float64) payoff {
	text := oneOf(d, "max(S - %[1]v, 0)", "(S > %[1]v ? S - %[1]v : 0)", "max(S, %[1]v) - %[1]v", "%[1]v * max(S / %[1]v - 1, 0)")
	if sign < 0 {
		text = oneOf(d, "max(%[1]v - S, 0)", "(S < %[1]v) * (%[1]v - S)", "%[1]v - min(S, %[1]v)", "(abs(S - %[1]v) + %[1]v - S) / 2")
	}
	return payoff{spell(text, strike), formula(func(s float64) float64 { return max(sign*(s-strike), 0) }, strike)}
}

// digital pays 1 above (sign 1) or below (−1) a strike.
func (d *draw) digital(sign, strike float64) payoff {
	text := oneOf(d, "(S > %v ? 1 : 0)", "(S >= %v)", "(not (S < %v))")
	if sign < 0 {
		text = oneOf(d, "(S < %v ? 1 : 0)", "(S <= %v)", "(S > %v ? 0 : 1)")
	}
	return payoff{spell(text, strike), formula(func(s float64) float64 { return indicator(sign*(s-strike) > 0) }, strike)}
}

func rangeDigital(lo, hi float64) payoff {
	return payoff{spell("(%v < S < %v)", lo, hi), formula(func(s float64) float64 { return indicator(lo < s && s < hi) }, lo, hi)}
}

// payoff draws one that is never negative, for the whole notional.
func (d *draw) payoff() payoff {
	sign, k := d.sign(), d.strike()
	above := rounded(k*math.Exp(d.between(0.1, 1.5)*d.deviation), 6)
	var p payoff
	switch d.IntN(10) {
	case 0:
		return d.digital(sign, k).scaled(d.cash())
	case 1:
		return rangeDigital(k, above).scaled(d.cash())
	case 2:
		p = payoff{spell("min(max(S - %v, 0), %v - %[1]v)", k, above), formula(func(s float64) float64 { return min(max(s-k, 0), above-k) }, k, above)}
	case 3:
		p = payoff{spell("abs(S - %v)", k), formula(func(s float64) float64 { return math.Abs(s - k) }, k)}
	case 4:
		p = payoff{spell("(S < %v ? S : %v)", k, above), formula(func(s float64) float64 { return s + indicator(s >= k)*(above-s) }, k)}
	case 5:
		p = payoff{spell("%v * log(S / %[1]v)^2", k), formula(func(s float64) float64 { return k * math.Pow(math.Log(s/k), 2) })}
	case 6:
		p = payoff{spell("max(sqrt(S * %v) - %[1]v, 0)", k), formula(func(s float64) float64 { return max(math.Sqrt(s*k)-k, 0) }, k)}
	default:
		p = d.option(sign, k)
	}
	return p.scaled(d.notional)
}

// narrow draws a payoff of height 1 that rises or falls within a short distance of a place,
// and returns it with its width if it is 0 on both sides, or else 0.
func (d *draw) narrow(place float64) (p payoff, width float64) {
	w := rounded(place*min(d.deviation, 0.5)*d.scale(1e-3, 0.3), 3)
	switch d.IntN(6) {
	case 0:
		return rangeDigital(place, place+w), w
	case 1:
		return payoff{spell("max(1 - abs(S - %v) / %v, 0)", place, w),
			formula(func(s float64) float64 { return max(1-math.Abs(s-place)/w, 0) }, place-w, place, place+w)}, w
	case 2:
		knots := append(toward(place, 4096*w, 13), toward(place, -4096*w, 13)...)
		return payoff{spell("1 / (1 + ((S - %v) / %v)^2)", place, w),
			formula(func(s float64) float64 { return 1 / (1 + (s-place)*(s-place)/(w*w)) }, knots...)}, 3 * w
	case 3:
		return payoff{spell("1 / (1 + exp(min((%v - S) / %v, 700)))", place, w),
			formula(func(s float64) float64 { return 1 / (1 + math.Exp((place-s)/w)) }, about(place, w)...)}, 0
	}
	return payoff{spell("exp(-((S - %v) / %v)^2)", place, w),
		formula(func(s float64) float64 { return math.Exp(-(s - place) * (s - place) / (w * w)) }, about(place, w)...)}, 2 * w
}
