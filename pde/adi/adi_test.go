package adi_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

var heat = pde.Terms{Diffusion: boundary.Constant(1)}

// rod is one with cold ends, whose conductivity y diffuses as the square of a Bessel process.
func rod(t *testing.T, cells int, correlation float64) *adi.Job {
	t.Helper()
	mesh, err := grid.Uniform(-math.Pi/2, math.Pi/2, cells)
	require.NoError(t, err)
	times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Steps: cells})
	require.NoError(t, err)
	y := make([]float64, cells+1)
	for j := range y {
		y[j] = math.Pow(4*float64(j)/float64(cells), 2)
	}
	cold := boundary.Edge{Kind: boundary.Dirichlet}
	return &adi.Job{
		Problem: &pde.Problem{Equation: heat, Fields: []pde.Field{{Final: boundary.OfSpace(math.Cos), Left: cold, Right: cold}}},
		Factor: adi.Factor{
			Scale: func(y float64) float64 { return y }, Diffusion: func(y float64) float64 { return y },
			Drift: func(float64) float64 { return 1 }, Correlation: correlation,
		},
		Mesh: mesh, Times: times, Y: y,
	}
}

func TestSecondOrderOnAnExactSolution(t *testing.T) {
	// With time τ left, u = cos(x)·exp(−y·tanh τ)/cosh τ.
	exact := math.Exp(-math.Tanh(1)) / math.Cosh(1)
	for _, scheme := range adi.Schemes() {
		off := func(cells int) float64 {
			u, err := (&adi.Solver{Scheme: scheme}).Solve(t.Context(), rod(t, cells, 0))
			require.NoError(t, err)
			return u.Line(1).At(0, 0).Value - exact
		}
		assert.InDelta(t, 2, math.Log2(off(32)/off(64)), 0.15, scheme.Name())
	}
}

func TestTheRateTodayHasTheTermsInY(t *testing.T) {
	// The derivative in time of the solution above, at x = 0, y = 1 and τ = 1.
	tanh := math.Tanh(1)
	exact := math.Exp(-tanh) / math.Cosh(1) * (1 - tanh*tanh + tanh)
	for _, graded := range []bool{false, true} {
		times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Steps: 64, Graded: graded})
		require.NoError(t, err)
		job := rod(t, 64, 0)
		job.Times = times
		u, err := new(adi.Solver).Solve(t.Context(), job)
		require.NoError(t, err)
		assert.InEpsilon(t, exact, u.Line(1).At(0, 0).Rate, 2e-3)
	}
}

func TestTheDensityIsTheSolversTranspose(t *testing.T) {
	const cells, i, j = 16, 6, 4
	job := rod(t, cells, -0.7)
	job.Problem.Fields[0].Left, job.Problem.Fields[0].Right = boundary.Edge{}, boundary.Edge{}
	var final []float64 // the solver reads the two ends from just inside
	job.Watch = func(u *adi.Solution) {
		for _, x := range u.X[len(final):] {
			final = append(final, u.Line(0).At(0, x).Value)
		}
	}
	u, err := new(adi.Solver).Solve(t.Context(), job)
	require.NoError(t, err)
	d, err := adi.NewDensity(job.Factor, u.X, job.Y)
	require.NoError(t, err)
	d.Line(j)[i] = 1
	for k := range cells {
		d.Step(heat, float64(k)/cells, float64(k+1)/cells)
	}
	var mass, mean float64
	for line := range job.Y {
		mass += floats.Sum(d.Line(line))
		for node, p := range d.Line(line) {
			mean += p * final[node]
		}
	}
	assert.InDelta(t, 1, mass, 1e-12)
	assert.InDelta(t, u.Line(job.Y[j]).At(0, u.X[i]).Value, mean, 1e-12)
}

func TestABadJobIsNamed(t *testing.T) {
	for cause, spoil := range map[string]func(*adi.Job){
		"the correlation":  func(j *adi.Job) { j.Factor.Correlation = 2 },
		"ascending":        func(j *adi.Job) { j.Y[3] = 0 },
		"needs a scale":    func(j *adi.Job) { j.Factor.Drift = nil },
		"with an equation": func(j *adi.Job) { j.Problem = nil },
	} {
		job := rod(t, 8, 0)
		spoil(job)
		_, err := new(adi.Solver).Solve(t.Context(), job)
		assert.ErrorContains(t, err, cause)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := new(adi.Solver).Solve(ctx, rod(t, 8, 0))
	assert.ErrorIs(t, err, context.Canceled)
}
