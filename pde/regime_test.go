package pde_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// regime is a Black-Scholes market that is left at some intensity.
type regime struct{ rate, vol, intensity float64 }

// switching returns two fields that switch to each other, on a mesh about the strike 100.
func switching(regimes [2]regime, f pde.Field) *setup {
	s := &setup{graded: true, layout: grid.Layout{Lo: 2, Hi: 5000, Log: true, Points: []float64{100}, Foci: []grid.Focus{{At: 100, Width: 0.3}}}}
	for i, r := range regimes {
		own := f
		own.Equations = []pde.Equation{blackScholes(r.rate, r.vol)}
		own.Links = append([]pde.Link{{Barrier: boundary.AtRandom(boundary.Constant(r.intensity)), To: 1 - i}}, f.Links...)
		s.problem.Fields = append(s.problem.Fields, own)
	}
	return s
}

// switchingCall is the call struck at 100 for one year in the first regime, by Lewis's formula. The discounted
// characteristic function of ln S is a row sum of the exponential of a matrix of order two.
func switchingCall(r [2]regime, spot float64) float64 {
	transform := func(z complex128) complex128 {
		var psi [2]complex128
		for i, r := range r {
			half := complex(r.vol*r.vol/2, 0)
			psi[i] = (1i*z-1)*complex(r.rate, 0) - half*(1i*z+z*z)
		}
		a, b := complex(r[0].intensity, 0), complex(r[1].intensity, 0)
		mean, gap := (psi[0]-a+psi[1]-b)/2, (psi[0]-a-psi[1]+b)/2
		fast := mean - cmplx.Sqrt(gap*gap+a*b)
		slow := (psi[0]*psi[1] - a*psi[1] - b*psi[0]) / fast // from the determinant, with no cancellation
		return ((psi[0]-fast)*cmplx.Exp(slow) - (psi[0]-slow)*cmplx.Exp(fast)) / (slow - fast)
	}
	integrand := func(u float64) float64 {
		return real(cmplx.Exp(complex(0, u*math.Log(spot/100)))*transform(complex(u, -0.5))) / (u*u + 0.25)
	}
	return spot - math.Sqrt(spot*100)/math.Pi*(quad.Fixed(integrand, 0, 4, 60, nil, 0)+quad.Fixed(integrand, 4, 80, 120, nil, 0))
}

// order returns a setup's error in its first field at x on the finer of two meshes, and the order between them.
func (s *setup) order(t *testing.T, solver *pde.Solver, cells, steps int, x, exact float64) (off, order float64) {
	t.Helper()
	job := s.job(t, cells, steps)
	var errors [2]float64
	for i := range errors {
		u, err := solver.Solve(t.Context(), job.Problem, job.Mesh.Refined(1<<i), job.Times.Refined(1<<i))
		require.NoError(t, err)
		errors[i] = u.At(0, x).Value - exact
	}
	return math.Abs(errors[1]), math.Log2(errors[0] / errors[1])
}

func TestSwitchingKeepsSecondOrderAtAnyIntensity(t *testing.T) {
	for _, intensity := range []float64{0.5, 20, 1e3, 1e6} {
		regimes := [2]regime{{0.1, 0.4, intensity}, {0.02, 0.15, 2 * intensity}}
		for _, scheme := range []pde.Scheme{pde.TRBDF2{}, pde.BDF2{}, pde.Rannacher{}} {
			s := switching(regimes, pde.Field{Final: boundary.Ramp(1, 100)})
			off, order := s.order(t, &pde.Solver{Scheme: scheme}, 160, 64, 100, switchingCall(regimes, 100))
			assert.Less(t, off, 0.01, "%s, intensity %v", scheme.Name(), intensity)
			assert.InDelta(t, 2, order, 0.15, "%s, intensity %v", scheme.Name(), intensity)
		}
	}
}

// quickened is an equation whose time runs at a pace that varies, and is 1 on average.
type quickened struct{ pde.Equation }

func pace(t float64) float64 { return 0.2 + 1.6*t }

func (quickened) Steady() bool { return false }

func (e quickened) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	e.Equation.Coefficients(t, x, diffusion, drift, decay)
	for j := range x {
		diffusion[j], drift[j], decay[j] = pace(t)*diffusion[j], pace(t)*drift[j], pace(t)*decay[j]
	}
}

func TestALargeIntensityMayVaryInTime(t *testing.T) {
	regimes := [2]regime{{0.1, 0.4, 1e4}, {0.02, 0.15, 3e4}}
	s := switching(regimes, pde.Field{Final: boundary.Ramp(1, 100)})
	for i, r := range regimes {
		f := &s.problem.Fields[i]
		f.Equations[0] = quickened{f.Equations[0]}
		f.Links[0].Barrier.Intensity = boundary.OfTime(func(t float64) float64 { return r.intensity * pace(t) })
	}
	off, order := s.order(t, new(pde.Solver), 80, 16, 100, switchingCall(regimes, 100))
	assert.Less(t, off, 0.01)
	assert.InDelta(t, 2, order, 0.15)
}

// The values are from a separate explicit scheme in ln S, extrapolated from 1,200 and 2,400 cells, for the strike 9.
func TestAnAmericanPutUnderTwoRegimes(t *testing.T) {
	put := boundary.Ramp(-1, 100)
	s := switching([2]regime{{0.1, 0.8, 6}, {0.05, 0.3, 9}}, pde.Field{Final: put, Floor: &boundary.Obstacle{Value: put}})
	for field, want := range []float64{1.9719965, 1.8824534} {
		e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 40, 6), field, 100, 5e-3)
		require.NoError(t, err)
		assert.InDelta(t, want*100/9, e.Value, min(e.Error, 2e-4))
	}
}

// drawTerms gives a field random obstacles and barriers, which may lie between nodes or move.
func drawTerms(r *rand.Rand) (f pde.Field, points []float64) {
	f.Final = boundary.Ramp(float64(1-2*r.IntN(2)), 100)
	if r.IntN(3) > 0 {
		f.Floor = &boundary.Obstacle{Value: f.Final, Dates: [][]float64{nil, nil, {0.5}}[r.IntN(3)]}
	}
	if r.IntN(4) == 0 {
		f.Ceiling = &boundary.Obstacle{Value: boundary.Constant(15 + 20*r.Float64())}
	}
	for _, b := range []boundary.Barrier{boundary.DownTo(60 + 25*r.Float64()), boundary.UpTo(120 + 40*r.Float64())} {
		if r.IntN(2) == 0 {
			points = append(points, b.Level.At(0, 0))
		}
		if kinds := []boundary.Barrier{b, b.Observed(2), b.During(0.25, 0.75), b.Growing(0.05)}; r.IntN(2) == 0 {
			f.Links = append(f.Links, pde.Link{Barrier: kinds[r.IntN(len(kinds))], Value: boundary.Constant(3), To: pde.Nowhere})
		}
	}
	return f, append(points, 100)
}

func TestSwitchesBetweenLikeRegimesChangeNothing(t *testing.T) {
	for seed := range uint64(seeds(20)) {
		r := rand.New(rand.NewPCG(seed, 2))
		f, points := drawTerms(r)
		value := func(first, second float64) float64 {
			s := switching([2]regime{{0.05, 0.3, first}, {0.05, 0.3, second}}, f)
			s.layout.Points = points
			return s.solve(t, new(pde.Solver), 120, 24).At(0, 100).Value
		}
		intensity := math.Pow(10, 6*r.Float64())
		// Only the smooth-pasting correction differs, and the few nodes beside a level that is not on one.
		assert.InDelta(t, value(0, 0), value(intensity, intensity*(0.5+r.Float64())), 0.01, "seed %d, intensity %v", seed, intensity)
	}
}

func TestStiffSwitchingSettlesAmongObstaclesAndBarriers(t *testing.T) {
	// The first two have a level between nodes, the third a smooth-pasting correction with no fixed point, and the fourth
	// a node that is on its ceiling only to rounding.
	all := []uint64{266, 417, 1318, 2622}
	for seed := range uint64(seeds(30)) {
		all = append(all, seed)
	}
	for _, seed := range all {
		r := rand.New(rand.NewPCG(seed, 3))
		f, points := drawTerms(r)
		intensity := math.Pow(10, 6.5*r.Float64())
		s := switching([2]regime{{0.1 * r.Float64(), 0.5, intensity}, {0.1 * r.Float64(), 0.1 + 0.2*r.Float64(), intensity * (0.2 + r.Float64())}}, f)
		if s.layout.Points = points; r.IntN(3) == 0 {
			s.problem.Fields[1].Floor = nil
		}
		job := s.job(t, 40+r.IntN(100), 16)
		u, err := new(pde.Solver).Solve(t.Context(), job.Problem, job.Mesh, job.Times)
		if assert.NoError(t, err, "seed %d, intensity %v", seed, intensity) {
			// The regimes differ by about what the equation changes in the time between switches.
			assert.InDelta(t, u.At(0, 100).Value, u.At(1, 100).Value, 100/intensity, "seed %d", seed)
		}
	}
}

func TestAFieldWithoutAnEquationTakesTheProblems(t *testing.T) {
	s := brownian(pde.Field{Final: boundary.OfSpace(math.Sin)})
	s.problem.Fields = append(s.problem.Fields, pde.Field{Final: boundary.OfSpace(math.Sin), Equations: []pde.Equation{pde.Terms{Diffusion: boundary.Constant(0.25), Decay: boundary.Constant(1)}}})
	u := s.solve(t, new(pde.Solver), 400, 60)
	for field, decay := range []float64{0.5, 1.25} {
		exact := math.Exp(-decay) * math.Sin(10)
		assert.InDelta(t, exact, u.At(field, 10).Value, 1e-4)
		assert.InDelta(t, decay*exact, u.At(field, 10).Rate, 1e-4)
	}
}

func TestAClockFollowsItsFieldsOwnEquation(t *testing.T) {
	s := brownian(paysOne(boundary.DownTo(10).Lasting(0.6)), 10)
	s.problem.Fields[0].Equations, s.problem.Equation = []pde.Equation{s.problem.Equation}, pde.Terms{Diffusion: boundary.Constant(7)}
	e, err := new(pde.Solver).Refine(t.Context(), s.job(t, 40, 6), 0, 10.3, 1e-2)
	require.NoError(t, err)
	assert.InDelta(t, parisian(0.3, 0.6), e.Value, min(e.Error, 1e-4))
}

// seeds returns how many random cases a test tries.
func seeds(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}
