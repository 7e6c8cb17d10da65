package validate_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

var greekMeasures = validate.Measures()[validate.Delta:]

// blackScholesPut returns the textbook price and Greeks of a put.
func blackScholesPut(S, K, T, r, vol float64) map[validate.Measure]float64 {
	N := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	s, cash := vol*math.Sqrt(T), K*math.Exp(-r*T)
	d := math.Log(S/cash)/s + s/2
	density := math.Exp(-d*d/2) / math.Sqrt(2*math.Pi)
	return map[validate.Measure]float64{
		validate.Price: cash*N(s-d) - S*N(-d), validate.Delta: -N(-d), validate.Gamma: density / (S * s),
		validate.Theta: r*cash*N(s-d) - S*density*s/(2*T), validate.Vega: S * density * math.Sqrt(T), validate.Rho: -T * cash * N(s-d),
	}
}

func caseIn(c products.Contract, m market.Market) validate.Case {
	return validate.Case{Problem: solvers.Problem{Contract: c, Market: m}}
}

func TestEachMethodsGreeksCoverTheTextbooks(t *testing.T) {
	c, truth := caseIn(products.European(products.Put(100), 1), market.BlackScholes(95, 0.05, 0, 0.3)), blackScholesPut(95, 100, 1, 0.05, 0.3)
	c.ExpectedGreeks = map[validate.Measure]validate.Quote{
		validate.Delta: {Price: truth[validate.Delta]},
		validate.Vega:  {Price: truth[validate.Vega] / 100, Accuracy: 1e-3}, // for a point of vol
		validate.Rho:   {Price: truth[validate.Rho] * 1.01, RelativeAccuracy: 0.0101},
	}
	all := validate.CompareGreeks(t.Context(), c, solvers.Settings{}, validate.ClosedForm{}, solvers.MonteCarlo{Paths: 1 << 13})
	for _, m := range greekMeasures {
		for i, want := range []validate.Verdict{validate.Reference, validate.Agrees, validate.Agrees} {
			k := all[m][i]
			assert.Equal(t, want, k.Verdict, "%v by %s: %s", m, k.Method, k.Reason)
			assert.InDelta(t, truth[m], k.Price, k.Error, "%v by %s", m, k.Method)
		}
	}
	assert.Len(t, all[validate.Gamma], 3)
	for m, want := range map[validate.Measure]validate.Verdict{validate.Delta: validate.Agrees, validate.Vega: validate.Disagrees, validate.Rho: validate.Agrees} {
		assert.Equal(t, want, all[m][3].Verdict, m)
	}
}

func TestHestonGreeksAreCheckedByFourier(t *testing.T) {
	if testing.Short() {
		t.Skip("it solves a two-factor PDE")
	}
	m := market.Market{Spot: 100, Rate: market.Flat(0.05), Vol: market.HestonVol(market.Heston{V0: 0.04, Kappa: 2, Theta: 0.05, Xi: 0.4, Rho: -0.6})}
	all := validate.CompareGreeks(t.Context(), caseIn(products.European(products.Put(100), 1), m), solvers.Settings{}, validate.ClosedForm{})
	// These are differences of QuantLib 1.29's AnalyticHestonEngine.
	for m, truth := range map[validate.Measure]float64{
		validate.Delta: -0.3075728, validate.Gamma: 0.01686287, validate.Theta: -2.130801, validate.Vega: 14.632047, validate.Rho: -36.672644,
	} {
		k := all[m][1]
		assert.Equal(t, validate.Agrees, k.Verdict, m)
		assert.InEpsilon(t, truth, k.Price, 1e-5, m)
		assert.Less(t, k.Error, 1e-4*math.Abs(truth), m)
	}
}

func TestAHestonBarriersGreeksAreCheckedBySimulation(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates for a second")
	}
	// Without correlation or drift, put-call symmetry gives the true price.
	m := market.Market{Spot: 100, Vol: market.HestonVol(market.Heston{V0: 0.04, Kappa: 2, Theta: 0.04, Xi: 0.3})}
	c := caseIn(products.European(products.Put(100), 1).KnockIn(boundary.DownTo(80)), m)
	all := validate.CompareGreeks(t.Context(), c, solvers.Settings{Method: validate.ClosedForm{}}, solvers.MonteCarlo{Paths: 1 << 14})
	for _, m := range []validate.Measure{validate.Delta, validate.Gamma, validate.Theta, validate.Vega} {
		truth, k := all[m][0], all[m][1]
		assert.InDelta(t, truth.Price, k.Price, k.Error, m)
		assert.Less(t, k.Error, 0.25*math.Abs(truth.Price), m)
	}
	assert.Equal(t, validate.Agrees, all[validate.Delta][1].Verdict)
}

// skewedDelta is the PDE with a fault in its delta.
type skewedDelta struct{ stated bool }

func (skewedDelta) Name() string { return "skewed" }

func (m skewedDelta) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	r, err := solvers.PDE{}.Solve(ctx, p, s)
	if r.Greeks != nil {
		r.Greeks.Delta *= 1.002
	}
	if !m.stated {
		r.GreekErrors = nil
	}
	return r, err
}

func TestAWrongGreekIsCaughtThoughThePriceIsRight(t *testing.T) {
	c := caseIn(products.American(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3))
	all := validate.CompareGreeks(t.Context(), c, solvers.Settings{}, skewedDelta{true}, skewedDelta{false})
	for m, checks := range all {
		assert.Equal(t, m == validate.Delta, checks.Conflicts(), m)
	}
	assert.Equal(t, validate.Approximation, all[validate.Delta][2].Verdict, "a Greek with no error claims nothing")
}

// Here the PDE's theta is within its tolerance, but may be outside its error.
func TestATrueGreekIsNotBlamedForThePDEsError(t *testing.T) {
	c := caseIn(products.European(products.Put(100), 1.9948159272739445).KnockIn(boundary.DownTo(90)),
		market.BlackScholes(99.55692113319277, 0.09985095600062817, 0.02, 0.5669395508740093))
	for m, checks := range validate.CompareGreeks(t.Context(), c, solvers.Settings{}, validate.ClosedForm{}) {
		assert.Equal(t, validate.Agrees, checks[1].Verdict, m)
	}
	c.ExpectedGreeks = map[validate.Measure]validate.Quote{validate.Theta: {Price: -2.190869, Accuracy: 1e-6}} // from Reiner and Rubinstein's price
	assert.Equal(t, validate.Agrees, validate.CompareGreeks(t.Context(), c, solvers.Settings{}, validate.ClosedForm{})[validate.Theta][2].Verdict)
}

func TestABoundsGreeksAreOnlyMeasured(t *testing.T) {
	c := caseIn(products.American(products.Put(105), 0.5).KnockIn(boundary.UpTo(102).During(0.1, 0.5)), market.BlackScholes(100, 0.05, 0, 0.3))
	all := validate.CompareGreeks(t.Context(), c, solvers.Settings{Tolerance: 1e-2}, validate.ClosedForm{})
	require.Equal(t, validate.BoundHolds, all[validate.Price][1].Verdict)
	for _, m := range greekMeasures {
		assert.Equal(t, validate.Approximation, all[m][1].Verdict, m)
	}
}

func TestGreeksThatNoMethodHasAreNotJudged(t *testing.T) {
	c := caseIn(products.European(products.Put(100), 0.25).KnockIn(boundary.DownTo(95).Averaged(0.1)), market.BlackScholes(100, 0.05, 0, 0.3))
	c.ExpectedGreeks = map[validate.Measure]validate.Quote{validate.Delta: {Price: -0.4}}
	all := validate.CompareAllGreeks(t.Context(), []validate.Case{c, {}}, solvers.Settings{Method: solvers.MonteCarlo{Paths: 512}}, solvers.Trinomial{})
	assert.Equal(t, validate.NotApplicable, all[0][validate.Delta][0].Verdict)
	assert.Equal(t, validate.Unchecked, all[0][validate.Delta][2].Verdict)
	assert.Equal(t, validate.Failed, all[1][validate.Delta][0].Verdict)
}

func TestASimulationsGreeksTakeThePathsAndSeedOfTheSettings(t *testing.T) {
	c, chosen := caseIn(products.European(products.Put(100), 1), market.BlackScholes(95, 0.05, 0, 0.3)), solvers.MonteCarlo{Seed: 7, Paths: 2048}
	own := validate.CompareGreeks(t.Context(), c, solvers.Settings{}, chosen)
	given := validate.CompareGreeks(t.Context(), c, solvers.Settings{Simulation: chosen}, solvers.MonteCarlo{})
	for _, m := range validate.Measures() {
		assert.Equal(t, own[m][1].Price, given[m][1].Price, m)
	}
}

func TestAKinkThatIsCloseInTimeRaisesNoFalseAlarm(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes half a second")
	}
	const terms = "market: {spot: 100, rate: 4%%, %s}\nexpiry: 1\nstates: {live: {payoff: 'max(S - 80, 0)', triggers: [{%s}]}}"
	for market, trigger := range map[string]string{
		"vol: 0.25, cash_dividends: [[0.01, 3]]": "down: 96.5",
		"vol: [[0.1, 0.05], [1, 0.35]]":          "down: 99.5, observations: [0.02]",
	} {
		c := validate.Case{Problem: problemOf(t, fmt.Sprintf(terms, market, trigger))}
		for m, checks := range validate.CompareGreeks(t.Context(), c, solvers.Settings{Tolerance: 1e-3}, solvers.Trinomial{}, solvers.MonteCarlo{}) {
			for _, k := range checks[1:] {
				if k.Verdict != validate.NotApplicable || m == validate.Delta {
					assert.InDelta(t, checks[0].Price, k.Price, checks[0].Error+k.Error, "%s: %v by %s", market, m, k.Method)
				}
			}
		}
	}
}
