package process

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// PathScheme implements [PathFactor]. The factor is ln(α/α₀).
func (s sabr) PathScheme(expiry float64) (PathScheme, error) {
	const logVariancePerStep = 1.0 / 32 // of α; the longer steps that measure the bias must still resolve its moves
	// With ρ > 0, α rises with the spot. Much of the spot's mean may then rest on rare paths, or be lost altogether.
	return PathScheme{Advance: s.advance, Local: s.coefficients, Steps: s.Nu * s.Nu * expiry / logVariancePerStep, HeavyTailed: s.Rho > 0}, nil
}

func (s *sabr) coefficients(step Step) Coefficients {
	return Coefficients{Vol: s.Alpha * math.Exp(step.Factor+(s.Beta-1)*step.LogSpot), FactorDrift: -s.Nu * s.Nu / 2, FactorVol: s.Nu, Correlation: s.Rho}
}

// advance is a scheme of first order, after Choi, Hu and Kwok (2024). It draws α exactly, which gives ∫α dZ = Δα/ν,
// and takes ∫α² dt at its mean given both ends. The part of the spot's move that is correlated with α is lognormal,
// at the step's first spot. The rest is an exact step of the CEV process, with absorption.
func (s *sabr) advance(step Step) Move {
	root := math.Sqrt(step.Length)
	shock := root*step.Z1 - s.Nu*step.Length/2 // the change in ln α, over ν
	vol := s.Alpha * math.Exp(step.Factor+(s.Beta-1)*(step.LogSpot+step.Growth*step.Length/2))
	variance := vol * vol * step.Length * exprel(2*s.Nu*shock) * math.Exp(s.Nu*s.Nu*step.Length/3)
	correlated := s.Rho*vol*shock*exprel(s.Nu*shock) - s.Rho*s.Rho*variance/2
	own := (1 - s.Rho*s.Rho) * variance * math.Exp(2*(s.Beta-1)*correlated)
	return Move{
		LogSpot:      step.LogSpot + step.Growth*step.Length + correlated + cevMove(1-s.Beta, own, step),
		Factor:       step.Factor + s.Nu*shock,
		Innovation:   s.Nu * root * step.Z1,
		VarianceRate: min(variance, widestBridge) / step.Length,
	}
}

// cevMove draws ln(X′/X) for dX = σ X^(1 − b) dW, or −Inf if X is absorbed. The variance is σ² X^(−2b) times the
// step's length. With w = b²·variance and a gamma variate G of shape 1/(2b), X is absorbed if 2wG ≥ 1, and otherwise
//
//	(X′/X)^(2b) = (√(1 − 2wG) + √w Z)² + w Z′²
//
// for standard normals Z and Z′ (Makarov and Glew 2010; Kang 2014).
func cevMove(b, variance float64, step Step) float64 {
	if b == 0 {
		return math.Sqrt(variance)*step.Z0 - variance/2
	}
	w := b * b * variance
	spent := 2 * w * distuv.Gamma{Alpha: 1 / (2 * b), Beta: 1, Src: step.Random}.Rand()
	if !(spent < 1) {
		return math.Inf(-1)
	}
	other := step.Random.NormFloat64()
	return math.Log1p(2*math.Sqrt(w*(1-spent))*step.Z0+w*(step.Z0*step.Z0+other*other)-spent) / (2 * b)
}

// exprel returns (exp(x) − 1)/x.
func exprel(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Expm1(x) / x
}
