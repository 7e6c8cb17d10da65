package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// brownian is one field under a standard Brownian motion.
func brownian(f pde.Field, points ...float64) *setup {
	return &setup{
		graded: true, layout: grid.Layout{Lo: 4, Hi: 16, Points: points},
		problem: pde.Problem{Equation: pde.Terms{Diffusion: boundary.Constant(0.5)}, Fields: []pde.Field{f}},
	}
}

func onlyAt(date, then, otherwise float64) boundary.Func {
	return boundary.OfTime(func(t float64) float64 {
		if t == date {
			return then
		}
		return otherwise
	}).WithDates(date)
}

func TestWhatHoldsOnOneDateCounts(t *testing.T) {
	const date = 0.3
	above := func(x, _ float64) float64 { return normal((x - 10) / math.Sqrt(date)) }
	line := boundary.OfSpace(func(x float64) float64 { return x - 10 })
	ramp := func(x float64) float64 {
		z := (x - 10) / math.Sqrt(date)
		return (x-10)*normal(z) + math.Sqrt(date/(2*math.Pi))*math.Exp(-z*z/2)
	}
	up := func(level, value boundary.Func) []pde.Link {
		return []pde.Link{{Barrier: boundary.Barrier{Kind: boundary.Up, Level: level}, Value: value, To: pde.Nowhere}}
	}
	opens := up(boundary.Constant(10), onlyAt(date, 1, 0))
	opens[0].Barrier.Window.Start = date
	for name, c := range map[string]struct {
		field pde.Field
		exact func(x, t float64) float64
	}{
		"floor":   {pde.Field{Final: line, Floor: &boundary.Obstacle{Value: onlyAt(date, 0, -99)}}, func(x, _ float64) float64 { return ramp(x) }},
		"ceiling": {pde.Field{Final: line, Ceiling: &boundary.Obstacle{Value: onlyAt(date, 0, 99)}}, func(x, _ float64) float64 { return x - 10 - ramp(x) }},
		"level":   {pde.Field{Links: up(onlyAt(date, 10, 99), boundary.Constant(1))}, above},
		"value":   {pde.Field{Links: opens}, above},
	} {
		s := brownian(c.field, 10)
		require.Less(t, s.worst(s.solve(t, new(pde.Solver), 600, 60), 9, 11, c.exact), 1e-4, name)
	}
}

func TestCoefficientsAndSourcesAreIntegratedOverEachStep(t *testing.T) {
	// Cubics in time, which one step integrates exactly.
	cubic := boundary.OfTime(func(t float64) float64 { return 4 * t * t * t })
	s := brownian(pde.Field{Final: boundary.OfSpace(func(x float64) float64 { return x }), Source: cubic})
	s.problem.Equation = pde.Terms{Diffusion: boundary.Constant(0.5), Drift: cubic}
	for _, scheme := range []pde.Scheme{pde.TRBDF2{}, pde.CrankNicolson{}, pde.Implicit{}} {
		require.InDelta(t, 12, s.solve(t, &pde.Solver{Scheme: scheme}, 12, 8).At(0, 10).Value, 1e-9, scheme.Name())
	}
}

func TestAFrameFollowsASquareRoot(t *testing.T) {
	// x is a martingale, so a link that pays its level leaves the solution x.
	level := boundary.OfTime(func(t float64) float64 { return 9 - math.Sqrt(t) }).WithDates(0)
	s := brownian(pde.Field{
		Final: boundary.OfSpace(func(x float64) float64 { return x }),
		Links: []pde.Link{{Barrier: boundary.Barrier{Kind: boundary.Down, Level: level}, Value: level, To: pde.Nowhere}},
	}, 8)
	job := s.job(t, 200, 200)
	job.Frame = s.problem.Frame(1)
	require.True(t, job.Frame.Moves())
	job.Done = func(u *pde.Solution, err error) {
		require.NoError(t, err)
		require.InDelta(t, 10, u.At(0, 10).Value, 2e-4)
	}
	new(pde.Solver).SolveAll(t.Context(), []*pde.Job{job})
}
