package solvers

import "math"

// firstRungs is the fewest meshes from which an error can be estimated.
const firstRungs = 3

// series is one quantity on the last four rungs of a ladder, finest first.
type series [4]float64

func (s *series) push(value float64) { *s = series{value, s[0], s[1], s[2]} }

// change is the last rung's correction.
func (s *series) change() float64 { return s[0] - s[1] }

// gap is how much the Richardson extrapolation moved from rung i+1 to rung i. It
// is what remains once the error of second order is gone.
func (s *series) gap(i int) float64 { return (4*(s[i]-s[i+1]) - (s[i+1] - s[i+2])) / 3 }

// limit extrapolates twice. The second term is of order 2.5 to 3, from the free
// boundary and from the graded start, so it falls about sevenfold a rung.
func (s *series) limit() float64 { return s[0] + s.change()/3 + s.gap(0)/6 }

// doubt is a plain estimate of the error of limit, for a quantity with no
// neighbours to consult.
func (s *series) doubt() float64 {
	return max(math.Abs(s.gap(0))*slowness(math.Abs(s.gap(0)), math.Abs(s.change())), math.Abs(s.change())*changeShare)
}

// slowness is the multiple of the gap that covers the error. A gap that is large
// beside the change means that the order is less than two, and much is yet to come.
func slowness(gap, change float64) float64 {
	if gap >= change {
		return gapShare + slowShare
	}
	r := gap / change
	return gapShare + slowShare*r*r
}

var (
	gapShare    = tune("GAP", 0.35)
	slowShare   = tune("SLOW", 3)
	changeShare = tune("CH", 0.008)
	probeShare  = tune("PR", 0.7)
	roughShare = tune("RO", 0.25)
	olderShare  = tune("OLD", 0.1)
)

// probes is the price at today's spot and at a spot on each side of it. Two meshes
// can agree by luck at one spot, but hardly at three.
type probes [3]series

// doubt returns a cautious estimate of the error of the first probe's limit, after
// the given number of rungs.
func (p *probes) doubt(rungs int) float64 {
	var gap, change, older float64
	for i := range p {
		weight := 1.0
		if i > 0 {
			weight = probeShare
		}
		gap = max(gap, weight*math.Abs(p[i].gap(0)))
		change = max(change, weight*math.Abs(p[i].change()))
		if rungs > firstRungs {
			older = max(older, weight*math.Abs(p[i].gap(1)))
		}
	}
	return max(max(gap, olderShare*older)*slowness(gap, change), change*changeShare)
}
