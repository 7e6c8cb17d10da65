package pde_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// noAxis gives no field an axis. A job that has it goes to the pointwise engine, whatever its links.
func noAxis(int, int) pde.Axis { return nil }

// engines are the values of Job.Axis that send a problem with simple links to each engine.
var engines = map[string]func(field, period int) pde.Axis{"rowwise": nil, "pointwise": noAxis}

// valuesAt solves a job, and returns its last field at some places.
func valuesAt(t *testing.T, job *pde.Job, x ...float64) (values []float64) {
	t.Helper()
	job.Done = func(u *pde.Solution, err error) {
		require.NoError(t, err)
		for _, x := range x {
			values = append(values, u.At(len(job.Problem.Fields)-1, x).Value)
		}
	}
	new(pde.Solver).SolveAll(t.Context(), []*pde.Job{job})
	return values
}

// simpleProblem draws a problem that both engines can solve. Its values are of the order of 1.
func simpleProblem(r *rand.Rand) *setup {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }
	chance := func(p float64) bool { return r.Float64() < p }
	s := &setup{graded: true, layout: grid.Layout{Lo: 5, Hi: 15}}
	p := &s.problem
	p.Equation = pde.Terms{
		Diffusion: boundary.Constant(between(0.2, 0.6)), Drift: boundary.Constant(between(-0.3, 0.3)), Decay: boundary.Constant(between(0, 0.3)),
	}
	if chance(0.3) {
		p.Shifts = []pde.Shift{{Time: 0.5, Amount: between(0, 0.4)}}
	}
	for i := range 1 + r.IntN(3) {
		f := pde.Field{Final: boundary.Ramp(float64(1-2*r.IntN(2)), between(9, 11))}
		if chance(0.4) {
			f.Floor = &boundary.Obstacle{Value: f.Final, Dates: [][]float64{nil, {0.25, 0.75}}[r.IntN(2)]}
		}
		if chance(0.2) {
			f.Ceiling = &boundary.Obstacle{Value: boundary.Constant(between(1.5, 2.5)), Dates: []float64{0.5}}
		}
		if chance(0.3) {
			f.Source = boundary.Constant(between(0, 0.3))
		}
		for _, b := range []boundary.Barrier{boundary.DownTo(between(8.5, 9.3)), boundary.UpTo(between(10.7, 11.5))} {
			s.layout.Points = append(s.layout.Points, b.Level.At(0, 0))
			kinds := []boundary.Barrier{b, b.Observed(4), b.During(0.25, 0.75), b.Lasting(0.25), b.Growing(0.02), boundary.On(0.75)}
			if chance(0.7) {
				f.Links = append(f.Links, pde.Link{Barrier: kinds[r.IntN(len(kinds))], Value: boundary.Constant(between(0, 1)), To: r.IntN(i+1) - 1})
			}
		}
		p.Fields = append(p.Fields, f)
	}
	return s
}

// The engines share the stepping but treat kinks and jumps on dates in different ways, so they agree only to second order.
func TestTheEnginesAgreeOnRandomProblems(t *testing.T) {
	const problems = 40
	probes, differing := []float64{8, 9.6, 10, 10.4, 12}, 0
	for seed := range uint64(problems) {
		job := simpleProblem(rand.New(rand.NewPCG(seed, 1))).job(t, 240, 32)
		rowwise := valuesAt(t, job, probes...)
		job.Axis = noAxis
		pointwise := valuesAt(t, job, probes...)
		assert.InDeltaSlice(t, rowwise, pointwise, 1e-4, "seed %d", seed)
		if rowwise[2] != pointwise[2] {
			differing++
		}
	}
	assert.Greater(t, differing, problems/2, "the same bits suggest that one engine solved both jobs")
}
