package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

const (
	searchCells = 1024 // of the first scan for breaks
	zoomCells   = 16   // of each closer scan, which spans four cells of the last
	maxScans    = 4096
)

// findBreaks returns the points between lo and hi at which f has a jump or a
// kink. It zooms in on each peak of the fourth difference, which shrinks 256
// times a zoom where f is smooth, but about 4 times at a kink and not at a jump.
// The PDE has a search of its own, so that each can show a break the other missed.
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

// findSpaceBreaks finds the kinks and jumps in x of every function.
func (p *plan) findSpaceBreaks() {
	p.volBreaks = p.spaceBreaks(p.Process.Vol)
	for _, l := range p.layers {
		var known bool
		if l.terminalBreaks, known = l.Terminal.Breaks(); !known {
			l.terminalBreaks = p.breaksAt(l.Terminal, p.Horizon)
		}
		l.sourceBreaks = p.spaceBreaks(l.Source)
		if l.Lower != nil {
			l.lowerBreaks = p.spaceBreaks(l.Lower.Value)
		}
		if l.Upper != nil {
			l.upperBreaks = p.spaceBreaks(l.Upper.Value)
		}
		if l.Lower.Continuous() && l.Upper.Continuous() {
			p.findMeetings(l)
		}
	}
}

// findMeetings finds where the obstacles of l cross, which pins its value.
func (p *plan) findMeetings(l *layer) {
	lower, upper := l.Lower.Value, l.Upper.Value
	excess := func(x, t float64) float64 { return max(lower.At(x, t)-upper.At(x, t), 0) }
	f := boundary.OfSpace(func(x float64) float64 { return excess(x, 0) })
	if lower.VariesInTime() || upper.VariesInTime() {
		f = boundary.OfSpaceTime(excess)
	}
	l.meetings = p.spaceBreaks(f)
	for _, x := range slices.Concat(l.lowerBreaks, l.upperBreaks) {
		for stage := range p.someStages {
			t, below, above := (p.dates[stage]+p.dates[stage+1])/2, x*(1-1e-9), x*(1+1e-9)
			leaps := func(from, to float64) bool {
				return lower.At(to, t) > max(upper.At(from, t), lower.At(from, t))+1e-6*(x+math.Abs(lower.At(to, t)))
			}
			if leaps(below, above) || leaps(above, below) {
				p.fail(unsupported("in %q the lower obstacle jumps over the upper at x = %.6g, so the value has a jump that never heals", l.Name, x))
			}
		}
	}
}

// someStages yields up to 16 stages, evenly spread.
func (p *plan) someStages(yield func(int) bool) {
	stages := len(p.dates) - 1
	for i := 0; i < stages && yield(i); i += 1 + stages/16 {
	}
}

// spaceBreaks returns the values of x at which f breaks throughout some stage.
func (p *plan) spaceBreaks(f boundary.Func) []float64 {
	if breaks, known := f.Breaks(); known {
		return breaks
	}
	if !f.VariesInTime() {
		return p.breaksAt(f, 0)
	}
	var breaks []float64
	for stage := range p.someStages {
		start, length := p.dates[stage], p.dates[stage+1]-p.dates[stage]
		again := p.breaksAt(f, start+0.8*length)
		for _, x := range p.breaksAt(f, start+0.3*length) {
			if slices.ContainsFunc(again, func(o float64) bool { return sameBreak(x, o) }) {
				breaks = append(breaks, x)
			} else {
				p.wandering = true
			}
		}
	}
	slices.Sort(breaks)
	return slices.CompactFunc(breaks, sameBreak)
}

func sameBreak(a, b float64) bool { return math.Abs(a-b) < 1e-8*a }

// breaksAt searches the range within reach for the breaks of f at one time.
func (p *plan) breaksAt(f boundary.Func, t float64) []float64 {
	_, lo, hi := p.reach(len(p.dates)-1, widestReach)
	breaks := findBreaks(func(y float64) float64 { return f.At(p.Process.X*math.Exp(y), t) }, lo-0.01, hi+0.01)
	for i, y := range breaks {
		breaks[i] = p.Process.X * math.Exp(y)
	}
	return breaks
}
