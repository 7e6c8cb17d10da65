package corpus

import (
	"math"
	"math/bits"
	"slices"
)

// endLaw is the law of a log spot at some time. It is normal, less its image in any level that it must not have met.
type endLaw struct{ mean, variance, image, imageWeight float64 }

func (l endLaw) density(x float64) float64 {
	return density(x-l.mean, l.variance) - l.imageWeight*density(x-l.image, l.variance)
}

// short returns the chance of ending below (sign 1) or above (−1) a place that is itself short of the level.
func (l endLaw) short(sign, x float64) float64 {
	deviation := math.Sqrt(l.variance)
	return normal(sign*(x-l.mean)/deviation) - l.imageWeight*normal(sign*(x-l.image)/deviation)
}

// meanOnExtreme returns the mean of a payoff on the best (sign 1) or the worst (−1) of some independent assets, if that
// ends in a corridor. The density of the extreme is the derivative of the product of their chances.
func meanOnExtreme(sign float64, laws []endLaw, c corridor, payoff value) (sum float64) {
	lo, hi, narrowest := math.Inf(1), math.Inf(-1), payoff.smoothOver
	for _, l := range laws {
		deviation := math.Sqrt(l.variance)
		lo, hi, narrowest = min(lo, l.mean-tail*deviation), max(hi, l.mean+tail*deviation+l.variance), min(narrowest, deviation)
	}
	eachNode(max(lo, c.lo), min(hi, c.hi), logs(payoff.breaks), 2*narrowest, func(x, weight float64) {
		product, derivative := 1.0, 0.0
		for _, l := range laws {
			chance := l.short(sign, x)
			product, derivative = product*chance, derivative*chance+product*l.density(x)
		}
		sum += weight * derivative * payoff.at(math.Exp(x))
	})
	return sum
}

// oneFactor pays on the worst or the best of three to eight assets, at expiry and perhaps on dates. The assets are
// independent given one factor.
func oneFactor(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	sign, n := d.sign(), 3+d.IntN(6)
	all, loadings, final := d.withDividends(d.alike(n, sign)), d.loadings(n), d.payoff()
	present := func(payoff value, t float64) (sum float64) {
		laws := make([]endLaw, n)
		eachNode(-tail, tail, nil, 1, func(factor, weight float64) {
			for i, a := range all {
				mean, variance := a.moments(0, t)
				laws[i] = endLaw{mean: math.Log(a.spot) + mean + loadings[i]*math.Sqrt(variance)*factor, variance: variance * (1 - loadings[i]*loadings[i])}
			}
			sum += weight * density(factor, 1) * meanOnExtreme(sign, laws, everywhere, payoff)
		})
		return all[0].discount(0, t) * sum
	}
	price, trigger := present(final.value, d.expiry), ""
	if d.chance(0.4) {
		ticks, paid := d.dates(3), d.digital(1, d.strike()).scaled(d.cash())
		trigger = mapping(d.dateList("at", ticks...), term("pay", "%s", paid.text), "then: stay")
		for _, tick := range ticks {
			price += present(paid.value, d.time(tick))
		}
	}
	d.underlying = extremeOf(sign, all...)
	return d.file(marketOf(d.correlations(loadings), all...), state("live", term("payoff", "%s", final.text), list("triggers", trigger))), price
}

// independentBarrier knocks a payoff in or out when the worst of three to six independent assets falls to a level, or the best rises to one.
func independentBarrier(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	sign := d.sign()
	all, paid, level := d.alike(3+d.IntN(4), sign), d.payoff(), d.away(sign*d.between(0.5, 2))
	var free []endLaw
	for _, a := range all {
		mean, variance := a.moments(0, d.expiry)
		free = append(free, endLaw{mean: math.Log(a.spot) + mean, variance: variance})
	}
	surviving := slices.Clone(free)
	for i, l := range free {
		start := math.Log(all[i].spot)
		distance := math.Log(level) - start
		surviving[i].image, surviving[i].imageWeight = l.mean+2*distance, math.Exp(2*(l.mean-start)*distance/l.variance)
	}
	discount := all[0].discount(0, d.expiry)
	out := discount * meanOnExtreme(sign, surviving, everywhere.closed(sign, level), paid.value)
	d.underlying = extremeOf(sign, all...)
	market, payoff, watched := marketOf("correlation: 0", all...), term("payoff", "%s", paid.text), term(side(sign), "%v", level)
	if d.chance(0.5) {
		return d.file(market, state("live", payoff, list("triggers", mapping(watched)))), out
	}
	return d.file(market, state("dormant", list("triggers", mapping(watched, "then: live"))), state("live", payoff)),
		discount*meanOnExtreme(sign, free, everywhere, paid.value) - out
}

func stepDownOfTwo(d *draw) (string, float64)  { return d.stepDown(2) }
func stepDownOfMany(d *draw) (string, float64) { return d.stepDown(3 + d.IntN(3)) }

// stepDown is an autocallable on the worst of some independent assets. If it is never called, it pays
// more unless it has been knocked in on one of some closes.
//
// It is not called on a date unless all the assets are above the level. By inclusion and exclusion, its price is thus a
// sum, over the sets of call dates, of the chance that all are above on each. That is a product over the assets.
func (d *draw) stepDown(assets int) (string, float64) {
	d.limitDeviation(0.6)
	all, n, between := d.unlike(assets, -1), 2+d.IntN(2), 1+d.IntN(6)
	calls, step := d.away(d.between(-0.5, 0)), rounded(d.spot*d.deviation*d.between(0, 0.2), 3)
	protection, coupon, left := d.away(-d.between(1.3, 2)), d.cash(), d.cash()
	closes := evenDates(n*between, d.expiry)
	// above returns the chance that all are above the call level on a set of dates, and above a floor on every close.
	above := func(set uint, floor float64) float64 {
		chance := 1.0
		for _, a := range all {
			v := constant(1)
			for i, t := range slices.Backward(closes) {
				level := floor
				if (i+1)%between == 0 && set>>(i/between)&1 == 1 {
					level = max(floor, calls-step*t/d.expiry)
				}
				v = a.back(v.unless(-1, level, constant(0)), append([]float64{0}, closes...)[i], t)
			}
			chance *= v.at(a.spot) / a.discount(0, d.expiry)
		}
		return chance
	}
	price := 0.0
	for set := range uint(1 << n) {
		sign, chance := float64(1-bits.OnesCount(set)%2*2), above(set, 0)
		price += sign * all[0].discount(0, d.expiry) * (left*chance + (d.size()-left)*above(set, protection))
		if set > 0 {
			t := closes[bits.Len(set)*between-1]
			price -= sign * chance * all[0].discount(0, t) * (d.size() + coupon*t/d.expiry)
		}
	}
	d.underlying = extremeOf(-1, all...)
	called := mapping(term("up", "%v - %v * t / expiry", calls, step), spell("observations: %d", n), term("pay", "%v + %v * t / expiry", d.size(), coupon))
	return d.file(marketOf("correlation: 0", all...),
		state("safe", term("payoff", "%v", d.size()), list("triggers", called, mapping(term("down", "%v", protection), spell("observations: %d", len(closes)), "then: at_risk"))),
		state("at_risk", term("payoff", "%v", left), list("triggers", called))), price
}
