package pde_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
)

// choosing returns one field that takes the greatest or least of some equations, on a mesh about the strike 100.
func choosing(choice pde.Choice, f pde.Field, equations ...pde.Equation) *setup {
	f.Choice, f.Equations = choice, equations
	return &setup{
		graded: true, problem: pde.Problem{Fields: []pde.Field{f}},
		layout: grid.Layout{Lo: 10, Hi: 1000, Log: true, Points: []float64{100}, Foci: []grid.Focus{{At: 100, Width: 0.2}}},
	}
}

// callValue is the Black-Scholes call struck at 100, for one year.
func callValue(spot, rate, vol float64) float64 {
	d := (math.Log(spot/100)+rate)/vol + vol/2
	return spot*normal(d) - 100*math.Exp(-rate)*normal(d-vol)
}

func TestAConvexPayoffTakesTheExtremeVolatility(t *testing.T) {
	for choice, vol := range map[pde.Choice]float64{pde.Greatest: 0.3, pde.Least: 0.15} {
		s := choosing(choice, pde.Field{Final: boundary.Ramp(1, 100)}, blackScholes(0.05, 0.2), blackScholes(0.05, 0.3), blackScholes(0.05, 0.15))
		var last pde.Point
		job := s.job(t, 30, 6)
		job.Done = func(u *pde.Solution, _ error) { last = u.At(0, 100) }
		e, err := new(pde.Solver).Refine(t.Context(), job, 0, 100, 1e-2)
		require.NoError(t, err)
		assert.InDelta(t, callValue(100, 0.05, vol), e.Value, min(e.Error, 1e-4))
		d := 0.05/vol + vol/2
		assert.InEpsilon(t, -50*vol*math.Exp(-d*d/2)/math.Sqrt(2*math.Pi)-5*math.Exp(-0.05)*normal(d-vol), last.Rate, 0.005)
	}
}

// The hedge of a call always borrows, and that of a put always lends.
func TestDifferentRatesForBorrowingAndLending(t *testing.T) {
	const lend, borrow = 0.02, 0.08
	for slope, want := range map[float64]float64{1: callValue(100, borrow, 0.3), -1: callValue(100, lend, 0.3) - 100 + 100*math.Exp(-lend)} {
		for _, equations := range [][]pde.Equation{{blackScholes(lend, 0.3), blackScholes(borrow, 0.3)}, {blackScholes(borrow, 0.3), blackScholes(lend, 0.3)}} {
			s := choosing(pde.Greatest, pde.Field{Final: boundary.Ramp(slope, 100)}, equations...)
			s.layout.Lo, s.layout.Hi = 30, 330 // near enough for the edges' own choices to matter
			e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 24, 4), 0, 100, 1e-2)
			require.NoError(t, err)
			assert.InDelta(t, want, e.Value, 1e-4)
		}
	}
}

// The values are from a separate explicit scheme in S, extrapolated from spacings of 1/2 and 1/4.
func TestAnUncertainButterflyWithAnObstacleOrABarrier(t *testing.T) {
	if testing.Short() {
		t.Skip("it refines five nonlinear problems")
	}
	tent := boundary.OfSpace(func(x float64) float64 { return max(10-math.Abs(x-100), 0) }).WithBreaks(90, 100, 110)
	short := boundary.OfSpace(func(x float64) float64 { return -tent.At(x, 0) }).WithBreaks(90, 100, 110)
	out := []pde.Link{{Barrier: boundary.UpTo(112), To: pde.Nowhere}}
	for name, c := range map[string]struct {
		choice pde.Choice
		field  pde.Field
		points []float64
		want   float64
	}{
		"greatest, on a floor":      {pde.Greatest, pde.Field{Final: tent, Floor: &boundary.Obstacle{Value: tent}}, nil, 4.95070},
		"least, on a floor":         {pde.Least, pde.Field{Final: tent, Floor: &boundary.Obstacle{Value: tent}}, nil, 3.68766},
		"greatest, under a ceiling": {pde.Greatest, pde.Field{Final: short, Ceiling: &boundary.Obstacle{Value: short}}, nil, -3.68766},
		"a level on a node":         {pde.Least, pde.Field{Final: tent, Links: out}, []float64{112}, 1.69994},
		"a level between nodes":     {pde.Least, pde.Field{Final: tent, Links: out}, nil, 1.69994},
	} {
		// A quarter of a year is one year at a quarter of the rate and of the variance.
		s := choosing(c.choice, c.field, blackScholes(0.025, 0.075), blackScholes(0.025, 0.125))
		s.layout.Lo, s.layout.Hi, s.layout.Points = 40, 180, append([]float64{90, 100, 110}, c.points...)
		e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 50, 12), 0, 90, 1e-2)
		require.NoError(t, err, name)
		assert.InDelta(t, c.want, e.Value, min(e.Error+5e-5, 5e-4), name)
	}
}

// A monotone scheme keeps this order on any mesh, however coarse.
func TestTheExtremesBoundEveryEquationBetweenThem(t *testing.T) {
	for seed := range uint64(seeds(40)) {
		r := rand.New(rand.NewPCG(seed, 4))
		f, points := drawTerms(r)
		lo, hi := blackScholes(0.1*r.Float64(), float64(r.IntN(3))*0.1), blackScholes(0.1*r.Float64(), 0.3+0.2*r.Float64())
		f.Left, f.Right = boundary.Edge{Kind: boundary.Neumann}, boundary.Edge{Kind: boundary.Neumann, Value: boundary.Constant(0.5)}
		solver, cells, steps := &pde.Solver{LCP: []lcp.Solver{nil, lcp.Policy{}, lcp.PSOR{}, lcp.Penalty{}}[r.IntN(4)]}, 40+r.IntN(60), 4+r.IntN(20)
		value := func(choice pde.Choice, equations ...pde.Equation) float64 {
			s := choosing(choice, f, equations...)
			s.layout.Points = points
			job := s.job(t, cells, steps)
			u, err := solver.Solve(t.Context(), job.Problem, job.Mesh, job.Times)
			require.NoError(t, err, "seed %d, %v", seed, solver.LCP)
			return u.At(0, 100).Value
		}
		one, other := value(pde.Least, lo, lo), value(pde.Least, hi, hi)
		// The slack is for what is not stepped: the smoothing of a date's kinks, and the nodes that a moving level uncovers.
		assert.LessOrEqual(t, value(pde.Least, lo, hi), min(one, other)+1e-3, "seed %d", seed)
		assert.GreaterOrEqual(t, value(pde.Greatest, lo, hi), max(one, other)-1e-3, "seed %d", seed)
	}
}

func TestRegimesMayEachHaveSeveralEquations(t *testing.T) {
	regimes := [2]regime{{0.1, 0.4, 300}, {0.02, 0.15, 500}}
	s := switching(regimes, pde.Field{Final: boundary.Ramp(1, 100), Choice: pde.Greatest})
	for i, r := range regimes {
		s.problem.Fields[i].Equations = []pde.Equation{blackScholes(r.rate, r.vol/2), blackScholes(r.rate, r.vol)}
	}
	e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 24, 2), 0, 100, 1)
	require.NoError(t, err)
	assert.InDelta(t, switchingCall(regimes, 100), e.Value, min(e.Error, 2e-3))
}

// jittery solves an LCP, and then spoils the answer by a sawtooth that changes sign from one call to the next.
type jittery struct {
	lcp.Auto
	calls *int
}

func (s jittery) Solve(x []float64, p *lcp.Problem, w *lcp.Workspace) (lcp.Report, error) {
	report, err := s.Auto.Solve(x, p, w)
	*s.calls++
	for i := range x {
		x[i] += float64((i + *s.calls) % 2)
	}
	return report, err
}

func TestWhatOwnEquationsCannotHoldIsRefused(t *testing.T) {
	type change func(*pde.Problem, *pde.Field, *pde.Solver)
	link := func(l pde.Link) change {
		return func(_ *pde.Problem, f *pde.Field, _ *pde.Solver) { f.Links = []pde.Link{l} }
	}
	causes := map[string]change{
		"field 0: it needs an equation": func(_ *pde.Problem, f *pde.Field, _ *pde.Solver) { f.Equations = nil },
		"equations is nil":              func(_ *pde.Problem, f *pde.Field, _ *pde.Solver) { f.Equations[1] = nil },
		"must be Greatest or Least":     func(_ *pde.Problem, f *pde.Field, _ *pde.Solver) { f.Choice = pde.Forced },
		"field 0: coefficient is -1": func(_ *pde.Problem, f *pde.Field, _ *pde.Solver) {
			f.Equations[1] = pde.Terms{Diffusion: boundary.Constant(-1)}
		},
		"with an integral":               func(p *pde.Problem, _ *pde.Field, _ *pde.Solver) { p.Integral = falls(1) },
		"policy iteration has not conve": func(_ *pde.Problem, _ *pde.Field, s *pde.Solver) { s.LCP = jittery{calls: new(int)} },
		"Parisian clock or a wait":       link(pde.Link{Barrier: boundary.DownTo(90).Lasting(0.1), To: pde.Nowhere}),
		"set between dates":              link(pde.Link{Barrier: boundary.UpTo(120), Set: new(boundary.Constant(1))}),
		"rounding would hide":            link(pde.Link{Barrier: boundary.AtRandom(boundary.Constant(1e12))}),
	}
	for _, scheme := range []pde.Scheme{pde.TRBDF2{}, pde.BDF2{}, pde.CrankNicolson{}, pde.Rannacher{}} {
		causes[scheme.Name()+" is not monotone"] = func(_ *pde.Problem, _ *pde.Field, s *pde.Solver) { s.Scheme = scheme }
	}
	for cause, spoil := range causes {
		put := boundary.Ramp(-1, 100)
		s, solver := choosing(pde.Least, pde.Field{Final: put, Floor: &boundary.Obstacle{Value: put}}, blackScholes(0.05, 0.2), blackScholes(0.05, 0.3)), new(pde.Solver)
		job := s.job(t, 30, 10)
		spoil(&s.problem, &s.problem.Fields[0], solver)
		_, err := solver.Solve(t.Context(), job.Problem, job.Mesh, job.Times)
		assert.ErrorContains(t, err, cause)
	}
}

func TestStepsWithOwnEquationsAllocateNothing(t *testing.T) {
	put := boundary.Ramp(-1, 100)
	f := pde.Field{Final: put, Floor: &boundary.Obstacle{Value: put}, Links: []pde.Link{{Barrier: boundary.UpTo(131), To: pde.Nowhere}}}
	for _, s := range []*setup{switching([2]regime{{0.1, 0.4, 500}, {0.02, 0.2, 90}}, f), choosing(pde.Least, f, blackScholes(0.05, 0.2), blackScholes(0.05, 0.3))} {
		allocations := func(steps int) float64 {
			solver, job := new(pde.Solver), s.job(t, 30, steps)
			job.Done = func(_ *pde.Solution, err error) { require.NoError(t, err) }
			group := pde.Group([]*pde.Job{job})[0]
			solver.SolveGroup(t.Context(), group)
			return testing.AllocsPerRun(2, func() { solver.SolveGroup(t.Context(), group) })
		}
		assert.Equal(t, allocations(5), allocations(40))
	}
}

func TestOwnEquationsDoNotLingerInASolver(t *testing.T) {
	plain, _ := travelling()
	own := choosing(pde.Least, pde.Field{Final: boundary.Ramp(1, 100)}, blackScholes(0.05, 0.2), blackScholes(0.05, 0.3))
	solver := new(pde.Solver)
	for _, s := range []*setup{own, plain, switching([2]regime{{0.1, 0.4, 5}, {0.02, 0.2, 9}}, pde.Field{Final: boundary.Ramp(1, 100)}), own, plain} {
		x := (s.layout.Lo + s.layout.Hi) / 2
		assert.Equal(t, s.solve(t, new(pde.Solver), 30, 10).At(0, x), s.solve(t, solver, 30, 10).At(0, x))
	}
}
