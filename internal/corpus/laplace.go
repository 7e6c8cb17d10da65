package corpus

import (
	"math"
	"math/cmplx"
)

// eachTalbotPoint visits the points and weights of the fixed Talbot contour (Abate and Valkó
// 2004). The sum of the real parts of weight × transform is the function at t, if the
// transform's singularities are on the negative axis.
func eachTalbotPoint(t float64, do func(lambda, weight complex128)) {
	const points = 20
	radius := 0.4 * points / t
	do(complex(radius, 0), complex(radius/points*math.Exp(radius*t)/2, 0))
	for k := 1.0; k < points; k++ {
		angle := k * math.Pi / points
		cot := 1 / math.Tan(angle)
		lambda := complex(radius*angle*cot, radius*angle)
		do(lambda, cmplx.Exp(lambda*complex(t, 0))*complex(radius/points, radius/points*(angle+(angle*cot-1)*cot)))
	}
}

// invert returns a function at t from its Laplace transform, by the Fourier series along a
// vertical line with Euler's summation (Abate and Whitt 1995). It suits a transform with delays.
func invert(transform func(complex128) complex128, t float64) float64 {
	const (
		damping  = 26.0 // aliasing is exp(−damping), and rounding grows by its inverse square root
		terms    = 600
		averaged = 24
	)
	sum, mean, binomial := 0.0, 0.0, math.Ldexp(1, -averaged)
	for k := 0.0; k <= terms+averaged; k++ {
		term := real(transform(complex(damping/2/t, k*math.Pi/t))) * (1 - 2*math.Mod(k, 2))
		if sum += term; k == 0 {
			sum /= 2
		}
		if j := k - terms; j >= 0 {
			mean, binomial = mean+binomial*sum, binomial*(averaged-j)/(j+1)
		}
	}
	return math.Exp(damping/2) / t * mean
}

// rayleigh returns the mean of exp(−zR), where R has the density r·exp(−r²/2). The real part
// of z must be no less than the imaginary, unless z is small.
func rayleigh(z complex128) complex128 {
	if cmplx.Abs(z) > 2 {
		// Laplace's continued fraction for the Mills ratio.
		var rest complex128
		for k := 10 + math.Ceil(700/real(z*cmplx.Conj(z))); k > 0; k-- {
			rest = complex(k, 0) / (z + rest)
		}
		return rest / (z + rest)
	}
	sum, term := z, z
	for k := 3.0; k < 80; k += 2 {
		term *= z * z / complex(k, 0)
		sum += term
	}
	return 1 - z*(math.SqrtPi/math.Sqrt2*cmplx.Exp(z*z/2)-sum)
}
