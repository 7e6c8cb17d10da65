package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
)

// hitting is the chance that a Brownian motion meets a line from above.
func hitting(start, slope float64) (s *setup, exact func(x, t float64) float64) {
	barrier := boundary.DownTo(start)
	if slope != 0 {
		barrier.Level = boundary.OfTime(func(t float64) float64 { return start + slope*t })
	}
	s = &setup{
		graded: true, layout: grid.Layout{Lo: 8, Hi: 18, Points: []float64{start + slope}},
		problem: pde.Problem{
			Equation: pde.Terms{Diffusion: boundary.Constant(0.5)},
			Fields:   []pde.Field{{Links: []pde.Link{{Barrier: barrier, Value: boundary.Constant(1), To: pde.Nowhere}}}},
		},
	}
	return s, func(x, _ float64) float64 {
		gap := x - start
		return normal(slope-gap) + math.Exp(2*slope*gap)*normal(-gap-slope)
	}
}

func TestALevelOnANodeIsOfSecondOrder(t *testing.T) {
	for _, slope := range []float64{0, 0.6, -0.6} {
		s, exact := hitting(10, slope)
		var errors [2]float64
		for i := range errors {
			job := s.job(t, 200, 40)
			job.Mesh, job.Times, job.Frame = job.Mesh.Refined(1<<i), job.Times.Refined(1<<i), s.problem.Frame(1)
			job.Done = func(u *pde.Solution, err error) {
				require.NoError(t, err)
				require.Zero(t, u.Work.Irregular)
				errors[i] = s.worst(u, 10, 13, exact)
			}
			require.Equal(t, slope != 0, job.Frame.Moves())
			new(pde.Solver).SolveAll(t.Context(), []*pde.Job{job})
		}
		require.InDelta(t, 2, math.Log2(errors[0]/errors[1]), 0.05, "slope %v", slope)
	}
}

func TestALevelBetweenNodesIsStillOfSecondOrder(t *testing.T) {
	for _, slope := range []float64{0.6, -0.6} {
		s, exact := hitting(10, slope)
		coarse, fine := s.solve(t, new(pde.Solver), 200, 40), s.solve(t, new(pde.Solver), 1600, 320)
		require.Positive(t, fine.Work.Irregular)
		require.Greater(t, math.Log2(s.worst(coarse, 10, 13, exact)/s.worst(fine, 10, 13, exact))/3, 1.7, "slope %v", slope)
	}
}

func TestAFrameRestsIfLevelsCrossOrJump(t *testing.T) {
	s, _ := hitting(10, 0.6)
	f := &s.problem.Fields[0]
	f.Links = append(f.Links, pde.Link{Barrier: boundary.UpTo(12), To: pde.Nowhere})
	require.InDelta(t, 11.3, s.problem.Frame(1).AtHorizon(11, 0), 1e-12)

	f.Links[1].Barrier = boundary.DownTo(10.3)
	require.False(t, s.problem.Frame(1).Moves())

	f.Links[1].Barrier.Level = boundary.OfTime(func(t float64) float64 { return 12 + math.Round(t) }).WithDates(0.5)
	require.False(t, s.problem.Frame(1).Moves())
}

// travelling has a free boundary that moves at a steady speed: past it, the solution
// is that of the one-phase Stefan problem.
func travelling() (s *setup, exact func(x, t float64) float64) {
	const speed = 0.5
	exact = func(x, t float64) float64 {
		past := max(x-speed*t, 0)
		return 1 + (math.Expm1(speed*past)-speed*past)/(speed*speed)
	}
	return &setup{layout: grid.Layout{Lo: -1, Hi: 2}, problem: pde.Problem{
		Equation: pde.Terms{Diffusion: boundary.Constant(1)},
		Fields: []pde.Field{{
			Final: boundary.OfSpaceTime(exact), Source: boundary.Constant(-1), Floor: &boundary.Obstacle{Value: boundary.Constant(1)},
			Right: boundary.Edge{Kind: boundary.Dirichlet, Value: boundary.OfTime(func(t float64) float64 { return exact(2, t) })},
		}},
	}}, exact
}

func TestAFreeBoundaryIsFoundBetweenNodesByEverySolver(t *testing.T) {
	s, exact := travelling()
	const cells = 100 // of 0.03
	kernel := s.solve(t, new(pde.Solver), cells, 50)
	require.Less(t, s.worst(kernel, -1, 2, exact), 3e-5)
	regions, holds := kernel.Contact(0)
	require.True(t, holds)
	require.Len(t, regions, 1)
	require.InDelta(t, 0, regions[0].Hi, 1e-3)
	require.Equal(t, pde.Point{Value: 1}, kernel.At(0, -0.005))
	require.InDelta(t, 1, kernel.At(0, 0.005).Curvature, 0.02)

	for _, solver := range lcp.Solvers() {
		u := s.solve(t, &pde.Solver{LCP: solver}, cells, 50)
		require.Less(t, s.worst(u, -1, 2, values(kernel)), 1e-7, solver.Name())
		require.GreaterOrEqual(t, u.Work.Iterations, u.Work.Solves)
	}
}

func TestAFloorAndACeilingMirrorEachOther(t *testing.T) {
	s, exact := travelling()
	negated := func(x, t float64) float64 { return -exact(x, t) }
	s.problem.Fields[0] = pde.Field{
		Final: boundary.OfSpaceTime(negated), Source: boundary.Constant(1), Ceiling: &boundary.Obstacle{Value: boundary.Constant(-1)},
		Right: boundary.Edge{Kind: boundary.Dirichlet, Value: boundary.OfTime(func(t float64) float64 { return negated(2, t) })},
	}
	require.Less(t, s.worst(s.solve(t, new(pde.Solver), 200, 100), -1, 2, negated), 3e-5)
}
