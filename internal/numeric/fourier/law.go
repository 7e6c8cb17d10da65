package fourier

import (
	"math"
	"math/cmplx"

	"github.com/tripline-quant/tripline/market"
)

// Law is the distribution of X = ln(spot/forward) at an expiry: the sum of a normal part, a Heston part and
// jumps, which are independent. Any of them may be zero.
type Law struct {
	Expiry   float64
	Variance float64 // of the normal part, in total
	Heston   market.Heston
	Jumps    market.Jumps
}

// diffusion returns ln E[exp(zX)] at z = 1/2 + iu, for X without its jumps.
//
// The Heston part is exp(A + B·v0), with the root d and the ratio that keep the
// logarithm on its principal branch at any expiry (Albrecher, Mayer, Schoutens and
// Tistaert 2007). No term divides by ξ, so it holds as ξ goes to 0.
func (l Law) diffusion(u float64) complex128 {
	h, a := l.Heston, u*u+0.25 // a is z(1 − z)
	if h.Xi < leastXi {
		return complex(-a*l.diffusionVariance()/2, 0)
	}
	beta := complex(h.Kappa-h.Rho*h.Xi/2, -h.Rho*h.Xi*u)
	d := cmplx.Sqrt(beta*beta + complex(h.Xi*h.Xi*a, 0))
	limit := complex(-a, 0) / (beta + d) // of B, at long expiries
	y := -expm1(-d*complex(l.Expiry, 0)) / (2 * d)
	w := limit * complex(h.Xi*h.Xi, 0) * y
	A := complex(h.Kappa*h.Theta, 0) * limit * (complex(l.Expiry, 0) - 2*y*log1pOver(w))
	return A - complex(a*h.V0, 0)*y/(1+w) - complex(a*l.Variance/2, 0)
}

// leastXi is a volatility of variance that no price can tell from 0.
const leastXi = 1e-30

// jumps returns ln E[exp(zX)] at z = 1/2 + iu, for the jumps of X and their drift.
func (l Law) jumps(u, compensator float64) complex128 {
	z := complex(0.5, u)
	var moment complex128
	switch size := l.Jumps.Size.(type) {
	case market.Merton:
		moment = cmplx.Exp(z * (complex(size.Mean, 0) + z*complex(size.Vol*size.Vol/2, 0)))
	case market.Kou:
		moment = complex(size.UpProbability, 0)/(1-z*complex(size.UpMean, 0)) + complex(1-size.UpProbability, 0)/(1+z*complex(size.DownMean, 0))
	}
	return complex(l.Expiry, 0) * (complex(l.Jumps.Intensity, 0)*(moment-1) - z*complex(compensator, 0))
}

// diffusionVariance is the mean quadratic variation of X without its jumps.
func (l Law) diffusionVariance() float64 {
	h, life := l.Heston, l.Expiry // life is ∫ exp(−κt) dt, the weight of V0
	if h.Kappa > 0 {
		life = -math.Expm1(-h.Kappa*l.Expiry) / h.Kappa
	}
	return l.Variance + h.V0*life + h.Theta*max(l.Expiry-life, 0)
}

// variance is the mean quadratic variation of X.
func (l Law) variance() float64 {
	total := l.diffusionVariance()
	if l.Jumps.Intensity > 0 {
		mean, variance := l.Jumps.Size.MeanAndVariance()
		total += l.Jumps.Intensity * l.Expiry * (variance + mean*mean)
	}
	return total
}

// expm1 is exp(z) − 1, without cancellation near 0.
func expm1(z complex128) complex128 {
	sin, cos := math.Sincos(imag(z) / 2)
	grown := math.Expm1(real(z))
	return complex(grown-2*(grown+1)*sin*sin, 2*(grown+1)*sin*cos)
}

// log1pOver is ln(1 + z)/z, without cancellation near 0.
func log1pOver(z complex128) complex128 {
	if z == 0 {
		return 1
	}
	x, y := real(z), imag(z)
	return complex(math.Log1p(x*(2+x)+y*y)/2, math.Atan2(y, 1+x)) / z
}
