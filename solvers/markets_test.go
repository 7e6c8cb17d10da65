package solvers_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// unaware is a method that declares no feature, and would price anything at 1.
type unaware struct{}

func (unaware) Name() string { return "unaware" }

func (unaware) Solve(context.Context, solvers.Problem, solvers.Settings) (solvers.Result, error) {
	return solvers.Result{Price: 1, Status: solvers.OK}, nil
}

func TestAMethodIsNotHandedAMarketThatItDoesNotKnow(t *testing.T) {
	h, flat := market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.5}, market.FlatVol(0.2)
	for want, m := range map[string]market.Market{
		"jumps":                       {Vol: flat, Jumps: market.Jumps{Intensity: 1, Size: market.Merton{Vol: 0.1}}},
		"proportional dividends":      {Vol: flat, ProportionalDividends: []market.ProportionalDividend{{Time: 0.5, Fraction: 0.1}}},
		"stochastic volatility":       {Vol: market.HestonVol(h)},
		"local-stochastic volatility": {Vol: market.LeveragedVol(h, flat, 1)},
	} {
		m.Spot = 100
		_, err := solvers.Price(t.Context(), products.European(boundary.Ramp(1, 100), 1), m, solvers.Settings{Method: unaware{}})
		assert.ErrorIs(t, err, solvers.ErrNotApplicable, want)
		assert.ErrorContains(t, err, "cannot hold "+want)
	}
}
