package dynamics_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/market"
)

func measured(t *testing.T, m market.Market, horizon float64) *dynamics.Dynamics {
	t.Helper()
	d := dynamics.New(m, horizon)
	require.NoError(t, d.Measure(nil))
	d.Declare(func() breaks.Search { return d.SearchAbout(boundary.Interval{Lo: m.Spot, Hi: m.Spot}) })
	return &d
}

func TestMomentsOfBlackScholes(t *testing.T) {
	up := measured(t, market.BlackScholes(100, 0.09, 0.02, 0.2), 4).Moments
	assert.InDeltaSlice(t, []float64{0.4, 0, 0.2, 1}, []float64{up.Deviation, up.Fall, up.Rise, up.Discount}, 1e-15)
	down := measured(t, market.BlackScholes(100, -0.01, 0.02, 0.2), 4).Moments
	assert.InDeltaSlice(t, []float64{0.4, 0.2, 0, math.Exp(0.04)}, []float64{down.Deviation, down.Fall, down.Rise, down.Discount}, 1e-15)
}

func TestMomentsFollowCurvesDividendsAndDefault(t *testing.T) {
	m := market.BlackScholes(100, 0, 0, 0)
	m.Vol = market.TermVol(market.Stepped(market.Step{Until: 0.3, Value: 0.1}, market.Step{Until: 1, Value: 0.4}))
	m.Dividends = []market.Dividend{{Time: 0.2, Amount: 1}, {Time: 0.7, Amount: 2}, {Time: 1.5, Amount: 4}}
	m.ProportionalDividends = []market.ProportionalDividend{{Time: 0.5, Fraction: 0.1}}
	m.Default = market.Default{Hazard: boundary.Constant(0.05), Retained: 0.4}
	got := measured(t, m, 1).Moments
	variance, drift := 0.3*0.01+0.7*0.16, 0.05*0.6
	assert.InDelta(t, math.Sqrt(variance), got.Deviation, 1e-14)
	assert.InDelta(t, 0.3*(drift-0.01/2), got.Rise, 1e-14) // the drift turns down when the volatility steps up
	assert.InDelta(t, variance/2-drift-math.Log(0.9), got.Fall, 1e-14)
	assert.Equal(t, 3.0, got.Dividends)
}

func TestHitProbabilityBoundsFirstPassage(t *testing.T) {
	const vol = 0.25
	for _, drift := range []float64{-0.1, 0, 0.1} {
		d := measured(t, market.BlackScholes(100, drift+vol*vol/2, 0, vol), 1)
		for _, level := range []float64{40, 80, 125, 250} {
			a, toward := math.Abs(math.Log(level/100)), drift*math.Copysign(1, level-100)
			exact := distuv.UnitNormal.CDF((toward-a)/vol) + math.Exp(2*toward*a/(vol*vol))*distuv.UnitNormal.CDF((-toward-a)/vol)
			assert.GreaterOrEqual(t, d.HitProbability(100, level), exact*(1-1e-12))
			if drift == 0 {
				assert.InEpsilon(t, exact, d.HitProbability(100, level), 1e-12)
			}
		}
	}
}

func TestAwayIsALognormalQuantile(t *testing.T) {
	d := measured(t, market.BlackScholes(100, 0.07, 0, 0.2), 1)
	hi, covered := d.Away(100, 1, 3)
	lo, _ := d.Away(100, -1, 3)
	assert.InEpsilonSlice(t, []float64{100 * math.Exp(0.65), 100 * math.Exp(-0.6), 3}, []float64{hi, lo, covered}, 1e-14)
	assert.InDelta(t, 3, d.DeviationsTo(100, hi), 1e-13)
}

func TestAwayFollowsTheLampertiTransformOfCEV(t *testing.T) {
	m := market.BlackScholes(100, 0.005, 0, 0)
	m.Vol = market.SpotVol(func(spot float64) float64 { return 1 / math.Sqrt(spot) })
	d := measured(t, m, 1)
	for _, sign := range []float64{-1, 1} {
		spot, covered := d.Away(100, sign, 4)
		exact := 2 * math.Abs(math.Sqrt(spot)-10) // ∫dS/(S·σ)
		assert.InDelta(t, exact-1, covered, 0.05)
		assert.InDelta(t, exact-1, d.DeviationsTo(100, spot), 1e-3)
		assert.GreaterOrEqual(t, covered, 4.0)
	}
}

func TestAwayCoversMertonsTail(t *testing.T) {
	const z = 5
	m := market.BlackScholes(100, 0, 0, 0.15)
	m.Jumps = market.Jumps{Intensity: 0.5, Size: market.Merton{Mean: -0.2, Vol: 0.25}}
	spot, _ := measured(t, m, 1).Away(100, -1, z)
	tail, drift := 0.0, -0.15*0.15/2-0.5*math.Expm1(-0.2+0.25*0.25/2)
	for n := 0.0; n < 40; n++ {
		given := distuv.Normal{Mu: drift - 0.2*n, Sigma: math.Sqrt(0.15*0.15 + n*0.25*0.25)}
		tail += distuv.Poisson{Lambda: 0.5}.Prob(n) * given.CDF(math.Log(spot/100))
	}
	assert.Less(t, tail, math.Exp(-z*z/2.0))
	assert.Greater(t, tail, math.Exp(-z*z/2.0)/100, "the bound is not wasteful")
}

func TestAJumpOfTheVolatilityIsToldFromAKink(t *testing.T) {
	m := market.BlackScholes(100, 0, 0, 0)
	m.Vol = market.SpotVol(func(spot float64) float64 {
		if spot < 90 {
			return 0.3
		}
		return 0.2 + min(max(spot-120, 0), 50)/1000
	})
	jumps := measured(t, m, 1).VolJumps(nil)
	require.Len(t, jumps, 1)
	assert.InDelta(t, 90, jumps[0], 1e-8)
}

func TestAMarketThatCannotBePricedIsNamed(t *testing.T) {
	m := market.BlackScholes(100, 0, 0, 0.2)
	m.Yield = market.Varying(func(t float64) float64 { return math.Log(0.5 - t) })
	d := dynamics.New(m, 1)
	assert.ErrorContains(t, d.Measure(nil), "yield: is NaN")
	assert.ErrorContains(t, measured(t, market.BlackScholes(100, 0, 0, 11), 1).CheckRange(), "too large for a mesh")
}
