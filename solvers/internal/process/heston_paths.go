package process

import (
	"math"

	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// PathScheme implements [PathFactor]. The factor is the variance.
func (h heston) PathScheme(float64) (PathScheme, error) {
	return PathScheme{Advance: h.quadraticExponential, Local: h.coefficients, Initial: h.V0}, nil
}

func (h *heston) coefficients(s Step) Coefficients {
	root := math.Sqrt(s.Factor)
	return Coefficients{Vol: root, FactorDrift: h.Kappa * (h.Theta - s.Factor), FactorVol: h.Xi * root, Correlation: h.Rho}
}

// quadraticExponential is the QE scheme with the martingale correction (Andersen 2008). The next variance has
// the exact conditional mean m and variance ψm². It is a scaled square of a normal if ψ is small, and otherwise
// 0 or an exponential variate. The log spot's move is corrected so that E[S′/S] = exp(Growth·Length) exactly.
func (h *heston) quadraticExponential(s Step) Move {
	const switchover, leastXi = 1.5, 1e-6
	v, length := s.Factor, s.Length
	decay := length // ∫exp(−κt)dt over the step
	if h.Kappa > 0 {
		decay = -math.Expm1(-h.Kappa*length) / h.Kappa
	}
	mean := v + (h.Theta-v)*h.Kappa*decay
	psi := h.Xi * h.Xi * decay * (v*(1-h.Kappa*decay) + h.Theta*h.Kappa*decay/2) / (mean * mean)

	// The move is weight·next, plus a normal of variance own·(v + next), less a constant.
	// That constant comes from cumulant = log E[exp(power·next)].
	weight := h.Rho/h.Xi*(1+h.Kappa*length/2) - length/4
	own := (1 - h.Rho*h.Rho) * length / 2
	next, power, cumulant := mean, weight+own/2, math.NaN()
	switch {
	case h.Xi < leastXi || !(psi > 0):
	case psi <= switchover:
		b2 := 2/psi - 1 + math.Sqrt(2/psi*(2/psi-1))
		a, root := mean/(1+b2), math.Sqrt(b2)+s.Z1
		next, cumulant = a*root*root, power*b2*a/(1-2*power*a)-math.Log1p(-2*power*a)/2
	default:
		p := (psi - 1) / (psi + 1)
		beta := (1 - p) / mean
		if next = max(math.Log((1-p)/(math.Erfc(s.Z1/math.Sqrt2)/2)), 0) / beta; power < beta {
			cumulant = math.Log(p + beta*(1-p)/(beta-power))
		}
	}
	rate := (v + next) / 2
	move := weight*next - cumulant - own*v/2 + math.Sqrt(own*(v+next))*s.Z0
	if !pricing.Finite(cumulant) { // the variance is as good as certain, or has no such moment
		move = math.Sqrt(rate*length)*s.Z0 - rate*length/2
	}
	return Move{LogSpot: s.LogSpot + s.Growth*length + move, Factor: next, VarianceRate: rate, Innovation: next - mean}
}
