package corpus

import (
	"math"
	"strings"
)

// geometricMean returns today's value of a payoff at expiry on the geometric mean of some fixings.
func (d *draw) geometricMean(w *world, ticks []int, p value) float64 {
	legs, before := make([]leg, len(ticks)), 0.0
	for i, tick := range ticks {
		legs[i], before = leg{from: before, to: d.time(tick), share: 1 - float64(i)/float64(len(ticks))}, d.time(tick)
	}
	return w.discount(0, d.expiry) * w.expect(p, w.spot, legs...)
}

// geometricAverage is an option on the geometric mean of some fixings. It remembers the sum of their
// logarithms, or the product of their roots.
func geometricAverage(d *draw) (string, float64) {
	ticks := d.dates(8)
	if d.chance(0.5) {
		return d.onGeometricMean(ticks, 1, spell("g * S ^ (1 / %d)", len(ticks)), "g")
	}
	return d.onGeometricMean(ticks, 0, "g + log(S)", spell("exp(g / %d)", len(ticks)))
}

// runningProduct is a geometricAverage that remembers the product of the fixings, or of their returns.
func runningProduct(d *draw) (string, float64) {
	ticks := d.dates(12)
	if d.chance(0.3) {
		return d.onGeometricMean(ticks, 1, spell("g * S / %v", d.spot), spell("(%v * g ^ (1 / %d))", d.spot, len(ticks)))
	}
	return d.onGeometricMean(ticks, 1, "g * S", spell("(g ^ (1 / %d))", len(ticks)))
}

func (d *draw) onGeometricMean(ticks []int, today float64, set, mean string) (string, float64) {
	w, p := d.termStructure(0.3), d.option(d.sign(), d.away(d.between(-0.7, 0.7))).scaled(d.notional)
	return d.remembering("g", today, w.market(), state("live", term("payoff", "%s", strings.ReplaceAll(p.text, "S", mean)),
		list("triggers", mapping(d.dateList("at", ticks...), "set: "+mapping(term("g", "%s", set)), "then: stay")))), d.geometricMean(w, ticks, p.value)
}

// arithmeticAverage is an option on the mean of up to 260 even fixings, which it may count.
//
// If Rᵢ is the spot's ratio over the i-th period, the sum is R₁(S + R₂(S + … + RₙS)). The ratios are
// independent, so they are integrated out from the first to the last (Carverhill and Clewlow 1990).
func arithmeticAverage(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	w, n := d.termStructure(0.2), int(d.scale(2, 60))
	if d.chance(0.05) {
		n = int(d.between(60, 260))
	}
	p := d.option(d.sign(), d.away(d.between(-0.7, 0.7))).scaled(d.notional)
	v := formula(func(sum float64) float64 { return p.at(sum / float64(n)) }, p.breaks[0]*float64(n))
	for i := range n {
		from, to := d.expiry*float64(i)/float64(n), d.expiry*float64(i+1)/float64(n)
		mean, variance := w.moments(from, to)
		lo, hi := w.sumRange(from, n-i)
		earlier := convolveOver(v, lo, hi, math.Sqrt(variance), mean, 0, func(x, y float64) float64 { return density(y-x-mean, variance) })
		if v = earlier; i < n-1 {
			v.at = func(later float64) float64 { return earlier.at(w.spot + later) }
		}
	}
	variables, set, mean := "sum: 0", "sum: sum + S", spell("(sum / %d)", n)
	if d.chance(0.5) {
		variables, set, mean = "sum: 0, n: 0", "sum: sum + S, n: n + 1", "(sum / max(n, 1))"
	}
	return "variables: " + mapping(variables) + "\n" + d.file(w.market(), state("live", term("payoff", "%s", strings.ReplaceAll(p.text, "S", mean)),
		list("triggers", mapping(spell("at: {periods: %d}", n), "set: "+mapping(set), "then: stay")))), w.discount(0, d.expiry) * v.at(w.spot)
}

// sumRange returns the range of the logarithm of the sum of some fixings after a time, from today's spot.
func (w *world) sumRange(from float64, fixings int) (lo, hi float64) {
	const deviations = 7.5
	mean, variance := w.moments(from, w.expiry)
	centre, reach := math.Log(float64(fixings)*w.spot), deviations*math.Sqrt(variance)+variance
	return centre + min(mean, 0) - reach, centre + max(mean, 0) + reach
}
