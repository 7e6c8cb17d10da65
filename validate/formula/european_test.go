package formula_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// must unwraps a result that a test expects to exist.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func terms(kind formula.Type, spot, strike, expiry, rate, yield, vol float64) formula.Terms {
	return formula.Terms{Type: kind, Spot: spot, Strike: strike, Expiry: expiry, Rate: rate, Yield: yield, Vol: vol}
}

// The values are from Haug 1998, The complete guide to option pricing formulas.
func TestPublishedEuropeanPrices(t *testing.T) {
	call, put := terms(formula.Call, 100, 100, 0.5, 0.08, 0.04, 0.25), terms(formula.Put, 100, 100, 0.5, 0.08, 0.04, 0.25)
	assert.InDelta(t, 7.8494, must(formula.BlackScholes(call)), 5e-5)
	assert.InDelta(t, 6.7924, must(formula.ReinerRubinstein(call, formula.Out, boundary.DownTo(95), 3)), 5e-5)
	assert.InDelta(t, 5.4932, must(formula.ReinerRubinstein(put, formula.Out, boundary.UpTo(105), 3)), 5e-5)
	assert.InDelta(t, 5.9085, must(formula.ReinerRubinstein(put, formula.In, boundary.DownTo(100), 3)), 5e-5)

	corridor := terms(formula.Call, 100, 100, 0.25, 0.1, 0, 0.15)
	assert.InDelta(t, 3.7516, must(formula.DoubleBarrier(corridor, formula.Out, boundary.DownTo(80), boundary.UpTo(120), 0)), 5e-5)
	partial := terms(formula.Call, 105, 110, 1, 0.1, 0, 0.25)
	assert.InDelta(t, 11.6055, must(formula.HeynenKat(partial, formula.Out, boundary.Touching(100).During(0.5, 0), 0)), 1e-4)
}

func TestVanishingVolatilityGivesTheForwardPath(t *testing.T) {
	// The forward crosses 104 at this time, and never reaches 111.
	hit := math.Log(1.04) / 0.1
	for _, vol := range []float64{1e-5, 1e-7, 1e-12, 0} {
		call := terms(formula.Call, 100, 100, 1, 0.1, 0, vol)
		forward := 100 - 100*math.Exp(-0.1)
		assert.InDelta(t, math.Exp(-0.1*hit), must(formula.OneTouch(call, boundary.UpTo(104))), 1e-9)
		assert.InDelta(t, forward, must(formula.ReinerRubinstein(call, formula.In, boundary.UpTo(104), 1)), 1e-9)
		assert.InDelta(t, forward, must(formula.ReinerRubinstein(call, formula.Out, boundary.UpTo(111), 1)), 1e-9)
		assert.InDelta(t, forward, must(formula.DoubleBarrier(call, formula.Out, boundary.DownTo(99), boundary.UpTo(111), 1)), 1e-9)
		assert.InDelta(t, forward, must(formula.HeynenKat(call, formula.Out, boundary.UpTo(104).During(0, 0.3), 1)), 1e-9)
		assert.InDelta(t, math.Exp(-0.1*hit), must(formula.HeynenKat(call, formula.Out, boundary.UpTo(104).During(0.3, 0), 1)), 1e-9)
		assert.InDelta(t, math.Exp(-0.05), must(formula.HeynenKat(call, formula.Out, boundary.UpTo(104).During(0.5, 0), 1)), 1e-9)
	}
}

func TestOneTouchIsSmoothWhereItsClosedFormTurnsComplex(t *testing.T) {
	// With r = q and σ = 0.2, μ² + 2rσ² changes sign at r = −0.005.
	at := func(rate float64) float64 {
		return must(formula.OneTouch(formula.Terms{Spot: 100, Expiry: 2, Rate: rate, Yield: rate, Vol: 0.2}, boundary.DownTo(90)))
	}
	assert.InDelta(t, at(-0.005), (at(-0.005-1e-6)+at(-0.005+1e-6))/2, 1e-12)
}

func TestBadTermsAreNamed(t *testing.T) {
	good, down := terms(formula.Put, 100, 100, 1, 0.05, 0, 0.2), boundary.DownTo(90)
	for field, spoil := range map[string]func(*formula.Terms){
		"type":   func(t *formula.Terms) { t.Type = 0 },
		"spot":   func(t *formula.Terms) { t.Spot = -1 },
		"strike": func(t *formula.Terms) { t.Strike = math.NaN() },
		"expiry": func(t *formula.Terms) { t.Expiry = -1 },
		"rate":   func(t *formula.Terms) { t.Rate = math.Inf(1) },
		"vol":    func(t *formula.Terms) { t.Vol = -0.2 },
	} {
		bad := good
		spoil(&bad)
		for _, err := range []error{
			second(formula.BlackScholes(bad)), second(formula.ReinerRubinstein(bad, formula.In, down, 0)),
			second(formula.HeynenKat(bad, formula.In, down, 0)), second(formula.DaiKwok(bad, down, nil)),
			second(formula.AitSahlia(bad, down, 2, nil)), second(formula.BestPolicy(bad, boundary.UpTo(110), 0)),
			second(formula.Ju{}.Value(bad)), second(formula.SolveKim(bad, 0)), second(formula.Ingersoll(bad, boundary.UpTo(110), 80)),
		} {
			require.ErrorContains(t, err, field)
		}
	}
	require.ErrorContains(t, second(formula.ReinerRubinstein(good, formula.In, boundary.DownTo(-1), 0)), "barrier: level")
	require.ErrorContains(t, second(formula.ReinerRubinstein(good, 0, down, 0)), "knock")
	assert.True(t, math.IsNaN(formula.BivariateNormal(0, 0, 1.5)))
}

func TestClausesOutsideAFormulaAreRefused(t *testing.T) {
	put, down := terms(formula.Put, 100, 100, 1, 0.05, 0, 0.2), boundary.DownTo(90)
	for _, b := range []boundary.Barrier{down.Observed(4), down.Lasting(0.1), down.Averaged(0.1), down.During(0.2, 0.5), boundary.On(0.5)} {
		require.ErrorIs(t, second(formula.ReinerRubinstein(put, formula.In, b, 0)), solvers.ErrNotApplicable)
		require.ErrorIs(t, second(formula.HeynenKat(put, formula.In, b, 0)), solvers.ErrNotApplicable)
		require.ErrorIs(t, second(formula.DaiKwok(put, b, nil)), solvers.ErrNotApplicable)
	}
	require.ErrorIs(t, second(formula.Haug(put, down.Growing(0.1), nil)), solvers.ErrNotApplicable)
	require.ErrorIs(t, second(formula.JunKu(put, down, 80)), solvers.ErrNotApplicable)
	require.ErrorIs(t, second(formula.SolveKim(terms(formula.Put, 100, 100, 1, -0.01, -0.02, 0.2), 0)), solvers.ErrNotApplicable)
}

func second[T any](_ T, err error) error { return err }
