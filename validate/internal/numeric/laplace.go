package numeric

import "math"

// InvertLaplace returns f(t) from the Laplace transform of a function with |f| ≤ 1, and a cautious estimate
// of the error. It sums the Bromwich integral by the trapezoidal rule and Euler's transformation (Abate and
// Whitt 1995).
func InvertLaplace(transform func(s complex128) complex128, t float64) (value, bound float64) {
	const (
		// The rule's error is exp(−damping), and rounding grows by exp(damping/2).
		damping   = 23
		floor     = 1e-9
		averaged  = 16
		mostTerms = 1 << 14
	)
	var partial []float64
	sum, sign := 0.0, 1.0
	for terms := 2 * averaged; terms <= mostTerms; terms *= 2 {
		for k := len(partial); k < terms; k++ {
			term := sign * real(transform(complex(damping/(2*t), float64(k)*math.Pi/t)))
			if k == 0 {
				term /= 2
			}
			sum, sign = sum+term, -sign
			partial = append(partial, sum)
		}
		before := value
		value = math.Exp(damping/2.0) / t * binomialMean(partial[terms-averaged:])
		if bound = math.Abs(value - before); terms > 2*averaged && bound < floor {
			break
		}
	}
	return value, 2*bound + floor
}

// binomialMean averages values with binomial weights.
func binomialMean(values []float64) float64 {
	n := float64(len(values) - 1)
	sum, weight := 0.0, math.Exp2(-n)
	for k, v := range values {
		sum, weight = sum+weight*v, weight*(n-float64(k))/float64(k+1)
	}
	return sum
}
