package expression_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/expression"
)

// formula draws an expression in S, t and the variable a.
func formula(r *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"S", "t", "a", "a", "0.5", "2", "(0 - 1)", "since(c)"}[r.IntN(8)]
	}
	x, y := formula(r, r.IntN(depth)), formula(r, depth-1)
	return "(" + []string{
		x + "+" + y, x + "-" + y, x + "*" + y, x + "/" + y, x + "^" + y, y + "^2", y + "^3", y + "^-1", y + "^0.3",
		"max(" + x + "," + y + ")", "min(" + x + "," + y + ")", "abs(" + y + ")", "exp(" + y + ")", "log(" + y + ")",
		"sqrt(" + y + ")", "floor(" + y + ")", "normcdf(" + y + ")", x + "<" + y, x + ">=" + y + "? S : " + x, x + "==" + y,
		"stairs(" + y + ")", "ramps(" + y + ")", "grid(" + x + "," + y + ")", "grid(" + y + "," + x + ")",
	}[r.IntN(24)] + ")"
}

func TestBoundsHoldEveryValue(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 4000 {
		source, box := formula(r, 1+r.IntN(3)), expression.Box{}
		for d, from := range [...]float64{0.01, 0, -2} {
			box[d].Lo = from + 2*r.Float64()
			box[d].Hi = box[d].Lo + float64(r.IntN(3))*r.Float64()
		}
		e := bound(t, source)
		within, _ := expression.Bounds(e, box)
		for range 20 {
			var at [3]float64
			for d, side := range box {
				at[d] = side.Lo + min(max(1.4*r.Float64()-0.2, 0), 1)*(side.Hi-side.Lo)
			}
			value := e.Given([]string{"a"}, at[2:]).At(at[0], at[1])
			if slack := 1e-9 * (1 + math.Abs(value)); math.Abs(value) < 1e12 {
				require.True(t, within.Lo-slack <= value && value <= within.Hi+slack, "%s is %v at %v, outside %v over %v", source, value, at, within, box)
			}
		}
	}
}

func TestBoundsAreExactWhereMonotone(t *testing.T) {
	within, tight := expression.Bounds(bound(t, "a + 0.25 * (S - a)"), expression.Box{{Lo: 80, Hi: 120}, {}, {Lo: 96, Hi: 104}})
	assert.True(t, tight)
	assert.Equal(t, [2]float64{92, 108}, [2]float64{within.Lo, within.Hi})
}

func TestProofsOverABox(t *testing.T) {
	box := expression.Box{{Lo: 1, Hi: 1000}, {Hi: 1}, {Lo: 50, Hi: 200}}
	for source, want := range map[string]bool{
		"max(a, S)": true, "a^2 / (a + 1) + sqrt(S)": true, "a + max(S - 100, 0)^2": true, "S > 100 ? a + S : a": true,
		"abs(S - 103.5)": false, "a + exp(-((S - 103.5) / 0.001)^2)": false, "(a - 77)^2": false,
	} {
		assert.Equal(t, want, expression.NeverTurns(bound(t, source), box), source)
	}
	assert.True(t, bound(t, "max(S * exp(t), 0.5)").AtLeast(bound(t, "S * exp(t)"), 0, box))
	assert.False(t, bound(t, "S").AtLeast(bound(t, "S + (0.501 < t < 0.502 and 300 < S < 301)"), 0, box))
}

func TestDegrees(t *testing.T) {
	for source, want := range map[string]expression.Degree{
		"max(S - a, 0)": 1, "100 * min(S / a - 1, 0.04)": 0, "t > 0.5 ? sqrt(S * a) : 0": 1, "S^2 / a": 1,
		"(S - a)^2": 2, "S > 1.1 * a": 0, "log(S / a) * exp(-t)": 0, "0": expression.AnyDegree,
	} {
		degree, ok := bound(t, source).Degree()
		assert.True(t, ok, source)
		assert.Equal(t, want, degree, source)
	}
	for _, source := range []string{"S - a + (0.41 < t < 0.42)", "S > 1e9 ? a : S", "log(S) - a", "floor(S)", "S^t"} {
		_, ok := bound(t, source).Degree()
		assert.False(t, ok, source)
	}
}

func TestBreaksAlongTheVariableAreExact(t *testing.T) {
	line := expression.BoxAt(103, 0.5, 0).With(expression.AlongVariable, -1, 1e60)
	for source, want := range map[string][]expression.Break{
		"a < 50000 / 1500000":                  {{At: 50000.0 / 1500000}},
		"max(a + S - 110, 0)":                  {{At: 7, Order: 1, Moves: true}},
		"max(a + min(S - 100, 2), 10)":         {{At: 8, Order: 1}},
		"S > 200 ? abs(a - 5) : a > 0":         {{}},
		"a + min(S - 100, 5 - a) >= 5 ? 1 : 0": {{At: 2, Moves: true}},
		"floor(min(max(a, 0.5), 2.5))":         {{At: 0.5, Order: 1}, {At: 1}, {At: 2}, {At: 2.5, Order: 1}},
	} {
		breaks, ok := expression.Breaks(bound(t, source), line, expression.AlongVariable)
		assert.True(t, ok, source)
		assert.Equal(t, want, breaks, source)
	}
	breaks, ok := expression.Breaks(bound(t, "max(a^(1/6) - 60, 0)"), line.With(expression.AlongVariable, 1, 1e60), expression.AlongVariable)
	require.True(t, ok)
	require.Len(t, breaks, 1)
	assert.InEpsilon(t, math.Pow(60, 6), breaks[0].At, 1e-13)
}

func TestRootsCannotHideBetweenSamples(t *testing.T) {
	breaks, _ := compiled(t, "exp(-((S - 103.517) / 0.001)^2) > 0.5").Breaks()
	half := 0.001 * math.Sqrt(math.Ln2)
	assert.InDeltaSlice(t, []float64{103.517 - half, 103.517 + half}, breaks, 1e-10)
}

func TestACapThatMeetsATargetReachesIt(t *testing.T) {
	f, x := compiled(t, "0.7 + min(S - 100, 0.1) >= 0.8"), make([]float64, 32)
	for j := range x {
		x[j] = 101 + float64(j)
	}
	row := make([]float64, len(x))
	f.Row(0, x, row)
	assert.Zero(t, compiled(t, "0.4 - 0.1 - 0.1 - 0.1 - min(S - 100, 0.1)").At(101, 0))
	assert.Equal(t, [2]float64{1, 1}, [2]float64{f.At(101, 0), row[7]})
}
