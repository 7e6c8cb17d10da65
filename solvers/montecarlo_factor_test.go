package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func withPaths(paths int) solvers.Settings {
	return solvers.Settings{Method: solvers.MonteCarlo{Paths: paths}}
}

func TestASimulatedLeverageFunctionRepricesAVanilla(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	put, target := products.European(products.Put(105), 0.5), standardMarket()
	want := price(t, solvers.Problem{Contract: put, Market: target}, byFormula).Price
	p := solvers.Problem{Contract: put, Market: leveraged(target, wildVariance)}
	plain := price(t, p, withPaths(2048))
	assert.InDelta(t, want, plain.Price, plain.Error)
	assert.Equal(t, "the leverage function", plain.FromPDE)

	hedged := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Seconds: 2}, Tolerance: 0.015 * want})
	assert.InDelta(t, want, hedged.Price, hedged.Error)
	assert.Less(t, hedged.Error, 0.015*want)
	assert.Equal(t, "a control variate and the leverage function", hedged.FromPDE)
}

// The variance is all but certain, and falls by half. The leverage function must undo that, so that a barrier costs what it does under the target.
func TestASimulatedLeverageFunctionWithNoVolOfVolIsItsLocalVol(t *testing.T) {
	call, target := products.European(products.Call(95), 0.5).KnockOut(boundary.DownTo(90)), standardMarket()
	want := price(t, solvers.Problem{Contract: call, Market: target}, byFormula).Price
	got := price(t, solvers.Problem{Contract: call, Market: leveraged(target, market.Heston{V0: 0.04, Kappa: 2, Theta: 0.01, Xi: 1e-4, Rho: -0.5})}, withPaths(4096))
	assert.InDelta(t, want, got.Price, got.Error)
	assert.Less(t, got.Error, 0.03*want)
}

func TestASimulatedKnockInIsSharpUnderASecondFactor(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	h, p := market.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 0.5, Rho: -0.7}, standardKnockIn()
	for vol, paths := range map[string]int{"heston": 4096, "leveraged": 6144} {
		if p.Market = under(h); vol == "leveraged" {
			p.Market = leveraged(market.BlackScholes(100, 0.05, 0.02, 0.2), h)
		}
		want, got := price(t, p, onMesh(2e-3)), price(t, p, withPaths(paths))
		assert.InDelta(t, want.Price, got.Price, want.Error+got.Error, vol)
		assert.Less(t, got.Error, 0.04, vol)
		assert.Contains(t, got.FromPDE, "the exercise policy", vol)
	}
}

// Early exercise never pays, so the Fourier integral gives the truth. The policy must have the values on both sides of each date.
func TestAPolicyUnderASecondFactorKnowsItsDates(t *testing.T) {
	m := under(usualVariance)
	m.Yield = market.Flat(0)
	call := products.European(products.Call(100), 0.5)
	vested := products.American(products.Call(100), 0.5).KnockIn(boundary.On(0.25))
	got := price(t, solvers.Problem{Contract: vested, Market: m}, withPaths(256))
	assert.InDelta(t, price(t, solvers.Problem{Contract: call, Market: m}, byFormula).Price, got.Price, 0.05)
	assert.Equal(t, solvers.OK, got.Status)
	assert.Empty(t, got.Message)
}

// A call with no dividend is never exercised early, so Merton's series gives the truth. Unhedged, the jumps leave an error over 0.1.
func TestTheHedgeCoversJumps(t *testing.T) {
	m := market.BlackScholes(100, 0.05, 0, 0.2)
	m.Jumps = market.Jumps{Intensity: 1, Size: market.Merton{Mean: -0.1, Vol: 0.2}}
	want := price(t, solvers.Problem{Contract: products.European(products.Call(100), 0.5), Market: m}, byFormula).Price
	got := price(t, solvers.Problem{Contract: products.Bermudan(products.Call(100), 0.5, 0.25), Market: m}, withPaths(4096))
	assert.InDelta(t, want, got.Price, got.Error)
	assert.Less(t, got.Error, 0.07)
}

func TestSecondsMakeTheToleranceAnAim(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Put(100), 1).KnockOut(boundary.DownTo(80)), Market: standardMarket()}
	within := func(tolerance, seconds float64) solvers.Result {
		return price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Seconds: seconds}, Tolerance: tolerance})
	}
	assert.LessOrEqual(t, within(0.02, 1).Error, 0.02)
	short := within(1e-4, 0.05)
	assert.Equal(t, solvers.OK, short.Status)
	assert.Greater(t, short.Error, 1e-4)
	assert.Less(t, short.Work.NodeSteps, int64(3e6))
	_, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{Seconds: math.NaN()}})
	assert.ErrorContains(t, err, "seconds")
}
