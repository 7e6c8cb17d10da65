package lattice

import "math"

// Tolerances.
const (
	roundOff    = 1e-12 // two values of y are one
	oneSided    = 1e-11 // the relative distance from a jump in x at which a limit is read
	valueNoise  = 1e-9  // a relative change in a value that is only rounding
	leastJump   = 1e-6  // a relative change in a value that is a jump
	cornerError = 1e-5  // a relative mismatch between a barrier's value and those beside it
	sliver      = 1e-6  // the part of a step or a cell that counts as none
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
