package axis_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/axis"
)

// unrolled compiles a one-year contract of one state, which has a variable a and sets it each quarter.
func unrolled(t *testing.T, today, terms, set string) *model.Model {
	t.Helper()
	file, err := clause.Read(strings.NewReader("market: {spot: 100, rate: 0, vol: 20%}\nexpiry: 1y\nvariables: {a: " + today +
		"}\nstates: {s: {" + terms + ", triggers: [{at: {periods: 4}, set: {a: '" + set + "'}, then: stay}]}}"))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	m, err := model.Compile(p.Contract, p.Market)
	require.NoError(t, err)
	m, err = m.Unrolled()
	require.NoError(t, err)
	return m
}

// planned plans the axis for spots from 50 to 200.
func planned(m *model.Model) (*axis.Plan, error) {
	return axis.New(m, slices.Concat([]float64{0}, m.Dates, []float64{1}), func(_, share float64) boundary.Interval {
		return boundary.Interval{Lo: 100 * math.Pow(2, -share), Hi: 100 * math.Pow(2, share)}
	})
}

func axisIn(t *testing.T, m *model.Model, period int) pde.Axis {
	t.Helper()
	p, err := planned(m)
	require.NoError(t, err)
	found := p.Axes(24)(0, period)
	assert.Len(t, slices.Concat(found...), p.Nodes(0, period, 24))
	return found
}

func TestTheAxisCoversWhatTheVariableCanReach(t *testing.T) {
	for set, want := range map[string][2]float64{
		"a + S":             {151, 601},
		"a * S":             {125e3, 8e6},
		"a + 0.5 * (S - a)": {43.875, 175.125},
		"min(a + S, 400)":   {151, 400},
	} {
		nodes := slices.Concat(axisIn(t, unrolled(t, "1", "payoff: a", set), 3)...)
		ends := []float64{nodes[0], nodes[len(nodes)-1]}
		assert.InEpsilonSlice(t, want[:], ends, 1e-9, set)
		assert.True(t, slices.IsSorted(nodes), set)
	}
}

func TestACapPassesKinksBackFromDateToDate(t *testing.T) {
	m := unrolled(t, "0", "payoff: 'max(a, 11)'", "a + min(max(S - 100, 0), 4)")
	for period, want := range map[int][]float64{1: {3}, 2: {3, 7}, 3: {7, 11}} {
		var splits []float64
		for _, piece := range axisIn(t, m, period)[1:] {
			splits = append(splits, piece[0])
		}
		assert.InDeltaSlice(t, want, splits, 1e-8, "period %d", period)
	}
}

func TestAJumpHasANodeOfItsOwnToTheLastBit(t *testing.T) {
	found := axisIn(t, unrolled(t, "0", "payoff: a >= 100 / 3", "min(a + max(S - 100, 0), 100 / 3)"), 3)
	assert.Contains(t, found, []float64{100.0 / 3})
}

func TestWhatAnAxisCannotResolveIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"payoff: a", "a + exp(-((S - 131.3) / 0.001)^2)", "rise or fall"},
		{"payoff: '403 < a < 403.1'", "a + S", "too narrow"},
		{"payoff: 1 / (a - 400)", "a + S", "cannot bound"},
		{"payoff: 10 / (1 + 100 * a)", "a + max(S - 100, 0)", "too narrow"},
		{"payoff: 'max(-a, 0)'", "(1 + a) * (S / 100)^4 - 1", "too unevenly"},
		{"coupon: 1000 * t > a", "a + S", "at a time that depends on it"},
	} {
		_, err := planned(unrolled(t, "0", c[0], c[1]))
		assert.ErrorIs(t, err, model.ErrNotApplicable)
		assert.ErrorContains(t, err, c[2])
	}
}

func TestSimilarityIsProved(t *testing.T) {
	for _, c := range []struct {
		terms, set string
		degree     *float64
	}{
		{"payoff: a - S", "max(a, S)", new(1.0)},
		{"payoff: 'max(S / a - 1, 0)', coupon: exp(t)", "sqrt(a * S)", new(0.0)},
		{"payoff: (a - S)^2", "S > 1.1 * a ? S : a", new(2.0)},
		{"payoff: a - S, coupon: '0.4 < t < 0.41'", "max(a, S)", nil},
		{"payoff: 'min(a - S, 1e4)'", "max(a, S)", nil},
		{"payoff: a - S", "a + S", nil},
	} {
		assert.Equal(t, c.degree, axis.Similarity(unrolled(t, "100", c.terms, c.set)), c.terms)
	}
}
