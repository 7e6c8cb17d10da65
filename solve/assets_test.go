package solve_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solve"
	"github.com/tripline-quant/tripline/solvers"
)

// margrabe is the price of the right to give an asset at 95 for one at 100 in a year, given the variance of their ratio.
func margrabe(variance float64) float64 {
	vol := math.Sqrt(variance)
	d := math.Log(100.0/95)/vol + vol/2
	return 50*math.Erfc(-d/math.Sqrt2) - 47.5*math.Erfc((vol-d)/math.Sqrt2)
}

// exchange returns that right on A and B, in a market that also has C.
func exchange(t *testing.T) solvers.Problem { return onThree(t, "A - B") }

func onThree(t *testing.T, underlying string) solvers.Problem {
	f, err := clause.Read(strings.NewReader(fmt.Sprintf(`
market: {rate: 0, assets: {A: {spot: 100, vol: 0.3}, B: {spot: 95, vol: 0.2}, C: {spot: 100, vol: 0.2}}, correlation: 0.5}
underlying: %s
expiry: 1
states: {live: {payoff: 'max(S, 0)'}}`, underlying)))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	return p
}

func inCorrelation(p solvers.Problem, target float64) solve.Problem {
	return solve.Problem{Target: target, At: func(rho float64) (solvers.Problem, error) {
		p.Market = market.Correlated(p.Market.Rate, rho, p.Market.Assets...)
		return p, nil
	}}
}

func TestAnImpliedCorrelationIsFoundWhereverTheMatrixIsValid(t *testing.T) {
	two := exchange(t)
	two.Market.Assets = two.Market.Assets[:2]
	for _, rho := range []float64{-0.99, -0.6, 0, 0.1, 0.5, 0.9, 0.995} {
		r, err := solve.One(t.Context(), inCorrelation(two, margrabe(0.13-0.12*rho)), solvers.Settings{})
		require.NoError(t, err, rho)
		assert.InDelta(t, rho, r.Value, r.Error)
		assert.Less(t, r.Error, 1e-3, rho)
	}
	for _, between := range []boundary.Interval{{}, {Lo: -0.9, Hi: 2}} {
		three := inCorrelation(exchange(t), margrabe(0.13+0.12*0.49))
		three.Between = between
		r, err := solve.One(t.Context(), three, solvers.Settings{})
		require.NoError(t, err)
		assert.InDelta(t, -0.49, r.Value, r.Error)

		three.Target = margrabe(0.13 + 0.12*0.51)
		_, err = solve.One(t.Context(), three, solvers.Settings{})
		assert.ErrorContains(t, err, "no solution: from -0.5 to 1 ")
	}
}

// If both other pairs have the correlation c, the matrix is semidefinite from 2c² − 1 to 1.
func TestOnePairsCorrelationHasItsOwnRange(t *testing.T) {
	p := exchange(t)
	_, err := solve.One(t.Context(), solve.Problem{Target: 50, Start: 1, At: func(rho float64) (solvers.Problem, error) {
		p.Market.Correlation = [][]float64{{1, rho, 0.9}, {rho, 1, 0.9}, {0.9, 0.9, 1}}
		return p, nil
	}}, solvers.Settings{})
	assert.ErrorContains(t, err, "no solution: from 0.62 to 1 ")
}

// The variance of the ratio is the same if B's vol is reflected about ρ times A's.
func TestAnAssetsVolMayHaveTwoSolutions(t *testing.T) {
	p := exchange(t)
	r, err := solve.One(t.Context(), solve.Problem{Target: margrabe(0.09 - 0.3*0.28 + 0.28*0.28), At: func(vol float64) (solvers.Problem, error) {
		assets := []market.Asset{p.Market.Assets[0], {Name: "B", Spot: 95, Vol: market.FlatVol(vol)}}
		return solvers.Problem{Contract: p.Contract, Market: market.Correlated(p.Market.Rate, 0.5, assets...)}, nil
	}}, solvers.Settings{})
	require.ErrorIs(t, err, solve.ErrSeveral)
	require.Len(t, r.Roots, 2)
	for i, vol := range []float64{0.02, 0.28} {
		assert.InDelta(t, vol, r.Roots[i].Value, r.Roots[i].Error)
	}
}

// The geometric mean of A and C is lognormal, so Margrabe's formula holds from its forward.
func TestACorrelationIsFoundBySimulation(t *testing.T) {
	const rho = -0.3
	const own = (0.13 + 0.12*rho) / 4 // the variance of that mean
	forward, vol := 100*math.Exp(own/2-0.13/4), math.Sqrt(own+0.04-0.1*rho)
	d := math.Log(forward/95)/vol + vol/2
	price := forward/2*math.Erfc(-d/math.Sqrt2) - 47.5*math.Erfc((vol-d)/math.Sqrt2)
	r, err := solve.One(t.Context(), inCorrelation(onThree(t, "sqrt(A * C) - B"), price), solvers.Settings{Tolerance: 5e-3})
	require.NoError(t, err)
	assert.Contains(t, r.Message, "priced by monte-carlo")
	assert.InDelta(t, rho, r.Value, r.Error)
	assert.Less(t, r.Error, 0.01)
}
