package process

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

// tabled returns a function of the log spot as a leverage function.
func tabled(f func(x float64) float64) *Leverage {
	l := new(Leverage)
	for x := -4.0; x <= 4; x += 1.0 / 4096 {
		l.LogSpots, l.Values = append(l.LogSpots, x), append(l.Values, f(x))
	}
	return l
}

// meanOfStep integrates a function of one step's result over its two normals, by the trapezoidal rule.
func meanOfStep(h market.Heston, s Step, f func(Move) float64) (sum float64) {
	const width = 0.5
	for s.Z0 = -8; s.Z0 <= 8; s.Z0 += width {
		for s.Z1 = -8; s.Z1 <= 8; s.Z1 += width {
			sum += f((&lsv{heston{h}}).advance(s)) * math.Exp(-(s.Z0*s.Z0+s.Z1*s.Z1)/2)
		}
	}
	return sum * width * width / (2 * math.Pi)
}

// With L = exp(−x) the spot follows dS = √v dW. So it is a martingale, its variance is E∫v dt, and its covariance with v
// is ρξ∫exp(−κ(t − s))E[v]ds. A scheme of weak order 2 misses these by the cube of one step.
func TestALeveragedStepHasWeakOrderTwo(t *testing.T) {
	h, normal := market.Heston{V0: 0.09, Kappa: 2, Theta: 0.09, Xi: 0.6, Rho: -0.7}, tabled(func(x float64) float64 { return math.Exp(-x) })
	for name, miss := range map[string]func(m Move, length float64) float64{
		"mean":     func(m Move, _ float64) float64 { return math.Expm1(m.LogSpot) },
		"variance": func(m Move, length float64) float64 { return math.Pow(math.Expm1(m.LogSpot), 2) - h.V0*length },
		"covariance": func(m Move, length float64) float64 {
			return math.Expm1(m.LogSpot)*m.Innovation + h.Rho*h.Xi*h.V0*math.Expm1(-h.Kappa*length)/h.Kappa
		},
	} {
		over := func(length float64) float64 {
			return meanOfStep(h, Step{Factor: h.V0, Length: length, Leverage: normal}, func(m Move) float64 { return miss(m, length) })
		}
		assert.Greater(t, math.Log2(over(0.02)/over(0.01)), 2.8, name)
	}
}

func TestAJumpInTheLeverageFunctionAddsNoDrift(t *testing.T) {
	h := market.Heston{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.5, Rho: -0.7}
	stepped := tabled(func(x float64) float64 { return 1 + math.Copysign(0.5, x) })
	for _, x := range []float64{-0.005, 0, 0.005} {
		s := Step{LogSpot: x, Factor: h.V0, Length: 1e-3, Leverage: stepped}
		// A scheme that left out Itô's correction would move the mean by about a deviation, which is 6e-3.
		assert.InDelta(t, 1, meanOfStep(h, s, func(m Move) float64 { return math.Exp(m.LogSpot - x) }), 3e-5, x)
	}
}
