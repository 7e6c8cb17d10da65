package lcp

import "fmt"

// BrennanSchwartz solves a tridiagonal problem by one Gaussian elimination
// towards the contact set and one substitution away from it,
//
//	xᵢ = clamp((yᵢ − Aᵢ,ᵢ₋₁ xᵢ₋₁)/pᵢ, Lowerᵢ, Upperᵢ),
//
// where p and y are the pivots and the eliminated right-hand side (Brennan and
// Schwartz, 1977). That is exact if the contact set is empty or one run of rows
// at an end of the system. The solver finds out which end, checks its answer,
// and returns [ErrAssumption] if neither end gives the solution. It makes no use
// of the guess.
type BrennanSchwartz struct{}

// Name returns "brennan-schwartz".
func (BrennanSchwartz) Name() string { return "brennan-schwartz" }

// Solve implements [Solver].
func (m BrennanSchwartz) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	return solveBySweeps(x, p, w, false, m.Name(), "one run of rows at an end")
}

// DoubleSweep solves a tridiagonal problem by a [BrennanSchwartz] sweep from
// each end, keeping at each row the value further from the bound in contact (Le
// Floc'h, 2022, "Double sweep LU decomposition for American options under
// negative rates"). That is exact if the contact set is one run of rows on one
// bound, wherever it lies; identity rows cut the system into parts that may each
// have such a run. The solver skips the second sweep if the first is exact,
// checks its answer, and returns [ErrAssumption] if it is not the solution. It
// makes no use of the guess.
type DoubleSweep struct{}

// Name returns "double-sweep".
func (DoubleSweep) Name() string { return "double-sweep" }

// Solve implements [Solver].
func (m DoubleSweep) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	return solveBySweeps(x, p, w, true, m.Name(), "one run of rows")
}

// solveBySweeps runs sweepTwice for a named solver, which is exact for contact sets of the given shape.
func solveBySweeps(x []float64, p *Problem, w *Workspace, combine bool, solver, shape string) (Report, error) {
	s, err := prepare(x, p, 0)
	if err != nil {
		return Report{}, err
	}
	if s.tri == nil {
		return Report{}, fmt.Errorf("%w: %s needs a tridiagonal matrix; use auto, policy, penalty or psor", ErrAssumption, solver)
	}
	report, row := s.sweepTwice(x, combine, w.orNew())
	if row >= 0 {
		err = fmt.Errorf("%w: %s needs a contact set that is %s, and leaves a residual of %.3g at row %d; use auto or policy",
			ErrAssumption, solver, shape, report.Residual, row)
	}
	return report, err
}

// sweepTwice sweeps from one end and, if that fails, from the other. The second sweep is combined with
// the first, or else replaces it. The row returned is −1 if x is the solution, and otherwise the worst.
func (s *system) sweepTwice(x []float64, combine bool, w *Workspace) (Report, int) {
	w.reserveElimination(len(x))
	d := s.likelyDirection()
	s.sweep(x, d, false, w)
	residual, row := s.verify(x)
	if row < 0 {
		return Report{Iterations: 1, Residual: residual}, row
	}
	s.sweep(x, -d, combine, w)
	if second, secondRow := s.verify(x); combine || secondRow < 0 || second < residual {
		residual, row = second, secondRow
	}
	return Report{Iterations: 2, Residual: residual}, row
}
