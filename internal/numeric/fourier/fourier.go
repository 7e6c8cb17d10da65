// Package fourier prices European options from the characteristic function of the
// log spot, under Heston, Merton, Kou and Bates. Prices and moneyness are as in
// package black.
//
// With ψ(u) = E[exp((1/2 + iu)X)], Lewis (2001) gives, against a Black price whose
// ψ is ψ₀,
//
//	price(k) = Black(k) + exp(k/2)/π · ∫₀^∞ Re[exp(−iuk)(ψ₀(u) − ψ(u))] / (u² + 1/4) du.
//
// The integrand has no pole, so the error of the trapezoidal rule with step h is only
// that of the prices at k ± 2π/h, and falls exponentially. All strikes share the nodes.
package fourier

import (
	"math"
	"math/cmplx"

	"github.com/tripline-quant/tripline/internal/numeric/black"
)

// mostNodes bounds the work of the first pass, and mostHalvings the passes after it.
const mostNodes, mostHalvings = 1 << 16, 6

// Prices sets the price at each moneyness. It returns a bound on their errors as a
// multiple of exp(k/2), which is above tol if the work limit came first.
func (l Law) Prices(moneyness, prices []float64, tol float64) (bound float64) {
	variance := l.variance()
	clear(prices)
	if variance == 0 {
		return 0
	}
	// The first period, 2π/h, puts the images of every strike far out of the money.
	period := 10 * math.Sqrt(variance)
	farthest := 0.0
	for _, k := range moneyness {
		farthest = max(farthest, math.Abs(k))
	}
	h := 2 * math.Pi / (period + 2*farthest)
	end, tail := l.cutoff(h, variance, tol/4)

	n := len(moneyness)
	s := &sums{l, variance, l.Jumps.Compensator(), moneyness, make([]float64, n), make([]complex128, n), make([]complex128, n)}
	s.add(0, h, 0, 0.5)
	s.add(h, h, end, 1)
	for range mostHalvings {
		copy(prices, s.totals)
		s.add(h/2, h, end, 1)
		h, bound = h/2, 0
		for i, total := range s.totals {
			bound = max(bound, math.Abs(total-2*prices[i])*h/math.Pi)
		}
		if bound < tol/2 {
			break
		}
	}
	for i, k := range moneyness {
		prices[i] = max(0, black.Price(k, math.Sqrt(variance))+math.Exp(k/2)*s.totals[i]*h/math.Pi)
	}
	const rounding = 1e-14
	return bound + tail + rounding
}

// cutoff returns where the integral may end, and a bound on the rest. Jumps can only
// make |ψ| smaller than the diffusion's, which falls with u.
func (l Law) cutoff(h, variance, tol float64) (end, tail float64) {
	for end = 8 * h; ; end *= 1.2 {
		tail = (math.Exp(real(l.diffusion(end))) + math.Exp(-end*end*variance/2)) / (math.Pi * end)
		if !(tail > tol) || end > mostNodes*h {
			return end, tail
		}
	}
}

// sums adds up the integrand for each strike.
type sums struct {
	law                   Law
	variance, compensator float64
	moneyness, totals     []float64
	phase, turn           []complex128 // exp(−iuk), and its ratio from node to node
}

// add adds the integrand, times a weight, at the nodes from first to last.
func (s *sums) add(first, step, last, weight float64) {
	for i, k := range s.moneyness {
		s.phase[i], s.turn[i] = cmplx.Rect(weight, -first*k), cmplx.Rect(1, -step*k)
	}
	for n := range int((last-first)/step) + 1 {
		u := first + float64(n)*step
		exponent, a := s.law.diffusion(u), u*u+0.25
		if s.law.Jumps.Intensity > 0 {
			exponent += s.law.jumps(u, s.compensator)
		}
		psi := cmplx.Exp(exponent)
		re, im := (math.Exp(-a*s.variance/2)-real(psi))/a, -imag(psi)/a
		for i, p := range s.phase {
			s.totals[i] += re*real(p) - im*imag(p)
			s.phase[i] = p * s.turn[i]
		}
	}
}
