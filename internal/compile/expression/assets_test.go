package expression_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
)

// onAssets returns a formula in which A and B are assets, and a is a variable.
func onAssets(t testing.TB, source string) *expression.Expr {
	t.Helper()
	return bound(t, source).Numbered([]string{"A", "B"}, []string{"a"})
}

// assetFormula is formula with A and B in place of S.
func assetFormula(r *rand.Rand) string {
	source := formula(r, 1+r.IntN(3))
	source = strings.NewReplacer("since(c)", "A", "0.5", "B").Replace(source)
	for strings.Contains(source, "S") {
		source = strings.Replace(source, "S", []string{"A", "B"}[r.IntN(2)], 1)
	}
	return source
}

// piecewise draws a formula in A and B that is straight between its kinks and jumps.
func piecewise(r *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"A", "B", "A", "B", "1.1", "(2.3 - A)", "(0.7 * B)"}[r.IntN(7)]
	}
	x, y := piecewise(r, r.IntN(depth)), piecewise(r, depth-1)
	return "(" + []string{
		x + "+" + y, x + "-" + y, "-2*" + y, y + "/-3", y + "*2", "max(" + x + "," + y + ")", "min(" + x + "," + y + ")",
		"abs(" + y + "-1)", x + "<" + y, x + ">=" + y + "? B : " + x, "t < 0.7 ? " + y + ":" + x,
	}[r.IntN(11)] + ")"
}

func uniforms(r *rand.Rand, n int) []float64 {
	return list.Map(make([]float64, n), func(float64) float64 { return 0.01 + 3*r.Float64() })
}

func TestABatchHasTheValuesOfItsPoints(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	var b expression.Batch
	for i := range 4000 {
		source, n := []string{assetFormula(r), formula(r, 3), piecewise(r, 3)}[i%3], r.IntN(20)
		b.Time, b.Spot, b.Assets, b.Variables = r.Float64(), uniforms(r, n), [][]float64{uniforms(r, n), uniforms(r, n)}, [][]float64{uniforms(r, n)}
		e, got := onAssets(t, source), make([]float64, n)
		b.Eval(got, e)
		for j := range n {
			want := e.Value(b.Spot[j], b.Time, []float64{b.Assets[0][j], b.Assets[1][j]}, b.Variables[0][j:])
			same := got[j] == want || math.IsNaN(got[j]) && math.IsNaN(want) || math.Abs(got[j]-want) < 1e-12
			if !assert.True(t, same, "%s is %v, not %v", source, got[j], want) {
				break
			}
		}
	}
}

func TestABatchCallsGoFunctionsAndForgivesRounding(t *testing.T) {
	f := boundary.OfVariables(func(x, t float64, v []float64) float64 { return x + t*v[0] - v[1] }, "B", "a")
	b := expression.Batch{Time: 0.5, Spot: []float64{1, 2}, Assets: [][]float64{{0.1, 0.2}, {10, 20}}, Variables: [][]float64{{3, 4}}}
	for e, want := range map[*expression.Expr][]float64{
		expression.Formula(f, year).Numbered([]string{"A", "B"}, []string{"a"}): {3, 8},
		onAssets(t, "3 * A <= 0.3"): {1, 0},
		onAssets(t, "3 * A > 0.3"):  {0, 1},
	} {
		got := make([]float64, 2)
		b.Eval(got, e)
		assert.Equal(t, want, got)
	}
}

// segment draws the ends and the middle of a short line in A and B.
func segment(r *rand.Rand) (points [3][]float64) {
	from, way := uniforms(r, 2), uniforms(r, 2)
	for k := range points {
		points[k] = []float64{0.3 + from[0] + 0.1*float64(k)*(way[0]-1.5), 0.3 + from[1] + 0.1*float64(k)*(way[1]-1.5)}
	}
	return points
}

func along(e *expression.Expr, points [3][]float64) []float64 {
	return list.Map(points[:], func(p []float64) float64 { return e.Value(0, 0.5, p, nil) })
}

func TestFormulasBreakOnlyWhereAndHowTheyAreSaidTo(t *testing.T) {
	r, straight, bent := rand.New(rand.NewPCG(1, 4)), 0, 0
	for range 1500 {
		source := piecewise(r, 1+r.IntN(3))
		e, zeros := onAssets(t, source), r.IntN(2) == 0
		switches, ok := expression.Switches(e, zeros)
		outcomes, few := expression.Outcomes(e, 0.5)
		for range 20 {
			points := segment(r)
			v := along(e, points)
			bend := v[0] - 2*v[1] + v[2]
			crosses := func(s *expression.Expr) bool { g := along(s, points); return g[0]*g[2] < 0 }
			if ok && !slices.ContainsFunc(switches, crosses) {
				straight++
				require.InDelta(t, 0, bend, 1e-12, source)
				require.False(t, zeros && v[0]*v[2] < -1e-20, "%s has a zero", source)
			}
			for _, sign := range []float64{-1, 0, 1} {
				if expression.KinksOneWay(e, sign) && math.Abs(bend) > 1e-12 {
					bent++
					require.Positive(t, sign*bend, source)
				}
			}
			if few {
				require.Contains(t, outcomes, v[0], source)
			}
		}
	}
	assert.Greater(t, straight, 10000)
	assert.Greater(t, bent, 200)
}

func TestSwitchesAreFewOrRefused(t *testing.T) {
	for source, want := range map[string]int{
		"A * exp(B)": 0, "max(A, B) + min(B, A)": 1, "max(1 - min(A, B), 0)": 3, "t < 0.5 ? A : B": 0, "floor(A)": -1,
		"abs(A-1) + abs(A-2) + abs(A-3) + abs(A-4) + abs(A-5) + abs(A-6) + abs(A-7)": -1,
	} {
		switches, ok := expression.Switches(onAssets(t, source), false)
		assert.True(t, ok && len(switches) == want || !ok && want < 0, "%s has %d switches", source, len(switches))
	}
	kinked := boundary.OfSpace(math.Abs)
	_, ok := expression.Switches(expression.Formula(kinked, year), false)
	assert.False(t, ok, "a Go function that does not state its breaks")
	switches, ok := expression.Switches(expression.Formula(kinked.WithBreaks(2), year), false)
	require.True(t, ok)
	assert.Equal(t, []float64{0}, list.Map(switches, func(e *expression.Expr) float64 { return e.At(2, 0) }))
}

func TestTrendsAndBoundsHoldEverywhere(t *testing.T) {
	r, proved := rand.New(rand.NewPCG(1, 5)), 0
	ranges := []boundary.Interval{{Lo: 0.01, Hi: 3.01}, {Lo: 0.01, Hi: 3.01}}
	for range 6000 {
		source := assetFormula(r)
		e := onAssets(t, source)
		sign, ok := expression.Trend(e, 0, 1)
		least, a := expression.Least(e, 1), []float64{4*r.Float64() - 2}
		within := expression.Within(e.Given([]string{"a"}, a), ranges, 1)
		for range 10 {
			p, at := uniforms(r, 2), r.Float64()
			low, high := e.Value(0, at, p, a), e.Value(0, at, []float64{p[0] + r.Float64(), p[1]}, a)
			if !(math.Abs(low)+math.Abs(high) < 1e12) {
				continue
			}
			slack := 1e-9 * (1 + math.Abs(low))
			if !assert.False(t, low < least-slack || low < within.Lo-slack || low > within.Hi+slack, "%s is %v, against %v and %v", source, low, least, within) {
				break
			}
			if ok && math.Abs(high-low) > slack {
				proved++
				if !assert.Positive(t, sign*(high-low), source) {
					break
				}
			}
		}
	}
	assert.Greater(t, proved, 3000)
}

func TestWhatIsProvedOfCommonUnderlyings(t *testing.T) {
	for source, c := range map[string]struct {
		trendInB, multiple float64
		positive, least    bool
		operands           int
	}{
		"100 * min(A / 4, B / 5)":  {trendInB: 1, positive: true, least: true, operands: 2},
		"max(A, max(B, 2 * A), 3)": {trendInB: 1, positive: true, operands: 3},
		"A - B":                    {trendInB: -1},
		"A / B":                    {trendInB: -1, positive: true},
		"100 * A / 50":             {multiple: 2, positive: true},
		"A + 1":                    {positive: true},
		"-2 * A":                   {},
	} {
		e := onAssets(t, source)
		sign, ok := expression.Trend(e, 1, 1)
		assert.True(t, ok, source)
		assert.Equal(t, c.trendInB, sign, source)
		assert.Equal(t, c.positive, expression.AlwaysPositive(e, 1), source)
		operands, least := e.Operands()
		assert.Len(t, operands, c.operands, source)
		assert.Equal(t, c.least, least, source)
		multiple, ok := e.Replaced(expression.Asset("A"), expression.TheSpot()).AsMultiple()
		assert.True(t, ok == (c.multiple > 0) && (!ok || multiple == c.multiple), "%s is taken for %v times A", source, multiple)
	}
}

func TestStepwiseFormulasChangeOnlyOnTheirDates(t *testing.T) {
	for source, want := range map[string]bool{
		"A + B": true, "t < 0.5 ? A : B": true, "A * floor(4 * t)": true, "A * t": false, "A > t": false, "since(c)": false,
	} {
		assert.Equal(t, want, expression.Stepwise(onAssets(t, source)), source)
	}
}

func TestNarrowestFindsABumpInAnyAsset(t *testing.T) {
	narrowest := func(source string) float64 {
		return expression.Narrowest(onAssets(t, source), []float64{100, 50}, 1, 1)
	}
	assert.Equal(t, math.Inf(1), narrowest("max(A - 2 * B, 0)"))
	for source, width := range map[string]float64{"A + exp(-((B - 55) / 0.1)^2)": 0.1 / 55, "normcdf((A - B - 60) / 0.5)": 0.5 / 110} {
		assert.InDelta(t, 0, math.Log2(narrowest(source)/width), 1.5, source)
	}
}
