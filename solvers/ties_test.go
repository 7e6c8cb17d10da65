package solvers_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

func TestTheHolderIsCreditedWithATie(t *testing.T) {
	const call, put = "{name: call, by: issuer, at: 1y, pay: 100}", "{name: put, by: holder, at: 1y, pay: 100}"
	const right, toEnd = "exercise: [1y], exercise_value: 100, ", "by: %s, at: 1y, pay: 100, then: end, name: %s"
	// The note is worth S if it goes on, and S is lognormal in both markets.
	below := func(level float64) float64 { return distuv.UnitNormal.CDF((math.Log(level/100) - 0.04 + 0.045) / 0.3) }
	for market, underlying := range map[string]string{
		"spot: 100, vol: 30%": "",
		"assets: {A: {spot: 100, vol: 30%}, B: {spot: 100, vol: 30%}}, correlation: 1": "underlying: (A + B) / 2",
	} {
		for terms, holder := range map[string]float64{
			"triggers: [" + call + ", " + put + "]":                               1,
			"triggers: [" + put + ", " + call + "]":                               1,
			right + "triggers: [" + call + "]":                                    1,
			right + `cap: "t == 1y ? 100 : 1000"`:                                 1,
			`cap: "t > 1y ? 1000 : 100 + 900 * (1 - t)", triggers: [` + put + "]": 1,
			`cap: "t < 1y ? 1000 : 100", triggers: [` + put + "]":                 1,
			"triggers: [{" + fmt.Sprintf(toEnd, "issuer", "call") + "}, {" + fmt.Sprintf(toEnd, "holder", "put") + "}]}, end: {": 1,
			"triggers: [" + call + ", {name: put, by: holder, down: 120, observations: [1y], pay: 100}]":                         below(120),
			"triggers: [" + call + ", {name: put, by: holder, at: 1y, if: S < 120, pay: 100}]":                                   below(120),
			"triggers: [" + call + ", {name: put, by: holder, at: 1y, pay: 99}]":                                                 below(99),
		} {
			file, err := clause.Read(strings.NewReader(fmt.Sprintf("market: {rate: 4%%, %s}\n%s\nexpiry: 2y\nstates: {note: {payoff: S, %s}}", market, underlying, terms)))
			require.NoError(t, err)
			p, err := file.Problem()
			require.NoError(t, err)
			x, err := solvers.Explain(t.Context(), p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 4000}})
			require.NoError(t, err)
			var probability, within float64
			for _, e := range x.Events {
				if e.Name == "put" || e.Kind == "exercise" {
					probability, within = probability+e.Probability, within+e.ProbabilityError
					assert.InDelta(t, 1, e.To, 1e-12)
				}
			}
			assert.InDelta(t, holder, probability, within, "%s in %s", terms, market)
		}
	}
}

func TestSeveralAssetsExplainARightThatIsUsedAtOnce(t *testing.T) {
	file, err := clause.Read(strings.NewReader(`
market: {rate: 4%, assets: {A: {spot: 100, vol: 30%}, B: {spot: 100, vol: 30%}}, correlation: 0.5}
underlying: (A + B) / 2
expiry: 1y
states: {note: {payoff: S + 50, cap: 100, coupon: 20}}`))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	x, err := solvers.Explain(t.Context(), p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 2000}})
	require.NoError(t, err)
	require.Len(t, x.Events, 1)
	assert.Equal(t, "call", x.Events[0].Kind)
	assert.InDelta(t, 100, x.Events[0].Value, x.Error+1e-9)
}
