package lcp

import "math"

// A direction is the step, +1 or −1, from row to row during substitution.
// Elimination runs the other way.
type direction int

const (
	fromFirst direction = 1
	fromLast  direction = -1
)

// ends returns the rows at which substitution starts and stops.
func (d direction) ends(n int) (start, stop int) {
	if d == fromFirst {
		return 0, n - 1
	}
	return n - 1, 0
}

// likelyDirection guesses which end the contact set touches: the one where the
// multiplier of a bound is greater. A wrong guess only costs time.
func (s *system) likelyDirection() direction {
	if s.endMultiplier(fromLast) > s.endMultiplier(fromFirst) {
		return fromLast
	}
	return fromFirst
}

// endMultiplier returns the multiplier that the first inner row from an end, Dirichlet
// rows aside, would have if it and its neighbours lay on a bound.
func (s *system) endMultiplier(d direction) float64 {
	a, n := s.tri, len(s.b)
	start, _ := d.ends(n)
	for i := start + int(d); 0 < i && i < n-1; i += int(d) {
		if a.Sub[i] == 0 && a.Super[i] == 0 {
			continue
		}
		greatest := math.Inf(-1)
		for _, m := range [...]float64{s.defectOn(i, s.lower), -s.defectOn(i, s.upper)} {
			if finite(m) {
				greatest = max(greatest, m)
			}
		}
		return greatest
	}
	return math.Inf(-1)
}

// defectOn returns (Ax − B)ᵢ/Aᵢᵢ with x on a bound, or NaN if there is no such bound.
func (s *system) defectOn(i int, bound []float64) float64 {
	if bound == nil {
		return math.NaN()
	}
	defect, _ := s.row(i, bound)
	return defect
}

// forcedEdge returns the bound on which the edge row i is sure to rest, if any.
// An edge where the flow enters has a positive off-diagonal entry, so that a
// neighbour away from a bound pushes it towards that bound: if its multiplier is
// positive with the neighbour on the bound too, it always is.
func (s *system) forcedEdge(i int, coupling float64) (bound float64, forced bool) {
	switch {
	case !(coupling > 0) || len(s.b) == 1:
	case s.defectOn(i, s.lower) >= 0:
		return s.lower[i], true
	case s.defectOn(i, s.upper) <= 0:
		return s.upper[i], true
	}
	return 0, false
}

// eliminate expresses each x[i] through the row before it, supposing that no
// row after it is in contact. A row that does not depend on the row before it,
// such as a Dirichlet row, is settled on the spot, bounds included.
func (s *system) eliminate(d direction, w *Workspace) {
	n := len(s.b)
	// These are each row's entries for the rows that substitution visits before it and after it.
	before, after := s.tri.Sub, s.tri.Super
	if d == fromLast {
		before, after = after, before
	}
	before, after = before[:n], after[:n]
	diag, b, slopes, offsets := s.tri.Diag[:n], s.b, w.slope[:n], w.offset[:n]
	start, stop := d.ends(n)
	var slope, offset float64
	from := stop
	if bound, forced := s.forcedEdge(stop, before[stop]); forced {
		offset, from = bound, stop-int(d)
		slopes[stop], offsets[stop] = 0, bound
	}
	for i := from; uint(i) < uint(n); i -= int(d) {
		pivot, right := diag[i], b[i]
		if i != stop {
			pivot -= after[i] * slope
			right -= after[i] * offset
		}
		slope, offset = before[i]/pivot, flush(right/pivot)
		if lo, hi := s.bounds(i); before[i] == 0 || lo == hi || i == start {
			slope, offset = 0, clamp(offset, lo, hi)
		}
		slopes[i], offsets[i] = slope, offset
	}
}

// sweep eliminates, then substitutes, projecting each value on its bounds before it is used.
//
// If mend is set, x holds the result of a sweep in the opposite direction. That
// sweep was right from the contact set onward; this one is right on the other
// side. Where either is wrong it errs towards the bound in contact, so the
// value further from that bound is kept.
func (s *system) sweep(x []float64, d direction, mend bool, w *Workspace) {
	s.eliminate(d, w)
	n := len(x)
	slopes, offsets := w.slope[:n], w.offset[:n]
	start, _ := d.ends(n)
	v, touched := 0.0, free
	for i := start; uint(i) < uint(n); i += int(d) {
		lo, hi := s.bounds(i)
		v = clamp(flush(offsets[i]-slopes[i]*v), lo, hi)
		if !mend {
			x[i] = v
			continue
		}
		if slopes[i] == 0 {
			touched = free
		}
		if touched == free || touched == onLower && x[i] > v || touched == onUpper && x[i] < v {
			v = x[i]
		}
		x[i] = v
		switch {
		case lo == hi:
		case v == lo:
			touched = onLower
		case v == hi:
			touched = onUpper
		}
	}
}
