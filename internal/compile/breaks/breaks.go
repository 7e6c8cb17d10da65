// Package breaks finds the kinks and jumps of a function that can only be called.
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

// noise returns a roughness too small to matter about x. It is well above rounding,
// which looks like a jump at every scale and, where f is a difference of larger
// terms, can be far more than the value at x suggests.
func (s *search) noise(x float64) float64 {
	size, reach := 0.0, (s.hi-s.lo)/32
	for _, near := range [...]float64{max(x-reach, s.lo), x, min(x+reach, s.hi)} {
		if y := math.Abs(s.f(near)); y > size && y < huge {
			size = y
		}
	}
	return 1e-9 * size
}

// huge stands for any larger value, and for NaN.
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

// beside searches ever closer to a place, on one side. A scan is blind at its own
// ends, and next to a stronger break.
func (s *search) beside(x, reach float64) {
	const scales = 4
	for i := 0; i < scales && math.Abs(reach) > 1e-7*(math.Abs(x)+s.hi-s.lo); i++ {
		s.scan(max(min(x, x+reach), s.lo), min(max(x, x+reach), s.hi), 2*window)
		reach /= 8
	}
}

// zoom closes in on the roughest place between lo and hi, and reports whether it
// stayed rough enough to be a break.
func (s *search) zoom(lo, hi, initial float64) (x float64, ok bool) {
	const trial = 6 // halvings, over which smooth roughness falls by 16⁶ and a kink's by 2⁶
	var rough [window + 1]float64
	var lately [3]float64 // peaks, oldest first
	for halvings := 1; halvings < 200; halvings++ {
		s.roughness(rough[:], lo, hi)
		peak := slices.Max(rough[:])
		h := (hi - lo) / window
		if peak == 0 || halvings == trial && peak < initial/4096 {
			return (lo + hi) / 2, halvings > trial
		}
		// Beside a singular point, as of a square root, it stays rough for longer, but then falls too.
		if halvings > trial && peak < lately[0]/1024 {
			return x, false
		}
		lately = [...]float64{lately[1], lately[2], peak}
		x = lo + float64(slices.Index(rough[:], peak))*h
		if h <= 1e-15*math.Abs(x) {
			break
		}
		lo, hi = max(lo, x-4*h), min(hi, x+4*h)
	}
	return x, true
}
