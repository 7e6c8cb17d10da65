package corpus

import (
	"math"
	"slices"
)

// accumulation is a contract whose variable gains min(max(sign·(S − strike), floor), cap) on each of
// some even dates, from 0. Its value is tabulated in the log spot and the variable, from date to date.
type accumulation struct {
	dates                    int
	sign, strike, floor, cap float64
	// pay is what a date pays, given the variable before it, and final what is paid at expiry.
	pay   func(spot, sum float64) float64
	final func(sum float64) float64
	// breaks are the sums at which final has a kink. The contract ends if the sum gets to target.
	breaks []float64
	target float64
}

func (a accumulation) gain(spot float64) float64 {
	return min(max(a.sign*(spot-a.strike), a.floor), a.cap)
}

func (a accumulation) price(w *world) float64 {
	after, breaks := func(_, sum float64) float64 { return a.final(sum) }, slices.Concat(a.breaks, []float64{a.target})
	for i := a.dates - 1; ; i-- {
		from, to := w.expiry*float64(i)/float64(a.dates), w.expiry*float64(i+1)/float64(a.dates)
		later, laterBreaks := after, breaks
		before := func(sum float64) value { return w.back(a.crossing(sum, later, laterBreaks), from, to) }
		if i == 0 {
			return before(0).at(w.spot)
		}
		// The floor and the cap are met with a chance above 0, so each passes every kink back.
		breaks = nil
		for _, b := range laterBreaks {
			breaks = append(breaks, b-a.floor, b-a.cap)
		}
		breaks = distinct(breaks)
		_, variance := w.moments(from, to)
		step, lo, hi := math.Sqrt(variance), float64(i)*a.floor, min(float64(i)*a.cap, a.target)
		first, last := w.support(from)
		bySum := newTable(panelEnds(lo, hi, breaks, step*a.strike), func(sum float64) *table[float64] {
			v := before(sum)
			return newTable(panelEnds(first, last, nil, 1.5*step), func(x float64) float64 { return v.at(math.Exp(x)) })
		})
		after = func(spot, sum float64) float64 {
			x := math.Log(spot)
			return bySum.at(sum, func(bySpot *table[float64]) float64 { return bySpot.at(x, itself) })
		}
	}
}

// crossing returns the value on a date for one sum before it, given the value after it and that value's breaks in the sum.
func (a accumulation) crossing(sum float64, after func(spot, sum float64) float64, breaks []float64) value {
	spots := []float64{a.strike + a.sign*a.floor, a.strike + a.sign*a.cap}
	for _, b := range breaks {
		if gain := b - sum; gain > a.floor && gain < a.cap {
			spots = append(spots, a.strike+a.sign*gain)
		}
	}
	return formula(func(spot float64) float64 {
		if next := sum + a.gain(spot); next < a.target {
			return a.pay(spot, sum) + after(spot, next)
		}
		return a.pay(spot, sum)
	}, spots...)
}

// distinct sorts some numbers, and keeps one of any that differ by rounding.
func distinct(x []float64) []float64 {
	slices.Sort(x)
	return slices.CompactFunc(x, func(a, b float64) bool { return a == b || math.Abs(a-b) < 1e-12*min(math.Abs(a), math.Abs(b)) })
}

// gainText spells sign·(S − strike).
func (a accumulation) gainText() string {
	if a.sign > 0 {
		return spell("(S - %v)", a.strike)
	}
	return spell("(%v - S)", a.strike)
}

func (d *draw) accumulating(w *world, a accumulation, payoff string, trigger ...string) (string, float64) {
	trigger = append(trigger, spell("at: {periods: %d}", a.dates), "then: stay")
	return d.remembering("gain", 0, w.market(), state("live", payoff, list("triggers", mapping(trigger...)))), a.price(w)
}

// cappedSum pays a sum of gains that have a local floor and cap, within a global floor and perhaps a global cap.
func cappedSum(d *draw) (string, float64) {
	d.limitDeviation(0.4)
	w := d.termStructure(0)
	a := accumulation{dates: 2 + d.IntN(4), sign: d.sign(), strike: d.away(d.between(-0.5, 0.5)), target: math.Inf(1)}
	a.cap = rounded(d.spot*d.deviation*d.between(0.1, 0.6), 2)
	a.floor = -a.cap * oneOf(d, 0, 0, 1, d.between(0, 1))
	// A global bound is often a whole number of caps, on which the sum rests with a chance above 0.
	least := a.cap * oneOf(d, float64(d.IntN(a.dates)), d.between(0, float64(a.dates-1)))
	most, text := math.Inf(1), spell("max(gain, %v)", least)
	if d.chance(0.4) {
		most = least + a.cap*oneOf(d, 1, d.between(0.5, 1))
		text = spell("min(%s, %v)", text, most)
	}
	a.pay, a.breaks = func(_, _ float64) float64 { return 0 }, []float64{least, most}
	a.final = func(sum float64) float64 { return d.notional * min(max(sum, least), most) }
	return d.accumulating(w, a, term("payoff", "%v * %s", d.notional, text),
		"set: "+mapping(term("gain", "gain + min(max(%s, %v), %v)", a.gainText(), a.floor, a.cap)))
}

// targetRedemption is a TARF: a strip of forwards with geared losses, which ends when its gains reach
// a target. The last gain is paid in full, up to the target, or not at all.
func targetRedemption(d *draw) (string, float64) {
	d.limitDeviation(0.3)
	w, gearing, parts := d.termStructure(0), oneOf(d, 1, 2.0), oneOf(d, 1, 3, 7, 1.5e6)
	a := accumulation{dates: 2 + d.IntN(11), sign: d.sign(), strike: d.away(d.between(-0.5, 0.5)), cap: math.Inf(1)}
	amount := rounded(parts*d.spot*d.deviation*d.between(0.2, 2), 2)
	a.target, a.final = amount/parts, func(float64) float64 { return 0 }
	gain, target, last := a.gainText(), spell("(%v / %v)", amount, parts), d.IntN(3)
	a.pay = func(spot, sum float64) float64 {
		gain := a.sign * (spot - a.strike)
		if sum+gain >= a.target {
			return d.notional * [...]float64{gain, a.target - sum, 0}[last]
		}
		return d.notional * min(gain, gearing*gain)
	}
	won := [...]string{gain, spell("min(%s, %s - gain)", gain, target), spell("(gain + %s < %s ? %[1]s : 0)", gain, target)}[last]
	set := oneOf(d, spell("gain + max(%s, 0)", gain), spell("min(gain + max(%s, 0), %s)", gain, target))
	return d.accumulating(w, a, "", term("if", "gain < %s", target),
		term("pay", "%v * (%s > 0 ? %s : %v * %[2]s)", d.notional, gain, won, gearing), "set: "+mapping(term("gain", "%s", set)))
}
