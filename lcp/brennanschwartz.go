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
	s, err := prepareTridiagonal(m.Name(), x, p)
	if err != nil {
		return Report{}, err
	}
	w = w.orNew()
	w.reserveElimination(len(x))
	d := s.likelyDirection()
	s.sweep(x, d, w)
	residual, row := s.verify(x)
	if row < 0 {
		return Report{Iterations: 1, Residual: residual}, nil
	}
	s.sweep(x, -d, w)
	second, secondRow := s.verify(x)
	if secondRow < 0 {
		return Report{Iterations: 2, Residual: second}, nil
	}
	if second < residual {
		residual, row = second, secondRow
	}
	return Report{Iterations: 2, Residual: residual}, wrongShape(m.Name(), "one run of rows at an end", row, residual)
}

// prepareTridiagonal is prepare for the solvers that take no other matrix.
func prepareTridiagonal(solver string, x []float64, p *Problem) (system, error) {
	s, err := prepare(x, p)
	if err == nil && s.tri == nil {
		err = fmt.Errorf("%w: %s needs a tridiagonal matrix; use auto, policy, penalty or psor", ErrAssumption, solver)
	}
	return s, err
}

func wrongShape(solver, shape string, row int, residual float64) error {
	return fmt.Errorf("%w: %s needs a contact set that is %s, and leaves a residual of %.3g at row %d; use auto or policy",
		ErrAssumption, solver, shape, residual, row)
}
