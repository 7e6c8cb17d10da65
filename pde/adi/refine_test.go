package adi_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

func TestTheErrorOfRefineRollbackCoversTheTruth(t *testing.T) {
	deviation, cdf := math.Sqrt(variance), distuv.UnitNormal.CDF
	cases := []struct {
		field adi.Field
		exact func(x, y, z float64) float64 // z is the slant, in deviations
	}{
		{adi.Field{Final: ofSlant(func(z float64) float64 { return max(z, 0) })}, func(_, _, z float64) float64 { return deviation * (z*cdf(z) + distuv.UnitNormal.Prob(z)) }},
		{adi.Field{Final: ofSlant(func(z float64) float64 { return max(math.Copysign(1, z), 0) })}, func(_, _, z float64) float64 { return cdf(z) }},
		{adi.Field{Links: []adi.Link{{Level: level(slant), Value: constant(1), To: pde.Nowhere}}}, func(_, _, z float64) float64 { return min(2*cdf(z), 1) }},
		{adi.Field{Final: adi.Pointwise(wave), Source: constant(-1), Floor: &adi.Obstacle{}}, func(x, y, _ float64) float64 { return wave(x, y, 0) }},
	}
	seeds := 24
	if testing.Short() {
		seeds = 1
	}
	var ratios []float64
	for seed := range seeds {
		r, c := rand.New(rand.NewPCG(uint64(seed), 6)), cases[seed%len(cases)]
		x, y := 2*r.Float64()-1.2, 2*r.Float64()-1
		solver, steps := adi.Solver{Scheme: adi.Schemes()[r.IntN(3)]}, 4+r.IntN(3)
		if solver.Scheme.Order() == 1 {
			steps /= 2
		}
		m := square(t, 6, 10+r.IntN(8), grid.Calendar{Steps: steps, Graded: true})
		e, err := solver.RefineRollback(t.Context(), &adi.Problem{Equation: brownian, Fields: []adi.Field{c.field}}, m, 0, x, y, 0.05)
		require.NoError(t, err)
		exact := c.exact(x, y, (x+y/2-0.3)/deviation)
		assert.InDelta(t, exact, e.Value, e.Error, "seed %d", seed)
		assert.LessOrEqual(t, e.Error, 0.05, "seed %d", seed)
		ratios = append(ratios, e.Error/math.Abs(e.Value-exact))
	}
	slices.Sort(ratios)
	t.Logf("in %d cases, the error over the true error is at least %.2g, and its median is %.2g", len(ratios), ratios[0], ratios[len(ratios)/2])
}

func TestRefineMeetsItsToleranceWhereTheDiffusionVanishes(t *testing.T) {
	job := rod(t, 12, 0)
	place(t, job, grid.Layout{Lo: -math.Pi / 2, Hi: math.Pi / 2, Cells: 8}, 6)
	e, err := new(adi.Solver).Refine(t.Context(), job, 0, 0.3, 1, 1e-4)
	require.NoError(t, err)
	assert.InDelta(t, math.Exp(-math.Tanh(1))/math.Cosh(1)*math.Cos(0.3), e.Value, e.Error)
	assert.LessOrEqual(t, e.Error, 1e-4)
}

func TestRefinementNamesWhatIsWrong(t *testing.T) {
	solver, p, m := new(adi.Solver), &adi.Problem{Equation: brownian, Fields: []adi.Field{{}}}, square(t, 5, 8, grid.Calendar{Steps: 2})
	failure := func(_ pde.Estimate, err error) error { return err }
	assert.ErrorContains(t, failure(solver.RefineRollback(t.Context(), nil, m, 0, 0, 0, 1)), "needs an equation")
	assert.ErrorContains(t, failure(solver.RefineRollback(t.Context(), p, adi.Mesh{}, 0, 0, 0, 1)), "a mesh needs")
	assert.ErrorContains(t, failure(solver.RefineRollback(t.Context(), p, m, 1, 0, 0, 1)), "field 1")
	assert.ErrorContains(t, failure(solver.RefineRollback(t.Context(), p, m, 0, 0, 9, 1)), "y: 9 is not within")
	assert.ErrorContains(t, failure(solver.RefineRollback(t.Context(), p, m, 0, 0, 0, -1)), "tolerance")

	job := rod(t, 8, 0)
	assert.ErrorContains(t, failure(solver.Refine(t.Context(), new(adi.Job), 0, 0, 1, 1)), "needs a problem")
	assert.ErrorContains(t, failure(solver.Refine(t.Context(), job, -1, 0, 1, 1)), "field -1")
	assert.ErrorContains(t, failure(solver.Refine(t.Context(), job, 0, 7, 1, 1)), "x: 7 is not within")
	job.Problem.Fields[0].Equations = []pde.Equation{pde.Terms{Diffusion: boundary.Constant(1)}}
	assert.ErrorIs(t, failure(solver.Refine(t.Context(), job, 0, 0, 1, 1)), pde.ErrUnsupported)
}
