package solvers_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// written returns a contract of one year, with the spot at 100, a rate of 4% and a volatility of 25%.
func written(t *testing.T, terms, rest string) solvers.Problem {
	t.Helper()
	file, err := clause.Read(strings.NewReader("market: {spot: 100, rate: 4%, vol: 25%, " + terms + "}\nexpiry: 1y\n" + rest))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	return p
}

// callAt100 is Black and Scholes's price in that market.
func callAt100(spot, years float64) float64 {
	deviation := 0.25 * math.Sqrt(years)
	d := (math.Log(spot/100)+0.04*years)/deviation + deviation/2
	return spot*distuv.UnitNormal.CDF(d) - 100*math.Exp(-0.04*years)*distuv.UnitNormal.CDF(d-deviation)
}

// callOverDividend is the American call, which is exercised only on the eve of a dividend at six months.
func callOverDividend(exDividend func(spot float64) float64) float64 {
	return math.Exp(-0.02) * quad.Fixed(func(z float64) float64 {
		spot := 100 * math.Exp(0.02-0.25*0.25/4+0.25*math.Sqrt(0.5)*z)
		return max(spot-100, callAt100(exDividend(spot), 0.5)) * distuv.UnitNormal.Prob(z)
	}, -8, 8, 1000, nil, 0)
}

// The drift and the volatility of the log spot.
const logDrift, logVol = 0.04 - 0.25*0.25/2, 0.25

// touch120 is the value of 20 when the spot first comes to 120, by the law of the first passage.
func touch120() float64 {
	level := math.Log(1.2)
	return quad.Fixed(func(t float64) float64 {
		return 20 * math.Exp(-0.04*t) * level / t * distuv.Normal{Mu: logDrift * t, Sigma: logVol * math.Sqrt(t)}.Prob(level)
	}, 0, 1, 200, nil, 0)
}

// callUpTo120 is the call that is knocked out at 120 with a rebate of 20, by reflection.
func callUpTo120() float64 {
	level, end := math.Log(1.2), distuv.Normal{Mu: logDrift, Sigma: logVol}
	return touch120() + math.Exp(-0.04)*quad.Fixed(func(x float64) float64 {
		return 100 * math.Expm1(x) * (end.Prob(x) - math.Exp(2*logDrift*level/(logVol*logVol))*end.Prob(x-2*level))
	}, 0, level, 50, nil, 0)
}

// Each contract is written for the holder, with amounts in units of N. Its mirror image, with N = −1 and the
// issuer deciding, is worth as much less than nothing.
func TestASimulationActsAtTheRightMoment(t *testing.T) {
	const call, memory = `"N * max(S - 100, 0)"`, ", {up: 1000, observations: 12, count: 4, of: 9, then: stay, set: {a: 1}}"
	cases := []struct {
		name, market, terms, triggers, pay string
		want                               float64
	}{
		// The price is by implicit finite differences, extrapolated.
		{"an instalment call is dropped for nothing", "", "payoff: " + call + ", coupon: -10 * N", "", "0", 3.809109},
		{"eve of a coupon", "", "payoff: 0", "{at: {every: 6m}, pay: -4 * N, then: stay}", "100 * N * exp(0.08 * t) * (t <= 6m)", 100 * math.Exp(0.02)},
		{"eve of a cash dividend", "cash_dividends: [[6m, 8]]", "payoff: " + call, "", "N * (S - 100)", callOverDividend(func(s float64) float64 { return s - 8 })},
		{"eve of a proportional dividend", "proportional_dividends: [[6m, 8%]]", "payoff: " + call, "", "N * (S - 100)", callOverDividend(func(s float64) float64 { return 0.92 * s })},
		{"eve of a dividend at expiry", "cash_dividends: [[1y, 8]]", "payoff: " + call, "", "N * (S - 100)", callAt100(100, 1)},
		{"eve of an observation", "", "payoff: 0", "{up: 1, observations: [6m]}", "N * (S - 100)", callAt100(100, 0.5)},
		{"end of a wait", "", "payoff: 0", "{wait: 6m}", "N * (S - 100)", callAt100(100, 0.5)},
		{"just short of a barrier", "", "payoff: " + call, "{up: 120}", "N * (S - 100)", callUpTo120()},
	}
	for i, c := range cases {
		// The bits of a spelling say whose the chance is, whether it is a right or a choice, and whether a mesh holds the contract.
		for spelling := range 8 {
			if (i+spelling)%3 != 0 || testing.Short() && i+spelling > 0 {
				continue
			}
			party, right, units := "holder", "exercise: american, exercise_value", 1.0
			if spelling&1 != 0 {
				party, right, units = "issuer", "cap", -1
			}
			terms, triggers := c.terms, c.triggers
			if spelling&2 != 0 {
				triggers += fmt.Sprintf(", {by: %s, pay: %q}", party, c.pay)
			} else {
				terms += fmt.Sprintf(", %s: %q", right, c.pay)
			}
			if spelling&4 != 0 {
				triggers += memory
			}
			source := fmt.Sprintf("params: {N: %v}\nvariables: {a: 0}\nstates: {live: {%s, triggers: [%s]}}", units, terms, strings.TrimPrefix(triggers, ", "))
			r := price(t, written(t, c.market, source), solvers.Settings{Method: solvers.MonteCarlo{Paths: 2048}, Steps: 64})
			assert.InDelta(t, units*c.want, r.Price, min(r.Error, 0.1), "%s: %s", c.name, source)
			assert.Empty(t, r.Message, "%s: %s", c.name, source)
		}
	}
}

func TestASimulationTakesAChoiceAtItsEdges(t *testing.T) {
	for states, want := range map[string]float64{
		`{payoff: 0, triggers: [{by: holder, window: [0, 6m], pay: S - 100}]}`:                     callAt100(100, 0.5),
		`{payoff: 100, triggers: [{at: {every: 6m}, pay: 4, then: stay}, {by: issuer, pay: 100}]}`: 100 * math.Exp(-0.02),
		`{payoff: "max(S - 100, 0)", triggers: [{by: issuer, up: 120, pay: S - 100}]}`:             callUpTo120(),
		`{exercise: american, exercise_value: "120 < S < 120.3 ? 20 : 0"}`:                         touch120(),
		`{exercise: american, exercise_value: S - 100, cap: 20}`:                                   callUpTo120(),
		`{payoff: "1e-4 * max(S - 100, 0)", coupon: -1e-3, exercise: american, exercise_value: 0}`: 3.809109e-4,
	} {
		p := written(t, "", "states: {live: "+states+"}")
		r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 2048}, Steps: 64})
		if assert.InDelta(t, want, r.Price, min(r.Error, 0.02*want), states); testing.Short() {
			return
		}
	}
}

// The exponential of a spot's logarithm may be on the wrong side of a jump at that very spot.
func TestASimulationKnowsTodaysSpotAndALevelExactly(t *testing.T) {
	for states, want := range map[string]float64{
		`{triggers: [{by: holder, pay: "S > 100 ? 8 : 0"}, {by: issuer}]}`: 0,
		`{triggers: [{up: 120, pay: "S == 120 ? 20 : 0"}]}`:                touch120(),
	} {
		r := price(t, written(t, "", "states: {live: "+states+"}"), solvers.Settings{Method: solvers.MonteCarlo{Paths: 2048}})
		assert.InDelta(t, want, r.Price, r.Error, states)
	}
}

func TestAWideGapIsNeverOK(t *testing.T) {
	// No mesh holds both averages, and the contract is far larger at today's values than it can ever be.
	// The jumps keep the regression, whose bounds are close, from taking over.
	p := written(t, "jumps: {intensity: 0.01, mean: 0, vol: 0.1}", `
variables: {sum: 0, squares: 0}
states:
  live:
    triggers:
      - {at: {periods: 12}, set: {sum: sum + S, squares: squares + S^2}, then: stay}
      - {by: holder, at: {periods: 12}, if: t > 0.3, pay: "100 - 100 * S / ((squares + 1) / (sum + 1) - 0.5)"}`)
	r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 2048}})
	assert.Greater(t, r.Error, 2.0)
	assert.Equal(t, solvers.Inexact, r.Status)
}

func TestASimulationRefusesWhatItsSampleWouldMiss(t *testing.T) {
	for message, p := range map[string]solvers.Problem{
		"so narrow a range":   written(t, "", "states: {live: {triggers: [{if: 110 < S < 110.05, pay: 1}]}}"),
		"write it with touch": written(t, "", "states: {live: {triggers: [{if: S == 110, pay: 1}]}}"),
		"misses the paths":    written(t, "jumps: {intensity: 0.01, mean: 1, vol: 2}", "states: {live: {payoff: S}}"),
	} {
		_, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{}})
		require.ErrorIs(t, err, solvers.ErrNotApplicable)
		assert.ErrorContains(t, err, message)
	}
}

func TestASimulationsErrorCoversAPayoffThatGrowsFast(t *testing.T) {
	const power = 16
	r := price(t, written(t, "", fmt.Sprintf("states: {live: {payoff: (S / 100)^%d}}", power)), solvers.Settings{Method: solvers.MonteCarlo{Paths: 4096}})
	assert.InDelta(t, math.Exp((power-1)*(0.04+power*0.25*0.25/2)), r.Price, r.Error)
}

func explained(t *testing.T, p solvers.Problem, paths int) solvers.Explanation {
	t.Helper()
	x, err := solvers.Explain(t.Context(), p, solvers.Settings{Method: solvers.MonteCarlo{Paths: paths}})
	require.NoError(t, err)
	return x
}

func TestAnExplanationsErrorsCoverTheBiasOfItsSteps(t *testing.T) {
	// The condition is seen only at the steps, and so later than the level that it describes.
	x := explained(t, written(t, "", "states: {live: {triggers: [{if: S >= 105, pay: 1}]}}"), 8192)
	level := math.Log(1.05)
	touchedBy := func(t float64) float64 {
		end := distuv.Normal{Mu: logDrift * t, Sigma: logVol * math.Sqrt(t)}
		return end.Survival(level) + math.Exp(2*logDrift*level/(logVol*logVol))*end.CDF(-level)
	}
	for _, e := range x.Events {
		want := 1 - touchedBy(1)
		if e.Kind == "trigger" {
			want = touchedBy(e.To) - touchedBy(e.From)
		}
		assert.InDelta(t, want, e.Probability, e.ProbabilityError, "%+v", e)
	}
	assert.InDelta(t, 1-quad.Fixed(touchedBy, 0, 1, 100, nil, 0), x.Life, x.LifeError)
}

func TestAnIntensityThatJumpsIsDrawnWithoutBias(t *testing.T) {
	p := written(t, "", `states: {live: {triggers: [{intensity: "S > 130 ? 20 : 0", pay: 1}]}}`)
	p.Contract.Expiry, p.Market.Rate = 5, market.Flat(0)
	r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: fewer(32768)}, Steps: 32})
	assert.InDelta(t, 0.4991988, r.Price, min(r.Error, 1.5/math.Sqrt(float64(fewer(32768))))) // by finite differences
}

func TestAWorthlessOptionIsNotExercised(t *testing.T) {
	for _, e := range explained(t, written(t, "", `states: {live: {payoff: "max(100 - S, 0)", exercise: american}}`), 1024).Events {
		if e.Kind == "exercise" {
			assert.Greater(t, e.Value/e.Probability, 1.0, "%+v", e)
		}
	}
}
