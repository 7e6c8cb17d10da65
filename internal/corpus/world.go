package corpus

import (
	"math"
	"slices"
	"strings"
)

// world is a market. The log spot is normal in it, unless its dynamics say otherwise.
type world struct {
	spot, expiry     float64
	stated           float64 // the spot in the file
	rate, yield, vol curve   // as the file has them
	// The integrals from today of the rate, the yield and the square of the volatility.
	interest, income, variance func(t float64) float64
	// dividends is the sum of those that are paid in cash.
	dividends float64
	dynamics
	// The spot and the integrals have bump in them.
	bump  bump
	lacks func(greeks ...int)
}

func (d *draw) world(rate, yield, vol curve) *world { return d.bumpedWorld(rate, yield, vol, d.bump) }

func (d *draw) bumpedWorld(rate, yield, vol curve, b bump) *world {
	bumpedVol := vol.raised(b.vol)
	switch {
	case d.quotes != nil:
		vol, bumpedVol = d.quotedVol(0), d.quotedVol(b.vol)
	case d.heston != nil:
		vol, bumpedVol = flat(d.vol), flat(d.vol) // only as a scale
	}
	income := yield
	if q := d.quanto; q != nil { // its drift does not move with the rate, and does with the vol
		income = yield.raised(b.rate + q.correlation*q.vol*b.vol)
	}
	w := &world{spot: d.spot + b.spot, stated: d.spot, expiry: d.expiry, rate: rate, yield: yield, vol: vol, dynamics: d.dynamics, bump: b, lacks: d.lacks}
	w.interest, w.income, w.variance = w.integral(rate.raised(b.rate)), w.integral(income), w.integral(bumpedVol.squared())
	return w
}

// integral returns that of a curve. A later today has used up some of it, at today's rate.
func (w *world) integral(c curve) func(t float64) float64 {
	whole, used := c.integral(w.expiry), w.bump.time*c.at(0)
	return func(t float64) float64 {
		if t == 0 {
			return used
		}
		return whole(t)
	}
}

// stochastic reports whether the law of the spot is Heston's.
func (w *world) stochastic() bool { return w.heston != nil && w.quotes == nil }

// span returns the length of a period.
func (w *world) span(from, to float64) float64 {
	if from == 0 && to > 0 {
		return to - w.bump.time
	}
	return to - from
}

// rates draws a rate and a yield that carry the spot no more than three deviations.
func (d *draw) rates() (rate, yield float64) {
	rate = d.between(-0.02, 0.1)
	if d.chance(0.6) {
		yield = d.between(-0.01, 0.08)
	}
	shrink := min(3*d.deviation/math.Abs((rate-yield)*d.expiry), 1)
	return rounded(rate*shrink, 3), rounded(yield*shrink, 3)
}

// termStructure draws a market whose curves each vary with the given chance.
func (d *draw) termStructure(chance float64) *world {
	rate, yield := d.rates()
	return d.world(d.shapeOrFlat(chance).times(rate), d.shapeOrFlat(chance/2).times(yield), d.shapeOrFlat(chance).times(d.vol))
}

// timeChanged returns a flat market on a clock that runs at the square of pace. Whatever
// does not name a time is worth the same in it as in that flat market.
func (d *draw) timeChanged(rate, yield float64, pace curve) *world {
	if pace.knots != nil {
		d.lacks(vega, rho)
	}
	return d.world(pace.squared().times(rate), pace.squared().times(yield), pace.times(d.vol))
}

// market spells the market, with any more terms.
func (w *world) market(more ...string) string { return w.marketWithVol(w.vol.text, more...) }

func (w *world) marketWithVol(vol string, more ...string) string {
	if w.restate != nil {
		return w.restate(w, vol, more)
	}
	return mapping(w.spelt(vol, more)...)
}

// spelt returns the market's terms. The first is the spot, and the second the rate.
func (w *world) spelt(vol string, more []string) []string {
	rate, yield := w.rate.text, w.yield.text
	if w.hazard != nil {
		rate, yield = spell("%s - (%s)", rate, w.hazard.text), spell("%s - (1 - %v) * (%s)", yield, w.drop, w.hazard.text)
	}
	if q := w.quanto; q != nil {
		yield = spell("%s + %v - (%s) - %v * (%s)", yield, q.rate, rate, q.correlation*q.vol, vol)
	}
	terms := []string{spell("spot: %v", w.stated), percent("rate", rate), percent("yield", yield)}
	if w.heston == nil && w.quotes == nil {
		terms = append(terms, percent("vol", vol))
	}
	return slices.Concat(terms, w.terms(), more)
}

// percent spells a term so that it is not ambiguous however large.
func percent(key, text string) string {
	if strings.Contains(text, " ") {
		return term(key, "100%% * (%s)", text)
	}
	return term(key, "%s", text)
}

func (w *world) knots() []float64 { return slices.Concat(w.rate.knots, w.yield.knots, w.vol.knots) }

func (w *world) discount(from, to float64) float64 {
	return math.Exp(w.interest(from) - w.interest(to))
}

// moments returns the mean and the variance of the log spot's move.
func (w *world) moments(from, to float64) (mean, variance float64) {
	variance = w.variance(to) - w.variance(from)
	return w.interest(to) - w.interest(from) - w.income(to) + w.income(from) - variance/2, variance
}

// tail is the number of deviations beyond which nothing counts.
const tail = 9.5

// support returns the range of the log spot at a time.
func (w *world) support(t float64) (lo, hi float64) {
	mean, variance := w.moments(0, t)
	centre, reach := math.Log(w.spot)+mean, tail*math.Sqrt(variance)+2*variance+1e-9
	if lo, hi = centre-reach, centre+reach; w.merton.intensity > 0 {
		const mostJumps = 12
		far := mostJumps*math.Abs(w.merton.mean) + 5*math.Sqrt(mostJumps)*w.merton.spread
		lo, hi = lo-far, hi+far
	}
	return math.Log(max(math.Exp(lo)-w.dividends, math.Exp(lo)/20)), hi
}

// back returns the value at one time of what is worth v at a later one. Under a stochastic variance,
// that is the mean over the variances at the first time.
func (w *world) back(v value, from, to float64) value {
	switch {
	case w.stochastic() || w.kou.intensity > 0:
		return formula(func(spot float64) float64 {
			return w.discount(from, to) * w.expect(v, spot, leg{to: from}, leg{from: from, to: to, share: 1})
		})
	case w.merton.intensity > 0:
		return w.backWithJumps(v, from, to)
	}
	return w.backWithin(v, from, to, everywhere)
}

// backWithJumps is back under Merton's jumps, where the law is a Poisson mixture of normal ones.
func (w *world) backWithJumps(v value, from, to float64) value {
	mean, variance := w.moments(from, to)
	j := w.merton
	expected := j.intensity * w.span(from, to)
	mean -= expected * math.Expm1(j.mean+j.spread*j.spread/2)
	var weights []float64
	for weight := math.Exp(-expected); weight > 1e-14 || float64(len(weights)) < expected; weight *= expected / float64(len(weights)) {
		weights = append(weights, weight)
	}
	most := float64(len(weights))
	longer := most*math.Abs(j.mean) + tail*math.Sqrt(most)*j.spread
	reach := math.Sqrt(variance)*(tail+2*math.Sqrt(variance)) + longer
	law := newTable(panelEnds(-reach, reach, nil, math.Sqrt(variance)), func(move float64) (sum float64) {
		for i, weight := range weights {
			n := float64(i)
			sum += weight * density(move-n*j.mean, variance+n*j.spread*j.spread)
		}
		return sum
	})
	return w.convolve(v, to, math.Sqrt(variance), mean, longer, func(x, y float64) float64 { return law.at(y-x-mean, itself) }).times(w.discount(from, to))
}

// backWithin is back for a claim that is lost if the spot leaves a corridor. Unless that is
// everywhere, the drift must be in proportion to the variance.
func (w *world) backWithin(v value, from, to float64, c corridor) value {
	mean, variance := w.moments(from, to)
	v.breaks = slices.Concat(v.breaks, c.ends())
	back := w.convolve(v, to, math.Sqrt(variance), mean, 0, func(x, y float64) float64 {
		return density(y-x-mean, variance) * c.survival(x, y, variance)
	}).times(w.discount(from, to))
	back.breaks = c.ends()
	return back
}

// convolve integrates a value at a time against the law of a move in the log spot from x
// to y, which has about the given deviation and mean, and tails that are so much longer. This is Nyström's method: the value is
// sampled once, at the nodes of a rule that suits both it and the law.
func (w *world) convolve(v value, t, deviation, mean, longer float64, law func(x, y float64) float64) value {
	lo, hi := w.support(t)
	return convolveOver(v, lo, hi, deviation, mean, longer, law)
}

// convolveOver is convolve for a given range of y.
func convolveOver(v value, lo, hi, deviation, mean, longer float64, law func(x, y float64) float64) value {
	var nodes, masses []float64
	eachNode(lo, hi, logs(v.breaks), 3*min(deviation, v.smoothOver), func(y, weight float64) {
		if mass := weight * v.at(math.Exp(y)); mass != 0 {
			nodes, masses = append(nodes, y), append(masses, mass)
		}
	})
	reach := deviation*(tail+2*deviation) + longer
	return value{smoothOver: deviation, at: func(spot float64) (sum float64) {
		x := math.Log(spot)
		i, _ := slices.BinarySearch(nodes, x+mean-reach)
		for ; i < len(nodes) && nodes[i] < x+mean+reach; i++ {
			sum += masses[i] * law(x, nodes[i])
		}
		return sum
	}}
}

// present returns today's value of what is worth v at a time.
func (w *world) present(v value, t float64) float64 { return w.back(v, 0, t).at(w.spot) }

// annuity returns the value at one time of a coupon that is paid until another.
func (w *world) annuity(coupon curve, from, to float64) float64 {
	missed := (to - from - w.span(from, to)) * coupon.at(from)
	return integrate(func(t float64) float64 { return coupon.at(t) * w.discount(from, t) }, from, to, slices.Concat(coupon.knots, w.rate.knots)) - missed
}

// larger returns the larger of two values at a time, with the kinks where they cross.
func (w *world) larger(a, b value, t float64) value {
	v := combine(a, b, math.Max)
	lo, hi := w.support(t)
	gap := func(x float64) float64 { return a.at(math.Exp(x)) - b.at(math.Exp(x)) }
	last, before := lo, 0.0
	for _, x := range scanPoints(lo, hi, logs(v.breaks), min(v.smoothOver, (hi-lo)/20)/4) {
		now := gap(x)
		if now*before < 0 {
			v.breaks = append(v.breaks, math.Exp(root(gap, last, x)))
		}
		if now != 0 {
			last, before = x, now
		}
	}
	return v
}

func (w *world) smaller(a, b value, t float64) value {
	return w.larger(a.times(-1), b.times(-1), t).times(-1)
}

// scanPoints returns ascending points a step apart, and one on each side of each break.
func scanPoints(lo, hi float64, breaks []float64, step float64) []float64 {
	var points []float64
	for x := lo; x < hi; x += step {
		points = append(points, x)
	}
	for _, x := range breaks {
		points = append(points, x-1e-12, x+1e-12)
	}
	slices.Sort(points)
	return points
}

func logs(spots []float64) (x []float64) {
	for _, spot := range spots {
		if spot > 0 {
			x = append(x, math.Log(spot))
		}
	}
	return x
}
