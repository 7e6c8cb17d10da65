// Package black converts between Black volatilities and prices.
//
// A price is that of the option that is out of the money, undiscounted, on a forward
// of 1. The moneyness is k = ln(strike/forward), and the deviation is vol·√expiry.
package black

import "math"

// Price returns the value of the call if k ≥ 0, and else of the put.
func Price(k, deviation float64) float64 {
	if !(deviation > 0) {
		return 0
	}
	z := math.Abs(k) / deviation
	lower, upper := math.Exp(min(k, 0)), math.Exp(max(k, 0))
	return max(0, lower*math.Erfc((z-deviation/2)/math.Sqrt2)-upper*math.Erfc((z+deviation/2)/math.Sqrt2)) / 2
}

// Vega returns the derivative of [Price] by the deviation.
func Vega(k, deviation float64) float64 {
	d := deviation/2 - k/deviation
	return math.Exp(-d*d/2) / (math.Sqrt2 * math.SqrtPi)
}

// mostDeviation gives a price that equals its upper bound in floating point.
const mostDeviation = 20

// Deviation inverts [Price], starting from a positive guess. A price that no
// deviation gives is taken to be the nearest that one does.
func Deviation(k, price, guess float64) float64 {
	if !(price > 0) {
		return 0
	}
	// Newton's method on the log of the price, which is concave, inside a bracket.
	lo, hi, s := 0.0, float64(mostDeviation), min(guess, mostDeviation/2)
	for range 100 {
		p := Price(k, s)
		if p < price {
			lo = s
		} else {
			hi = s
		}
		step := math.Log(price/p) * p / Vega(k, s)
		if math.Abs(step) < 1e-9*s {
			return s + step
		}
		if s += step; !(s > lo && s < hi) {
			s = (lo + hi) / 2
		}
	}
	return s
}
