package model_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/model"
)

func fromFile(t *testing.T, terms string) *model.Model {
	t.Helper()
	file, err := clause.Read(strings.NewReader("market: {spot: 100, rate: 0, vol: 20%}\nexpiry: 1y\n" + terms))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	m, err := model.Compile(p.Contract, p.Market)
	require.NoError(t, err)
	return m
}

func TestTheFormOfAnAssignmentDecidesTheStates(t *testing.T) {
	for set, want := range map[string][2]int{ // states, and real amounts
		"n + 1":                               {1, 0},
		"n + t":                               {1, 0},
		"n + (S > 100)":                       {5, 0},
		"n + 1e-3 * (S > 100)":                {5, 0},
		"n + (S > 100 * exp(t))":              {5, 0},
		"n + exp(-((S - 131.3) / 0.01)^2)":    {1, 1},
		"n + (131.3 < S < 131.4 ? S : 131.3)": {1, 1},
	} {
		m, err := fromFile(t, "variables: {n: 1e7}\nstates: {s: {payoff: n, triggers: [{at: {periods: 4}, set: {n: '"+set+"'}, then: stay}]}}").Unrolled()
		require.NoError(t, err)
		assert.Equal(t, want, [2]int{len(m.States), len(m.Variables)}, set)
	}
}

func TestATriggerReadsAScheduledVariableAsItIsOnEachDate(t *testing.T) {
	m, err := fromFile(t, `variables: {n: 0}
states:
  s:
    payoff: 10 * n
    triggers:
      - {at: {periods: 4}, set: {n: n + 1}, then: stay}
      - {at: {periods: 4}, if: n > 2, pay: n, then: stay}`).Unrolled()
	require.NoError(t, err)
	require.Len(t, m.States, 1)
	paid := map[float64]float64{}
	for _, trigger := range m.Triggers {
		for _, date := range trigger.Barrier.Dates {
			paid[date] += trigger.Pay.At(100, date)
		}
	}
	assert.Equal(t, map[float64]float64{0.75: 3, 1: 4}, paid)
	assert.Equal(t, 40.0, m.Start().Payoff.At(100, 1))
}

func TestClocksAreApartOnlyIfTheirLevelsNeverCross(t *testing.T) {
	for lower, overlap := range map[string]bool{"90 + 15 * t": false, "0.501 < t < 0.511 ? 120 : 90": true} {
		m := fromFile(t, "states: {s: {payoff: 1, triggers: [{up: 110, parisian: 1d}, {down: '"+lower+"', parisian: 1d}]}}")
		assert.Equal(t, overlap, m.Needs&model.TwoClocks != 0, lower)
	}
}

func TestSizeLeavesOutWhatASumOfNoFixingsWouldPay(t *testing.T) {
	m := fromFile(t, "variables: {sum: 0}\nstates: {s: {payoff: 100 * S / (sum / 4 - 0.5), triggers: [{at: {periods: 4}, set: {sum: sum + S}, then: stay}]}}")
	assert.Equal(t, 100.0, m.Size)
}
