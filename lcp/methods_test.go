package lcp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/lcp"
)

func TestResidualMeasuresEachKindOfViolation(t *testing.T) {
	a := &lcp.Tridiagonal{Sub: []float64{0}, Diag: []float64{4}, Super: []float64{0}}
	for _, c := range []struct{ x, b, want float64 }{
		{x: 2, b: 8, want: 0},
		{x: 2, b: 9, want: 0.25},
		{x: 1, b: 0, want: 0},
		{x: 1, b: 6, want: 0.5},
		{x: 3, b: 20, want: 0},
		{x: 3, b: 9, want: 0.75},
		{x: 0, b: 0, want: 1},
		{x: 5, b: 20, want: 2},
	} {
		x, p := []float64{c.x}, &lcp.Problem{A: a, B: []float64{c.b}, Lower: []float64{1}, Upper: []float64{3}}
		var got float64
		var err error
		assert.Zero(t, testing.AllocsPerRun(1, func() { got, err = lcp.Residual(x, p) }))
		require.NoError(t, err)
		assert.Equal(t, c.want, got, "%+v", c)
	}
}

func TestTridiagonalIsAMatrix(t *testing.T) {
	a := &lcp.Tridiagonal{Sub: []float64{9, 3, 6}, Diag: []float64{1, 4, 7}, Super: []float64{2, 5, 9}}
	want := mat.NewDense(3, 3, []float64{1, 2, 0, 3, 4, 5, 0, 6, 7})
	assert.True(t, mat.Equal(want, a))
	assert.True(t, mat.Equal(want.T(), a.T()))
}

func TestAutoTakesTheCheapestRoute(t *testing.T) {
	const n = 500
	want := sample(n, math.Exp)
	for _, set := range contactSets() {
		p := planted(diffusion(n, 1e4), want, set.side)
		// Finite bounds, as a payoff gives, show which end is in contact.
		for i, v := range want {
			p.Lower[i], p.Upper[i] = max(p.Lower[i], 0.9*v), min(p.Upper[i], 1.1*v)
		}
		x := make([]float64, n)
		report, err := lcp.Auto{}.Solve(x, p, nil)
		require.NoError(t, err)
		requireSolution(t, p, x, want, report, 1e-11)
		assert.Equal(t, []int{1, 2, 3}[set.shape], min(report.Iterations, 3), set.name)
	}
}

// Rough data give contact sets in many pieces, on both bounds.
func TestSolversAgreeOnLargeRoughProblems(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for range 150 {
		p := randomProblem(randomTridiagonal(30+rng.IntN(400), rng), rng)
		want := make([]float64, len(p.B))
		_, err := lcp.Policy{}.Solve(want, p, nil)
		require.NoError(t, err)
		for _, solver := range lcp.Solvers() {
			x := make([]float64, len(p.B))
			report, err := solver.Solve(x, p, nil)
			if err != nil && hardestShape(solver) < anywhere {
				require.ErrorIs(t, err, lcp.ErrAssumption)
				continue
			}
			require.NoError(t, err, solver.Name())
			requireSolution(t, p, x, want, report, 1e-10)
		}
	}
}

func TestSolversSettleTies(t *testing.T) {
	const n = 600
	rng := rand.New(rand.NewPCG(5, 5))
	want := sample(n, func(s float64) float64 { return 100 + 50*math.Sin(9*s) })
	for _, stiffness := range []float64{1, 1e4, 1e8, 1e12} {
		for _, noise := range []float64{0, 1e-15, 1e-14, 1e-13} {
			// The free solution lies on the bound in every row, but for noise.
			p := planted(diffusion(n, stiffness), want, between(0, 1, 0))
			for i, v := range want {
				p.Lower[i] = v * (1 + noise*rng.NormFloat64())
			}
			for _, solver := range []lcp.Solver{lcp.Auto{}, lcp.Policy{}, lcp.Penalty{}, lcp.PSOR{}} {
				x := make([]float64, n)
				report, err := solver.Solve(x, p, nil)
				require.NoError(t, err, "%s, stiffness %g, noise %g", solver.Name(), stiffness, noise)
				requireSolution(t, p, x, want, report, 1e-10)
			}
		}
	}
}

// Changing all rows at once cycles on some positive definite matrices.
func TestPolicyDoesNotCycle(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	var w lcp.Workspace
	for range 4000 {
		const n = 6
		root := mat.NewDense(n, n, sample(n*n, func(float64) float64 { return rng.NormFloat64() }))
		var a mat.Dense
		a.Mul(root, root.T())
		for i := range n {
			a.Set(i, i, a.At(i, i)+0.01)
		}
		p := randomProblem(untidyCSR(&a, rng), rng)
		report, err := lcp.Policy{}.Solve(make([]float64, n), p, &w)
		require.NoError(t, err)
		require.Less(t, report.Residual, 1e-11)
	}
}

func TestPenaltyErrorIsFirstOrderInTheWeight(t *testing.T) {
	want := sample(100, math.Exp)
	p := planted(diffusion(100, 20), want, both(between(0.1, 0.3, -1), between(0.6, 0.8, 1)))
	errorAt := func(weight float64) float64 {
		x := make([]float64, len(want))
		_, err := lcp.Penalty{Weight: weight}.Solve(x, p, nil)
		require.NoError(t, err)
		return floats.Distance(x, want, math.Inf(1))
	}
	assert.InDelta(t, 1, math.Log10(errorAt(1e3)/errorAt(1e4)), 0.01)
}

func TestAutomaticOmegaIsYoungsOptimum(t *testing.T) {
	const n, stiffness = 100, 1000
	p := planted(diffusion(n, stiffness), sample(n, math.Exp), between(0, 1, 0))
	rho := 2 * stiffness / (1 + 2.0*stiffness) * math.Cos(math.Pi/(n-1))
	for _, p := range []*lcp.Problem{p, withMatrix(p, untidyCSR(p.A, rand.New(rand.NewPCG(7, 7))))} {
		automatic, err := lcp.PSOR{}.Solve(make([]float64, n), p, nil)
		require.NoError(t, err)
		assert.InDelta(t, 2/(1+math.Sqrt(1-rho*rho)), automatic.Omega, 0.003)
		for _, omega := range []float64{1.5, 1.8, 1.9, 1.92, 1.94, 1.98} {
			given, err := lcp.PSOR{Omega: omega}.Solve(make([]float64, n), p, nil)
			require.NoError(t, err)
			assert.Equal(t, omega, given.Omega)
			assert.Less(t, float64(automatic.Iterations), 1.1*float64(given.Iterations), "ω = %v", omega)
		}
	}
}

func TestPSORToleranceBoundsTheTrueError(t *testing.T) {
	const n = 100
	want := sample(n, math.Exp)
	p := planted(diffusion(n, 1000), want, between(0, 0.2, -1))
	for _, omega := range []float64{0, 0.8, 1, 1.7, 1.98} {
		for _, tolerance := range []float64{1e-3, 1e-6, 1e-9} {
			x := make([]float64, n)
			_, err := lcp.PSOR{Omega: omega, Tolerance: tolerance}.Solve(x, p, nil)
			require.NoError(t, err)
			for i, v := range x {
				require.InDelta(t, want[i], v, tolerance*(1+want[i]), "ω = %v", omega)
			}
		}
	}
}

// The ω that suits the diffusive half would blow up the convective half.
func TestPSORSurvivesStrongDrift(t *testing.T) {
	const n = 1000
	want := sample(n, math.Exp)
	for _, upwind := range []func(*lcp.Tridiagonal) []float64{
		func(a *lcp.Tridiagonal) []float64 { return a.Sub },
		func(a *lcp.Tridiagonal) []float64 { return a.Super },
	} {
		a := diffusion(n, 1000)
		for i := n / 2; i < n-1; i++ {
			upwind(a)[i] -= 2e4
			a.Diag[i] += 2e4
		}
		p := planted(a, want, between(0, 0.1, -1))
		for _, p := range []*lcp.Problem{p, withMatrix(p, untidyCSR(a, rand.New(rand.NewPCG(8, 8))))} {
			x := make([]float64, n)
			report, err := lcp.PSOR{}.Solve(x, p, nil)
			require.NoError(t, err)
			requireSolution(t, p, x, want, report, 1e-10)
		}
	}
}

func TestWarmStartPays(t *testing.T) {
	p, _ := membraneProblem(24)
	solution := make([]float64, len(p.B))
	cold, err := lcp.Policy{}.Solve(solution, p, nil)
	require.NoError(t, err)
	require.Greater(t, cold.Iterations, 3)
	for _, solver := range []lcp.Solver{lcp.Auto{}, lcp.PSOR{}, lcp.Policy{}, lcp.Penalty{}} {
		warm, err := solver.Solve(slices.Clone(solution), p, nil)
		require.NoError(t, err)
		assert.Equal(t, 1, warm.Iterations, solver.Name())
	}
}

// Two cells ten thousand times narrower than the rest are what a mesh has when a
// barrier lies beside the strike.
func TestPSORCrossesASliverOfCells(t *testing.T) {
	const n = 33
	width := func(cell int) float64 {
		if cell == n/2 || cell == n/2+1 {
			return 1e-4
		}
		return 1
	}
	a := &lcp.Tridiagonal{Sub: make([]float64, n), Diag: make([]float64, n), Super: make([]float64, n)}
	b := make([]float64, n)
	for i := range n {
		left, right := width(i), width(i+1)
		a.Sub[i], a.Super[i] = -2/(left*(left+right)), -2/(right*(left+right))
		a.Diag[i], b[i] = 1-a.Sub[i]-a.Super[i], float64(i)
	}
	p, x, want := &lcp.Problem{A: a, B: b}, make([]float64, n), make([]float64, n)
	_, err := lcp.Policy{}.Solve(want, p, nil)
	require.NoError(t, err)
	report, err := lcp.PSOR{}.Solve(x, p, nil)
	require.NoError(t, err)
	assert.Less(t, report.Iterations, 10_000)
	assert.InDeltaSlice(t, want, x, 1e-8)
}
