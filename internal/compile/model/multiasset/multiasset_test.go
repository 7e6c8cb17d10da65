package multiasset_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// problem reads a contract of one state on three assets.
func problem(t *testing.T, underlying, state string) (products.Contract, market.Market) {
	t.Helper()
	file, err := clause.Read(strings.NewReader(`expiry: 1
market:
  rate: 3%
  assets: {A: {spot: 100, vol: 20%}, B: {spot: 50, vol: 30%, cash_dividends: [[0.3, 1]]}, C: {spot: 20, vol: 10%, cash_dividends: [[0.6, 1]]}}
  correlation: [[A, B, 0.1], [A, C, 0.2], [B, C, 0.3]]
underlying: ` + underlying + "\nstates: {live: {" + state + "}}"))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	return p.Contract, p.Market
}

func compiled(t *testing.T, underlying, state string) *multiasset.Model {
	t.Helper()
	m, err := multiasset.Compile(problem(t, underlying, state))
	require.NoError(t, err)
	return m
}

func TestAContractAndItsMarketMustAgree(t *testing.T) {
	c, m := problem(t, "A + B", "payoff: S")
	require.NoError(t, multiasset.Check(c, m))
	assert.ErrorContains(t, multiasset.Check(c, market.BlackScholes(100, 0, 0, 0.2)), "underlying: needs a market with assets")
	d := products.Basket(map[string]float64{"D": 1})
	for _, wrong := range []struct {
		products.Contract
		message string
	}{
		{c.On(boundary.Func{}), "a market with assets needs one"},
		{c.Remembering("C", 0), `"C" is also the name of an asset`},
		{c.On(products.WorstOf(map[string]float64{"A": 1, "B": math.NaN()})), "underlying: is NaN today"},
		{c.On(products.Basket(map[string]float64{"A": math.Inf(1)})), "underlying: is +Inf today"},
		{c.On(d), `reads "D"`},
		{c.KnockOut(boundary.UpTo(1).Watching(d)), `reads "D"`},
		{products.European(boundary.OfVariables(func(_, _ float64, v []float64) float64 { return v[0] }, "D"), 1).On(c.Underlying), `reads "D"`},
	} {
		assert.ErrorContains(t, multiasset.Check(wrong.Contract, m), wrong.message)
	}
}

func TestAModelHasOnlyTheAssetsThatAreRead(t *testing.T) {
	m := compiled(t, "5 * C", "payoff: S + A, triggers: [{watch: A - S, up: 30, observations: [0.5]}]")
	assert.Equal(t, []string{"A", "C"}, m.Names)
	assert.Equal(t, [][]float64{{1, 0.2}, {0.2, 1}}, m.Correlation)
	assert.Equal(t, []float64{100, 20}, m.Spots())
	assert.Equal(t, []float64{0.5, 0.6}, m.Dates)
	assert.Equal(t, 3.0+5*7, m.InAssets(m.States[0].Payoff).Value(0, 1, []float64{3, 7}, nil))
	assert.Equal(t, 3.0-5*7, m.Watched(&m.States[0].Triggers[0].Barrier).Value(0, 1, []float64{3, 7}, nil))

	bumped, err := m.Bumped(market.Market.VolShifted, 0.01)
	require.NoError(t, err)
	assert.InDelta(t, 0.11, bumped.Assets[1].Market.Vol.At(20, 0), 1e-15)
	assert.Equal(t, 0.1, m.Assets[1].Market.Vol.At(20, 0))
}

func TestPaymentsAreBoundedFromTheirFormulas(t *testing.T) {
	for state, want := range map[string]struct {
		neverNegative bool
		bound, size   float64
	}{
		"payoff: 'max(90 - S, 0)'":                    {true, 90 - min(100*math.Exp(-0.6), 100*math.Exp(-0.9)), 100},
		"payoff: 'abs(A - 111) < 0.01 ? 7 : 0'":       {true, 7, 100},
		"payoff: 1e4, triggers: [{up: 120, pay: -1}]": {false, 1e4, 1e4},
		"payoff: 5, cap: 't < 6m ? 1e9 : 6'":          {true, 5, 100},
	} {
		m := compiled(t, "min(A, 2 * B)", state)
		assert.Equal(t, want.neverNegative, m.NeverNegative(), state)
		assert.InEpsilon(t, want.bound, m.LikelyBound(), 0.02, state) // the dividend adds to a deviation
		assert.Equal(t, want.size, m.Size, state)
	}
}

func TestAMultipleOfOneAssetIsASingleProblem(t *testing.T) {
	c, m := problem(t, "2 * B", "payoff: 'max(S - 90, 0) + B', triggers: [{up: 130, pay: S}, {watch: B / 50, down: 0.7}]")
	s, ok := multiasset.AsSingle(c, m)
	require.True(t, ok)
	live := s.Contract.Start
	assert.Equal(t, m.Alone(1), s.Market)
	assert.InDeltaSlice(t, []float64{2, 30 + 60, 65, 120, 35}, []float64{
		s.Scale, live.Payoff.At(60, 1), live.Triggers[0].Barrier.Level.At(0, 0), live.Triggers[0].Pay.At(60, 0), live.Triggers[1].Barrier.Level.At(0, 0),
	}, 1e-12)
	assert.Equal(t, 130.0, c.Start.Triggers[0].Barrier.Level.At(0, 0), "the contract is left as it was")

	for _, terms := range [][2]string{
		{"A + 1", "payoff: S"}, {"-A", "payoff: S"}, {"A * (1 + t)", "payoff: S"}, {"A", "payoff: S + B"},
		{"A", "triggers: [{watch: A^2, up: 2e4}]"}, {"A", "triggers: [{down: -1, pay: 1}]"},
	} {
		c, m := problem(t, terms[0], terms[1])
		require.NotEmpty(t, m.Assets, terms)
		_, ok := multiasset.AsSingle(c, m)
		assert.False(t, ok, terms)
	}
}

func TestUnrollingTurnsACountIntoStatesThatWatchTheAssets(t *testing.T) {
	m := compiled(t, "A - B", "payoff: S, triggers: [{down: 40, observations: 6, count: 3}]")
	u, err := m.Unrolled()
	require.NoError(t, err)
	assert.Len(t, u.States, 3)
	for _, trigger := range u.States.Triggers {
		assert.Zero(t, trigger.Barrier.Count)
		assert.Equal(t, 4.0, u.Expr(trigger.Barrier.Watch).Value(math.NaN(), 0, []float64{7, 3}, nil))
	}
	assert.Equal(t, boundary.Func{}, m.States[0].Triggers[0].Barrier.Watch, "the model is left as it was")
}
