package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// requirement is a least number of steps, and the reason for it.
type requirement struct {
	steps float64
	cause string
}

func (n *requirement) raise(steps float64, cause string) {
	if steps > n.steps {
		*n = requirement{steps, cause}
	}
}

func (n *requirement) tooCostly() error {
	return unsupported("%s needs about %.3g steps, which is past the limit on work", n.cause, coarsest*n.steps)
}

// leastSize returns the fewest steps that make a tree at all.
func (p *plan) leastSize() requirement {
	d, travel := p.moments.deviation, p.moments.travel[p.periods()]
	n := requirement{1, "the horizon"}
	n.raise(2*travel*travel/(d*d), "drift so much greater than the volatility")
	n.raise(6*d*d, "so much variance")
	n.raise(clockSize(p.graph))
	return n
}

// resolvingSize returns the fewest steps at which a tree resolves every feature of the problem. Only then
// does its difference from other trees estimate its error.
func (p *plan) resolvingSize() requirement {
	n, d := p.leastSize(), p.moments.deviation
	n.steps = max(2*n.steps, 16)
	n.raise(1.5*float64(p.periods()), "so many dates")
	across := func(width float64) float64 { return 3 * d * d / (width * width) }
	for period := 1; period < p.periods(); period++ {
		if p.stepping.depth(period) == 0 && !p.moments.noiseless {
			n.raise(min(0.5*p.Horizon/(p.dates[period+1]-p.dates[period]), 256), "dates so close together")
		}
	}
	n.raise(math.Ldexp(across(p.moments.finestScale()), -2*len(p.stepping.levels)), "a level so near the start")
	for i, a := range p.required {
		for _, b := range p.required[:i] {
			if a.corner || b.corner {
				n.raise(min(across(math.Log(a.x/b.x)), 4096), "levels so close together")
			}
		}
	}
	if p.tailsMatter() {
		n.raise(across(d/p.deviations(1)), "so large an amount in the tails")
	}
	n.raise(across(p.narrowest()), "so narrow a feature")
	if p.rate.VariesInSpace() {
		const mostDiscount = 4 // rate times step; against occupation times, the error estimate covers at 7 and fails at 30
		n.raise(p.moments.steepestRate()*p.Horizon/mostDiscount, "so high a rate")
	}
	for _, l := range p.layers {
		if width := l.laterCorridor(); width > 0 {
			n.raise(min(across(width), 1024), "so narrow a corridor")
		}
	}
	return n
}

// tailsMatter reports whether so much is paid in the tails that a tree must resolve them. The density there
// falls by a factor of e within a small part of a standard deviation.
func (g *graph) tailsMatter() bool { return g.bound > 100*g.x0 }

// narrowest returns the width in y of the narrowest feature of the volatility, the rate or a continuous
// obstacle that paths can reach. Unlike a feature of the payoff, it cannot be smoothed.
func (p *plan) narrowest() float64 {
	width := math.Inf(1)
	lo, hi := p.moments.domain(p.periods(), p.deviations(1))
	see := func(f *function, continuous bool) {
		if !continuous {
			return
		}
		features, _ := f.Features()
		for _, b := range append(p.plateaus(f), features...) {
			if y := p.log(b.At); y > lo && y < hi && b.Width > 0 {
				width = min(width, b.Width/b.At)
			}
		}
	}
	see(&p.vol, true)
	see(&p.rate, p.rate.VariesInSpace())
	for _, l := range p.layers {
		see(&l.lower, l.floored)
		see(&l.upper, l.capped)
	}
	return width
}

// plateaus returns the intervals between two breaks in which f is at some time higher, or lower, than on both
// sides.
func (g *graph) plateaus(f *function) (plateaus []boundary.Feature) {
	for i := 1; i < len(f.breaks); i++ {
		lo, hi := f.breaks[i-1], f.breaks[i]
		for period := 0; period < g.periods() && lo > 0; period += 1 + g.periods()/timeSamples {
			t := (g.dates[period] + g.dates[period+1]) / 2
			below, inner, above := f.At(lo*(1-oneSided), t), f.At((lo+hi)/2, t), f.At(hi*(1+oneSided), t)
			if max(inner-max(below, above), min(below, above)-inner) > math.Abs(inner)/100 {
				plateaus = append(plateaus, boundary.Feature{At: (lo + hi) / 2, Width: hi - lo})
				break
			}
		}
	}
	return plateaus
}

// laterCorridor returns the width in y between the fixed down and up levels of l that are not watched from
// today. Trees whose cells are all wider would miss the corridor and agree.
func (l *layer) laterCorridor() float64 {
	below, above := 0.0, math.Inf(1)
	for i := range l.links {
		k := &l.links[i]
		switch level, fixed := k.level.AsConstant(); {
		case !fixed || k.timed || k.during(0):
		case k.Barrier.Kind == boundary.Down:
			below = max(below, level)
		case k.Barrier.Kind == boundary.Up:
			above = min(above, level)
		}
	}
	return math.Log(above / below)
}
