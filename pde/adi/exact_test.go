package adi_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

// The process is dx = √y dW and dy = κ(θ − y)dt + ξ√y dZ, with correlation ρ, from x = 0 and y = y0.
const kappa, theta, xi, rho, y0 = 1.5, 0.3, 0.6, -0.7, 0.25

// squareRoot returns that process, with the final value sin(x). A node is on y0 if the cells are a multiple of 16.
func squareRoot(t *testing.T, cells, steps int) *adi.Job {
	t.Helper()
	job := rod(t, cells, rho)
	job.Problem = &pde.Problem{Equation: pde.Terms{Diffusion: boundary.Constant(0.5)}, Fields: []pde.Field{{Final: boundary.OfSpace(math.Sin)}}}
	job.Factor.Diffusion = func(y float64) float64 { return xi * xi * y / 2 }
	job.Factor.Drift = func(y float64) float64 { return kappa * (theta - y) }
	for j := range job.Y {
		job.Y[j] /= 4
	}
	place(t, job, grid.Layout{Lo: -6, Hi: 6, Cells: 2 * cells}, steps)
	return job
}

func place(t *testing.T, job *adi.Job, layout grid.Layout, steps int) {
	t.Helper()
	var err error
	job.Mesh, err = grid.New(layout)
	require.NoError(t, err)
	job.Times, err = grid.NewTimes(grid.Calendar{Horizon: 1, Steps: steps})
	require.NoError(t, err)
}

func line(t *testing.T, solver *adi.Solver, job *adi.Job, y float64) *pde.Solution {
	t.Helper()
	u, err := solver.Solve(t.Context(), job)
	require.NoError(t, err)
	return u.Line(y)
}

func TestEachSchemeHasItsOrderWithAMixedDerivative(t *testing.T) {
	// The mean of exp(ix) is exp(A + B·y0), where B′ = −1/2 − bB + ξ²B²/2 and A′ = κθB. Its imaginary part is the mean of
	// sin(x), which is 0 without the mixed derivative.
	b := complex(kappa, -rho*xi)
	d := cmplx.Sqrt(b*b + xi*xi)
	g, decayed := (b-d)/(b+d), cmplx.Exp(-d)
	A := kappa * theta / (xi * xi) * (b - d - 2*cmplx.Log((1-g*decayed)/(1-g)))
	B := (b - d) / (xi * xi) * (1 - decayed) / (1 - g*decayed)
	exact := imag(cmplx.Exp(A + B*y0))
	for _, scheme := range adi.Schemes() {
		off := func(cells int) float64 {
			return line(t, &adi.Solver{Scheme: scheme}, squareRoot(t, cells, cells/8), y0).At(0, 0).Value - exact
		}
		coarse, fine := off(64), off(128)
		assert.InDelta(t, scheme.Order(), math.Log2(coarse/fine), 0.2, scheme.Name())
		assert.Less(t, math.Abs(fine/exact), []float64{1: 0.06, 2: 4e-3}[scheme.Order()], scheme.Name())
	}
}

func TestBarriersAbsorbOnNodesAndBetweenThem(t *testing.T) {
	// Barriers take the place of the rod's cold ends.
	exact := math.Exp(-math.Tanh(1)) / math.Cosh(1)
	for _, points := range [][]float64{{-math.Pi / 2, math.Pi / 2}, nil} {
		job := rod(t, 64, 0)
		job.Problem.Fields[0] = pde.Field{Final: boundary.OfSpace(math.Cos), Links: []pde.Link{
			{Barrier: boundary.DownTo(-math.Pi / 2), To: pde.Nowhere}, {Barrier: boundary.UpTo(math.Pi / 2), To: pde.Nowhere},
		}}
		place(t, job, grid.Layout{Lo: -2, Hi: 2.1, Points: points, Cells: 80}, 64)
		u := line(t, new(adi.Solver), job, 1)
		assert.Equal(t, points == nil, u.Work.Irregular > 0)
		for _, x := range []float64{-1.5, 0, 1} {
			assert.InDelta(t, exact*math.Cos(x), u.At(0, x).Value, 1.5e-4, "x = %v, required nodes %v", x, points)
		}
		assert.Zero(t, u.At(0, 1.8).Value)
	}
}

func TestAFreeBoundaryTravelsAsInStefansProblem(t *testing.T) {
	// The solution does not depend on y, so the terms in y must leave it alone.
	const speed = 0.5
	exact := func(x, t float64) float64 {
		past := max(x-speed*t, 0)
		return 1 + (math.Expm1(speed*past)-speed*past)/(speed*speed)
	}
	for name, solver := range map[string]*adi.Solver{"split": {}, "unsplit": {LCP: lcp.Policy{}}} {
		job := rod(t, 3, -0.5)
		job.Factor.Scale = func(float64) float64 { return 1 }
		job.Problem.Fields[0] = pde.Field{
			Final: boundary.OfSpaceTime(exact), Source: boundary.Constant(-1), Floor: &boundary.Obstacle{Value: boundary.Constant(1)},
			Right: boundary.Edge{Kind: boundary.Dirichlet, Value: boundary.OfTime(func(t float64) float64 { return exact(2, t) })},
		}
		place(t, job, grid.Layout{Lo: -1, Hi: 2, Cells: 60}, 60)
		u := line(t, solver, job, 1)
		for _, x := range []float64{-0.5, 0.3, 1} {
			assert.InDelta(t, exact(x, 0), u.At(0, x).Value, 1.5e-4, "%s, x = %v", name, x)
		}
	}
}

func TestTheDensityHasTheMomentsOfItsProcess(t *testing.T) {
	const cells, steps = 32, 32
	job := squareRoot(t, cells, steps)
	x := job.Mesh.AppendNodes(nil)
	d, err := adi.NewDensity(job.Factor, x, job.Y)
	require.NoError(t, err)
	d.Line(cells / 4)[cells] = 1
	for k := range steps {
		d.Step(heat, 0, 1) // a step that is taken back leaves no trace
		d.Undo()
		d.Step(job.Problem.Equation, float64(k)/steps, float64(k+1)/steps)
	}
	mean := func(f func(x, y float64) float64) (sum float64) {
		for j, y := range job.Y {
			for i, mass := range d.Line(j) {
				sum += mass * f(x[i], y)
			}
		}
		return sum
	}
	decayed := math.Exp(-kappa)
	assert.InDelta(t, 1, mean(func(_, _ float64) float64 { return 1 }), 1e-12)
	assert.InDelta(t, 0, mean(func(x, _ float64) float64 { return x }), 1e-12)
	assert.InEpsilon(t, theta+(y0-theta)*decayed, mean(func(_, y float64) float64 { return y }), 2e-5)
	assert.InEpsilon(t, theta+(y0-theta)*(1-decayed)/kappa, mean(func(x, _ float64) float64 { return x * x }), 2e-5)
	assert.InEpsilon(t, rho*xi*(theta*(1-decayed)/kappa+(y0-theta)*decayed), mean(func(x, y float64) float64 { return x * y }), 1e-4)
}

func TestWorkersAndTheGoKernelGiveTheSameBits(t *testing.T) {
	job := squareRoot(t, 112, 2) // enough nodes for three workers
	f := &job.Problem.Fields[0]
	f.Floor, f.Links = &boundary.Obstacle{Value: f.Final}, []pde.Link{{Barrier: boundary.UpTo(2.5), To: pde.Nowhere}}
	plane := func(solver *adi.Solver) (values []float64) {
		u, err := solver.Solve(t.Context(), job)
		require.NoError(t, err)
		for _, y := range u.Y {
			_, _, layers := u.Line(y).Layers(0)
			values = append(values, layers[0]...)
		}
		return values
	}
	want := plane(new(adi.Solver))
	for _, solver := range []*adi.Solver{{Workers: 2}, {Workers: 8}, {Portable: true}} {
		assert.Equal(t, want, plane(solver))
	}
}
