package corpus

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// pairNote is a note on the worse or the better of two assets, with conditional coupons. It ends early above a level
// that steps down, or when one party chooses.
func pairNote(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	sign, n := oneOf(d, -1, -1, 1.0), 2+d.IntN(3)
	p := pairOf(d.withDividends(d.alike(2, sign)), d.correlation(-0.5, 0.95))
	protection, pays, coupon := d.away(-d.between(0.3, 1.5)), d.away(-d.between(0, 1)), rounded(d.cash()/float64(2*n), 3)
	calls, step := d.away(d.between(0, 0.5)), rounded(d.spot*d.deviation*d.between(0, 0.3), 3)
	party, face, periods := oneOf(d, "", "issuer", "holder"), constant(d.size()), spell("{periods: %d}", n)
	ending := mapping("by: "+party, "at: "+periods, term("pay", "%v", d.size()))
	if party == "" {
		ending = mapping(term("up", "%v - %v * t / expiry", calls, step), "observations: "+periods, term("pay", "%v", d.size()))
	}
	final := face.unless(-1, protection, formula(func(s float64) float64 { return d.notional * s }))
	price := p.rollBack(sign, evenDates(n, d.expiry), final, func(w *world, t float64, v value) value {
		switch {
		case party == "":
			v = v.unless(1, calls-step*t/d.expiry, face)
		case party == "issuer":
			v = w.smaller(v, face, t)
		case t < d.expiry:
			v = w.larger(v, face, t)
		}
		return v.unless(1, pays, v.plus(constant(coupon)))
	})
	if party == "holder" {
		ending = mapping("by: holder", "at: "+periods, "if: t < expiry", term("pay", "%v", d.size()))
	}
	d.underlying = extremeOf(sign, p.a, p.b)
	return d.file(p.market(), state("note", term("payoff", "%v * (S < %v ? S : %v)", d.notional, protection, d.spot), list("triggers",
		mapping(term("up", "%v", pays), "observations: "+periods, term("pay", "%v", coupon), "then: stay"), ending))), price
}

// evenDates returns the ends of n equal periods.
func evenDates(n int, expiry float64) (dates []float64) {
	for i := range n {
		dates = append(dates, expiry*(float64(i+1)/float64(n)))
	}
	return dates
}

// rollBack returns today's value of a payoff on the better (sign 1) or the worse (−1) of two assets whose
// volatilities are in proportion. On each date, cross gives the value from that just after it.
//
// The log spots are y + c·u and y + (c − 1)·u, where u = ln(A/B) and c makes y independent of u. With u fixed, the
// underlying is in proportion to exp(y), so a value is a function of one spot whose jumps and kinks can be found
// exactly. A step back integrates over y, and then over u, in which the one kink is at 0.
func (p pair) rollBack(sign float64, dates []float64, final value, cross func(w *world, t float64, after value) value) float64 {
	const reach = 6.5 // deviations
	ratio, expiry := p.ratio(), p.a.expiry
	c := (p.a.variance(expiry) - p.covariance(expiry)) / ratio.variance(expiry)
	lead := func(u float64) float64 { return sign * max(sign*c*u, sign*(c-1)*u) }
	moments := func(from, to float64) (meanU, varianceU, meanY, varianceY float64) {
		meanA, varianceA := p.a.moments(from, to)
		meanB, _ := p.b.moments(from, to)
		_, varianceU = ratio.moments(from, to)
		return meanA - meanB, varianceU, meanA - c*(meanA-meanB), varianceA - c*c*varianceU
	}
	u0 := math.Log(ratio.spot)
	y0 := math.Log(p.a.spot) - c*u0
	ranges := func(t float64) (u, y corridor) {
		meanU, varianceU, meanY, varianceY := moments(0, t)
		around := func(x, variance float64) corridor {
			return corridor{x - reach*math.Sqrt(variance) - 1e-9, x + reach*math.Sqrt(variance) + 1e-9}
		}
		return around(u0+meanU, varianceU), around(y0+meanY, varianceY)
	}

	after := func(float64) value { return final }
	for i, to := range slices.Backward(dates) {
		from := append([]float64{0}, dates...)[i]
		meanU, varianceU, meanY, varianceY := moments(from, to)
		deviation := math.Sqrt(varianceY)
		us, ys := ranges(to)
		var nodes, weights []float64
		var lines []value
		// A level crosses the lines at a slant, so the nodes in u must resolve a move in y too.
		eachNode(us.lo, us.hi, []float64{0}, 3*min(math.Sqrt(varianceU), deviation/max(c, 1-c)), func(u, weight float64) {
			shift := lead(u)
			v := cross(spanning(ys.lo+shift, ys.hi+shift), to, after(u))
			line := convolveOver(v, ys.lo+shift, ys.hi+shift, deviation, meanY, 0, func(x, y float64) float64 { return density(y-x-meanY, varianceY) })
			nodes, weights, lines = append(nodes, u), append(weights, weight*p.a.discount(from, to)), append(lines, line)
		})
		_, ys = ranges(from)
		byY := newTable(panelEnds(ys.lo, ys.hi, nil, 2*deviation), func(y float64) []float64 {
			column := make([]float64, len(nodes))
			for j, u := range nodes {
				column[j] = lines[j].at(math.Exp(y + lead(u)))
			}
			return column
		})
		after = func(u float64) value {
			masses := make([]float64, len(nodes))
			for j := range nodes {
				masses[j] = weights[j] * density(nodes[j]-u-meanU, varianceU)
			}
			line := newTable(byY.ends, func(y float64) float64 {
				return byY.at(y, func(column []float64) float64 { return floats.Dot(masses, column) })
			})
			return value{smoothOver: deviation, at: func(s float64) float64 { return line.at(min(max(math.Log(s)-lead(u), ys.lo), ys.hi), itself) }}
		}
	}
	return after(u0).at(math.Exp(y0 + lead(u0)))
}

// spanning returns a world whose support at any later time is about a range of the log spot.
func spanning(lo, hi float64) *world {
	deviation := (hi - lo) / 2 / tail
	variance, none := deviation*deviation, func(float64) float64 { return 0 }
	return &world{spot: math.Exp((lo + hi + variance) / 2), interest: none, income: none, variance: func(t float64) float64 { return indicator(t > 0) * variance }}
}
