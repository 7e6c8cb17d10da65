package paths_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/solvers/internal/paths"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it takes seconds")
	}
}

func compile(t testing.TB, p solvers.Problem) *multiasset.Model {
	t.Helper()
	m, err := multiasset.Compile(p.Contract, p.Market)
	require.NoError(t, err)
	return m
}

func price(t testing.TB, p solvers.Problem, r pricing.Request, n int) pricing.Estimate {
	t.Helper()
	r.Tolerance, r.Unasked = 1e-3, true
	e, err := paths.Price(t.Context(), compile(t, p), r, simulation.Sample{Seed: 1, Paths: n})
	require.NoError(t, err)
	return e
}

// requireTwins checks the price on several assets against the PDE's on one. It also checks so many of the Greeks, which end with vega and rho.
func requireTwins(t *testing.T, twins reference.Twins, greeks int) pricing.Estimate {
	t.Helper()
	truth, err := solvers.Price(t.Context(), twins.Single.Contract, twins.Single.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 2e-3, Greeks: greeks > 0})
	require.NoError(t, err)
	e := price(t, twins.Several, pricing.Request{Greeks: greeks > 0}, 1<<14)
	require.False(t, e.Approximate || e.Inexact, e.Message)
	assert.InDelta(t, truth.Price, e.Price, e.Error+truth.Error)
	assert.Less(t, e.Error, 0.5)
	for i := range greeks {
		allowed := *pricing.Fields(e.GreekErrors)[i] + *pricing.Fields((*pricing.Greeks)(truth.GreekErrors))[i]
		assert.InDelta(t, *pricing.Fields((*pricing.Greeks)(truth.Greeks))[i], *pricing.Fields(e.Greeks)[i], allowed, "Greek %d", i)
	}
	return e
}

func TestEachClauseOnAGeometricMeanHasItsPriceOnOneAsset(t *testing.T) {
	skipIfShort(t)
	clauses := map[string]string{
		"Parisian":              "expiry: 1\nstates: {a: {payoff: 10, triggers: [{down: 92, parisian: 1m}]}}",
		"Parisian knock-in":     "expiry: 1\nstates: {a: {payoff: 100, triggers: [&c {up: 110, observations: 12, pay: 105}, {down: 85, parisian: 3w, then: b}]}, b: {payoff: S, triggers: [*c]}}",
		"Parisian, level falls": "expiry: 1\nstates: {a: {payoff: 20, triggers: [{down: 't < 2m ? 100 : 70', parisian: 3m}]}}",
		"touch":                 "expiry: 1\nstates: {a: {triggers: [{touch: 115, pay: 10}]}}",
		"intensity":             "expiry: 1\nstates: {a: {payoff: 10, triggers: [{intensity: 0.3 * (S / 100)^-2, pay: 2}]}}",
		"wait":                  "expiry: 1\nstates: {a: {triggers: [{up: 110, then: b}]}, b: {triggers: [{wait: 2m, pay: 'max(S - 100, 0)'}]}}",
		"lookback":              "expiry: 1\nvariables: {peak: 104}\nstates: {a: {payoff: peak - S, triggers: [{up: peak, set: {peak: S}, then: stay}]}}",
		"daily":                 "expiry: 1\nstates: {a: {triggers: [{down: 75, observations: 252, then: b}]}, b: {payoff: 'max(100 - S, 0)'}}",
	}
	maps.Copy(clauses, reference.Clauses)
	for name, terms := range clauses {
		t.Run(name, func(t *testing.T) { requireTwins(t, reference.GeometricMean(3, terms), 0) })
	}
}

func TestEachMarketBesideAnotherHasItsPriceAlone(t *testing.T) {
	skipIfShort(t)
	for name, keys := range reference.Markets {
		t.Run(name, func(t *testing.T) {
			requireTwins(t, reference.Beside(keys, reference.Clauses["callable"]), 0)
			requireTwins(t, reference.Beside(keys, reference.Clauses["knock-in"]), 0)
		})
	}
}

func TestRoughMarketsHaveTheirPricesAlone(t *testing.T) {
	requireTwins(t, reference.Beside("spot: 100, vol: 25%, yield: 5 / S", "expiry: 8\nstates: {a: {payoff: 'max(100 - S, 0)'}}"), 0)
	requireTwins(t, reference.Beside("spot: 100, vol: 'S < 80 ? 45% : 20%'", "expiry: 1\nstates: {a: {payoff: 'max(80 - S, 0)'}}"), 0)
}

func TestGreeksResolveAnEarlyDigitalAQuietAssetAndALag(t *testing.T) {
	const note = "expiry: 3\nstates: {a: {payoff: 'min(S, 100)', triggers: [{up: 98, observations: [2w, 1y], pay: 3, lag: 6m, then: stay}]}}"
	requireTwins(t, reference.Beside("spot: 100, vol: 25%", note), 5)
	requireTwins(t, reference.Beside("spot: 100, vol: 1.5%", "expiry: 1\nstates: {a: {payoff: 'S > 105 ? 10 : 0'}}"), 5)
}

func TestARarePaymentOfAVariableIsAllowedFor(t *testing.T) {
	const terms = "expiry: 1\nvariables: {n: 0}\nstates: {a: {triggers: [{at: 1m, set: {n: 1e6}, then: stay}, {intensity: 1e-6, pay: n}]}}"
	e := price(t, reference.Beside("spot: 100, vol: 25%", terms).Several, pricing.Request{}, 1024)
	assert.InDelta(t, (math.Exp(-0.05/12)-math.Exp(-0.05))/0.05, e.Price, e.Error)
}

func TestGreeksAreCoveredAndTightAcrossADigitalTrigger(t *testing.T) {
	const digital = "expiry: 1\nstates: {a: {triggers: [{up: 100, observations: 4, pay: 10}]}}"
	e := requireTwins(t, reference.Beside("spot: 100, vol: 25%", digital), 5)
	assert.Less(t, e.GreekErrors.Delta, 0.15*math.Abs(e.Greeks.Delta))
}

// If the policy were kept while the rate moved, its discounted values would no longer match the cash that they are compared with.
func TestRhoAndVegaAreCoveredWithEarlyExercise(t *testing.T) {
	requireTwins(t, reference.Beside("spot: 100, vol: 25%", "expiry: 1\nstates: {a: {payoff: 'max(110 - S, 0)', exercise: {periods: 12}}}"), 5)
}

// No mesh holds this bond, nor any contract near it. If its levels are out of reach, it is a plain convertible.
func TestAResetConvertibleIsBoundedOnBothSides(t *testing.T) {
	skipIfShort(t)
	const bond = `
market: {spot: 10, rate: 2%%, yield: 1%%, vol: 35%%, hazard: 1%%}
expiry: 2
schedules: {closes: {periods: 104}}
variables: {K: 10}
states:
  bond:
    payoff: max(100 / K * S, 105)
    exercise: american
    exercise_value: 100 / K * S
    recovery: 40
    triggers:
      - {up: %[1]v * K, observations: closes, count: 15, of: 30, pay: "max(100 / K * S, 100)"}
      - {down: K / %[1]v, observations: closes, count: 15, of: 30, set: {K: "max(S, 5)"}, then: stay}
      - {by: holder, down: K / %[1]v / 1.2, observations: closes, count: 30, of: 30, pay: 100}`
	p := reference.Problem(`
market: {spot: 10, rate: 2%, yield: 1%, vol: 35%, hazard: 1%}
expiry: 2
states: {bond: {payoff: "max(10 * S, 105)", exercise: american, exercise_value: 10 * S, recovery: 40}}`)
	plain, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{})
	require.NoError(t, err)
	var e pricing.Estimate
	for _, factor := range []float64{1.25, 9} {
		e = price(t, reference.Problem(fmt.Sprintf(bond, factor)), pricing.Request{}, 1<<13)
		require.False(t, e.Approximate || e.Inexact, e.Message)
		assert.Less(t, e.Error, 1.5)
	}
	assert.InDelta(t, plain.Price, e.Price, e.Error)
}

// A hedge that ran on after the notice had ended would leave the bounds far apart.
func TestAWarrantThatIsCalledWithNoticeHasCloseBounds(t *testing.T) {
	skipIfShort(t)
	twins := reference.Beside("spot: 100, vol: 40%", `
expiry: 2
states:
  live: {payoff: "max(S - 115, 0)", triggers: [{by: issuer, up: 150, observations: 208, count: 2, of: 3, then: notice}]}
  notice: {payoff: "max(S - 115, 0)", triggers: [{wait: 1 / 104, pay: "max(S - 115, 0)"}]}`)
	truth, err := solvers.Price(t.Context(), twins.Single.Contract, twins.Single.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 1e-2})
	require.NoError(t, err)
	e := price(t, twins.Several, pricing.Request{}, 1<<14)
	assert.InDelta(t, truth.Price, e.Price, e.Error)
	assert.Less(t, e.Error, 2.5)
}

// With 64 steps, the holder would exercise at once.
func TestAPutJustOutsideItsExerciseRegionIsCovered(t *testing.T) {
	requireTwins(t, reference.Beside("spot: 100, vol: 25%", "expiry: 1\nstates: {a: {payoff: 'max(132 - S, 0)', exercise: american}}"), 0)
}

func TestBoundsThatAreFarApartAreInexact(t *testing.T) {
	p := reference.GeometricMean(3, "expiry: 1\nstates: {a: {payoff: 'S - 7 * floor(S / 7)', exercise: {periods: 24}}}").Several
	e := price(t, p, pricing.Request{}, 512)
	assert.True(t, e.Inexact, e)
	assert.Contains(t, e.Message, "the bounds are far apart")
}

func TestWorkersChangeNoBit(t *testing.T) {
	p := reference.GeometricMean(3, reference.Clauses["callable"]).Several
	assert.Equal(t, price(t, p, pricing.Request{Workers: 1}, 4096), price(t, p, pricing.Request{Workers: 3}, 4096))
}

func TestExplainGivesTheChanceOfATouch(t *testing.T) {
	const level, drift, vol = 0.85, 0.05 - 0.25*0.25/2, 0.25
	p := reference.Beside("spot: 100, vol: 25%", reference.Clauses["knock-in"]).Several
	e := price(t, p, pricing.Request{}, 1<<14)
	x, err := paths.Explain(t.Context(), compile(t, p), simulation.Figure{Value: e.Price, Error: e.Error}, simulation.Sample{Seed: 1, Paths: 1 << 15}, 1)
	require.NoError(t, err)
	chance, total := 0.0, 0.0
	for _, s := range x.Shares {
		if total += s.Value.Value; s.Term >= 0 {
			chance += s.Probability.Value
		}
	}
	normal, b := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }, math.Log(level)
	assert.InDelta(t, normal((b-drift)/vol)+math.Exp(2*drift*b/(vol*vol))*normal((b+drift)/vol), chance, 0.008)
	assert.InDelta(t, e.Price, total, 1e-9)
}

func TestRefusalsAndCancellation(t *testing.T) {
	const put = "expiry: 10\nstates: {a: {payoff: 'max(100 - S, 0)'}}"
	request := pricing.Request{Tolerance: 1e-3}
	_, err := paths.Price(t.Context(), compile(t, reference.Beside("spot: 100, vol: 90%", put).Several), request, simulation.Sample{})
	assert.ErrorIs(t, err, model.ErrNotApplicable)
	assert.ErrorContains(t, err, "assets: A: vol")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = paths.Price(ctx, compile(t, reference.Beside("spot: 100, vol: 20%", put).Several), request, simulation.Sample{})
	assert.ErrorIs(t, err, context.Canceled)
}

// impatient is a context that is cancelled once it has been asked so many times.
type impatient struct {
	context.Context
	left int
}

func (c *impatient) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAPriceMayBeCancelledAtAnyStage(t *testing.T) {
	m := compile(t, reference.GeometricMean(2, "expiry: 1\nstates: {a: {payoff: 'max(100 - S, 0)', exercise: [6m]}}").Several)
	run := func(left int) (int, error) {
		ctx := &impatient{t.Context(), left}
		_, err := paths.Price(ctx, m, pricing.Request{Tolerance: 1, Workers: 1, Greeks: true}, simulation.Sample{Paths: 512})
		return left - ctx.left, err
	}
	asked, err := run(math.MaxInt)
	require.NoError(t, err)
	for left := 0; left < asked; left += 1 + asked/60 {
		_, err = run(left)
		require.ErrorIs(t, err, context.Canceled)
	}
}

func BenchmarkPaths(b *testing.B) {
	for _, name := range []string{"memory", "knock-in", "callable"} {
		p := reference.GeometricMean(3, reference.Clauses[name]).Several
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				price(b, p, pricing.Request{Workers: 1}, 1<<16)
			}
		})
	}
}
