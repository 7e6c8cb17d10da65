// Package breaks finds the breaks of a function that can only be called. A break is a kink or a jump.
package breaks

import (
	"math"
	"slices"
)

// Most is the number of breaks after which a search stops.
const Most = 512

// Find returns, in ascending order, the places between lo and hi at which f or its
// slope jumps. It scans f at the given number of cells, so it can miss a feature
// that begins and ends within one.
//
// As the spacing halves, a fourth difference falls sixteenfold where f is smooth,
// twofold at a kink and not at all at a jump.
func Find(f func(float64) float64, lo, hi float64, cells int) []float64 {
	s := search{f: f, lo: lo, hi: hi}
	s.scan(lo, hi, cells)
	h := (hi - lo) / float64(cells)
	s.beside(lo+h*1e-6, 8*h)
	s.beside(hi-h*1e-6, -8*h)
	slices.Sort(s.found)
	return s.found
}

type search struct {
	f      func(float64) float64
	lo, hi float64
	found  []float64
}

// noise returns the size below which a fourth difference near x is ignored. It is well above rounding
// error, which looks like a jump at every scale. If f is a difference of larger terms, that error can be
// far more than the value at x suggests.
func (s *search) noise(x float64) float64 {
	size, extent := 0.0, (s.hi-s.lo)/32
	for _, near := range [...]float64{max(x-extent, s.lo), x, min(x+extent, s.hi)} {
		if y := math.Abs(s.f(near)); y > size && y < huge {
			size = y
		}
	}
	return 1e-9 * size
}

// huge replaces any larger value, and NaN.
const huge = 1e30

// window is the number of cells that a zoom looks at.
const window = 16

// roughness sets rough[i] to the size of the fourth difference centred on the i-th
// of the points from lo to hi, or to 0 if that is only rounding.
func (s *search) roughness(rough []float64, lo, hi float64) {
	cells := len(rough) - 1
	var y [5]float64
	for i := range rough {
		copy(y[:], y[1:])
		x := lo + (hi-lo)*float64(i)/float64(cells)
		if y[4] = s.f(x); !(math.Abs(y[4]) < huge) {
			y[4] = huge
		}
		if rough[i] = 0; i < 4 {
			continue
		}
		d := math.Abs(y[0] - 4*y[1] + 6*y[2] - 4*y[3] + y[4])
		slope := min(math.Abs(y[1]-y[0]), math.Abs(y[4]-y[3])) * float64(cells) / (hi - lo)
		if d > 1e-14*(math.Abs(y[0])+math.Abs(y[4])+slope*math.Abs(x)) {
			rough[i-2] = d
		}
	}
}

// scan zooms in on each local peak of the fourth difference on a grid, and records those that are breaks.
func (s *search) scan(lo, hi float64, cells int) {
	rough := make([]float64, cells+1)
	s.roughness(rough, lo, hi)
	h := (hi - lo) / float64(cells)
	for i := 2; i <= cells-2 && len(s.found) < Most; i++ {
		if rough[i] == 0 || rough[i] < slices.Max(rough[i-2:i+3]) || rough[i] < s.noise(lo+float64(i)*h) {
			continue
		}
		from, to := max(lo, lo+float64(i-4)*h), min(hi, lo+float64(i+4)*h)
		x, ok := s.zoom(from, to, rough[i])
		margin := 1e-9 * (math.Abs(x) + h)
		if !ok || slices.ContainsFunc(s.found, func(other float64) bool { return math.Abs(other-x) < margin }) {
			continue
		}
		s.found = append(s.found, x)
		s.beside(x-margin, max(s.lo-x, -8*h))
		s.beside(x+margin, min(s.hi-x, 8*h))
	}
}

// beside scans ever closer to a point, on one side. This is needed because a scan sees nothing
// at its own ends, or next to a stronger break.
func (s *search) beside(x, extent float64) {
	const scales = 4
	for i := 0; i < scales && math.Abs(extent) > 1e-7*(math.Abs(x)+s.hi-s.lo); i++ {
		s.scan(max(min(x, x+extent), s.lo), min(max(x, x+extent), s.hi), 2*window)
		extent /= 8
	}
}

// zoom repeatedly halves the range about the largest fourth difference between lo and hi. It reports
// whether that difference fell slowly enough for a break.
func (s *search) zoom(lo, hi, initial float64) (x float64, ok bool) {
	const trial = 6 // halvings, over which it falls by 16⁶ where f is smooth, and by 2⁶ at a kink
	var rough [window + 1]float64
	var recent [3]float64 // the last peaks, oldest first
	for halvings := 1; halvings < 200; halvings++ {
		s.roughness(rough[:], lo, hi)
		peak := slices.Max(rough[:])
		h := (hi - lo) / window
		if peak == 0 || halvings == trial && peak < initial/4096 {
			return (lo + hi) / 2, halvings > trial
		}
		// Near a singularity, such as that of a square root, the difference falls slowly at first and then fast.
		if halvings > trial && peak < recent[0]/1024 {
			return x, false
		}
		recent = [...]float64{recent[1], recent[2], peak}
		x = lo + float64(slices.Index(rough[:], peak))*h
		if h <= 1e-15*math.Abs(x) {
			break
		}
		lo, hi = max(lo, x-4*h), min(hi, x+4*h)
	}
	return x, true
}
