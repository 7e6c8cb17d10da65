package solvers

import (
	"math"

	"github.com/tripline-quant/tripline/pde"
)

// firstRungs is the fewest meshes from which an error can be estimated.
const firstRungs = 3

// The shares of each sign of error that the estimate takes. They were fitted so that
// it covers the true error of all but about one in a thousand random contracts.
const (
	gapShare    = 0.35  // of the last move of the extrapolation
	slowShare   = 3     // more of that, if the order is low
	olderShare  = 0.1   // of the move before
	changeShare = 0.008 // of the last rung's correction
	probeShare  = 0.7   // of any of these at a neighbouring spot
	roughShare  = 0.25  // of pde.Solution.Roughness
	// irregularFactor widens the estimate if any solve was irregular (see pde.Work).
	irregularFactor = 2.5
	// unusualFactor widens it if there are dates, as a short period has few steps, or
	// if the scheme is not the one that it was fitted to.
	unusualFactor = 1.5
	// probeOffset is the distance of a neighbouring spot, in deviations.
	probeOffset = 0.35
)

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

// probes is the price at today's spot and at a spot on each side of it. Two meshes
// can agree by luck at one spot, but hardly at three.
type probes struct {
	spots  [3]float64
	prices [3]series
	rungs  int
	// Of the last rung:
	roughness float64
	irregular bool
}

func newProbes(spot, deviation float64) probes {
	ratio := math.Exp(probeOffset * min(deviation, 1))
	return probes{spots: [3]float64{spot, spot / ratio, spot * ratio}}
}

// push adds a rung, and returns its solution at today's spot.
func (p *probes) push(u *pde.Solution, field int) pde.Point {
	today := u.At(field, p.spots[0])
	p.prices[0].push(today.Value)
	for i := 1; i < len(p.spots); i++ {
		p.prices[i].push(u.At(field, p.spots[i]).Value)
	}
	if p.rungs++; p.rungs >= firstRungs {
		p.roughness, p.irregular = u.Roughness(p.spots[0]), u.Work.Irregular > 0
	}
	return today
}

// doubt returns a cautious estimate of the error of the limit at today's spot.
func (p *probes) doubt(unusual bool) float64 {
	var gap, change, older float64
	for i := range p.prices {
		s, weight := &p.prices[i], 1.0
		if i > 0 {
			weight = probeShare
		}
		gap = max(gap, weight*math.Abs(s.gap(0)))
		change = max(change, weight*math.Abs(s.change()))
		if p.rungs > firstRungs {
			older = max(older, weight*math.Abs(s.gap(1)))
		}
	}
	doubt := max(max(gap, olderShare*older)*slowness(gap, change), changeShare*change, roughShare*p.roughness)
	switch {
	case p.irregular:
		return irregularFactor * doubt
	case unusual:
		return unusualFactor * doubt
	}
	return doubt
}
