package corpus

import (
	"math"
	"slices"
)

// barrier has one or two levels that are watched continuously, for all or part of the life,
// and may step on a date. They end the contract or exchange its payoff for another. The
// method of images values it, in a flat market on a changed clock.
func barrier(d *draw) (string, float64) {
	rate, yield := d.rates()
	pace := d.shapeOrFlat(0.4)
	w, held, given := d.timeChanged(rate, yield, pace), d.payoff(), fixed(0)
	if d.chance(0.2) {
		spread := d.shape().times(d.between(0, 0.03))
		w = d.world(w.rate.plus(spread), w.yield.plus(spread), w.vol)
	}
	var then, after string
	if d.chance(0.5) {
		held, given = oneOf(d, fixed(0), fixed(d.cash()), held), d.payoff()
		then, after = "then: after", state("after", term("payoff", "%s", given.text))
	}
	ticks := []int{0, d.ticks}
	if d.chance(0.5) {
		ticks = slices.Compact(slices.Concat([]int{0}, d.dates(2), []int{d.ticks}))
	}
	corridors := slices.Repeat([]corridor{everywhere}, len(ticks)-1)
	var triggers []string
	for _, sign := range some(d, []float64{-1, 1}) {
		triggers = append(triggers, mapping(d.watch(sign, ticks, corridors), then))
	}
	v := held.plus(given.times(-1))
	for i, c := range slices.Backward(corridors) {
		v = w.backWithin(v, d.time(ticks[i]), d.time(ticks[i+1]), c)
	}
	file := d.file(w.market(), state("before", term("payoff", "%s", held.text), list("triggers", triggers...)), after)
	return file, v.at(w.spot) + w.present(given.value, d.expiry)
}

// level draws a place above (sign 1) or below (−1) the spot, and at times very near it.
func (d *draw) level(sign float64) float64 {
	if d.chance(0.15) {
		return d.away(sign * d.scale(0.01, 0.2))
	}
	return d.away(sign * d.between(0.2, 2))
}

// watch draws a level for a run of the periods between the ticks, closes their corridors on
// it, and spells it.
func (d *draw) watch(sign float64, ticks []int, corridors []corridor) string {
	first := d.IntN(len(corridors))
	last := first + d.IntN(len(corridors)-first)
	early, late := d.level(sign), d.level(sign)
	text := spell("%v", early)
	if last > first && d.chance(0.6) {
		text = d.step(ticks[first+1], early, late).text
	} else {
		late = early
	}
	for i := first; i <= last; i++ {
		corridors[i], early = corridors[i].closed(sign, early), late
	}
	start, end := ticks[first], ticks[last+1]
	switch {
	case start == 0 && end == d.ticks:
		return term(side(sign), "%s", text)
	case d.chance(0.3):
		return term(side(sign), "%s <= t <= %s ? %s : %v", d.date(start), d.date(end), text, d.away(30*sign))
	}
	return term(side(sign), "%s", text) + ", " + d.dateList("window", start, end)
}

// chain has a level, perhaps moving, that pays a function of time and leads to a state with a
// level of its own. The law of the first passage values it.
//
// A level moves if the spot is h(t) times one in a flat market, and the yield makes up for that.
func chain(d *draw) (string, float64) {
	rate, yield := d.rates()
	w := d.timeChanged(rate, yield, d.shapeOrFlat(0.2))
	h, growth := d.path()
	sign, next := d.sign(), d.sign()
	level := d.level(sign)
	second := rounded(level*d.level(next)/d.spot, 6)
	pay, p := d.shapeOrFlat(0.5).times(d.cash()), d.payoff()
	atExpiry := h.at(d.expiry)
	final := formula(func(s float64) float64 { return p.at(s * atExpiry) })
	for _, x := range p.breaks {
		final.breaks = append(final.breaks, x/atExpiry)
	}
	price := w.atPassage(level, d.expiry, func(t float64) float64 {
		return pay.at(t) + w.from(level, t).knockOut(final, everywhere.closed(next, second))
	}, pay.knots...)
	moved := d.world(w.rate, w.yield.plus(growth.times(-1)), w.vol)
	return d.file(moved.market(),
		state("first", list("triggers", mapping(term(oneOf(d, side(sign), "touch"), "%s", h.times(level).text), term("pay", "%s", pay.text), "then: second"))),
		state("second", term("payoff", "%s", p.text), list("triggers", mapping(term(side(next), "%s", h.times(second).text)))),
	), price
}

// path draws a function of time that is 1 today, and gives the slope of its logarithm.
func (d *draw) path() (h, growth curve) {
	a, w := rounded(d.between(-1, 1)*min(d.deviation, d.expiry/2), 3), rounded(d.expiry*d.scale(0.03, 1), 3)
	switch d.IntN(4) {
	case 0:
		g := rounded(a/d.expiry, 3)
		return curve{spell("exp(%v * t)", g), func(t float64) float64 { return math.Exp(g * t) }, []float64{0}}, flat(g)
	case 1:
		w = max(w, 2*math.Abs(a)) // a yield of more would pass for a percentage
		return curve{spell("exp(%v * (1 - exp(-t / %v)))", a, w), func(t float64) float64 { return math.Exp(-a * math.Expm1(-t/w)) }, about(0, w)},
			curve{spell("%v / %v * exp(-t / %[2]v)", a, w), func(t float64) float64 { return a / w * math.Exp(-t/w) }, about(0, w)}
	}
	return flat(1), flat(0)
}

// from returns the market as it is at a later time and spot.
func (w *world) from(spot, t float64) *world {
	since := func(f func(float64) float64) func(float64) float64 {
		before := f(t)
		return func(u float64) float64 { return f(t+u) - before }
	}
	return &world{spot: spot, expiry: w.expiry - t, interest: since(w.interest), income: since(w.income), variance: since(w.variance)}
}

// knockOut returns today's value of a payoff that is lost outside a corridor.
func (w *world) knockOut(payoff value, c corridor) float64 {
	return w.backWithin(payoff, 0, w.expiry, c).at(w.spot)
}
