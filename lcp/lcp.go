package lcp

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Every error from this package wraps one of these.
var (
	// ErrInvalid means that a problem, a guess or a setting is malformed.
	ErrInvalid = errors.New("lcp: invalid input")
	// ErrAssumption means that the problem lies outside the class that the
	// chosen solver handles. Another solver may well succeed.
	ErrAssumption = errors.New("lcp: the solver's assumption fails")
	// ErrNoConvergence means that the solver gave up before reaching a solution.
	ErrNoConvergence = errors.New("lcp: no convergence")
)

// Problem asks for x between Lower and Upper such that, row by row,
//
//	(Ax − B)ᵢ = 0  where Lowerᵢ < xᵢ < Upperᵢ,
//	(Ax − B)ᵢ ≥ 0  where xᵢ = Lowerᵢ,
//	(Ax − B)ᵢ ≤ 0  where xᵢ = Upperᵢ.
//
// A nil bound, or an infinite entry of one, does not bind. No solver changes a
// Problem.
type Problem struct {
	// A is a [*Tridiagonal], a [*mat.Tridiag] or a *sparse.CSR, with a positive
	// diagonal. Each solve copies a Tridiag, and so allocates. A CSR row may list
	// its columns in any order; repeated entries add up.
	A               mat.Matrix
	B, Lower, Upper []float64
}

// Solver is a method for a [Problem]. A Solver holds settings only, so one value
// may serve many goroutines, each with its own [Workspace].
type Solver interface {
	// Name returns the name by which the solver is chosen and shown.
	Name() string
	// Solve overwrites x, which holds a first guess, with the solution. The
	// workspace may be nil. Failure to converge is an error, after which x
	// holds nothing of use.
	Solve(x []float64, p *Problem, w *Workspace) (Report, error)
}

// Report tells how a solve went.
type Report struct {
	// Iterations counts sweeps or linear solves.
	Iterations int
	// Residual is the largest violation of complementarity in any row, in the
	// units of x: each row of Ax − B is divided by its diagonal entry.
	Residual float64
	// Omega is the relaxation factor that [PSOR] used. Other solvers leave it 0.
	Omega float64
}

// Solvers returns every solver of this package with its default settings,
// [Auto] first.
func Solvers() []Solver {
	return []Solver{Auto{}, PSOR{}, BrennanSchwartz{}, DoubleSweep{}, Policy{}, Penalty{}}
}

// Workspace is memory that solvers reuse, so that solving again at the same or
// a smaller size allocates nothing. The zero Workspace is ready to use. It
// serves one solve at a time.
type Workspace struct {
	// After tridiagonal elimination, x[i] = offset[i] − slope[i]·x[next row].
	slope, offset []float64
	// The present and the proposed policy of policy iteration.
	policy, proposal []contact
	envelope         envelope
	relaxation       relaxation
}

// reserveElimination makes room for every direct tridiagonal method at once, so
// that a solver that falls back on another at some later call allocates nothing.
func (w *Workspace) reserveElimination(n int) {
	w.slope, w.offset = resize(w.slope, n), resize(w.offset, n)
	w.policy, w.proposal = resize(w.policy, n), resize(w.proposal, n)
}

// resize returns a slice of length n with arbitrary contents, in the memory of
// s if it fits.
func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// orNew returns w, or a fresh Workspace if w is nil.
func (w *Workspace) orNew() *Workspace {
	if w == nil {
		return new(Workspace)
	}
	return w
}
