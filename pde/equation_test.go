package pde_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// setup is a problem from 0 to 1 in time, and its meshes.
type setup struct {
	problem pde.Problem
	layout  grid.Layout
	graded  bool
}

func (s *setup) job(t testing.TB, cells, steps int) *pde.Job {
	t.Helper()
	s.layout.Cells = cells
	mesh, err := grid.New(s.layout)
	require.NoError(t, err)
	times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Dates: s.problem.Dates(1), Steps: steps, Graded: s.graded})
	require.NoError(t, err)
	return &pde.Job{Problem: &s.problem, Mesh: mesh, Times: times}
}

func (s *setup) solve(t testing.TB, solver *pde.Solver, cells, steps int) *pde.Solution {
	t.Helper()
	job := s.job(t, cells, steps)
	u, err := solver.Solve(t.Context(), job.Problem, job.Mesh, job.Times)
	require.NoError(t, err)
	return u
}

// worst returns the largest error of the last field between two places.
func (s *setup) worst(u *pde.Solution, lo, hi float64, exact func(x, t float64) float64) float64 {
	worst := 0.0
	for i := range 41 {
		x := lo + (hi-lo)*float64(i)/40
		worst = max(worst, math.Abs(u.At(len(s.problem.Fields)-1, x).Value-exact(x, 0)))
	}
	return worst
}

func values(u *pde.Solution) func(x, t float64) float64 {
	return func(x, _ float64) float64 { return u.At(0, x).Value }
}

func wave(x, t float64) float64 { return math.Sin(2*x + 3*t) }

// forced has every coefficient varying, and the source that makes wave its solution.
func forced(left, right boundary.EdgeKind) *setup {
	diffusion := func(x, t float64) float64 { return 0.3 + 0.1*x*x + 0.1*t }
	drift := func(x, t float64) float64 { return x - t }
	decay := func(x, _ float64) float64 { return 0.5 + x/4 }
	slope := func(x, t float64) float64 { return 2 * math.Cos(2*x+3*t) }
	edge := func(kind boundary.EdgeKind, x float64) boundary.Edge {
		given := map[boundary.EdgeKind]func(x, t float64) float64{boundary.Dirichlet: wave, boundary.Neumann: slope}[kind]
		return boundary.Edge{Kind: kind, Value: boundary.OfTime(func(t float64) float64 { return given(x, t) })}
	}
	return &setup{
		layout: grid.Layout{Lo: 0, Hi: 2, Foci: []grid.Focus{{At: 0.7, Width: 1}}},
		problem: pde.Problem{
			Equation: pde.Terms{Diffusion: boundary.OfSpaceTime(diffusion), Drift: boundary.OfSpaceTime(drift), Decay: boundary.OfSpaceTime(decay)},
			Fields: []pde.Field{{
				Final: boundary.OfSpaceTime(wave), Left: edge(left, 0), Right: edge(right, 2),
				Source: boundary.OfSpaceTime(func(x, t float64) float64 {
					return (4*diffusion(x, t)+decay(x, t))*wave(x, t) - (1.5+drift(x, t))*slope(x, t)
				}),
			}},
		},
	}
}

// twoStage is a scheme of a user's own.
type twoStage struct{}

func (twoStage) Name() string { return "two-stage" }
func (twoStage) Order() int   { return 2 }
func (twoStage) AppendStages(dst []pde.Stage, _ pde.Step) []pde.Stage {
	return append(dst,
		pde.Stage{At: 1.0 / 3, Implicit: 1.0 / 3, Start: 1},
		pde.Stage{At: 1, Implicit: 0.25, Start: -1.25, Earlier: [pde.MaxStages - 1]float64{2.25}})
}

func TestEverySchemeHasItsDeclaredOrder(t *testing.T) {
	s := forced(boundary.Dirichlet, boundary.Dirichlet)
	for _, scheme := range append(pde.Schemes(), twoStage{}) {
		for _, s.graded = range []bool{false, true} {
			var u [3]*pde.Solution
			for i := range u {
				u[i] = s.solve(t, &pde.Solver{Scheme: scheme}, 40, 256<<i)
			}
			coarse, fine := s.worst(u[0], 0.3, 1.7, values(u[1])), s.worst(u[1], 0.3, 1.7, values(u[2]))
			require.InDelta(t, scheme.Order(), math.Log2(coarse/fine), 0.1, "%s, graded %v", scheme.Name(), s.graded)
			require.Less(t, s.worst(u[2], 0, 2, wave), 5e-3, scheme.Name())
		}
	}
}

func TestEveryEdgeIsOfSecondOrder(t *testing.T) {
	kinds := []boundary.EdgeKind{boundary.Dirichlet, boundary.Neumann}
	for _, left := range kinds {
		for _, right := range kinds {
			s := forced(left, right)
			coarse, fine := s.worst(s.solve(t, new(pde.Solver), 80, 80), 0, 2, wave), s.worst(s.solve(t, new(pde.Solver), 160, 160), 0, 2, wave)
			require.InDelta(t, 2, math.Log2(coarse/fine), 0.1, "edges %v and %v", left, right)
		}
	}
}

func TestLinearEdgesAreExactForALine(t *testing.T) {
	for _, drift := range []float64{-0.7, 0.7} {
		line := func(x, t float64) float64 { return 1 + 2*(x+drift*(1-t)) }
		s := &setup{layout: grid.Layout{Lo: -1, Hi: 1}, problem: pde.Problem{
			Equation: pde.Terms{Diffusion: boundary.Constant(0.2), Drift: boundary.Constant(drift)},
			Fields:   []pde.Field{{Final: boundary.OfSpaceTime(line)}},
		}}
		require.Less(t, s.worst(s.solve(t, new(pde.Solver), 50, 5), -1, 1, line), 1e-11)
	}
}

func TestAFrontDoesNotOscillateWhenDriftDominates(t *testing.T) {
	for _, diffusion := range []float64{0, 1e-6, 1e-3} {
		for _, drift := range []float64{-1, 1} {
			s := &setup{layout: grid.Layout{Lo: -2, Hi: 2, Points: []float64{0}}, problem: pde.Problem{
				Equation: pde.Terms{Diffusion: boundary.Constant(diffusion), Drift: boundary.Constant(drift)},
				Fields:   []pde.Field{{Final: boundary.OfSpace(func(x float64) float64 { return (1 + math.Copysign(1, x)) / 2 }).WithBreaks(0)}},
			}}
			u := s.solve(t, new(pde.Solver), 200, 100)
			last := 0.0
			for _, x := range u.Nodes {
				value := u.At(0, x).Value
				require.True(t, value >= last-1e-12 && value <= 1+1e-12, "%v after %v at %v", value, last, x)
				last = value
			}
			require.InDelta(t, 0.5, u.At(0, -drift).Value, 0.02)
		}
	}
}

func TestBreaksBetweenNodesKeepSecondOrder(t *testing.T) {
	const place = 0.0137
	s := &setup{graded: true, layout: grid.Layout{Lo: -6, Hi: 6}, problem: pde.Problem{
		Equation: pde.Terms{Diffusion: boundary.Constant(0.5)},
		Fields:   []pde.Field{{Final: boundary.OfSpace(func(x float64) float64 { return (1 + math.Copysign(1, x-place)) / 2 }).WithBreaks(place)}},
	}}
	exact := func(x, _ float64) float64 { return normal(x - place) }
	for _, cells := range []int{101, 233, 470} {
		h := 12 / float64(cells)
		require.Less(t, s.worst(s.solve(t, new(pde.Solver), cells, cells/2), -2, 2, exact), 0.06*h*h, "%d cells", cells)
	}
}

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
