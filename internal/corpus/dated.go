package corpus

import (
	"fmt"
	"slices"
)

// dated is a graph of states in which everything but coupons happens on a few dates, however
// it is spelt. Quadrature from date to date values it.
func dated(d *draw) (string, float64) {
	c := datedContract{dates: d.dates(6), states: make([]datedState, 1+d.IntN(3)), dividends: map[int]float64{}}
	withDividends := d.chance(0.25) && !d.composite && d.merton.intensity == 0 // a jump could leave less than a dividend
	if withDividends {
		d.limitDeviation(0.25)
	}
	w := d.termStructure(0.15)
	var dividends []string
	for _, tick := range some(d, c.dates) {
		if amount := rounded(d.spot*d.deviation*d.between(0.01, 0.1), 3); withDividends && len(dividends) < 3 {
			c.dividends[tick], w.dividends = amount, w.dividends+amount
			dividends = append(dividends, spell("[%s, %v]", d.date(tick), amount))
		}
	}
	lines := make([]string, len(c.states))
	for i := range c.states {
		lines[i] = d.datedState(&c, i)
	}
	return d.file(w.market(list("cash_dividends", dividends...)), lines...), c.price(d, w)
}

type datedContract struct {
	dates     []int
	states    []datedState
	dividends map[int]float64
}

type datedState struct {
	payoff        value
	coupon        curve
	exercise, cap datedRight
	triggers      []datedTrigger
}

type datedRight struct {
	dates []int
	value value
}

type datedTrigger struct {
	dates      []int
	sign       float64 // 0 if it fires at any spot
	level, pay curve
	then       int // 0 if the contract ends
}

func stateName(i int) string { return fmt.Sprint("s", i) }

// datedState draws and spells the i-th state. Its first trigger leads to the next.
func (d *draw) datedState(c *datedContract, i int) string {
	s, p := &c.states[i], d.payoff()
	s.payoff, s.coupon = p.value, flat(0)
	terms := []string{term("payoff", "%s", p.text)}
	if d.chance(0.2) {
		s.coupon = d.shapeOrFlat(0.3).times(rounded(d.cash()/d.expiry, 3))
		terms = append(terms, term("coupon", "%s", s.coupon.text))
	}
	if d.chance(0.4) {
		taken := oneOf(d, p, d.payoff(), fixed(d.cash()))
		s.exercise = datedRight{some(d, c.dates), taken.value}
		if d.chance(0.5) {
			terms = append(terms, d.dateList("exercise", s.exercise.dates...), term("exercise_value", "%s", taken.text))
		} else {
			terms = append(terms, "exercise: american", term("exercise_value", "%s ? %s : 0", d.onDates(s.exercise.dates), taken.text))
		}
	}
	if d.chance(0.2) {
		paid := oneOf(d, fixed(d.cash()), p.and(fixed(rounded(d.cash()/4, 3))))
		s.cap = datedRight{some(d, c.dates), paid.value}
		terms = append(terms, term("cap", "%s ? %s : %v * (S + %v)", d.onDates(s.cap.dates), paid.text, 1e4*d.notional, d.spot))
	}
	var triggers []string
	last := len(c.states) - 1
	for j := range max(d.IntN(3), min(last-i, 1)) {
		then := 0
		if i < last && (j == 0 || d.chance(0.5)) {
			then = i + 1 + min(j, d.IntN(last-i))
		}
		trigger, text := d.datedTrigger(some(d, c.dates), then)
		if j > 0 && trigger.sign*s.triggers[0].sign < 0 && trigger.sign*(trigger.level.at(d.time(trigger.dates[0]))-s.triggers[0].level.at(d.time(trigger.dates[0]))) <= 0 &&
			slices.Equal(trigger.dates, s.triggers[0].dates) {
			continue // the reader refuses an inverted corridor
		}
		s.triggers, triggers = append(s.triggers, trigger), append(triggers, text)
	}
	return state(stateName(i), append(terms, list("triggers", triggers...))...)
}

func (d *draw) datedTrigger(dates []int, then int) (datedTrigger, string) {
	t := datedTrigger{dates: dates, pay: flat(0), then: then}
	var pay, next string
	if d.chance(0.6) {
		t.pay = oneOf(d, flat(d.cash()), d.step(oneOf(d, dates...), d.cash(), d.cash()), d.hyperbola().times(d.cash()))
		pay = term("pay", "%s", t.pay.text)
	}
	if then > 0 {
		next = "then: " + stateName(then)
	}
	if d.chance(0.15) {
		return t, mapping(d.dateList("at", dates...), pay, next)
	}
	t.sign = d.sign()
	level := func() float64 { return d.away(t.sign * d.between(-0.3, 1.5)) }
	t.level = oneOf(d, flat(level()), d.step(oneOf(d, dates...), level(), level()))
	if d.chance(0.25) {
		return t, mapping(term(side(t.sign), "%s ? %s : %v", d.onDates(dates), t.level.text, d.away(t.sign*30)), pay, next)
	}
	return t, mapping(term(side(t.sign), "%s", t.level.text), d.observations(dates), pay, next)
}

// observations spells dates as a list or, if they are evenly spaced, mostly as a count.
func (d *draw) observations(dates []int) string {
	n, stride := len(dates), dates[0]
	if n > 1 {
		stride = dates[1] - dates[0]
	}
	start, even := dates[0]-stride, true
	for i, tick := range dates {
		even = even && tick == start+(i+1)*stride
	}
	switch {
	case !even || start < 0 || d.chance(0.2):
		return d.dateList("observations", dates...)
	case start == 0 && dates[n-1] == d.ticks:
		return fmt.Sprint("observations: ", n)
	}
	return fmt.Sprint("observations: ", n, ", ", d.dateList("window", start, dates[n-1]))
}

// price steps back from date to date.
func (c *datedContract) price(d *draw, w *world) float64 {
	values := make([]value, len(c.states))
	for i, s := range c.states {
		values[i] = s.payoff
	}
	ticks := slices.Compact(slices.Concat([]int{0}, c.dates, []int{d.ticks}))
	for k := len(ticks) - 1; k > 0; k-- {
		from, to := d.time(ticks[k-1]), d.time(ticks[k])
		for i := range slices.Backward(c.states) {
			values[i] = c.states[i].entered(w, values[i], values, ticks[k], to)
		}
		for i, s := range c.states {
			if amount := c.dividends[ticks[k]]; amount > 0 {
				values[i] = values[i].shifted(amount)
			}
			values[i] = w.back(values[i], from, to).plus(constant(w.annuity(s.coupon, from, to)))
		}
	}
	return values[0].at(w.spot)
}

// entered returns the value of being in s on a date, given that of staying past it and
// those of entering the later states.
func (s *datedState) entered(w *world, v value, later []value, tick int, t float64) value {
	if slices.Contains(s.cap.dates, tick) {
		v = w.smaller(v, s.cap.value, t)
	}
	if slices.Contains(s.exercise.dates, tick) {
		v = w.larger(v, s.exercise.value, t)
	}
	for _, trigger := range slices.Backward(s.triggers) {
		if !slices.Contains(trigger.dates, tick) {
			continue
		}
		fired := constant(trigger.pay.at(t))
		if trigger.then > 0 {
			fired = fired.plus(later[trigger.then])
		}
		if trigger.sign == 0 {
			v = fired
		} else {
			v = v.unless(trigger.sign, trigger.level.at(t), fired)
		}
	}
	return v
}
