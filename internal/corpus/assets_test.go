package corpus

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The integrals over two assets are checked against each other here, where no engine has a part.

func (p pair) swapped() pair { return pair{p.b, p.a, p.correlation, p.covariance} }

func eachDraw(t *testing.T, n int, try func(d *draw, same func(want, got, share float64))) {
	for number := range n {
		d := newDraw(1, uint64(number))
		d.limitDeviation(0.6)
		try(d, func(want, got, share float64) { assert.InDelta(t, want, got, share*d.size(), "draw %d", number) })
	}
}

func TestEitherAssetMayBeIntegratedFirst(t *testing.T) {
	eachDraw(t, 20, func(d *draw, same func(want, got, share float64)) {
		sign, strike := d.sign(), d.spot*d.deviation*d.between(-1, 1)
		p, paid := pairOf(d.unlike(2, sign), d.correlation(-0.99, 0.99)), d.payoff().value
		same(p.onExtreme(sign, paid), p.swapped().onExtreme(sign, paid), 1e-10)
		same(p.onSum(0.3, 0.7, paid), p.swapped().onSum(0.7, 0.3, paid), 1e-10)
		same(d.size()*p.onSum(1, -1, d.digital(1, strike).value), d.size()*p.swapped().onSum(1, -1, d.digital(-1, -strike).value), 1e-10)
	})
}

func TestANoteThatIgnoresItsDatesIsEuropean(t *testing.T) {
	eachDraw(t, 4, func(d *draw, same func(want, got, share float64)) {
		sign := d.sign()
		p, paid := pairOf(d.withDividends(d.alike(2, sign)), d.correlation(-0.5, 0.95)), d.digital(1, d.strike()).times(d.size())
		same(p.onExtreme(sign, paid), p.rollBack(sign, evenDates(3, d.expiry), paid, func(_ *world, _ float64, v value) value { return v }), 1e-7)
	})
}

func TestAWedgeMeetsItsSpecialCases(t *testing.T) {
	eachDraw(t, 10, func(d *draw, same func(want, got, share float64)) {
		sign, way, cash, share := d.sign(), d.sign(), constant(1), formula(func(s float64) float64 { return d.notional * s })
		both := d.assets(2, way, flat(0), func() (yield, vol curve) { return flat(0), flat(d.ownVol()) })
		p, level := pairOf(both, 0), d.away(way*d.between(0.1, 1.2))
		inside := everywhere.closed(way, level)
		same(d.size()*p.a.knockOut(cash, inside)*p.b.knockOut(cash, inside), d.size()*p.inWedge(way, way, level, cash.at), 1e-8)
		p = pairOf(both, d.correlation(-0.5, 0.99))
		same(p.onExtreme(sign, share), p.inWedge(sign, way, d.away(7*way), share.at), 1e-8)
	})
}

// This is the usual benchmark of a call on the better of two, with nine chances to exercise.
func TestTheBermudanMaxCallHasItsKnownPrice(t *testing.T) {
	p, gain := flatPair(0.05, 0, 3, [2]float64{0.1, 0.1}, [2]float64{0.2, 0.2}), positivePart(100).value
	price := p.rollBack(1, evenDates(9, 3), constant(0), func(w *world, t float64, v value) value { return w.larger(v, gain, t) })
	assert.InDelta(t, 13.902, price, 1e-3)
}

// flatPair has two assets at 100.
func flatPair(rate, correlation, expiry float64, yields, vols [2]float64) pair {
	return pairOf([]*asset{{world: flatWorld(100, rate, yields[0], vols[0], expiry)}, {world: flatWorld(100, rate, yields[1], vols[1], expiry)}}, correlation)
}
