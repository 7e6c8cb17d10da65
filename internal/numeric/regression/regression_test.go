package regression_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/regression"
)

// sample returns three normal features x, y and z, then a copy of x and a constant, and a function of the three.
func sample(seed uint64, n int, f func(x, y, z float64) float64) (p regression.Points, targets []float64) {
	r, p := rand.New(rand.NewPCG(seed, 1)), make(regression.Points, 5)
	for range n {
		x, y, z := r.NormFloat64(), r.NormFloat64(), r.NormFloat64()
		for k, value := range [...]float64{100 + 20*x, y, z, x, 7} {
			p[k] = append(p[k], value)
		}
		targets = append(targets, f(x, y, z))
	}
	return p, targets
}

func fitted(p, ahead, behind regression.Points, targets []float64, mayCurve, size int) *regression.Fit {
	var w regression.Workspace
	var sums regression.Sums
	basis := regression.NewBasis(p, targets, mayCurve, size, &w)
	sums.Add(basis, p, ahead, behind, targets, &w)
	return sums.Solve(basis)
}

func valuesAt(f *regression.Fit, p regression.Points) []float64 {
	values := make([]float64, len(p[0]))
	f.Eval(values, p, new(regression.Workspace))
	return values
}

func TestAFitHoldsOutOfSample(t *testing.T) {
	for name, c := range map[string]struct {
		f              func(x, y, z float64) float64
		mayCurve, size int
		within         float64
	}{
		"a constant":           {func(_, _, _ float64) float64 { return 3 }, 5, 1, 1e-12},
		"a plane":              {func(x, y, z float64) float64 { return 1 + x - 2*y + 3*z }, 0, 60, 1e-10},
		"a quadratic":          {func(x, y, z float64) float64 { return x*x - 2*x*y + y*z + z }, 5, 60, 1e-8},
		"a curve in the third": {func(x, _, z float64) float64 { return x/10 + math.Tanh(2*z) }, 3, 60, 0.01},
	} {
		p, targets := sample(1, 1001, c.f)
		others, want := sample(2, 301, c.f)
		got := valuesAt(fitted(p, nil, nil, targets, c.mayCurve, c.size), others)
		assert.Less(t, floats.Distance(got, want, 2)/math.Sqrt(301), c.within, name)
	}
}

func TestALineIsThatOfOrdinaryLeastSquaresHoweverItsPointsAreShared(t *testing.T) {
	p, targets := sample(3, 700, func(x, y, _ float64) float64 { return 2*x + y })
	p = p[:1]
	var w regression.Workspace
	var all regression.Sums
	basis := regression.NewBasis(p, targets, 0, 10, &w)
	for _, part := range [][2]int{{0, 3}, {3, 400}, {400, 700}} {
		var sums regression.Sums
		all.Merge(&sums)
		sums.Add(basis, regression.Points{p[0][part[0]:part[1]]}, nil, nil, targets[part[0]:part[1]], &w)
		all.Merge(&sums)
	}
	level, slope := stat.LinearRegression(p[0], targets, nil, false)
	fit, want := all.Solve(basis), list.Map(p[0], func(x float64) float64 { return level + slope*x })
	assert.InDeltaSlice(t, want, valuesAt(fit, p), 1e-11)
	assert.InEpsilon(t, floats.Distance(want, targets, 2)/math.Sqrt(700), fit.Deviation, 1e-11)
}

func TestAHedgeRemovesTheNoiseThatItExplains(t *testing.T) {
	// The target is x² and half its change over a move of y each way.
	p, targets := sample(4, 500, func(x, y, _ float64) float64 { return x*x + 2*x*y })
	x, move := p[3], p[1]
	ahead, behind := floats.AddTo(make([]float64, 500), x, move), floats.SubTo(make([]float64, 500), x, move)
	fit := fitted(regression.Points{x}, regression.Points{ahead}, regression.Points{behind}, targets, 1, 20)
	assert.InDeltaSlice(t, []float64{1, 0, 4}, valuesAt(fit, regression.Points{{-1, 0, 2}}), 1e-9)
}
