package validate_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

func textbook(p validate.Params) map[validate.Measure]float64 {
	return blackScholesPut(p["S"], 100, p["T"], p["r"], math.Sqrt(p["variance"]))
}

// putSearch tries a European put's price, after a change to it.
func putSearch(change func(price float64, p validate.Params) float64) validate.Search {
	return validate.Search{
		Ranges: map[string]validate.Range{"S": {Lo: 80, Hi: 120}, "T": {Lo: 0.5, Hi: 2}, "r": {Lo: 0.03, Hi: 0.03}, "variance": {Lo: 0.04, Hi: 0.16}},
		Problem: func(p validate.Params) solvers.Problem {
			return solvers.Problem{Contract: products.European(products.Put(100), p["T"]), Market: market.BlackScholes(p["S"], p["r"], 0, math.Sqrt(p["variance"]))}
		},
		Price:   func(p validate.Params) (float64, error) { return change(textbook(p)[validate.Price], p), nil },
		Samples: 48,
	}
}

func unchanged(price float64, _ validate.Params) float64 { return price }

func verdictsOf(f validate.Findings) map[validate.Verdict]int {
	counts := map[validate.Verdict]int{}
	for _, t := range f.Trials {
		counts[t.Verdict]++
	}
	return counts
}

func TestSearchJudgesSuppliedAndDifferencedGreeks(t *testing.T) {
	s := putSearch(unchanged)
	s.Differences, s.Greeks = true, func(p validate.Params) map[validate.Measure]float64 {
		return map[validate.Measure]float64{validate.Delta: textbook(p)[validate.Delta] + max(p["S"]-110, 0)/100}
	}
	found, err := s.Run(t.Context())
	require.NoError(t, err)
	assert.Zero(t, found.Faults)
	assert.InDelta(t, 111, found.Greeks[validate.Delta].Region["S"].Lo, 1)
	assert.Greater(t, found.Greeks[validate.Delta].Faults, 18, "the later samples close in on the faults of a Greek")
	for _, m := range greekMeasures[1:] {
		assert.Equal(t, map[validate.Verdict]int{validate.Agrees: 48}, verdictsOf(found.Greeks[m]), m)
		for _, trial := range found.Greeks[m].Trials {
			assert.InDelta(t, textbook(trial.Params)[m], trial.Price, trial.Error, m)
		}
	}
}

func TestDifferencesAllowForJitterButNotForASmoothError(t *testing.T) {
	rounded := putSearch(func(price float64, _ validate.Params) float64 { return math.Round(price*1e3) / 1e3 })
	rounded.Accuracy, rounded.Differences = 5e-4, true
	found, err := rounded.Run(t.Context())
	require.NoError(t, err)
	for m, f := range found.ByMeasure() {
		assert.Zero(t, f.Faults, m)
	}
	tilted := putSearch(func(price float64, p validate.Params) float64 { return price + (p["S"]-100)/200 })
	tilted.Accuracy, tilted.Differences = 0.1, true
	found, err = tilted.Run(t.Context())
	require.NoError(t, err)
	for m, f := range found.ByMeasure() {
		assert.Equal(t, m == validate.Delta, f.Faults == 48, m)
	}
}

func TestAParameterThatMovesMoreThanItsInputIsNotDifferenced(t *testing.T) {
	terms := func(p validate.Params) (formula.Terms, boundary.Barrier) {
		return formula.Terms{Type: formula.Put, Spot: p["H"] * p["S/H"], Strike: 100, Expiry: p["T"], Rate: 0.05, Vol: 0.3}, boundary.DownTo(p["H"]).During(0, p["T"]/2)
	}
	found, err := validate.Search{
		Ranges: map[string]validate.Range{"H": {Lo: 80, Hi: 90}, "S/H": {Lo: 1.001, Hi: 1.3}, "T": {Lo: 0.5, Hi: 1}},
		Problem: func(p validate.Params) solvers.Problem {
			put, b := terms(p)
			return solvers.Problem{Contract: products.European(put.Payoff(), put.Expiry).KnockIn(b), Market: put.Market()}
		},
		Price: func(p validate.Params) (float64, error) {
			put, b := terms(p)
			return formula.HeynenKat(put, formula.In, b, 0)
		},
		Differences: true, Samples: 8,
	}.Run(t.Context())
	require.NoError(t, err)
	for m, want := range map[validate.Measure]string{validate.Delta: "in S/H", validate.Theta: "T moves more than the time", validate.Vega: "no parameter moves the volatility"} {
		assert.Zero(t, found.Greeks[m].Faults, m)
		for _, trial := range found.Greeks[m].Trials {
			assert.Contains(t, trial.Message, want)
		}
	}
}

func TestARelativeAccuracyIsAShareOfTheReference(t *testing.T) {
	s := putSearch(func(price float64, _ validate.Params) float64 { return 1.05 * price })
	for accuracy, faults := range map[float64]int{0.0501: 0, 0.049: 48} {
		s.RelativeAccuracy = accuracy
		found, err := s.Run(t.Context())
		require.NoError(t, err)
		assert.Equal(t, faults, found.Faults)
		assert.InDelta(t, 0.05, found.Statistics().Relative.RMS, 1e-4)
	}
	s.RelativeAccuracy = 1
	_, err := s.Run(t.Context())
	assert.ErrorContains(t, err, "relative accuracy")
	s.RelativeAccuracy, s.GreekAccuracy = 0, map[validate.Measure]float64{validate.Vega: -1}
	_, err = s.Run(t.Context())
	assert.ErrorContains(t, err, "vega: accuracy")
}

func TestStatisticsAreOfTheUniformTrialsAlone(t *testing.T) {
	// The gap is 0 with probability 3/4, and otherwise uniform from −1 to 0.
	s := putSearch(func(price float64, p validate.Params) float64 { return price - max(p["S"]-110, 0)/10 })
	s.Samples = 800
	found, err := s.Run(t.Context())
	require.NoError(t, err)
	stats := found.Statistics()
	assert.Equal(t, 400, stats.Trials)
	assert.Greater(t, found.Faults, 400, "the other trials are mostly faults")
	g := stats.Absolute
	assert.InDeltaSlice(t, []float64{0.25, -0.125, math.Sqrt(1.0 / 12), 0, 0.6, 0.96, 1}, []float64{stats.FaultShare, g.Mean, g.RMS, g.Median, g.Q90, g.Q99, g.Max}, 0.011)
}
