package lcp

// Auto is exact wherever the contact set lies, and tries the cheapest methods first. On a tridiagonal matrix
// it makes one [BrennanSchwartz] sweep, which is usually enough. If the check of that fails it completes the
// [DoubleSweep], and if that fails too it starts [Policy] from the result. On a sparse matrix it is Policy.
type Auto struct{}

// Name returns "auto".
func (Auto) Name() string { return "auto" }

// Solve implements [Solver].
func (Auto) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	s, err := prepare(x, p, 0)
	if err != nil {
		return Report{}, err
	}
	w = w.orNew()
	sweeps := 0
	if s.tri != nil {
		report, row := s.sweepTwice(x, true, w)
		if row < 0 {
			return report, nil
		}
		sweeps = report.Iterations
	}
	report, err := s.iteratePolicy(x, 0, 0, w)
	report.Iterations += sweeps
	return report, err
}
