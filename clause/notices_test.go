package clause_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
)

func TestSlipsGetANotice(t *testing.T) {
	const market = "market: {spot: 100, rate: 4%, vol: 25%}\nexpiry: 1y\n"
	for text, want := range map[string]string{
		market + "states:\n  a: {triggers: [{up: 105, observations: 4, then: b}]}\n  b: {triggers: [{at: 5d, pay: 1}]}":           "line 5: at: can never fire",
		market + "states: {a: {payoff: 100, triggers: [{at: [6m, 1y], pay: 2}]}}":                                                 "payoff: can never be paid",
		market + "states: {a: {payoff: 1, triggers: [{at: [3m, 6m], pay: 2}]}}":                                                   "its later dates can never apply",
		market + "states: {a: {exercise: [3m], exercise_value: 0, triggers: [{at: 3m, pay: -3, then: b}]}, b: {payoff: S}}":       "exercise: can never be used",
		"market: {spot: 100, rate: [[6m, 0.98], [1y, 0.96]], vol: 25%}\nexpiry: 1y\nstates: {a: {payoff: S}}":                     "rate: 98% a year is implausible",
		market + "states: {a: {payoff: 100, exercise: [6m], triggers: [{at: [6m, 1y], pay: 2, then: stay}, {down: 50, pay: 1}]}}": "",
	} {
		file, err := clause.Read(strings.NewReader(text))
		require.NoError(t, err, text)
		if notices := strings.Join(file.Notices(), "\n"); want == "" {
			assert.Empty(t, notices)
		} else {
			assert.Contains(t, notices, want)
		}
	}
}
