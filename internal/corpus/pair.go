package corpus

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	formulas "github.com/tripline-quant/tripline/validate/formula"
)

// pair is a market of two lognormal assets.
type pair struct {
	a, b        *asset
	correlation float64
	// covariance is the integral from today of that of the log spots.
	covariance func(t float64) float64
}

func pairOf(both []*asset, correlation float64) pair {
	a, b := both[0], both[1]
	rate := func(t float64) float64 { return correlation * (a.vol.at(t) + a.bump.vol) * (b.vol.at(t) + b.bump.vol) }
	return pair{a, b, correlation, a.integral(curve{at: rate, knots: slices.Concat(a.vol.knots, b.vol.knots)})}
}

func (p pair) market() string { return marketOf(spell("correlation: %v", p.correlation), p.a, p.b) }

// lawGiven returns the mean and the variance of ln A at a time, given B then, and the slope of that mean in ln B.
func (p pair) lawGiven(b, t float64) (mean, variance, slope float64) {
	meanA, varianceA := p.a.moments(0, t)
	meanB, varianceB := p.b.moments(0, t)
	slope = (p.covariance(t) - p.covariance(0)) / varianceB
	return math.Log(p.a.spot) + meanA + slope*(math.Log(b/p.b.spot)-meanB), varianceA - slope*slope*varianceB, slope
}

// given returns the mean at expiry of a function of A, as a function of B.
func (p pair) given(of func(b float64) value) value {
	mean, variance, slope := p.lawGiven(p.b.spot, p.a.expiry)
	deviation := math.Sqrt(variance)
	return value{smoothOver: min(deviation/(1+math.Abs(slope)), 0.5), at: func(b float64) (sum float64) {
		v, centre := of(b), mean+slope*math.Log(b/p.b.spot)
		eachNode(centre-tail*deviation, centre+tail*deviation+variance, logs(v.breaks), 3*min(deviation, v.smoothOver), func(x, weight float64) {
			sum += weight * density(x-centre, variance) * v.at(math.Exp(x))
		})
		return sum
	}}
}

// onExtreme returns today's value of a payoff on the better (sign 1) or the worse (−1) of the two.
func (p pair) onExtreme(sign float64, payoff value) float64 {
	v := p.given(func(b float64) value { return payoff.unless(-sign, b, constant(payoff.at(b))) })
	v.breaks = payoff.breaks
	return p.b.present(v, p.b.expiry)
}

// onSum returns today's value of a payoff on x·A + y·B, where x is positive.
func (p pair) onSum(x, y float64, payoff value) float64 {
	v := p.given(func(b float64) value {
		v := formula(func(a float64) float64 { return payoff.at(x*a + y*b) })
		for _, k := range payoff.breaks {
			v.breaks = append(v.breaks, (k-y*b)/x)
		}
		return v
	})
	least, _ := p.a.support(p.a.expiry)
	// As B nears the price at which it meets a strike alone, the log of the A that does so falls ever faster.
	for _, k := range payoff.breaks {
		for a := math.Exp(least); a*x < 3*math.Abs(k); a *= math.Exp(3 * v.smoothOver) {
			v.breaks = append(v.breaks, (k-x*a)/y)
		}
	}
	return p.b.present(v, p.b.expiry)
}

// pairEuropean is a payoff on the worse or the better of two assets, on a basket of them, or on their spread.
func pairEuropean(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	sign := oneOf(d, -1, 1, 0, 0.0)
	p, paid := pairOf(d.unlike(2, sign), d.correlation(-0.99, 0.99)), d.payoff()
	var price float64
	switch share := d.between(0.2, 0.8); {
	case sign != 0:
		d.underlying, price = extremeOf(sign, p.a, p.b), p.onExtreme(sign, paid.value)
	case d.chance(0.5):
		d.underlying, price = spell("%v * %s + (1 - %[1]v) * %[3]s", share, p.a.performance(), p.b.performance()), p.onSum(share, 1-share, paid.value)
	default:
		p.a.unit = 1 // a spread's Greeks are per unit of its first asset
		ratio, strike := oneOf(d, 1, rounded(d.strike()/d.spot, 4)), oneOf(d, 0, rounded(d.spot*d.deviation*d.between(-1, 1), 4))
		paid = oneOf(d, positivePart(strike).scaled(d.notional), d.option(-1, strike).scaled(d.notional), d.digital(d.sign(), strike).scaled(d.cash()))
		d.underlying, price = spell("A - %v * %s", ratio, p.b.performance()), p.onSum(1, -ratio, paid.value)
	}
	return d.file(p.market(), state("live", term("payoff", "%s", paid.text))), price
}

// positivePart is a call whose strike may have either sign.
func positivePart(strike float64) payoff {
	return payoff{spell("max(S - %v, 0)", strike), formula(func(s float64) float64 { return max(s-strike, 0) }, strike)}
}

// ratio returns the market of A / B in units of B, where B's yield takes the place of the rate (Margrabe 1978).
func (p pair) ratio() *world {
	return &world{
		spot: p.a.spot / p.b.spot, expiry: p.a.expiry, interest: p.b.income, income: p.a.income,
		variance: func(t float64) float64 { return p.a.variance(t) + p.b.variance(t) - 2*p.covariance(t) },
	}
}

// yearly returns the mean rate of one of a world's integrals.
func (w *world) yearly(integral func(float64) float64) float64 {
	return (integral(w.expiry) - integral(0)) / w.span(0, w.expiry)
}

// exchanging spells the right to give some of B for A.
func (d *draw) exchanging(p pair, shares float64, exercise string) string {
	p.a.unit = 1
	given := spell("%v * %s", shares, p.b.performance())
	gain := "max(S, 0)"
	if d.underlying = "A - " + given; d.chance(0.4) {
		d.underlying, gain = "A", "max(S - "+given+", 0)"
	}
	return d.file(p.market(), state("live", term("payoff", "%v * %s", d.notional, gain), exercise))
}

// bermudanExchange is a Bermudan call on the ratio of two assets.
func bermudanExchange(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	p, ticks, shares := pairOf(d.unlike(2, 0), d.correlation(-0.99, 0.99)), d.dates(6), rounded(d.away(d.between(-1, 1))/d.spot, 4)
	w, gain := p.ratio(), positivePart(shares).value
	price := d.induct(w, ticks, gain, 0, func(i, _ int, after func(int) value) value { return w.larger(after(0), gain, d.time(ticks[i])) })
	return d.exchanging(p, shares, d.dateList("exercise", ticks...)), d.notional * p.b.spot * price
}

// americanExchange is an American call on the ratio of two assets, which Kim's integral equation values.
func americanExchange(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	rate, _ := d.rates()
	both := d.assets(2, 0, d.shapeOrFlat(0.3).times(rate), func() (yield, vol curve) {
		return flat(rounded(min(d.between(0.005, 0.1), d.deviation/d.expiry), 3)), flat(d.ownVol())
	})
	p, shares := pairOf(both, d.correlation(-0.99, 0.99)), rounded(d.away(d.between(-1, 1))/d.spot, 4)
	w, life := p.ratio(), p.a.span(0, d.expiry)
	yearly := p.a.yearly
	r, err := solvers.Price(context.Background(), products.American(boundary.Ramp(1, shares), life),
		market.BlackScholes(1, yearly(w.interest), yearly(w.income), math.Sqrt(yearly(w.variance))),
		solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-9, Workers: 1})
	if err != nil || r.Status != solvers.OK {
		return americanExchange(d)
	}
	return d.exchanging(p, shares, "exercise: american"), d.notional * p.b.spot * r.Price
}

// outsideBarrier is a payoff on A that one or two levels on B knock in or out, continuously or on dates. Given where B
// ends, A is independent of B's path (Heynen and Kat 1994), so this is a barrier option on B alone.
func outsideBarrier(d *draw) (string, float64) {
	d.limitDeviation(0.8)
	p, paid := pairOf(d.alike(2, 0), d.correlation(-0.99, 0.99)), d.payoff()
	d.withDividends([]*asset{p.a})
	final, in := p.given(func(float64) value { return paid.value }), d.chance(0.5)
	var ticks []int
	var observations, then string
	if d.chance(0.3) {
		ticks = d.dates(5)
		observations = d.observations(ticks)
	}
	if in {
		then = "then: live"
	}
	var triggers []string
	inside := everywhere
	for _, sign := range some(d, []float64{-1, 1}) {
		level := d.level(sign)
		inside = inside.closed(sign, level)
		watched := oneOf(d, term("watch", "%s", p.b.performance())+", "+term(side(sign), "%v", level), "watch: B, "+term(side(sign), "%v * %v", level, p.b.unit))
		triggers = append(triggers, mapping(watched, observations, then))
	}
	out := p.b.knockOut(final, inside)
	if ticks != nil {
		out = d.induct(p.b.world, ticks, final, 0, func(_, _ int, after func(int) value) value {
			return after(0).unless(-1, math.Exp(inside.lo), constant(0)).unless(1, math.Exp(inside.hi), constant(0))
		})
	}
	d.underlying = p.a.performance()
	payoff := term("payoff", "%s", paid.text)
	if in {
		return d.file(p.market(), state("dormant", list("triggers", triggers...)), state("live", payoff)), p.b.present(final, d.expiry) - out
	}
	return d.file(p.market(), state("live", payoff, list("triggers", triggers...))), out
}

// outsideAmerican is an American put on A, which a level on B knocks in.
func outsideAmerican(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	rate := rounded(min(d.between(0.01, 0.1), d.deviation/d.expiry), 3)
	both := d.assets(2, 0, flat(rate), func() (yield, vol curve) { return flat(math.Abs(d.yieldBeside(rate))), flat(d.ownVol()) })
	p, sign, strike := pairOf(both, d.correlation(-0.99, 0.99)), d.sign(), d.away(d.between(-1, 1))
	level := d.away(sign * d.between(0.1, 1))
	price, err := p.knockedInPut(strike, level)
	if err != nil {
		return outsideAmerican(d)
	}
	d.underlying = p.a.performance()
	return d.file(p.market(),
		state("dormant", list("triggers", mapping(term("watch", "%s", p.b.performance()), term(side(sign), "%v", level), "then: live"))),
		state("live", term("payoff", "%s", d.option(-1, strike).scaled(d.notional).text), "exercise: american")), d.notional * price
}

// knockedInPut returns today's value, in a flat market, of an American put on A that starts when B meets a level. A is
// lognormal at that time, and Kim's integral equation values the put.
func (p pair) knockedInPut(strike, level float64) (float64, error) {
	const reach = 7 // deviations
	a, life := p.a, p.a.expiry
	put := formulas.Terms{
		Type: formulas.Put, Spot: a.spot, Strike: strike, Expiry: life,
		Rate: a.yearly(a.interest), Yield: a.yearly(a.income), Vol: math.Sqrt(a.yearly(a.variance)),
	}
	kim, err := formulas.SolveKim(put, 1e-9*strike)
	if err != nil {
		return 0, err
	}
	price := p.b.atPassage(level, life, func(t float64) (sum float64) {
		centre, variance, _ := p.lawGiven(level, t)
		deviation, left := math.Sqrt(variance), put.Vol*math.Sqrt(life-t)
		edge, failure := kim.Boundary(life - t)
		knots := logs([]float64{edge, strike, strike * math.Exp(-4*left), strike * math.Exp(4*left)})
		err = cmp.Or(err, failure)
		eachNode(centre-reach*deviation, centre+reach*deviation, knots, 3*deviation, func(x, weight float64) {
			put.Spot, put.Expiry = math.Exp(x), life-t
			v, failure := kim.Value(put)
			sum, err = sum+weight*density(x-centre, variance)*v.Price, cmp.Or(err, failure)
		})
		return sum
	})
	return price, err
}
