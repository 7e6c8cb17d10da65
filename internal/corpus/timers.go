package corpus

import "math"

// atRandom pays an amount at a random time, and then ends, stays or goes on to another payoff.
func atRandom(d *draw) (string, float64) {
	w, p, later, paid := d.termStructure(0.3), d.payoff(), d.payoff(), d.option(d.sign(), d.strike()).scaled(d.notional)
	intensity := rounded(d.scale(0.05, 5)/d.expiry, 4)
	then, ending := oneOf(d, "", "then: stay", "then: later"), intensity
	if then == "then: stay" {
		ending = 0
	}
	arrivals := curve{at: func(t float64) float64 { return intensity * math.Exp(-ending*t) }}
	survival := math.Exp(-ending * d.expiry)
	price := survival*w.present(p.value, d.expiry) + w.flow(paid.value, arrivals, 24)
	states := []string{state("live", term("payoff", "%s", p.text), list("triggers", mapping(term("intensity", "%v / 1", intensity), term("pay", "%s", paid.text), then)))}
	if then == "then: later" {
		price, states = price+(1-survival)*w.present(later.value, d.expiry), append(states, state("later", term("payoff", "%s", later.text)))
	}
	return d.file(w.market(), states...), price
}

// notice pays a fixed time after a level is met, if that is within the life.
func notice(d *draw) (string, float64) {
	w, sign, paid := d.termStructure(0), d.sign(), d.option(d.sign(), d.strike()).scaled(d.notional)
	level, ticks := d.away(sign*d.between(0.2, 1.5)), max(int(d.between(0.05, 0.6)*float64(d.ticks)), 1)
	onLevel := *w // the level may lie beyond where today's spot gets in that time
	onLevel.spot = level
	served := onLevel.present(paid.value, d.time(ticks))
	price := w.atPassage(level, d.time(d.ticks-ticks), func(float64) float64 { return served })
	return d.file(w.market(), state("dormant", list("triggers", mapping(term(side(sign), "%v", level), "then: served"))),
		state("served", list("triggers", mapping(term("wait", "%s", d.tenor(ticks)), term("pay", "%s", paid.text))))), price
}

// lagged pays a while after a level is met, under zero rates and yields that differ by a constant.
func lagged(d *draw) (string, float64) {
	rate, yield := d.rates()
	var ends, forwards []float64
	var rates, yields []string
	before, total := 0.0, 0.0
	for _, tick := range d.dates(4) {
		t, forward := d.time(tick), rate+d.between(-0.02, 0.02)
		before, total = t, total+forward*(t-before)
		ends, forwards = append(ends, t), append(forwards, forward)
		rates, yields = append(rates, spell("[%s, %v]", d.date(tick), total/t)), append(yields, spell("[%s, %v]", d.date(tick), total/t+yield-rate))
	}
	curve, sign, paid, lag := stepped(ends, forwards), d.sign(), d.cash(), 1+d.IntN(d.ticks/2)
	w, level := d.world(curve, curve.raised(yield-rate), flat(d.vol)), d.level(sign)
	interest, knots := curve.raised(d.bump.rate).integral(2*d.expiry), []float64{}
	for _, end := range ends {
		knots = append(knots, end-d.time(lag))
	}
	price := w.atPassage(level, d.expiry, func(t float64) float64 { return paid * math.Exp(interest(t)-interest(t+d.time(lag))) }, knots...)
	market := mapping(spell("spot: %v", d.spot), list("zero_rates", rates...), list("zero_yields", yields...), percent("vol", w.vol.text))
	return d.file(market, state("live", list("triggers", mapping(term(side(sign), "%v", level), term("pay", "%v", paid), term("lag", "%s", d.tenor(lag)))))), price
}

// cycle pays at each swing between two levels. But for the drift's weight, the time of the n-th
// is that of a first passage over the whole distance.
func cycle(d *draw) (string, float64) {
	w, p, amounts := d.termStructure(0), d.payoff(), [...]float64{d.cash(), -d.cash()}
	levels := [...]float64{d.away(-d.between(0.05, 1)), d.away(d.between(0.05, 1))}
	d.lacks(theta)
	mean, variance := w.moments(0, d.expiry)
	price := w.present(p.value, d.expiry)
	for n, distance := 0, math.Log(w.spot/levels[0]); distance < 9*math.Sqrt(variance); n, distance = n+1, distance+math.Log(levels[1]/levels[0]) {
		passage := func(share float64) float64 {
			weight := (mean*math.Log(levels[n%2]/w.spot) - mean*mean*share/2) / variance
			return w.discount(0, share*d.expiry) * distance / share * density(distance, variance*share) * math.Exp(weight)
		}
		price += amounts[n%2] * integrate(passage, 0, 1, toward(0, 1, 24))
	}
	payoff := term("payoff", "%s", p.text)
	return d.file(w.market(),
		state("high", payoff, list("triggers", mapping(term("down", "%v", levels[0]), term("pay", "%v", amounts[0]), "then: low"))),
		state("low", payoff, list("triggers", mapping(term("up", "%v", levels[1]), term("pay", "%v", amounts[1]), "then: high")))), price
}
