package simulation

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// graph is a model's states and triggers, made ready for paths, and what they ask of the time grid.
type graph struct {
	start                  *state
	states                 []state
	today                  []float64 // the variables
	triggers, mostTriggers int       // in all the states, and in one
	// biased says that the steps cause a bias, and halfOrder that it may fall as slowly as the square root of the step.
	biased, halfOrder bool
	remembers         bool    // a trigger reads the path's history
	tracks            bool    // a trigger keeps a running extreme
	curved            bool    // a continuously watched level is not exponential, so a bridge takes its chord
	shortestAverage   float64 // +Inf if there is no moving average
	// narrowest is the least width, in the log spot, of a range on which a continuously watched condition holds.
	narrowest float64
	// Both are by party. decides says that it has decisions to take. unbounded says that some lead to
	// states whose true value the proxy lacks, so that the party has no dual bound.
	decides, unbounded [3]bool
}

type state struct {
	*model.State
	triggers          []trigger
	delivery          Delivery
	hasCoupon         bool
	continuous        bool // a trigger is watched between dates
	open              bool // a party has a right or a choice that is open at any time
	parisian, clocked bool // it has a Parisian clock; it has that or a wait
	fromProxy         bool // a path that enters it ends with the proxy's value
	martingale        bool // the proxy's value is a martingale here between dates
}

// trigger is a model's trigger, whose Pay is discounted for any lag. Its Barrier has no clock or average that is too short to matter.
type trigger struct {
	model.Trigger
	boundary.Barrier
	then  *state
	index int     // among the triggers of all the states
	side  float64 // 1 for an up barrier and −1 for a down one
	// schedule is nil if the barrier is watched all the way from start to end.
	schedule   []float64
	start, end float64
	bridged    bool // its level is watched between the nodes
	anyTime    bool // a party may fire it throughout a span of time, so it is offered at the nodes
	tracks     bool // it keeps a running extreme
	kink       bool // it is not the contract's, and only has the parties decide when the spot comes to its level
	thinned    bool // its intensity varies, and rateBound bounds that at likely spots
	rateBound  float64
	// The logarithm of an exponential level is logLevel + growth·t.
	exponential      bool
	logLevel, growth float64
}

// mostDates limits the observation dates of all triggers together.
const mostDates = 2_000_000

func newGraph(setup *Setup) (graph, error) {
	m, observations := setup.Model, 0
	g := graph{states: make([]state, len(m.States)), today: m.Variables.Today(), shortestAverage: math.Inf(1), narrowest: math.Inf(1)}
	g.start = &g.states[len(g.states)-1]
	for i := range g.states {
		in := &g.states[i]
		*in = state{State: &m.States[i], delivery: setup.Delivered[i], hasCoupon: m.States[i].Coupon != boundary.Func{}}
		in.open = in.Exercise.Continuous() || in.Cap.Continuous()
		for _, written := range in.Triggers {
			t := newTrigger(m, written, g.states)
			if observations += len(t.schedule); observations > mostDates {
				return g, fmt.Errorf("observations: the triggers have more than a simulation's limit of %d dates in all", mostDates)
			}
			t.index, g.triggers = g.triggers, g.triggers+1
			in.continuous, in.open = in.continuous || t.schedule == nil, in.open || t.anyTime
			in.parisian, in.clocked = in.parisian || t.Parisian > 0, in.clocked || t.Parisian > 0 || t.Kind == boundary.Wait
			in.triggers = append(in.triggers, t)
		}
		for j := 0; j < len(in.triggers) && in.delivery == nil; j++ {
			g.note(m, in, &in.triggers[j])
		}
	}
	for i := range g.states {
		if setup.Proxy != nil {
			g.useProxy(setup, &g.states[i])
		}
		g.mostTriggers = max(g.mostTriggers, len(g.states[i].triggers))
	}
	return g, nil
}

func newTrigger(m *model.Model, written model.Trigger, states []state) trigger {
	const instant = 100 // in units of Near: a clock or an average this short is none
	t := trigger{Trigger: written, Barrier: written.Barrier, schedule: written.Barrier.Schedule(m.Horizon), side: 1, tracks: written.Tracks(m.Variables)}
	if t.Pay = written.Discounted(m.Market.Rate); t.To != model.End {
		t.then = &states[t.To]
	}
	if t.start, t.end = t.Window.Bounds(m.Horizon); t.Kind == boundary.Down {
		t.side = -1
	}
	if t.Parisian < instant*m.Near {
		t.Parisian = 0
	}
	if t.Average < instant*m.Near {
		t.Average = 0
	}
	t.anyTime = t.By != products.Automatic && t.schedule == nil && t.Parisian == 0 && (t.holdsOnRange() || t.Kind == boundary.Path)
	t.bridged = t.schedule == nil && t.HasLevel() && !(t.anyTime && t.Average > 0)
	t.logLevel, t.growth, t.exponential = t.Level.AsExponential()
	t.logLevel = math.Log(t.logLevel)
	_, steady := t.Intensity.AsConstant()
	t.thinned = !steady && t.Role == model.Written
	return t
}

// holdsOnRange reports whether a trigger's barrier holds on a whole range of spots.
func (t *trigger) holdsOnRange() bool {
	return t.Kind == boundary.Always || t.Kind == boundary.Up || t.Kind == boundary.Down
}

// predictable reports whether the parties can tell, between dates, that a trigger is about to fire.
func (t *trigger) predictable() bool {
	return t.schedule == nil && t.Kind != boundary.Random && !t.anyTime
}

// note adds what a trigger asks of the time grid, and bounds its intensity.
func (g *graph) note(m *model.Model, in *state, t *trigger) {
	if t.Average > 0 {
		g.shortestAverage = min(g.shortestAverage, t.Average)
	}
	hidden := in.hides(t)
	if hidden && t.If != nil && t.holdsOnRange() {
		g.narrowest = min(g.narrowest, t.narrowestRange(m))
	}
	_, steady := t.Intensity.AsConstant()
	curved := t.schedule == nil && !t.exponential && t.Level.VariesInTime()
	g.curved, g.tracks = g.curved || curved, g.tracks || t.tracks
	g.remembers = g.remembers || t.Kind == boundary.Path || t.Average > 0
	g.biased = g.biased || g.remembers || curved || hidden || !steady || t.By != products.Automatic && t.schedule == nil
	// The bias is of order ½ wherever a path can cross an edge in the spot unseen.
	sharp := t.boundIntensity(m)
	g.halfOrder = g.halfOrder || sharp || hidden || t.Kind == boundary.Path || t.anyTime && (t.HasLevel() || t.If != nil)
}

// hides reports whether a trigger can start to hold between two nodes without a bridge seeing it. A bridge sees levels.
// It does not see the edge of a condition, nor a condition or a jump in a level that follows a running extreme.
func (in *state) hides(t *trigger) bool {
	if t.schedule != nil || t.Kind == boundary.Wait || t.Kind == boundary.Random {
		return false
	}
	trails := slices.ContainsFunc(in.triggers, func(other trigger) bool { return other.tracks && other.index != t.index })
	if t.If != nil && (t.If.VariesInSpace() || t.If.Variables() != nil && (trails || t.If.VariesInTime())) {
		return true
	}
	level := expression.Of(t.Level)
	return trails && t.Level.Variables() != nil && (level == nil || expression.JumpsBy(level, expression.Memory))
}

// narrowestRange returns the least width, in the log spot, of a range on which both a trigger's condition
// and its level hold, for today's variables.
func (t *trigger) narrowestRange(m *model.Model) float64 {
	today := m.Variables.Today()
	condition, date := m.Given(*t.If, today), (t.start+t.end)/2
	edges, _ := condition.Breaks()
	if f := t.If; len(edges) == 0 && f.Form() != nil && f.Variables() == nil && !f.VariesInTime() && f.At(m.Market.Spot, date) == 0 {
		return 0 // it holds at single spots at most, as S == 100 does
	}
	level, narrowest := t.Level.AtGiven(0, date, today), math.Inf(1)
	edges = slices.Compact(slices.Sorted(slices.Values(append([]float64{level}, edges...))))
	holds := func(spot float64) bool {
		return condition.At(spot, date) != 0 && (!t.HasLevel() || t.side*(spot-level) >= 0)
	}
	for i, edge := range edges {
		const beside = 1e-9
		switch {
		case edge <= 0:
		case i+1 < len(edges) && holds((edge+edges[i+1])/2):
			narrowest = min(narrowest, math.Log(edges[i+1]/edge))
		case holds(edge) && !holds(edge*(1-beside)) && !holds(edge*(1+beside)):
			return 0
		}
	}
	return narrowest
}

// boundIntensity sets rateBound to a bound on the intensity at likely spots, at any time and for any variables, or to
// +Inf if its formula gives none. It reports whether a path may cross a feature of the intensity unseen. That is a jump
// or kink in the spot, or a peak that is too high for the number of candidates that thinning draws.
func (t *trigger) boundIntensity(m *model.Model) (sharp bool) {
	breaks, known := t.Intensity.Breaks()
	sharp = t.Intensity.VariesInSpace() && (!known || len(breaks) > 0)
	if !t.thinned || !t.Intensity.VariesInSpace() && !t.Intensity.VariesInTime() {
		return sharp // an intensity that follows only the variables is read whenever they change
	}
	t.rateBound = math.Inf(1)
	if form := expression.Of(t.Intensity); form != nil {
		rates, monotone := expression.Bounds(form, expression.Box{within(m, 4), {Lo: t.start, Hi: t.end}, {Lo: math.Inf(-1), Hi: math.Inf(1)}})
		if math.IsNaN(rates.Hi) {
			return true
		}
		t.rateBound, sharp = rates.Hi, sharp || !monotone && rates.Hi*m.Horizon > mostCandidates*leastSteps
	}
	return sharp
}
