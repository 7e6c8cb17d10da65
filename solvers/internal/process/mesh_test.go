package process

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/products"
)

var (
	skewed    = market.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.06, Xi: 0.7, Rho: -0.6}
	todayOnly = boundary.Interval{Lo: 100, Hi: 100}
)

// putIn returns a one-year put at the money.
func putIn(t *testing.T, m market.Market) *model.Model {
	t.Helper()
	compiled, err := model.Compile(products.European(products.Put(100), 1), m)
	require.NoError(t, err)
	return compiled
}

// By the reflection principle, a Brownian motion with drift μ gets to b > 0 within a year with the
// chance N((μ − b)/σ) + exp(2μb/σ²)·N(−(μ + b)/σ).
func TestTheTruncatedDomainLosesNoMoreThanItsBudget(t *testing.T) {
	const vol, drift = 0.3, -0.3 * 0.3 / 2
	n := distuv.UnitNormal
	passes := func(mu, b float64) float64 { return n.CDF((mu-b)/vol) + math.Exp(2*mu*b/(vol*vol))*n.CDF(-(mu+b)/vol) }
	for _, budget := range []float64{1e-3, 1e-6, 1e-9} {
		d := Truncate(putIn(t, market.BlackScholes(100, 0, 0, vol)), todayOnly, budget)
		lost := 100 * (passes(drift, math.Log(d.Hi/100)) + passes(-drift, math.Log(100/d.Lo)))
		assert.LessOrEqual(t, lost, d.Truncation)
		assert.LessOrEqual(t, d.Truncation, budget)
		assert.Greater(t, lost, budget/100, "the domain is wider than it needs to be")
	}
}

func TestTheCumulantSolvesItsRiccatiEquation(t *testing.T) {
	const steps = 4000
	h := heston{skewed}
	for _, p := range []float64{-2, -0.5, 0.5, 2, 6} {
		slope := func(b float64) float64 { return p*(p-1)/2 - (h.Kappa-h.Rho*h.Xi*p)*b + h.Xi*h.Xi*b*b/2 }
		var a, b float64
		for range steps { // the midpoint rule
			middle := b + slope(b)/steps/2
			a, b = a+h.Kappa*h.Theta*middle/steps, b+slope(middle)/steps
		}
		assert.InEpsilon(t, a+b*h.V0, h.cumulant(p, 1), 1e-6, "power %v", p)
	}
	assert.True(t, math.IsInf(h.cumulant(-20, 1), 1), "this moment explodes")
}

// For a lognormal martingale the best power gives Chernoff's bound.
func TestAMomentTailIsChernoffsBound(t *testing.T) {
	const variance = 0.09
	m := putIn(t, market.BlackScholes(100, 0, 0, 0.3))
	for _, sign := range []float64{-1, 1} {
		chance := momentTail(m, func(p, t float64) float64 { return p * (p - 1) * variance * t / 2 }, sign)
		for _, distance := range []float64{0.6, 1.2, 2} {
			move := distance + sign*variance/2
			exponent := -move * move / (2 * variance)
			assert.GreaterOrEqual(t, math.Log(chance(distance)), exponent)
			assert.InEpsilon(t, exponent, math.Log(chance(distance)), 0.02)
		}
	}
}

func TestTheVarianceMeshIsNestedAndHasTodayOnANode(t *testing.T) {
	m := putIn(t, market.Market{Spot: 100, Vol: market.HestonVol(skewed)})
	p := Of(m).Factor.Plane(m, todayOnly, 1e-5)
	assert.LessOrEqual(t, p.Domain.Truncation, 1e-5)
	for _, lines := range []int{p.Lines, 7, 25} {
		coarse, fine := p.Nodes(lines, 0), p.Nodes(lines, 2)
		require.Len(t, fine, 4*lines)
		assert.IsIncreasing(t, fine)
		for j, v := range coarse {
			assert.Equal(t, v, fine[4*j])
		}
		assert.Zero(t, fine[0])
		assert.InEpsilon(t, 4, fine[2]/fine[1], 0.01, "the cells shrink quadratically")
		assert.InEpsilon(t, skewed.V0, coarse[floats.NearestIdx(coarse, p.Today)], 1e-12)
	}
}

// If the variance all but stays at v, the leverage function is σ/√v.
func TestALeverageFunctionUndoesAConstantVariance(t *testing.T) {
	m := putIn(t, market.Market{Spot: 100, Vol: market.LeveragedVol(market.Heston{V0: 0.04, Theta: 0.04, Xi: 1e-5}, market.FlatVol(0.3), 1)})
	p, target := Of(m).Factor.Plane(m, todayOnly, 1e-5), Of(m).Equation()
	mesh, err := grid.Uniform(p.Domain.Lo, p.Domain.Hi, 200)
	require.NoError(t, err)
	times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Steps: 40, Graded: true})
	require.NoError(t, err)
	job := adi.Job{Problem: &pde.Problem{Equation: &target}, Mesh: mesh, Times: times, Factor: p.Terms, Y: p.Nodes(p.Lines, 0)}
	fitted, misses, err := p.Fit(t.Context(), &job, true)
	require.NoError(t, err)
	require.Len(t, misses, times.Steps()+1)
	assert.Less(t, floats.Norm(misses[times.Steps()], math.Inf(1)), 1e-6)
	spots, diffusion, rest := []float64{80, 100, 130}, make([]float64, 3), make([]float64, 3)
	fitted.Coefficients(0.5, spots, diffusion, rest, rest)
	for i, spot := range spots {
		assert.InEpsilon(t, 0.09/0.04*spot*spot/2, diffusion[i], 1e-6)
	}
}

// The generator of the process takes S^p to (σ²p(p − 1)/2 + (r − q − λk)p + λ(E[exp(pJ)] − 1) − r)·S^p, where k = E[exp(J)] − 1.
func TestTheEquationAndTheJumpIntegralAreTheGenerator(t *testing.T) {
	const intensity, at = 0.8, 1000
	for size, moment := range map[market.JumpSize]func(p float64) float64{
		market.Merton{Mean: -0.1, Vol: 0.15}:                       func(p float64) float64 { return math.Exp(-0.1*p + 0.15*0.15*p*p/2) },
		market.Kou{UpProbability: 0.3, UpMean: 0.1, DownMean: 0.2}: func(p float64) float64 { return 0.3/(1-0.1*p) + 0.7/(1+0.2*p) },
	} {
		in := market.BlackScholes(100, 0.05, 0.02, 0.3)
		require.Nil(t, Of(putIn(t, in)).Integral())
		in.Jumps = market.Jumps{Intensity: intensity, Size: size}
		of := Of(putIn(t, in))
		x := floats.LogSpan(make([]float64, 2*at+1), 5, 2000)
		u, jumps, integral, equation := make([]float64, len(x)), make([]float64, len(x)), of.Integral()(x), of.Equation()
		var diffusion, drift, decay [1]float64
		equation.Coefficients(0.5, x[at:at+1], diffusion[:], drift[:], decay[:])
		for _, p := range []float64{1, 2} {
			for j := range u {
				u[j] = math.Pow(x[j], p)
			}
			integral.Apply(jumps, u, make([]float64, integral.Work()))
			got := diffusion[0]*p*(p-1)/(x[at]*x[at]) + drift[0]*p/x[at] - decay[0] + jumps[at]/u[at]
			assert.InDelta(t, 0.09*p*(p-1)/2+(0.03-intensity*(moment(1)-1))*p+intensity*(moment(p)-1)-0.05, got, 2e-6, "%T, power %v", size, p)
		}
	}
}

func TestEachRiskBumpsOnlyItsOwnInput(t *testing.T) {
	in := market.BlackScholes(100, 0.0625, 0.02, 0.25)
	got := map[string][3]float64{}
	for _, risk := range Of(putIn(t, in)).Risks() {
		m := risk.Bump(in, 0.125)
		got[risk.Name] = [...]float64{m.Vol.At(100, 0), m.Rate.At(0), m.Yield.At(0)}
	}
	assert.Equal(t, map[string][3]float64{"vega": {0.375, 0.0625, 0.02}, "rho": {0.25, 0.1875, 0.02}}, got)
}

func TestAShiftIsHowFarItsRiskMovesTheFactor(t *testing.T) {
	const by = 1e-7
	plane := func(in market.Market) Plane {
		m := putIn(t, in)
		return Of(m).Factor.Plane(m, todayOnly, 1e-5)
	}
	in := market.Market{Spot: 100, Vol: market.HestonVol(skewed)}
	assert.InEpsilon(t, (plane(Vega.Bump(in, by)).Today-plane(in).Today)/by, plane(in).Shifts[Vega.Name], 1e-6)
}
