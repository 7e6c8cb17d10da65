package expression_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/expression"
)

var tables = map[string]*expression.Table{
	"stairs": expression.Steps([]float64{0.3, 0.6, 1.5, 2}, []float64{3, -1, 2, 5}),
	"ramps":  expression.Linear([]float64{0.25, 0.5, 1.5}, []float64{1, 2, -1}),
	"grid":   expression.Bilinear([]float64{0.25, 0.75}, []float64{0.5, 1, 2}, []float64{1, 2, 4, 3, 0, 1}),
}

// spelt has each table written out, in the arguments a and b.
func spelt(a, b string) map[string]string {
	share := func(x, from, width string) string {
		return "min(max((" + x + " - " + from + ") / " + width + ", 0), 1)"
	}
	u, v, w := share(a, "0.25", "0.5"), share(b, "0.5", "0.5"), share(b, "1", "1")
	return map[string]string{
		"stairs(" + a + ")":          "(" + a + " <= 0.3 ? 3 : " + a + " <= 0.6 ? -1 : " + a + " <= 1.5 ? 2 : 5)",
		"ramps(" + a + ")":           "1 + " + share(a, "0.25", "0.25") + " - 3 * " + share(a, "0.5", "1"),
		"grid(" + a + ", " + b + ")": "(1 - " + u + ") * (1 + " + v + " + 2 * " + w + ") + " + u + " * (3 - 3 * " + v + " + " + w + ")",
	}
}

func TestATableIsItsFormula(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, args := range [][2]string{{"t", "(S / 100)"}, {"(S / 100)", "(2 * t)"}, {"log(S / 50)", "sqrt(S / 90)"}, {"(S * exp(-t) / 99)", "(t + 0.3)"}, {"(t + 0.2)", "t"}} {
		for call, formula := range spelt(args[0], args[1]) {
			got, want := compiled(t, call), compiled(t, formula)
			spots, values := make([]float64, 64), make([]float64, 64)
			for _, at := range []float64{0, 0.1, 0.1 * 3, 0.4, 0.6 + 1e-13, 0.6 + 1e-6, 1} {
				for i := range spots {
					spots[i] = 1 + 250*r.Float64()
				}
				batch := expression.Batch{Time: at, Spot: spots, Assets: [][]float64{}}
				batch.Eval(values, bound(t, call))
				for i, s := range spots {
					require.InDelta(t, want.At(s, at), got.At(s, at), 1e-12, "%s at %v, %v", call, s, at)
					require.Equal(t, got.At(s, at), values[i], call)
				}
			}
			gotBreaks, _ := got.Breaks()
			wantBreaks, _ := want.Breaks()
			require.Len(t, gotBreaks, len(wantBreaks), call)
			assert.InDeltaSlice(t, wantBreaks, gotBreaks, 1e-9, call)
			gotDates, _ := got.Dates()
			wantDates, _ := want.Dates()
			require.Len(t, gotDates, len(wantDates), call)
			assert.InDeltaSlice(t, wantDates, gotDates, 1e-9, call)
		}
	}
}

func TestStepsJumpAndLinesKink(t *testing.T) {
	for source, want := range map[string][]expression.Break{
		"stairs(a / 2)": {{At: 0.6}, {At: 1.2}, {At: 3}},
		"grid(t, a)":    {{At: 0.5, Order: 1}, {At: 1, Order: 1}, {At: 2, Order: 1}},
	} {
		got, ok := expression.Breaks(bound(t, source), expression.Box{{}, {}, {Hi: 10}}, expression.AlongVariable)
		assert.True(t, ok)
		assert.Equal(t, want, got, source)
	}
}

func TestATableIsHomogeneousOnlyInARatio(t *testing.T) {
	degree, ok := bound(t, "S * grid(t, S / a)").Degree()
	assert.True(t, ok)
	assert.Equal(t, expression.Degree(1), degree)
	_, ok = bound(t, "grid(t, S)").Degree()
	assert.False(t, ok)
}

func TestANumberIsTrueUnlessItIsZero(t *testing.T) {
	for source, want := range map[string]float64{
		"S ? 5 : 6": 5, "S - 4 ? 5 : 6": 6, "-S and t": 1, "0 or S": 1, "S and 0": 0, "not S": 0, "not (S - 4)": 1,
		"(not S) + 3": 3, "not S or t > 1": 1, "not (S > t) + 2": 2,
	} {
		assert.Equal(t, want, bound(t, source).At(4, 2), source)
	}
	for _, source := range []string{"not S > t", "!S == 1", "not S - 4 > 0", "t > 1 and (not S < 3)", "2 * not S > 3", "not max(S, t) > 1"} {
		_, err := expression.Parse(source)
		assert.ErrorContains(t, err, "not (S > K)", source)
	}
}

func TestNaNSpreadsThroughTablesAndConditions(t *testing.T) {
	for _, source := range []string{"stairs(log(-S))", "ramps(log(-S))", "grid(t, log(-S))", "log(-S) ? 1 : 2", "not log(-S)", "t and log(-S)", "log(-S) or 1"} {
		assert.True(t, math.IsNaN(bound(t, source).At(4, 2)), source)
	}
}
