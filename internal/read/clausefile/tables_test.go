package clausefile_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/solvers"
)

// tabled returns a file with its tables on line 1, its market on line 2 and its one state on line 5.
func tabled(tables, market, state string) string {
	return fmt.Sprintf("tables: {%s}\nmarket: {spot: 100, rate: 4%%, %s}\nexpiry: 1y\nparams: {K: 100}\nstates: {live: {%s}}\nvaluation_date: 2027-01-01\n", tables, market, state)
}

func TestMistakesInTables(t *testing.T) {
	const f, grid = "f: {linear: [[1, 2], [3, 4]]}", "g: {rows: [1, 2], columns: [1, 2], values: %s}"
	for _, c := range [][3]string{
		{"f: {steps: [[2, 1], [1, 2]]}", "1", `line 1: f.steps: must ascend, but "1" comes after "2"`},
		{"f: {steps: [[0.3, 1], [3 * 0.1, 2]]}", "1", "line 1: f.steps: must ascend"},
		{"f: {steps: []}", "1", "line 1: f.steps: the list is empty"},
		{"f: {steps: [1, 2]}", "1", "line 1: f.steps: must be like [[1y, 95]"},
		{"f: {steps: [[1, t]]}", "1", "line 1: f.steps: cannot depend on the time t"},
		{"f: {linar: [[1, 2]]}", "1", `line 1: unknown key "linar"; did you mean "linear"?`},
		{"f: {rows: [1]}", "1", "line 1: f: a table has either steps"},
		{"f: 3", "1", "line 1: f: must be a mapping"},
		{fmt.Sprintf(grid, "[[1, 2], [3]]"), "g(t, S)", "line 1: g.values: each row of g must have one value for each of its 2 columns, not 1"},
		{fmt.Sprintf(grid, "[[1, 2]]"), "g(1, 2)", "g must have one list for each of its 2 rows, not 1"},
		{fmt.Sprintf(grid, "[[1, 2], [3, 4]]"), "g(S)", "line 5: payoff: the table g takes two arguments"},
		{f, "f()", "line 5: payoff: the table f takes one argument, but is given 0"},
		{f, "f", "line 5: payoff: f is a table, not a number"},
		{f, "f(f(f(f(f(S)))))", "nested deeper than the limit of 4"},
		{"level: {steps: [[1, 2]]}", "levle(t)", `line 5: payoff: unknown function "levle"; did you mean "level"?`},
		{"f: {steps: [[1, g(1)]]}, g: {steps: [[1, f(1)]]}", "1", "line 1: g.steps: the table f is defined in terms of itself"},
		{"Max: {steps: [[1, 2]]}", "1", "line 1: Max: cannot be a table"},
		{"count: {steps: [[1, 2]]}", "1", "line 1: count: cannot be a table"},
		{"K: {steps: [[1, 2]]}", "1", "line 1: K: this name is already taken, on line 4"},
		{"f: {steps: [[10m, 1], [20m, 2]]}", "f(S)", "months or millions"},
		{"f: {steps: [[1, 10m]]}", "f(S)", "months or millions"},
	} {
		_, err := rows(tabled(c[0], "vol: 20%", fmt.Sprintf("payoff: %q", c[1])))
		assert.ErrorContains(t, err, c[2])
	}
	_, err := rows(tabled("f: {steps: [[1, 70%]]}", "vol: 20%", "triggers: [{down: f(t)}]"))
	assert.ErrorContains(t, err, "is a percentage, but of what?")
}

func TestTablesInTheMarketFollowAParam(t *testing.T) {
	source := tabled("v: {steps: [[2027-03-15, 10%], [1y, K * 0.3%]]}, h: {linear: [[0, 1%], [12m, 3%]]}",
		"vol: v(t), hazard: h(t), default_drop: 0", `payoff: "max(S - 100, 0) * h(6m) / 2%"`)
	all, err := rows(source, set("K", "100", "50"))
	require.NoError(t, err)
	for i, late := range []float64{0.3, 0.15} {
		deviation := math.Sqrt(0.2*0.01 + 0.8*late*late)
		d := 0.04/deviation + deviation/2
		want := math.Exp(-0.02) * 100 * (distuv.UnitNormal.CDF(d) - math.Exp(-0.04)*distuv.UnitNormal.CDF(d-deviation))
		got := price(t, all[i].Problem, solvers.Settings{})
		assert.InDelta(t, want, got.Price, got.Error)
	}
}

func TestAWindowCutsTheDatesOfAt(t *testing.T) {
	for _, at := range []string{"{every: 3m}", "[3m, 6m, 9m, 1y]"} {
		got := price(t, problem(t, tabled("", "vol: 20%", "triggers: [{at: "+at+", window: [0.5, 9m], pay: 1, then: stay}]")), solvers.Settings{})
		assert.InDelta(t, math.Exp(-0.02)+math.Exp(-0.03), got.Price, got.Error+1e-12)
	}
	var notices []string
	_, err := evaluate(tabled("", "vol: 20%", "triggers: [{name: bonus, at: [3m, 6m], window: [7m, 1y], pay: 1}]"),
		read.Options{Notify: func(s string) { notices = append(notices, s) }})
	require.NoError(t, err)
	assert.Equal(t, []string{`line 5: window: trigger "bonus": can never fire: none of its dates from today on is in the window`}, notices)
	_, err = rows(tabled("", "vol: 20%", "triggers: [{at: 6m, window: [9m, 3m]}]"))
	assert.ErrorContains(t, err, "line 5: window: must start before it ends")
}

func TestAMistakeInANamedTriggerHasItsLine(t *testing.T) {
	_, err := rows(tabled("", "vol: 20%", "triggers: [{name: out, up: 120, count: 3}]"))
	assert.ErrorContains(t, err, "line 5: count: needs")
	c := problem(t, tabled("", "vol: 20%", "triggers: [{name: out, up: 120}]")).Contract
	c.Start.Triggers[0].Lag = -1
	assert.ErrorContains(t, c.Validate(), `trigger 1 "out": lag:`)
}

func TestACreditSpreadIsAnsweredWithAHazard(t *testing.T) {
	const hint = "spread / (1 − recovery rate)"
	plain := tabled("", "vol: 20%", "payoff: 1")
	for _, key := range []string{"credit_spread", "Credit Spread", "spread", "cds", "credit_sprad"} {
		_, err := rows(tabled("", "vol: 20%, "+key+": 2%", "payoff: 1"))
		assert.ErrorContains(t, err, hint, key)
		_, err = rows(plain + key + ": 2%")
		assert.ErrorContains(t, err, hint, key)
		_, err = rows(plain, set(key, "2%"))
		assert.ErrorContains(t, err, hint, key)
	}
}
