package lcp

// heldRow returns row i of the linear system under a policy: the factor on its
// off-diagonal entries, its diagonal entry and its right-hand side. A held row is
//
//	compliance·(Ax − B)ᵢ/Aᵢᵢ + (1 − compliance)·(xᵢ − bound) = 0.
func (s *system) heldRow(i int, c contact, diagonal, compliance float64) (factor, pivot, right float64) {
	if c == free {
		return 1, diagonal, s.b[i]
	}
	bound, hi := s.bounds(i)
	if c == onUpper {
		bound = hi
	}
	factor = compliance / diagonal
	return factor, 1, bound + (factor*s.b[i] - compliance*bound)
}

// solveHeld solves the linear system of the workspace's policy.
func (s *system) solveHeld(x []float64, compliance float64, w *Workspace) {
	if s.csr != nil {
		w.envelope.assemble(s, w.policy, compliance, x)
		w.envelope.factor()
		w.envelope.solve(x)
		return
	}
	a, last := s.tri, len(x)-1
	var slope, offset float64
	for i, c := range w.policy {
		factor, pivot, right := s.heldRow(i, c, a.Diag[i], compliance)
		if i > 0 {
			sub := factor * a.Sub[i]
			pivot -= sub * slope
			right -= sub * offset
		}
		slope, offset = factor*a.Super[i]/pivot, flush(right/pivot)
		w.slope[i], w.offset[i] = slope, offset
	}
	v := offset
	x[last] = v
	for i := last - 1; i >= 0; i-- {
		v = flush(w.offset[i] - w.slope[i]*v)
		x[i] = v
	}
}
