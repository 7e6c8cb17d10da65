package lcp_test

import (
	"math"
	"testing"

	"github.com/james-bowman/sparse"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/lcp"
)

// input is a valid call with three rows, for a test to spoil.
type input struct {
	x []float64
	a *lcp.Tridiagonal
	p *lcp.Problem
}

func validInput() *input {
	a := diffusion(3, 1)
	return &input{make([]float64, 3), a, &lcp.Problem{A: a, B: []float64{1, 1, 1}, Lower: make([]float64, 3), Upper: []float64{2, 2, 2}}}
}

func TestBadInputIsNamed(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	csr := func(pointers, columns []int, values ...float64) func(*input) {
		return func(in *input) { in.p.A = sparse.NewCSR(3, 3, pointers, columns, values) }
	}
	for message, spoil := range map[string]func(*input){
		"the problem is nil":         func(in *input) { in.p = nil },
		"A is nil":                   func(in *input) { in.p.A = nil },
		": A is nil":                 func(in *input) { in.p.A = (*lcp.Tridiagonal)(nil) },
		"input: A is nil":            func(in *input) { in.p.A = (*sparse.CSR)(nil) },
		"A is a *mat.Dense":          func(in *input) { in.p.A = mat.NewDense(3, 3, nil) },
		"A is 0×0":                   func(in *input) { in.p.A = &lcp.Tridiagonal{} },
		"A is 3×4":                   func(in *input) { in.p.A = sparse.NewDOK(3, 4).ToCSR() },
		"x has 2 entries":            func(in *input) { in.x = in.x[:2] },
		"B has 0 entries":            func(in *input) { in.p.B = nil },
		"Lower has 1 entries":        func(in *input) { in.p.Lower = in.p.Lower[:1] },
		"Upper has 0 entries":        func(in *input) { in.p.Upper = []float64{} },
		"have 2, 3 and 3 entries":    func(in *input) { in.a.Sub = in.a.Sub[:2] },
		"x[1] is NaN":                func(in *input) { in.x[1] = nan },
		"B[2] is +Inf":               func(in *input) { in.p.B[2] = inf },
		"Lower[0] is NaN":            func(in *input) { in.p.Lower[0] = nan },
		"Lower[0] is +Inf":           func(in *input) { in.p.Lower[0], in.p.Upper = inf, nil },
		"Upper[1] is NaN":            func(in *input) { in.p.Upper[1] = nan },
		"Upper[1] is -Inf":           func(in *input) { in.p.Upper[1], in.p.Lower = -inf, nil },
		"3 is above Upper[2] = 2":    func(in *input) { in.p.Lower[2] = 3 },
		"A[1,1] is 0":                func(in *input) { in.a.Diag[1] = 0 },
		"A[0,0] is -1":               func(in *input) { in.a.Diag[0] = -1 },
		"A[2,2] is +Inf":             func(in *input) { in.a.Diag[2] = inf },
		"A[1,0] is NaN":              func(in *input) { in.a.Sub[1] = nan },
		"A[1,2] is -Inf":             func(in *input) { in.a.Super[1] = -inf },
		"2 row pointers":             csr([]int{0, 1}, []int{0}, 1),
		"row 2 of A spans":           csr([]int{0, 1, 2, 4}, []int{0, 1, 2}, 1, 1, 1),
		"entry in column 3":          csr([]int{0, 1, 2, 3}, []int{0, 1, 3}, 1, 1, 1),
		"A[1,1] is NaN":              csr([]int{0, 1, 2, 3}, []int{0, 1, 2}, 1, nan, 1),
		"diagonal entry A[2,2] is 0": csr([]int{0, 1, 2, 3}, []int{0, 1, 0}, 1, 1, 1),
	} {
		in := validInput()
		spoil(in)
		_, err := lcp.Residual(in.x, in.p)
		assert.ErrorContains(t, err, message)
		for _, solver := range lcp.Solvers() {
			_, err := solver.Solve(in.x, in.p, nil)
			assert.ErrorIs(t, err, lcp.ErrInvalid, solver.Name())
			assert.ErrorContains(t, err, message, solver.Name())
		}
	}
}

func TestSolvingInPlaceIsRefused(t *testing.T) {
	eachSolver(t, func(t *testing.T, solver lcp.Solver) {
		p := validInput().p
		for _, x := range [][]float64{p.B, p.Lower, p.Upper} {
			_, err := solver.Solve(x, p, nil)
			assert.ErrorIs(t, err, lcp.ErrInvalid)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	for field, solvers := range map[string][]lcp.Solver{
		"Omega":         {lcp.PSOR{Omega: 2}, lcp.PSOR{Omega: -1}, lcp.PSOR{Omega: math.NaN()}},
		"Tolerance":     {lcp.PSOR{Tolerance: -1}, lcp.PSOR{Tolerance: math.NaN()}},
		"Weight":        {lcp.Penalty{Weight: -1}, lcp.Penalty{Weight: math.Inf(1)}},
		"MaxIterations": {lcp.PSOR{MaxIterations: -1}, lcp.Policy{MaxIterations: -1}, lcp.Penalty{MaxIterations: -1}},
	} {
		for _, solver := range solvers {
			in := validInput()
			_, err := solver.Solve(in.x, in.p, nil)
			assert.ErrorIs(t, err, lcp.ErrInvalid)
			assert.ErrorContains(t, err, field)
		}
	}
}

func TestRunningOutOfIterationsIsAnError(t *testing.T) {
	p, _ := membraneProblem(24)
	for _, solver := range []lcp.Solver{lcp.PSOR{MaxIterations: 2}, lcp.Policy{MaxIterations: 2}, lcp.Penalty{MaxIterations: 2}} {
		report, err := solver.Solve(make([]float64, len(p.B)), p, nil)
		require.ErrorIs(t, err, lcp.ErrNoConvergence)
		assert.Equal(t, 2, report.Iterations)
		assert.Greater(t, report.Residual, 1e-6)
	}
}

func TestProblemWithoutSolutionIsAnError(t *testing.T) {
	for name, coupling := range map[string]float64{"singular": -1, "indefinite": -2} {
		// The two rows of Ax − B add up to less than 0 for every x ≥ 0.
		a := &lcp.Tridiagonal{Sub: []float64{0, coupling}, Diag: []float64{1, 1}, Super: []float64{coupling, 0}}
		p := &lcp.Problem{A: a, B: []float64{1, 1}, Lower: []float64{0, 0}}
		for _, solver := range lcp.Solvers() {
			want := lcp.ErrNoConvergence
			if hardestShape(solver) < anywhere {
				want = lcp.ErrAssumption
			}
			_, err := solver.Solve(make([]float64, 2), p, nil)
			assert.ErrorIs(t, err, want, "%s, %s", name, solver.Name())
		}
	}
}

func TestHugeEnvelopeIsRefused(t *testing.T) {
	const n = 20_000
	a := sparse.NewDOK(n, n)
	for i := range n {
		a.Set(i, 0, -1)
		a.Set(i, i, 2)
	}
	p := &lcp.Problem{A: a.ToCSR(), B: sample(n, math.Exp)}
	_, err := lcp.Policy{}.Solve(make([]float64, n), p, nil)
	require.ErrorIs(t, err, lcp.ErrAssumption)
	_, err = lcp.PSOR{}.Solve(make([]float64, n), p, nil)
	require.NoError(t, err)
}
