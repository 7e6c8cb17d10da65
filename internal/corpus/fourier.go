package corpus

import (
	"math"
	"math/cmplx"
	"slices"
)

// leg is a period of a path. If the log spot moves by X in it, that adds share·X to a sum, and
// weights the path by exp(tilt·X). Share and tilt add up to between 0 and 1.
type leg struct{ from, to, share, tilt float64 }

// cumulant returns ln E[weight·exp(z·sum)] for some legs, which begin today and leave no gap.
func (w *world) cumulant(z complex128, legs []leg) (sum complex128) {
	var ofVariance complex128
	for _, l := range slices.Backward(legs) {
		mean, variance := w.moments(l.from, l.to)
		power, span := z*re(l.share)+re(l.tilt), w.span(l.from, l.to)
		sum += power*re(mean+variance/2) + re(span)*w.jumpCumulant(power)
		if !w.stochastic() {
			sum += power * (power - 1) * re(variance/2)
			continue
		}
		var gained complex128
		gained, ofVariance = w.heston.riccati(power, ofVariance, span)
		sum += gained
	}
	if w.stochastic() {
		sum += ofVariance * re(math.Pow(math.Sqrt(w.heston.v0)+w.bump.vol, 2))
	}
	return sum
}

// expect returns E[weight·v(spot·exp(sum))] for some legs, by integrating against the density of the sum.
// Above 0 it inverts that density times exp(sum), so that a payoff that grows magnifies no rounding.
func (w *world) expect(v value, spot float64, legs ...leg) (total float64) {
	variance := 0.0
	for _, l := range legs {
		_, own := w.moments(l.from, l.to)
		variance += l.share * l.share * own
	}
	deviation := math.Sqrt(variance)
	for power, sign := range [...]float64{-1, 1} {
		density, reach := invertFourier(func(u float64) complex128 { return w.cumulant(complex(float64(power), u), legs) },
			tail*deviation+math.Abs(w.merton.mean)+w.merton.spread+w.kou.up+w.kou.down)
		knots := toward(0, sign*reach, int(math.Log2(reach/deviation)))
		for _, x := range logs(v.breaks) {
			knots = append(knots, x-math.Log(spot))
		}
		total += adaptively(func(x float64) float64 {
			if paid := v.at(spot * math.Exp(x)); paid != 0 {
				return paid * math.Exp(-float64(power)*x) * density(x)
			}
			return 0
		}, min(sign*reach, 0), max(sign*reach, 0), knots)
	}
	return total
}

// invertFourier returns a density from the logarithm of its characteristic function, and the distance
// from 0 beyond which it is negligible. The trapezoidal rule gives the density plus its images at
// multiples of twice that distance, which grows from a first guess until they do not meet.
func invertFourier(cumulant func(u float64) complex128, reach float64) (func(x float64) float64, float64) {
	const negligible = 1e-12
	var terms []complex128
	density := func(x float64) float64 {
		turn, sum := cmplx.Rect(1, -x*math.Pi/reach), 0i
		for _, term := range slices.Backward(terms) {
			sum = sum*turn + term
		}
		return real(sum) / reach
	}
	for ; ; reach *= 2 {
		terms = append(terms[:0], cmplx.Exp(cumulant(0))/2)
		for cmplx.Abs(terms[len(terms)-1]) > negligible {
			terms = append(terms, cmplx.Exp(cumulant(float64(len(terms))*math.Pi/reach)))
		}
		if !(math.Abs(density(reach))*reach > 1000*negligible) {
			return density, reach
		}
	}
}
