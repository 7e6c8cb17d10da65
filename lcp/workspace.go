package lcp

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
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// orNew returns w, or a fresh Workspace if w is nil.
func (w *Workspace) orNew() *Workspace {
	if w == nil {
		return new(Workspace)
	}
	return w
}
