package lattice

import (
	"math"
	"slices"
)

const (
	searchCells = 1024 // of the first scan for breaks
	zoomCells   = 16   // of each closer scan, which spans four cells of the last
	maxScans    = 4096
)

// findBreaks returns the points between lo and hi at which f has a jump or a
// kink. It zooms in on each peak of the fourth difference, which shrinks 256
// times a zoom where f is smooth, but about 4 times at a kink and not at a jump.
func findBreaks(f func(float64) float64, lo, hi float64) []float64 {
	s := search{f: f, lo: lo, hi: hi}
	s.scan(lo, (hi-lo)/searchCells, searchCells, 0, 0)
	slices.Sort(s.found)
	return slices.CompactFunc(s.found, func(a, b float64) bool { return math.Abs(a-b) < 1e-8*(hi-lo) })
}

type search struct {
	f      func(float64) float64
	lo, hi float64
	found  []float64
	scans  int
}

// scan looks at cells of the given width, where a coarser scan saw a fourth
// difference of size last.
func (s *search) scan(from, width float64, cells int, last float64, depth int) {
	if s.scans++; s.scans > maxScans {
		return
	}
	bumps, size := s.differences(from, width, cells)
	centre := from + width*float64(cells)/2
	if depth > 0 && slices.Max(bumps) == 0 || width < 2e-15*(s.hi-s.lo+math.Abs(centre)) {
		// Rounding hides the rest: a break if it was still fading slowly.
		if depth > 3 || depth > 1 && last < 1e-11*size {
			s.found = append(s.found, centre)
		}
		return
	}
	for i := 0; i < len(bumps); i++ {
		bump := bumps[i]
		if bump <= last/60 || bump < slices.Max(bumps[max(i-2, 0):min(i+3, len(bumps))]) {
			continue
		}
		s.scan(from+width*float64(i-2), width/4, zoomCells, bump, depth+1)
		i += 2
	}
}

// differences returns the size of the fourth difference at each end of each
// cell, or 0 where it is rounding noise or needs a point out of range, and the
// greatest size of f.
func (s *search) differences(from, width float64, cells int) (bumps []float64, size float64) {
	const huge = 1e30
	v := make([]float64, cells+5)
	for i := range v {
		v[i] = math.NaN()
		if x := from + width*float64(i-2); x >= s.lo && x <= s.hi {
			v[i] = max(-huge, min(huge, s.f(x)))
		}
	}
	for i := range cells + 1 {
		bump := math.Abs(v[i] - 4*v[i+1] + 6*v[i+2] - 4*v[i+3] + v[i+4])
		local := math.Abs(v[i]) + math.Abs(v[i+2]) + math.Abs(v[i+4])
		// Rounding in the argument counts too, by the gentler slope of the two ends.
		slope := min(math.Abs(v[i+1]-v[i]), math.Abs(v[i+4]-v[i+3])) / width
		local += slope * (1 + math.Abs(from))
		if v[i] = 0; bump > 1e-13*local {
			v[i] = bump
		}
		if local > size {
			size = local
		}
	}
	return v[:cells+1], size
}
