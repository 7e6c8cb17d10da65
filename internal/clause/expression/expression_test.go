package expression_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/clause/expression"
)

func bound(t *testing.T, source string) *expression.Expr {
	t.Helper()
	e, err := expression.Parse(source)
	require.NoError(t, err, source)
	e, err = e.Bind(func(name string) (*expression.Expr, error) {
		return expression.Variable(map[string]expression.Variables{"S": expression.Spot, "t": expression.Time}[name]), nil
	})
	require.NoError(t, err, source)
	return e
}

func compiled(t *testing.T, source string) boundary.Func {
	t.Helper()
	budget := expression.Budget(1e8)
	f, err := expression.NewCompiler(100, 1, &budget).Func(bound(t, source), expression.Range{})
	require.NoError(t, err, source)
	return f
}

func TestValues(t *testing.T) {
	for source, want := range map[string]float64{
		"1 / 2 + 7 - 2 * 3": 1.5, "-S^2": -16, "2^3^2": 512, "S ** -1": 0.25,
		"max(1, S, t) + min(S, t)": 6, "abs(t - S) * sqrt(S)": 4, "log(exp(S))": 4,
		"(S > 4) + 2 * (S >= 4) + 4 * (S == 4) + 8 * (S != 4)": 6,
		"1 < t < 3 ? 5 : 6": 5, "not (S < t) and (t > 3 or S > 3)": 1, "if S < t { 1 } else { 2 }": 2,
		"S > 5 ? log(S - 5) : 0": 0, "9223372036854775807 + 1": 1 << 63,
	} {
		assert.InDelta(t, want, bound(t, source).At(4, 2), 1e-15, source)
	}
	for _, source := range []string{"log(-S) > 0", "max(log(-S), 0)", "log(-S) > 0 ? 1 : 2"} {
		assert.True(t, math.IsNaN(bound(t, source).At(4, 2)), source)
	}
	e := bound(t, "t < 1 ? max(S - 100 * exp(t), 0) : S^2")
	assert.Zero(t, testing.AllocsPerRun(10, func() { e.At(4, 0.5) }))
}

func TestFormsThatASolverKnows(t *testing.T) {
	for source, want := range map[string]boundary.Func{
		"2 * 3":                          boundary.Constant(6),
		"1 > 2 ? S : 5":                  boundary.Constant(5),
		"100 * max(S / 100 - 1, 0)":      boundary.Ramp(1, 100),
		"-min(2 * S - 180, 0)":           boundary.Ramp(-2, 90),
		"(abs(S - 90) + (S - 90)) * 0.5": boundary.Ramp(1, 90),
		"90 / exp(0.25 * t)":             boundary.Exponential(90, -0.25),
	} {
		assert.Equal(t, want, compiled(t, source), source)
	}
}

func TestBreaksAndDates(t *testing.T) {
	for source, want := range map[string]struct {
		ofSpot, ofTime bool
		breaks, dates  []float64
	}{
		"S^2":                                 {ofSpot: true},
		"max(S - 90, 0) + (S > 90)":           {ofSpot: true, breaks: []float64{90}},
		"max(min(S, 120), min(S, 80))":        {ofSpot: true, breaks: []float64{120}},
		"(S - 103)^2 < 1e-6":                  {ofSpot: true, breaks: []float64{102.999, 103.001}},
		"log(S / 100)^2 > 4":                  {ofSpot: true, breaks: []float64{100 * math.Exp(-2), 100 * math.Exp(2)}},
		"min(t, 0.25) + (t^2 > 0.25)":         {ofTime: true, dates: []float64{0.25, 0.5}},
		"t < 0.5 ? S > 90 : max(S, 110)":      {true, true, []float64{90, 110}, []float64{0.5}},
		"max(S - 100 * exp(t), 0) + (S > 70)": {true, true, []float64{70}, nil},
	} {
		f := compiled(t, source)
		breaks, breaksKnown := f.Breaks()
		dates, datesKnown := f.Dates()
		assert.Equal(t, []bool{want.ofSpot, want.ofTime, true, true}, []bool{f.VariesInSpace(), f.VariesInTime(), breaksKnown, datesKnown}, source)
		require.Len(t, breaks, len(want.breaks), source)
		require.Len(t, dates, len(want.dates), source)
		assert.InDeltaSlice(t, slices.Concat(want.breaks, want.dates), slices.Concat(breaks, dates), 1e-9, source)
	}
}

// broken draws an expression that is made of straight pieces.
func broken(r *rand.Rand, depth int) string {
	if depth == 0 {
		return fmt.Sprintf("(%d * (S - %d))", r.IntN(5)-2, 50+r.IntN(100))
	}
	forms := []string{"max(%s, %s)", "min(%s, %s)", "(%s + %s)", "(abs(%s) - %s)", "(%s > 0 ? %s : 0)"}
	return fmt.Sprintf(forms[r.IntN(len(forms))], broken(r, depth-1), broken(r, r.IntN(depth)))
}

func TestAFunctionIsStraightBetweenItsBreaks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		source := broken(r, 1+r.IntN(4))
		e, f := bound(t, source), compiled(t, source)
		breaks, _ := f.Breaks()
		lo := 0.0
		for _, hi := range append(slices.Clone(breaks), 1e5) {
			at := func(share float64) float64 { return lo + share*(hi-lo) }
			const in = 1e-6
			for _, share := range []float64{0.01, 0.3, 0.9} {
				line := f.At(at(in), 0) + (share-in)/(1-2*in)*(f.At(at(1-in), 0)-f.At(at(in), 0))
				require.InDelta(t, line, e.At(at(share), 0), 1e-6, "%s between %v and %v", source, lo, hi)
			}
			lo = hi
		}
	}
}
