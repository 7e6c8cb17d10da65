package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// requirement is a least number of steps, and what calls for it.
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

// resolvingSize returns the fewest steps at which a tree sees every feature of the
// problem, so that its distance from other trees tells of its error.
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
	for _, l := range p.layers {
		if width := l.laterCorridor(); width > 0 {
			n.raise(min(across(width), 1024), "so narrow a corridor")
		}
	}
	return n
}

// laterCorridor returns the width in y between the fixed down and up levels of l that
// are watched only later. Trees that all step over it would agree.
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
