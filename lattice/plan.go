package lattice

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/breaks"
)

// Tolerances.
const (
	roundOff    = 1e-12 // the distance within which two values of y are equal
	oneSided    = 1e-11 // the relative distance from a jump in x at which a limit is read
	valueNoise  = 1e-9  // a relative change in a value that is only rounding
	leastJump   = 1e-6  // a relative change in a value that is a jump
	cornerError = 1e-5  // a relative mismatch between a barrier's value and those beside it
	sliver      = 1e-6  // a negligible fraction of a step or a cell
)

// plan is all that the trees for one problem share, whatever their size.
type plan struct {
	Tree
	*graph
	moments  *moments
	stepping stepping
	required []requiredNode // the most needed first
}

func newPlan(p Problem, t Tree) (*plan, error) {
	g, err := newGraph(p)
	if err != nil {
		return nil, err
	}
	if _, flat := g.vol.AsConstant(); t.Walk != Trinomial && !flat {
		return nil, unsupported("a binomial walk recombines only under constant volatility; the trinomial does not need that")
	}
	dates, err := g.eventDates(p.Process.Drops)
	if err != nil {
		return nil, err
	}
	g.setDates(dates, p.Process.Drops)
	m := newMoments(g)
	if g.Horizon == 0 || g.err != nil {
		return &plan{Tree: t, graph: g, moments: m}, g.err
	}
	if g.rate.VariesInSpace() {
		g.tilt = m.measureTilt()
	}
	lo, hi := m.domain(g.periods(), g.deviations(math.Inf(1)))
	if !(max(-lo, hi) < largestExponent) {
		return nil, errOutOfRange
	}
	g.findBreaks(lo, hi)
	required := chooseRequired(m)
	var levels []float64
	if t.Walk == Trinomial && !t.NoAdaptiveMesh {
		if levels = adaptiveLevels(m); len(levels) > 0 {
			g.setDates(append(g.dates, levels...), p.Process.Drops)
			m = newMoments(g)
		}
	}
	binomial := t.Walk != Trinomial && !m.drifting && !m.noiseless
	return &plan{t, g, m, stepping{m, t, levels, binomial}, required}, g.err
}

// requiredNode is a value of x that should be a node.
type requiredNode struct {
	x float64
	// corner is set if an obstacle, the volatility or the rate has a kink or a jump here. The value may then keep
	// a kink at all times, so no interpolation may cross this node.
	corner bool
}

// chooseRequired lists the corners and then the fixed continuous levels, each nearest first. If there are
// none, it gives one kink of the payoff, so that the mesh stays still when X is bumped.
func chooseRequired(m *moments) (nodes []requiredNode) {
	g := m.g
	if m.drifting || m.noiseless {
		return []requiredNode{{x: g.x0}}
	}
	lo, hi := m.domain(g.periods(), g.deviations(1)+0.5)
	add := func(corner bool, xs ...float64) {
		for _, x := range xs {
			i := slices.IndexFunc(nodes, func(n requiredNode) bool { return math.Abs(n.x-x) < 10*breaks.SamePlace*x })
			if y := g.log(x); i < 0 && y > lo && y < hi {
				nodes = append(nodes, requiredNode{x, corner})
			} else if i >= 0 && corner {
				nodes[i].corner = true
			}
		}
	}
	for k := range g.links {
		if level, fixed := k.level.AsConstant(); fixed && k.continuous {
			add(false, level)
		}
	}
	for _, l := range g.layers {
		// A value cannot rest on the convex kink of a ramp.
		if _, _, ramp := l.lower.AsRamp(); l.floored && !ramp {
			add(true, l.lower.breaks...)
		}
		if l.capped {
			add(true, l.upper.breaks...)
		}
		add(true, l.meetings...)
	}
	add(true, g.vol.breaks...)
	add(true, g.rate.breaks...)
	slices.SortStableFunc(nodes, func(a, b requiredNode) int {
		switch {
		case a.corner == b.corner:
			return cmp.Compare(math.Abs(g.log(a.x)), math.Abs(g.log(b.x)))
		case a.corner:
			return -1
		}
		return 1
	})
	if len(nodes) == 0 {
		add(false, g.layers[0].terminal.breaks...)
		return append(nodes, requiredNode{x: g.x0})[:1]
	}
	return nodes
}
