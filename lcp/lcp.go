package lcp

import "gonum.org/v1/gonum/mat"

// Problem asks for x between Lower and Upper such that, row by row,
//
//	(Ax − B)ᵢ = 0  where Lowerᵢ < xᵢ < Upperᵢ,
//	(Ax − B)ᵢ ≥ 0  where xᵢ = Lowerᵢ,
//	(Ax − B)ᵢ ≤ 0  where xᵢ = Upperᵢ.
//
// A nil bound, or an infinite entry of one, does not bind. No solver changes a
// Problem.
type Problem struct {
	// A is a [*Tridiagonal] or a *sparse.CSR.
	A               mat.Matrix
	B, Lower, Upper []float64
}

// Solver is a method for a [Problem]. A Solver holds settings only, so one value
// may serve many goroutines, each with its own [Workspace].
type Solver interface {
	// Name returns the name by which the solver is chosen and shown.
	Name() string
	// Solve overwrites x, which holds a first guess, with the solution. The
	// workspace may be nil. Failure to converge is an error.
	Solve(x []float64, p *Problem, w *Workspace) (Report, error)
}

// Report tells how a solve went.
type Report struct {
	// Iterations counts sweeps or linear solves.
	Iterations int
	// Residual is the largest violation of complementarity in any row, in the
	// units of x: each row of Ax − B is divided by its diagonal entry.
	Residual float64
}

// Workspace is memory that solvers reuse, so that solving again at the same or
// a smaller size allocates nothing. The zero Workspace is ready to use.
type Workspace struct{}

// Tridiagonal is a square matrix whose row i is Sub[i], Diag[i], Super[i] in
// columns i−1, i, i+1. The slices have one length; Sub[0] and the last entry of
// Super are ignored.
type Tridiagonal struct{ Sub, Diag, Super []float64 }

// Dims returns the number of rows and columns.
func (a *Tridiagonal) Dims() (r, c int) { return len(a.Diag), len(a.Diag) }

// At returns the entry in row i and column j.
func (a *Tridiagonal) At(i, j int) float64 {
	switch j - i {
	case -1:
		return a.Sub[i]
	case 0:
		return a.Diag[i]
	case 1:
		return a.Super[i]
	}
	return 0
}

// T returns the transpose.
func (a *Tridiagonal) T() mat.Matrix { return mat.Transpose{Matrix: a} }
