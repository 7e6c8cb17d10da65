package corpus

import "math"

// meanReversion has the yield κ·ln(S/level), under which the log spot is an Ornstein-Uhlenbeck process, and so is normal.
func meanReversion(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	rate, _ := d.rates()
	w, p, level, kappa := d.world(flat(rate), flat(0), flat(d.vol)), d.payoff(), d.strike(), rounded(d.scale(0.1, 3)/d.expiry, 3)
	w.yield.text = spell("%v * log(S / %v)", kappa, level)
	t, vol := w.span(0, d.expiry), d.vol+d.bump.vol
	centre := math.Log(level) + (rate+d.bump.rate-vol*vol/2)/kappa
	mean, variance := centre+(math.Log(w.spot)-centre)*math.Exp(-kappa*t), -vol*vol*math.Expm1(-2*kappa*t)/(2*kappa)
	price, deviation := 0.0, math.Sqrt(variance)
	eachNode(mean-(tail+2*deviation)*deviation, mean+(tail+2*deviation)*deviation, logs(p.breaks), deviation, func(x, weight float64) {
		price += weight * density(x-mean, variance) * p.at(math.Exp(x))
	})
	return d.file(w.market(), state("live", term("payoff", "%s", p.text))), price * w.discount(0, d.expiry)
}

// decrement is a parabola in an index that loses some points a year, and is too far from 0 to get there. The first two
// moments of such a spot solve linear equations.
func decrement(d *draw) (string, float64) {
	d.limitDeviation(0.3)
	rate, _ := d.rates()
	w, strike, points := d.world(flat(rate), flat(0), flat(d.vol)), d.strike(), rounded(d.spot*d.between(0.05, 0.3)*d.deviation/d.expiry, 4)
	w.yield.text = spell("%v / S", points)
	t, vol, growth := w.span(0, d.expiry), d.vol+d.bump.vol, rate+d.bump.rate
	mean := func(t float64) float64 {
		return w.spot*math.Exp(growth*t) - points*integrate(func(u float64) float64 { return math.Exp(growth * u) }, 0, t, nil)
	}
	variance := integrate(func(u float64) float64 { return math.Pow(vol*mean(u), 2) * math.Exp((2*growth+vol*vol)*(t-u)) }, 0, t, nil)
	file := d.file(w.market(), state("live", term("payoff", "%v * (S - %v)^2 / %v", d.notional, strike, d.spot)))
	return file, d.notional * (variance + math.Pow(mean(t)-strike, 2)) / d.spot * w.discount(0, d.expiry)
}
