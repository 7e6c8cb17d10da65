package expression_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

var year = timeline.New(1)

func bound(t testing.TB, source string) *expression.Expr {
	t.Helper()
	e, err := expression.Parse(source)
	require.NoError(t, err, source)
	e, err = e.Bind(expression.Meanings{Name: func(name string) (*expression.Expr, error) {
		return cmp.Or(map[string]*expression.Expr{"S": expression.TheSpot(), "t": expression.TheTime(year)}[name], expression.Remembered(name)), nil
	}, Since: func(string) (*expression.Expr, error) {
		return expression.Since(year, []float64{0.1, 0.3, 0.6}), nil
	}, Call: func(name string, args []*expression.Expr) (*expression.Expr, error) {
		return tables[name].Call(0, args...), nil
	}})
	require.NoError(t, err, source)
	return e
}

func compiled(t testing.TB, source string) boundary.Func {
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
		"t == 0.5 ? 1 : 2":                    {ofTime: true, dates: []float64{0.5}},
		"t != 0.5 and t >= 0":                 {ofTime: true, dates: []float64{0.5}},
		"floor(4 * t^2)":                      {ofTime: true, dates: []float64{0.5, math.Sqrt(0.5), math.Sqrt(0.75)}},
		"since(c)":                            {ofTime: true, dates: []float64{0.1, 0.3, 0.6}},
		"min(floor(S / 60), 2)":               {ofSpot: true, breaks: []float64{60, 120}},
		"t == 0.5 ? max(S, 110) : S":          {true, true, []float64{110}, []float64{0.5}},
		"t >= 1 ? max(S, 110) : S":            {true, true, []float64{110}, nil},
		"t > 0.2 and t < 0.21 and S < 95":     {true, true, []float64{95}, []float64{0.2, 0.21}},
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

func TestADateHasItsOwnValueHoweverItIsSpelt(t *testing.T) {
	tenth := 0.1
	for source, want := range map[string][3]float64{ // before, on and after 0.3
		"t <= 0.3": {1, 1, 0}, "t < 0.1 * 3": {1, 0, 0}, "t == 0.3": {0, 1, 0}, "1e9 * (t - 0.3) > 0": {0, 0, 1},
		"1 - t >= 0.7": {1, 1, 0}, "exp(t) >= exp(0.3)": {0, 1, 1}, "sqrt(t) > sqrt(0.3)": {0, 0, 1},
		"abs(t - 0.3) < 1e-15": {0, 1, 0}, "abs(t - 0.3) < 1e-12": {0, 1, 0}, "min(t, 0.3) >= 0.1 * 3": {0, 1, 1},
		"floor(t / 0.1)": {2, 3, 3}, "since(c) == 0": {0, 1, 0}, "since(c) > 0.1": {1, 0, 0}, "S * (t <= 0.3)": {1, 1, 0},
	} {
		f := compiled(t, source)
		dates, _ := f.Dates()
		_, declared := year.Find(dates, 0.3)
		assert.True(t, declared, source)
		for _, date := range []float64{0.3, 3 * tenth, 0.3 - 1e-13} {
			assert.Equal(t, want, [3]float64{f.At(1, year.Before(date)), f.At(1, date), f.At(1, year.After(date))}, source)
			assert.Equal(t, want[1], bound(t, source).AtTime(date).At(1, 0), source)
		}
	}
	assert.Zero(t, bound(t, "sqrt(t) >= 0.5").At(1, 0), "an infinite slope gives no slack")
}

func TestFeatures(t *testing.T) {
	for source, want := range map[string]struct{ inSpace, inTime []boundary.Feature }{
		"(S / 100)^-0.5 + sqrt(t) * exp(0.05 * t) + log(S)^2 + 1 / S": {},
		"exp(-((S - 101) / 0.1)^2)":                                   {inSpace: []boundary.Feature{{At: 101, Width: 0.1}}},
		"2^(-abs(S - 9000) / 3)":                                      {inSpace: []boundary.Feature{{At: 9000, Width: 3 / math.Ln2}}},
		"normcdf((S - 120) / 0.5)":                                    {inSpace: []boundary.Feature{{At: 120, Width: 0.5}}},
		"1 / (0.01 + (S - 90)^2)":                                     {inSpace: []boundary.Feature{{At: 90, Width: 0.1 * math.Sqrt(math.E-1)}}},
		"1 + exp(-50 * t)":                                            {inTime: []boundary.Feature{{At: 0, Width: 0.02}}},
		"S < 50 ? exp(-((t - 0.25) / 1e-4)^2) : 0":                    {inTime: []boundary.Feature{{At: 0.25, Width: 1e-4}}},
		"exp(-(S - 105)^2 - ((t - 0.25) / 0.01)^2)":                   {[]boundary.Feature{{At: 105, Width: 1}}, []boundary.Feature{{At: 0.25, Width: 0.01}}},
	} {
		inSpace, inTime := compiled(t, source).Features()
		got, all := slices.Concat(inSpace, inTime), slices.Concat(want.inSpace, want.inTime)
		if assert.Len(t, got, len(all), source) && assert.Len(t, inSpace, len(want.inSpace), source) {
			for i, f := range all {
				assert.InDeltaSlice(t, []float64{f.At, f.Width}, []float64{got[i].At, got[i].Width}, 1e-3*f.Width, source)
			}
		}
	}
}

const localVol = "(0.2 + 0.1 * exp(-2 * t)) * (S / 100)^-0.4 + (t < 0.5 ? 0.05 : 0.02) * log(S / 100)^2"

func spots(n int, step float64) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = 50 + step*float64(j)
	}
	return x
}

func TestARowHasTheBitsOfItsPoints(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	sources := []string{localVol, "S", "t * S", "S > 70 ? log(S - 70 + t) : floor(S / 7) * since(c)", "normcdf(S / 50 - t) - sqrt(S)",
		"(S / 100)^(0.3 - t)", "(S + t)^-0.7 + exp(-S * t)", "(1 + t)^(S / 40)", "max(S - 70, 0)^(1.1 + t)", "S^(1 + 5 * t)"}
	for range 100 {
		sources = append(sources, broken(r, 3), fmt.Sprintf("%s > 9 * t ? %s / (1 + t) : t", broken(r, 2), broken(r, 2)))
	}
	for _, source := range sources {
		f := compiled(t, source)
		meshes := [][]float64{spots(9, 11), spots(9, 11), spots(9, 7), nil, spots(20, 7), spots(9, 11)}
		for n := range 24 { // more than are kept
			meshes = append(meshes, spots(8+n%10, 5))
		}
		for i, x := range meshes {
			row := make([]float64, len(x))
			f.Row(0.2*float64(i%5), x, row)
			for j := range x {
				require.Equal(t, f.At(x[j], 0.2*float64(i%5)), row[j], source)
			}
		}
	}
}

func BenchmarkLocalVol(b *testing.B) {
	f, x, row := compiled(b, localVol), spots(256, 0.5), make([]float64, 256)
	b.Run("points", func(b *testing.B) {
		for b.Loop() {
			for j := range x {
				row[j] = f.At(x[j], 0.3)
			}
		}
	})
	b.Run("row", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			f.Row(0.3, x, row)
		}
	})
}

func TestPowersAreExactWhereTheyCanBe(t *testing.T) {
	for source, want := range map[string]float64{"S^3": 729, "S^0.5": 3, "S^-0.5": 1.0 / 3, "S^-2": 1.0 / 81, "(-S)^3": -729, "abs(S - 9)^1.5": 0} {
		assert.Equal(t, want, compiled(t, source).At(9, 0), source)
	}
	assert.InEpsilon(t, 27, compiled(t, "S^1.5").At(9, 0), 1e-15)
}
