package twoasset_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/twoasset"
)

func price(t testing.TB, p solvers.Problem, r pricing.Request) (pricing.Estimate, error) {
	t.Helper()
	m, err := multiasset.Compile(p.Contract, p.Market)
	require.NoError(t, err)
	return twoasset.Method{}.Price(t.Context(), m, r)
}

// requireTwins checks the price on two assets against the PDE's on one. It also checks so many of the Greeks, which end with vega and rho.
func requireTwins(t *testing.T, twins reference.Twins, greeks int) {
	t.Helper()
	truth, err := solvers.Price(t.Context(), twins.Single.Contract, twins.Single.Market, solvers.Settings{Tolerance: 1e-4, Greeks: greeks > 0})
	require.NoError(t, err)
	e, err := price(t, twins.Several, pricing.Request{Tolerance: 5e-3, Greeks: greeks > 0})
	require.NoError(t, err)
	require.False(t, e.Inexact, e.Message)
	assert.InDelta(t, truth.Price, e.Price, e.Error+truth.Error)
	for i := range greeks {
		allowed := *pricing.Fields(e.GreekErrors)[i] + *pricing.Fields((*pricing.Greeks)(truth.GreekErrors))[i]
		assert.InDelta(t, *pricing.Fields((*pricing.Greeks)(truth.Greeks))[i], *pricing.Fields(e.Greeks)[i], allowed, "Greek %d", i)
	}
}

func TestEachClauseOnAGeometricMeanHasItsPriceOnOneAsset(t *testing.T) {
	for name, terms := range reference.Clauses {
		t.Run(name, func(t *testing.T) { requireTwins(t, reference.GeometricMean(2, terms), 0) })
	}
}

func TestEachMarketBesideAnotherHasItsPriceAndGreeksAlone(t *testing.T) {
	for name, keys := range reference.Markets {
		t.Run(name, func(t *testing.T) {
			requireTwins(t, reference.Beside(keys, reference.Clauses["callable"]), 5)
			requireTwins(t, reference.Beside(keys, reference.Clauses["knock-in"]), 0)
		})
	}
}

func TestGreeksOfALaggedPaymentAndBesideAJumpInACoupon(t *testing.T) {
	for _, terms := range []string{"{triggers: [{up: 100, observations: 2, pay: 100, lag: 6m}]}", "{coupon: 'S > 100.02 ? 10 : 0'}"} {
		requireTwins(t, reference.Beside("spot: 100, vol: 25%", "expiry: 1\nstates: {a: "+terms+"}"), 5)
	}
}

func TestAMovingLevelHasItsPriceOnOneAsset(t *testing.T) {
	requireTwins(t, reference.Beside("spot: 100, vol: 35%", "expiry: 1\nstates: {a: {payoff: 'max(100 - S, 0)', triggers: [{up: 104 * exp(-0.27 * t)}]}}"), 0)
}

const market = "market: {rate: 3%, correlation: -0.3, assets: {A: {spot: 100, vol: 30%}, B: {spot: 100, vol: 20%}}}\nexpiry: 1\n"

func TestAnExchangeOptionConvergesAtSecondOrderToMargrabesPrice(t *testing.T) {
	p := reference.Problem(market + "underlying: A - B\nstates: {a: {payoff: 'max(S, 0)'}}")
	truth := 100 * math.Erf(math.Sqrt(0.09+0.04+2*0.3*0.06)/2/math.Sqrt2)
	var misses []float64
	for _, nodes := range []int{64, 128, 256} {
		e, err := price(t, p, pricing.Request{Tolerance: 1e-6, Nodes: nodes, Steps: nodes / 2})
		require.NoError(t, err)
		misses = append(misses, e.Price-truth)
	}
	assert.InDelta(t, 2, math.Log2(misses[0]/misses[1]), 0.15)
	assert.InDelta(t, 2, math.Log2(misses[1]/misses[2]), 0.1)
}

func TestWhatAMeshCannotHoldIsRefused(t *testing.T) {
	for trigger, reason := range map[string]string{
		"{down: 80, parisian: 10d}":                "Parisian",
		"{down: 80, average: 10d}":                 "average",
		"{intensity: 0.1}":                         "fires at random",
		"{down: 80, if: B > 90}":                   "a condition that is watched continuously",
		"{up: 120}":                                "a corner that points at the spots",
		"{by: issuer, down: 80}":                   "a choice that is open only beyond",
		"{at: 6m, pay: normcdf((S - 105) / 0.02)}": "very narrow",
		"{at: 6m, pay: floor(A)}":                  "kinks and jumps",
	} {
		_, err := price(t, reference.Problem(market+"underlying: min(A, B)\nstates: {a: {payoff: S, triggers: ["+trigger+"]}}"), pricing.Request{Tolerance: 1e-2})
		assert.ErrorIs(t, err, model.ErrNotApplicable, trigger)
		assert.ErrorContains(t, err, reason, trigger)
	}
}

func TestADriftThatOutrunsTheMeshWithinAPeriodIsRefused(t *testing.T) {
	p := reference.Beside("spot: 100, vol: 0.5%, yield: 0.01 * t", "expiry: 10\nstates: {a: {payoff: 'max(S - 100, 0)'}}").Several
	_, err := price(t, p, pricing.Request{Tolerance: 1e-2})
	assert.ErrorContains(t, err, "drift too far")
}

func BenchmarkPrice(b *testing.B) {
	for _, name := range []string{"American", "knock-in", "callable"} {
		p := reference.GeometricMean(2, reference.Clauses[name]).Several
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, err := price(b, p, pricing.Request{Tolerance: 1e-3, Workers: 1})
				require.NoError(b, err)
			}
		})
	}
}
