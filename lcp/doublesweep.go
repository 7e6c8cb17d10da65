package lcp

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
	s, err := prepareTridiagonal(m.Name(), x, p)
	if err != nil {
		return Report{}, err
	}
	report, row := s.doubleSweep(x, w.orNew())
	if row >= 0 {
		return report, wrongShape(m.Name(), "one run of rows", row, report.Residual)
	}
	return report, nil
}

// doubleSweep returns, with its report, the worst row if x is not the solution,
// and −1 if it is.
func (s *system) doubleSweep(x []float64, w *Workspace) (Report, int) {
	w.reserveElimination(len(x))
	d := s.likelyDirection()
	s.sweep(x, d, w)
	residual, row := s.verify(x)
	if row < 0 {
		return Report{Iterations: 1, Residual: residual}, row
	}
	s.sweepBack(x, -d, w)
	residual, row = s.verify(x)
	return Report{Iterations: 2, Residual: residual}, row
}
