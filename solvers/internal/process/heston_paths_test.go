package process

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

// expectation integrates a function of one step's result over its two normals, by the trapezoidal rule. The
// rule is fine in Z1, because the next variance has a kink there.
func expectation(h market.Heston, s Step, f func(Move) float64) (sum float64) {
	const h0, h1 = 1.0, 1.0 / 256
	for s.Z0 = -7; s.Z0 <= 7; s.Z0 += h0 {
		for s.Z1 = -9; s.Z1 <= 9; s.Z1 += h1 {
			sum += f((&heston{h}).quadraticExponential(s)) * math.Exp(-(s.Z0*s.Z0+s.Z1*s.Z1)/2)
		}
	}
	return sum * h0 * h1 / (2 * math.Pi)
}

func TestHestonsStepHasTheExactMomentsOfTheVarianceAndIsAMartingale(t *testing.T) {
	for name, c := range map[string]struct {
		market.Heston
		length float64
	}{
		"quadratic":            {market.Heston{V0: 0.09, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -0.7}, 0.25},
		"exponential":          {market.Heston{V0: 0.01, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}, 1},
		"from zero":            {market.Heston{Kappa: 1, Theta: 0.09, Xi: 0.8, Rho: 0.5}, 0.5},
		"no mean reversion":    {market.Heston{V0: 0.04, Theta: 0.2, Xi: 0.3, Rho: 0.3}, 0.1},
		"no vol of a variance": {market.Heston{V0: 0.09, Kappa: 2, Theta: 0.04, Rho: -0.7}, 0.25},
	} {
		// These are the conditional moments of the Cox–Ingersoll–Ross process.
		decay := math.Exp(-c.Kappa * c.length)
		mean, variance := c.Theta+(c.V0-c.Theta)*decay, c.Xi*c.Xi*c.V0*c.length
		if c.Kappa > 0 {
			variance = c.Xi * c.Xi / c.Kappa * (1 - decay) * (c.V0*decay + c.Theta*(1-decay)/2)
		}
		s := Step{LogSpot: math.Log(100), Factor: c.V0, Length: c.length, Growth: 0.03}
		assert.InEpsilon(t, mean, expectation(c.Heston, s, func(m Move) float64 { return m.Factor }), 1e-5, name)
		assert.InDelta(t, variance, expectation(c.Heston, s, func(m Move) float64 { return (m.Factor - mean) * (m.Factor - mean) }), 1e-5*variance+1e-20, name)
		assert.InEpsilon(t, 100*math.Exp(0.03*c.length), expectation(c.Heston, s, func(m Move) float64 { return math.Exp(m.LogSpot) }), 1e-6, name)
	}
}

func TestAShortHestonStepHasTheCovariancesOfTheDiffusion(t *testing.T) {
	h, s := market.Heston{V0: 0.09, Kappa: 2, Theta: 0.04, Xi: 0.4, Rho: -0.7}, Step{Factor: 0.09, Length: 1e-4}
	assert.InEpsilon(t, h.V0*s.Length, expectation(h, s, func(m Move) float64 { return m.LogSpot * m.LogSpot }), 1e-3)
	assert.InEpsilon(t, h.Rho*h.Xi*h.V0*s.Length, expectation(h, s, func(m Move) float64 { return m.LogSpot * (m.Factor - h.V0) }), 1e-3)
	assert.InEpsilon(t, h.V0, expectation(h, s, func(m Move) float64 { return m.VarianceRate }), 1e-3)
}
