package dynamics

import (
	"math"

	"github.com/tripline-quant/tripline/market"
)

// sabr is the [heavyTails] of the SABR model.
type sabr market.SABR

func (s sabr) median(t float64) float64 { return math.Exp(-s.Nu * s.Nu * t / 2) }

// With q = S^(1−β)/(1 − β) and its Itô drift left out, (q, α) is a Brownian motion in the hyperbolic plane on the
// clock ν²t. A level of q that is z·α/ν away then lies at the distance D = asinh((z + ρ)/√(1 − ρ²)) − atanh ρ. Girsanov's
// theorem bounds the chance of getting there by (1 + 2ρz + z²)^(−1/4)·erfc(D/(ν√(2T))), and the drift multiplies that by at
// most (S₀/S)^(β/2). A positive ρ can undo what the drift gains above the spot, so that gain is then left out.
func (s sabr) tail(spot, horizon, sign float64) Tail {
	const leastNu, mostRho, nearer = 1e-6, 1 - 1e-9, 0.85
	b, nu, rho := max(1-s.Beta, 1e-12), max(s.Nu, leastNu), sign*min(max(s.Rho, -mostRho), mostRho)
	vol := max(s.Alpha*math.Pow(spot, -b), 1e-12)
	bound := func(distance float64) float64 {
		z := nu / vol * math.Abs(math.Expm1(sign*b*distance)) / b
		d := math.Asinh((z+rho)/math.Sqrt(1-rho*rho)) - math.Atanh(rho)
		chance := math.Erfc(d/(nu*math.Sqrt(2*horizon))) / math.Sqrt(math.Sqrt(1+2*rho*z+z*z))
		if sign < 0 || s.Rho <= 0 {
			chance *= math.Exp(-sign * s.Beta * distance / 2)
		}
		return chance
	}
	return func(distance float64) float64 {
		if sign > 0 { // Doob's inequality holds too
			return min(bound(distance), math.Exp(-distance))
		}
		// A path meets every nearer level first, and the bound may be less at one of those.
		least := bound(distance)
		for distance *= nearer; bound(distance) < least; distance *= nearer {
			least = bound(distance)
		}
		return min(least, 1)
	}
}
