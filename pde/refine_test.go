package pde_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// solvable draws a problem with a closed form, and a place at which to read it. Its mesh may miss its kinks and levels.
func solvable(r *rand.Rand, kind int) (s *setup, x, exact float64) {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }
	switch kind {
	case 0, 1: // a ramp or a step, under a drift that may dominate on the first meshes
		strike, drift, diffusion := between(9, 11), between(-1, 1), between(0.03, 0.4)
		x, s = between(9, 11), brownian(pde.Field{Final: boundary.Ramp(1, strike)})
		s.layout.Lo, s.layout.Hi, s.problem.Equation = 2, 18, pde.Terms{Diffusion: boundary.Constant(diffusion), Drift: boundary.Constant(drift)}
		if kind == 0 {
			return s, x, bachelier(x+drift-strike, 2*diffusion)
		}
		step := boundary.OfSpace(func(x float64) float64 { return max(math.Copysign(1, x-strike), 0) })
		s.problem.Fields[0].Final = []boundary.Func{step, step.WithBreaks(strike)}[r.IntN(2)]
		return s, x, normal((x + drift - strike) / math.Sqrt(2*diffusion))
	case 2: // a level that may move
		start := between(9, 10)
		s, at := hitting(start, float64(r.IntN(3)-1)*between(0.1, 0.8))
		if x = start + between(0.05, 2); r.IntN(2) == 0 {
			s.layout.Points = nil
		}
		return s, x, at(x, 0)
	case 3: // a free boundary
		s, at := travelling()
		s.layout.Lo, x = between(-1.5, -0.5), between(-0.2, 1.5)
		return s, x, at(x, 0)
	case 4:
		regimes := [2]regime{{between(0, 0.1), between(0.2, 0.5), math.Pow(10, between(-1, 4))}, {between(0, 0.1), between(0.1, 0.3), math.Pow(10, between(-1, 4))}}
		x = between(80, 125)
		return switching(regimes, pde.Field{Final: boundary.Ramp(1, 100)}), x, switchingCall(regimes, x)
	}
	rate, vol := between(0, 0.1), between(0.15, 0.35)
	x = between(80, 125)
	return choosing(pde.Greatest, pde.Field{Final: boundary.Ramp(1, 100)}, blackScholes(rate, vol/2), blackScholes(rate, vol)), x, callValue(x, rate, vol)
}

func TestTheErrorOfRefineCoversTheTruth(t *testing.T) {
	const kinds = 6
	var ratios []float64
	for seed := range seeds(120) {
		r, kind := rand.New(rand.NewPCG(uint64(seed), 5)), seed%kinds
		s, x, exact := solvable(r, kind)
		solver, tolerance := new(pde.Solver), math.Pow(10, -2-2*r.Float64())
		if kind < 4 {
			solver.Scheme = []pde.Scheme{pde.TRBDF2{}, pde.BDF2{}, pde.Rannacher{}, pde.Implicit{}}[r.IntN(4)]
		} else {
			tolerance *= 100 // their values are of the order of 10
		}
		if kind == 1 {
			tolerance = 0.05 // a jump that is not declared is of first order
		}
		e, err := solver.Refine(t.Context(), s.job(t, 16+r.IntN(24), 3+r.IntN(4)), 0, x, tolerance)
		require.NoError(t, err, "seed %d", seed)
		assert.InDelta(t, exact, e.Value, e.Error, "seed %d", seed)
		assert.LessOrEqual(t, e.Error, tolerance, "seed %d", seed)
		ratios = append(ratios, e.Error/math.Abs(e.Value-exact))
	}
	slices.Sort(ratios)
	t.Logf("in %d cases, the error over the true error is at least %.2g, and its median is %.2g", len(ratios), ratios[0], ratios[len(ratios)/2])
}

func TestRefineFollowsAFrameAndShowsEachLevel(t *testing.T) {
	s, exact := hitting(10, 0.6)
	job := s.job(t, 20, 5)
	var cells []int
	job.Frame, job.Done = s.problem.Frame(1), func(u *pde.Solution, _ error) { cells = append(cells, len(u.Nodes)-1) }
	e, err := new(pde.Solver).Refine(t.Context(), job, 0, 10.5, 1e-5)
	require.NoError(t, err)
	assert.InDelta(t, exact(10.5, 0), e.Value, e.Error)
	assert.LessOrEqual(t, e.Error, 1e-5)
	assert.Len(t, cells, e.Levels)
	assert.Equal(t, []int{20, 40, 80, 160}, cells[:4])
}

func TestRefineStopsAtRounding(t *testing.T) {
	if testing.Short() {
		t.Skip("it refines as far as it can")
	}
	s := brownian(pde.Field{Final: boundary.Ramp(1, 10)}, 10)
	s.layout.Lo, s.layout.Hi = 2, 18
	e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 40, 8), 0, 10, 0)
	require.NoError(t, err)
	t.Log(e, e.Value-bachelier(0, 1))
	assert.InDelta(t, bachelier(0, 1), e.Value, e.Error)
	assert.Less(t, e.Error, 1e-7)
	assert.LessOrEqual(t, e.NodeSteps, int64(1e8))
}

func TestRefineNamesWhatIsWrong(t *testing.T) {
	s := brownian(pde.Field{})
	refine := func(ctx context.Context, job *pde.Job, field int, x, tolerance float64) error {
		_, err := new(pde.Solver).Refine(ctx, job, field, x, tolerance)
		return err
	}
	job, layered := s.job(t, 10, 4), s.job(t, 10, 4)
	layered.Axis = noAxis
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorContains(t, refine(t.Context(), &pde.Job{Mesh: grid.Mesh{}}, 0, 10, 1), "needs a problem")
	assert.ErrorContains(t, refine(t.Context(), job, 1, 10, 1), "field 1")
	assert.ErrorContains(t, refine(t.Context(), job, 0, 17, 1), "x: 17 is not within the mesh")
	assert.ErrorContains(t, refine(t.Context(), job, 0, 10, math.NaN()), "tolerance")
	assert.ErrorIs(t, refine(t.Context(), layered, 0, 10, 1), pde.ErrUnsupported)
	assert.ErrorIs(t, refine(ended, job, 0, 10, 1), context.Canceled)
}
