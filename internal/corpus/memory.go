package corpus

import (
	"math"
	"math/bits"
	"strings"
)

// remembering is a file whose contract has one variable.
func (d *draw) remembering(name string, today float64, market string, states ...string) string {
	return "variables: " + mapping(term(name, "%v", today)) + "\n" + d.file(market, states...)
}

// induct goes back over some dates from a payoff. On the i-th date, cross gives the value for one content
// of a memory from those just after. It returns today's value for a given content.
func (d *draw) induct(w *world, ticks []int, final value, start int, cross func(i, memory int, after func(memory int) value) value) float64 {
	known := map[[2]int]value{}
	var from func(t float64, i, memory int) value
	from = func(t float64, i, memory int) value {
		v, found := known[[2]int{i, memory}]
		switch {
		case found:
		case i < len(ticks):
			date := d.time(ticks[i])
			v = w.back(cross(i, memory, func(memory int) value { return from(date, i+1, memory) }), t, date)
		case ticks[i-1] == d.ticks:
			v = final
		default:
			v = w.back(final, t, d.expiry)
		}
		known[[2]int{i, memory}] = v
		return v
	}
	return from(0, 0, start).at(w.spot)
}

// memoryCoupon owes each coupon until the spot is high enough, and ends if it is higher still.
func memoryCoupon(d *draw) (string, float64) {
	w, p, ticks, coupon, redemption := d.termStructure(0.3), d.payoff(), d.dates(4), d.cash(), d.cash()
	pays, ends := d.away(d.between(-1, 0)), d.away(d.between(0.1, 1.5))
	price := d.induct(w, ticks, p.value, 0, func(_, owed int, after func(int) value) value {
		due := constant(float64(owed+1) * coupon)
		return after(owed+1).unless(1, pays, after(0).plus(due)).unless(1, ends, due.plus(constant(redemption)))
	})
	at := d.dateList("at", ticks...)
	return d.remembering("owed", 0, w.market(), state("live", term("payoff", "%s", p.text), list("triggers",
		mapping(at, "set: "+mapping(term("owed", "owed + %v", coupon)), "then: stay"),
		mapping(at, term("if", "S >= %v", pays), "pay: owed", "set: {owed: 0}", "then: stay"),
		mapping(term("up", "%v", ends), d.dateList("observations", ticks...), term("pay", "%v", redemption))))), price
}

// swing gives one party a few rights, at most one a date, to an amount of either sign.
func swing(d *draw) (string, float64) {
	w, ticks, rights := d.termStructure(0.3), d.dates(4), 1+d.IntN(2)
	p := d.option(d.sign(), d.strike()).scaled(d.notional).and(fixed(-d.cash() / 4))
	party, choose := "holder", w.larger
	if d.chance(0.4) {
		party, choose = "issuer", w.smaller
	}
	price := d.induct(w, ticks, constant(0), rights, func(i, left int, after func(int) value) value {
		if left == 0 {
			return constant(0)
		}
		return choose(after(left), after(left-1).plus(p.value), d.time(ticks[i]))
	})
	return d.remembering("left", float64(rights), w.market(), state("live", list("triggers",
		mapping("by: "+party, d.dateList("at", ticks...), "if: left > 0", term("pay", "%s", p.text), "set: {left: left - 1}", "then: stay")))), price
}

// count ends when m of the last n observations were beyond a level.
func count(d *draw) (string, float64) {
	w, p, paid, ticks := d.termStructure(0.3), d.payoff(), d.payoff(), d.dates(5)
	n := 1 + d.IntN(min(len(ticks), 3))
	m, sign, level := 1+d.IntN(n), d.sign(), d.away(d.between(-1, 1))
	price := d.induct(w, ticks, p.value, 0, func(_, history int, after func(int) value) value {
		seeing := func(beyond int) value {
			window := (history<<1 | beyond) & (1<<n - 1)
			if bits.OnesCount(uint(window)) >= m {
				return paid.value
			}
			return after(window & (1<<(n-1) - 1))
		}
		return seeing(0).unless(sign, level, seeing(1))
	})
	return d.file(w.market(), state("live", term("payoff", "%s", p.text), list("triggers",
		mapping(term(side(sign), "%v", level), d.dateList("observations", ticks...), spell("count: %d, of: %d", m, n), term("pay", "%s", paid.text))))), price
}

// reset pays the return of each period, floored and capped, a while after its end.
func reset(d *draw) (string, float64) {
	w, ticks := d.termStructure(0), d.dates(5)
	floor, ceiling, lag := rounded(d.away(d.between(-0.5, 0))/d.spot, 6), rounded(d.away(d.between(0.1, 0.7))/d.spot, 6), d.IntN(2)
	paid := formula(func(spot float64) float64 { return d.size() * min(max(spot/d.spot, floor), ceiling) }, floor*d.spot, ceiling*d.spot)
	price, before, from := 0.0, 0.0, w.spot
	for _, tick := range ticks {
		t := d.time(tick)
		price += w.discount(0, before) * w.back(paid, before, t).at(from) * w.discount(t, t+d.time(lag))
		before, from = t, d.spot
	}
	trigger := []string{d.dateList("at", ticks...), term("pay", "%v * min(max(S / last, %v), %v)", d.size(), floor, ceiling), "set: {last: S}", "then: stay"}
	if lag > 0 {
		trigger = append(trigger, term("lag", "%s", d.tenor(lag)))
	}
	return d.remembering("last", d.spot, w.market(), state("live", list("triggers", mapping(trigger...)))), price
}

// runningExtreme is a knock-out on dates, spelt as a payoff that asks for the highest or lowest fixing.
func runningExtreme(d *draw) (string, float64) {
	w, p, ticks, sign := d.termStructure(0.3), d.payoff(), d.dates(5), d.sign()
	level := d.away(sign * d.between(0.2, 1.5))
	price := d.induct(w, ticks, p.value, 0, func(_, _ int, after func(int) value) value { return after(0).unless(sign, level, constant(0)) })
	extreme := map[float64]string{-1: "min", 1: "max"}[sign]
	return d.remembering("peak", d.spot, w.market(), state("live", term("payoff", "%v * (peak - %v) >= 0 ? 0 : %s", sign, level, p.text),
		list("triggers", mapping(d.dateList("at", ticks...), "set: "+mapping(term("peak", "%s(peak, S)", extreme)), "then: stay")))), price
}

// fixing pays at expiry on the spot of an earlier date, or of that one.
func fixing(d *draw) (string, float64) {
	w, p, tick := d.termStructure(0.3), d.option(d.sign(), d.strike()).scaled(d.notional), d.dates(1)[0]
	if d.chance(0.5) {
		p = d.digital(d.sign(), d.strike()).scaled(d.cash())
	}
	offset := float64(d.IntN(2)) * d.strike()
	return d.remembering("fixed", 0, w.market(), state("live", term("payoff", "%s", strings.ReplaceAll(p.text, "S", spell("(fixed + %v)", offset))),
			list("triggers", mapping(d.dateList("at", tick), "set: "+mapping(term("fixed", "S - %v", offset)), "then: stay")))),
		w.present(p.value, d.time(tick)) * w.discount(d.time(tick), d.expiry)
}

// floating is an option on the spot beside its highest or lowest fixing. In units of the share their ratio
// moves with the rate and the yield exchanged.
func floating(d *draw) (string, float64) {
	w, ticks, sign := d.termStructure(0.3), d.dates(6), d.sign()
	share, today := d.away(d.between(-0.3, 0.3))/d.spot, d.away(sign*d.between(0, 0.5))
	ratios := *w
	ratios.spot, ratios.interest, ratios.income = today/w.spot, w.income, w.interest
	paid := formula(func(ratio float64) float64 { return d.notional * w.spot * max(sign*(ratio-share), 0) }, share)
	after := paid
	for i := len(ticks) - 1; i >= 0; i-- {
		end := d.expiry
		if i+1 < len(ticks) {
			end = d.time(ticks[i+1])
		}
		if t := d.time(ticks[i]); t < end {
			after = ratios.back(after, t, end)
		}
		after = after.unless(-sign, 1, constant(after.at(1)))
	}
	extreme := map[float64]string{-1: "min", 1: "max"}[sign]
	return d.remembering("peak", today, w.market(), state("live", term("payoff", "%v * max(%v * (peak - %v * S), 0)", d.notional, sign, share),
			list("triggers", mapping(d.dateList("at", ticks...), "set: "+mapping(term("peak", "%s(peak, S)", extreme)), "then: stay")))),
		ratios.present(after, d.time(ticks[0]))
}

// forwardStart is an option whose strike is set on a date, and which may then cost a fee for a while.
func forwardStart(d *draw) (string, float64) {
	w, tick, sign, share := d.termStructure(0.3), d.within(), d.sign(), oneOf(d, 1, rounded(d.away(d.between(-0.7, 0.7))/d.spot, 4))
	start := d.time(tick)
	paid := formula(func(ratio float64) float64 { return d.notional * w.spot * max(sign*(ratio-share), 0) }, share)
	price := w.discount(0, d.expiry) * w.expect(paid, 1, leg{to: start, tilt: 1}, leg{from: start, to: d.expiry, share: 1})
	terms := []string{term("payoff", "%v * max(%v * (S - %v * ref), 0)", d.notional, sign, share)}
	if d.chance(0.6) {
		fee, first := rounded(d.cash()/d.expiry, 3), tick+d.IntN(d.ticks-tick)
		last := first + 1 + d.IntN(d.ticks-first)
		terms = append(terms, term("coupon", "%s < t < %s ? -%v : 0", d.date(first), d.date(last), fee))
		price -= w.discount(0, d.time(first)) * w.annuity(flat(fee), d.time(first), d.time(last))
	}
	return d.remembering("ref", d.spot, w.market(),
		state("before", list("triggers", mapping(d.dateList("at", tick), "set: {ref: S}", "then: live"))), state("live", terms...)), price
}

// continuousLookback is an option on the highest or lowest spot, which is watched continuously. Its strike is fixed, or
// is the final spot. The mean of the extreme beyond a place is the integral of the chance of meeting each level.
func continuousLookback(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	rate, yield := d.rates()
	w, sign := d.timeChanged(rate, yield, d.shapeOrFlat(0.2)), d.sign()
	today := oneOf(d, d.spot, d.level(sign), d.level(sign))
	if today == d.spot {
		d.lacks(delta, gamma)
	}
	mean, variance := w.moments(0, d.expiry)
	deviation, discount := math.Sqrt(variance), w.discount(0, d.expiry)
	beyond := func(place float64) (sum float64) {
		near := sign * math.Log(place/w.spot)
		eachNode(near, near+tail*deviation+math.Abs(mean)+variance, nil, deviation, func(x, weight float64) {
			met := normal((sign*mean-x)/deviation) + math.Exp(2*sign*mean*x/variance)*normal((-sign*mean-x)/deviation)
			sum += weight * w.spot * math.Exp(sign*x) * met
		})
		return sum
	}
	text, price := spell("%v * (best - S)", sign), discount*(beyond(today)+sign*(today-w.spot*math.Exp(mean+variance/2)))
	if d.chance(0.3) {
		strike := d.strike()
		gained := max(sign*(today-strike), 0)
		text, price = spell("max(%v * (best - %v), 0)", sign, strike), discount*(gained+beyond(strike+sign*gained))
	}
	return d.remembering("best", today, w.market(), state("live", term("payoff", "%v * %s", d.notional, text),
		list("triggers", mapping(side(sign)+": best", "set: {best: S}", "then: stay")))), d.notional * price
}

// softCall lets the holder end a contract on dates, and the issuer once m of the last n observations were beyond a level.
func softCall(d *draw) (string, float64) {
	w, p, ticks, level := d.termStructure(0.3), d.option(1, d.strike()).scaled(d.notional), d.dates(6), d.away(d.between(-0.5, 0.5))
	m, called := 3+d.IntN(2), p.and(fixed(d.cash()/4))
	price := d.induct(w, ticks, p.value, 0, func(i, hits int, after func(int) value) value { // the window is longer than the life
		t := d.time(ticks[i])
		seeing := func(hits int) value {
			if hits < m {
				return w.larger(after(hits), p.value, t)
			}
			return w.smaller(w.larger(after(m), p.value, t), called.value, t)
		}
		return seeing(hits).unless(1, level, seeing(hits+1))
	})
	return d.file(w.market(), state("live", term("payoff", "%s", p.text), d.dateList("exercise", ticks...), list("triggers",
		mapping("by: issuer", term("up", "%v", level), d.dateList("observations", ticks...), spell("count: %d, of: 8", m), term("pay", "%s", called.text))))), price
}
