package numeric

import "math"

// Root returns where f, which must be negative at below and not at above,
// changes sign. The two ends may be in either order.
func Root(f func(float64) float64, below, above float64) float64 {
	for range 60 {
		if mid := (below + above) / 2; f(mid) < 0 {
			below = mid
		} else {
			above = mid
		}
	}
	return (below + above) / 2
}

// Peak returns where a function with one hump on [lo, hi] is greatest, by
// golden section.
func Peak(f func(float64) float64, lo, hi float64) float64 {
	const cut = 2 - math.Phi
	a, b := lo+cut*(hi-lo), hi-cut*(hi-lo)
	fa, fb := f(a), f(b)
	for range 80 {
		if fa < fb {
			lo, a, fa = a, b, fb
			b = hi - cut*(hi-lo)
			fb = f(b)
		} else {
			hi, b, fb = b, a, fa
			a = lo + cut*(hi-lo)
			fa = f(a)
		}
	}
	return (lo + hi) / 2
}

// Finite reports whether x is a number, and not infinite.
func Finite(x float64) bool { return x-x == 0 }
