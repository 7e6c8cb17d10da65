package simulation

import (
	"math"
	"slices"
)

// justShort is how far from a level, in the log spot, a party acts so as to get in ahead of it.
const justShort = 1e-10

// monitor watches a contract's levels between the nodes of the grid. It has each bridge divided until the bridge
// can touch only one level, or pass running extremes on only one side, since only those laws can be drawn exactly.
type monitor struct {
	*bridge
	contract *contract
	levels   []chord // by trigger
	// The bridge that was last surveyed may touch the levels of the triggers in touchable, which all share one level.
	// It may pass the running extremes of those in extremes, and is far from the levels of those in distant.
	touchable, extremes, distant []int
	supposed                     []float64 // room for the variables that new extremes could lead to
}

// chord is the logarithm of a level at the two ends of a bridge.
type chord struct{ from, to float64 }

// survey sorts the triggers by what the bridge to a point can do to them. It returns the time at which
// the bridge must be divided, which is at most stop, or else the bridge's end.
func (m *monitor) survey(to point, stop float64) float64 {
	c, length := m.contract, to.t-m.now.t
	middle, divisible := m.now.t+length/2, length > 10*m.near
	m.touchable, m.extremes, m.distant = m.touchable[:0], m.extremes[:0], m.distant[:0]
	for i := range c.state.triggers {
		t, level := &c.state.triggers[i], &m.levels[i]
		if due := c.watches[i].due; due < stop && !m.reached(due) {
			stop = due
		}
		if !t.bridged || middle < t.start || middle > t.end {
			continue
		}
		if t.Average > 0 {
			stop = min(stop, m.averageCrossing(t, &c.watches[i].average, to.t))
			continue
		}
		*level = chord{c.logLevel(t, m.now.t, m.now.t+2*m.near), c.logLevel(t, to.t, to.t-2*m.near)}
		switch {
		case !m.mayTouch(to, level.from, level.to):
			m.distant = append(m.distant, i)
		case t.tracks:
			m.extremes = append(m.extremes, i)
		case t.Parisian == 0 && !c.actsOnLevel(t, middle):
		case t.anyTime && t.side*(level.from-m.now.x) < justShort/2: // beyond its level, a choice is offered only at the nodes
		default:
			m.touchable = append(m.touchable, i)
			first := m.levels[m.touchable[0]]
			// A whole Parisian excursion must not fit inside a bridge, where it would go unseen.
			if divisible && (t.Parisian > 0 && length > t.Parisian || math.Abs(level.from-first.from)+math.Abs(level.to-first.to) >= 1e-9) {
				stop = min(stop, middle)
			}
		}
	}
	if len(m.extremes) > 0 && divisible && m.crowded(to) {
		stop = min(stop, middle)
	}
	if stop >= to.t-m.near {
		return to.t
	}
	return stop
}

// averageCrossing returns the time at which a moving average will cross its level if it keeps its slope, or +Inf if
// that is after the given end. Interpolating between the ends of the step would place the crossing better, but would
// look into the future. That ties the time of firing to the spot's next move, and gives a bias of first order.
func (m *monitor) averageCrossing(t *trigger, average *movingAverage, end float64) float64 {
	const shortest = 1.0 / 64 // of a step
	length := end - m.now.t
	a, b := average.mean-m.contract.level(t, m.now.t+2*m.near), average.mean+average.slope*length-m.contract.level(t, end-2*m.near)
	if a*b > 0 || a == b {
		return math.Inf(1)
	}
	return m.now.t + length*a/(a-b) + shortest*(m.grid[m.k].t-m.grid[m.k-1].t)
}

// crowded reports whether a bridge that may pass a running extreme may also pass one on the other side, or touch a
// level. That includes a distant level that a new extreme could bring near, as a new maximum does a trailing stop.
func (m *monitor) crowded(to point) bool {
	c, triggers, from := m.contract, m.contract.state.triggers, m.now
	if len(m.touchable) > 0 || slices.ContainsFunc(m.extremes, func(i int) bool { return triggers[i].side != triggers[m.extremes[0]].side }) {
		return true
	}
	actual := c.values
	c.values = append(m.supposed[:0], actual...) //nolint:gocritic // the two are swapped back below
	for _, i := range m.extremes {
		m.now.x = m.extreme(to, triggers[i].side, remote)
		copy(c.values, c.valuesAfter(&triggers[i], (from.t+to.t)/2))
		m.now = from
	}
	c.values, m.supposed = actual, c.values
	return slices.ContainsFunc(m.distant, func(i int) bool {
		level := &triggers[i].Level
		if level.Variables() == nil {
			return false
		}
		start, end := math.Log(level.AtGiven(0, from.t+2*m.near, m.supposed)), math.Log(level.AtGiven(0, to.t-2*m.near, m.supposed))
		// A level that has leapt over the bridge may have met it on the way.
		return m.mayTouch(to, start, end) || (from.x-start)*(from.x-m.levels[i].from) < 0
	})
}

// passExtremes draws the highest or lowest point of the bridge, and sets each running extreme that it passes.
func (m *monitor) passExtremes(to point, a *accounts) {
	c, from := m.contract, m.now
	m.now = point{(from.t + to.t) / 2, m.extreme(to, c.state.triggers[m.extremes[0]].side, m.random.ExpFloat64())}
	for _, i := range m.extremes {
		if t := &c.state.triggers[i]; t.side*(m.now.x-m.levels[i].from) > 0 && c.acts(t, m.now.t) {
			a.pay(c.state, Term(t.Origin), 0) // so that explain sees the event
			c.set(t, m.now.t)
		}
	}
	m.now = from
}

// restartClocks starts the Parisian clocks of a level afresh at the time of its last touch. The bridge ends y above the level.
func (m *monitor) restartClocks(last, y float64) {
	for _, i := range m.touchable {
		t, watch := &m.contract.state.triggers[i], &m.contract.watches[i]
		if watch.due = math.Inf(1); t.side*y >= 0 {
			watch.due = last + t.Parisian
		}
	}
}
