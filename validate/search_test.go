package validate_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

func putAt(p validate.Params) formula.Terms {
	return formula.Terms{Type: formula.Put, Spot: p["S"], Strike: 100, Expiry: p["T"], Rate: 0.05, Yield: p["q"], Vol: 0.3}
}

// barrierSearch tries a formula for a European down-and-in put.
func barrierSearch(price func(validate.Params) (float64, error)) validate.Search {
	return validate.Search{
		Ranges: map[string]validate.Range{"S": {Lo: 91, Hi: 130}, "T": {Lo: 0.1, Hi: 3, Log: true}, "q": {Hi: 0.1}, "H": {Lo: 90, Hi: 90}},
		Problem: func(p validate.Params) solvers.Problem {
			t := putAt(p)
			return solvers.Problem{Contract: products.European(t.Payoff(), t.Expiry).KnockIn(boundary.DownTo(p["H"])), Market: t.Market()}
		},
		Price: price, Samples: 160, Seed: 1,
	}
}

func soundFormula(p validate.Params) (float64, error) {
	return formula.ReinerRubinstein(putAt(p), formula.In, boundary.DownTo(p["H"]), 0)
}

func TestSearchClearsASoundFormula(t *testing.T) {
	found, err := barrierSearch(soundFormula).Run(t.Context())
	require.NoError(t, err)
	assert.Zero(t, found.Faults)
	assert.Nil(t, found.Region)
	require.Len(t, found.Trials, 160)
	for _, trial := range found.Trials {
		assert.Equal(t, validate.Agrees, trial.Verdict)
		assert.Equal(t, 90.0, trial.Params["H"])
	}
}

func TestSearchCatchesAPlantedFormulaAndFindsItsEdge(t *testing.T) {
	search := barrierSearch(func(p validate.Params) (float64, error) {
		p["q"] = min(p["q"], 0.05) // wrong once the yield passes the rate
		return soundFormula(p)
	})
	found, err := search.Run(t.Context())
	require.NoError(t, err)
	assert.InDelta(t, 0.051, found.Region["q"].Lo, 0.001)
	worst := found.Trials[0]
	assert.Equal(t, validate.Disagrees, worst.Verdict)
	assert.Greater(t, worst.Params["q"], 0.098)
	assert.Greater(t, worst.Params["T"], 2.8)
	for i, trial := range found.Trials {
		assert.Equal(t, i < found.Faults, trial.Verdict == validate.Disagrees)
		assert.LessOrEqual(t, math.Abs(trial.Gap), math.Abs(worst.Gap))
	}

	search.Settings.Workers = 1
	again, err := search.Run(t.Context())
	require.NoError(t, err)
	assert.Equal(t, found, again)

	// Too little yield makes a put too cheap, so the formula is still a lower bound.
	search.Bound = solvers.LowerBound
	found, err = search.Run(t.Context())
	require.NoError(t, err)
	assert.Zero(t, found.Faults)
}

func TestSearchPutsFailuresFirstAndRefusalsLast(t *testing.T) {
	found, err := barrierSearch(func(p validate.Params) (float64, error) {
		switch {
		case p["S"] > 125:
			return math.NaN(), nil
		case p["S"] > 120:
			return 0, errors.New("overflow")
		case p["S"] < 95:
			return 0, solvers.ErrNotApplicable
		}
		return soundFormula(p)
	}).Run(t.Context())
	require.NoError(t, err)
	assert.Equal(t, validate.Failed, found.Trials[0].Verdict)
	assert.Equal(t, validate.NotApplicable, found.Trials[159].Verdict)
	assert.InDelta(t, 120.5, found.Region["S"].Lo, 0.5)
	assert.InDelta(t, 129.5, found.Region["S"].Hi, 0.5)
}

func TestABadSearchIsNamed(t *testing.T) {
	for why, spoil := range map[string]func(*validate.Search){
		"Price function": func(s *validate.Search) { s.Price = nil },
		"ranges":         func(s *validate.Search) { s.Ranges = nil },
		"ascending":      func(s *validate.Search) { s.Ranges["S"] = validate.Range{Lo: 2, Hi: 1} },
		"finite":         func(s *validate.Search) { s.Ranges["S"] = validate.Range{Hi: math.NaN()} },
		"logarithmic":    func(s *validate.Search) { s.Ranges["q"] = validate.Range{Hi: 1, Log: true} },
		"samples":        func(s *validate.Search) { s.Samples = -1 },
		"accuracy":       func(s *validate.Search) { s.Accuracy = math.NaN() },
		"tolerance":      func(s *validate.Search) { s.Settings.Tolerance = -1 },
		"spot":           func(s *validate.Search) { s.Ranges["S"] = validate.Range{Lo: -2, Hi: -1} },
	} {
		search := barrierSearch(soundFormula)
		spoil(&search)
		_, err := search.Run(t.Context())
		assert.ErrorContains(t, err, why)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := barrierSearch(soundFormula).Run(ctx)
	assert.ErrorIs(t, err, context.Canceled)
}
