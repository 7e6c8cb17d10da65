package simulation

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// traits are what the simulated states ask of a walk.
type traits struct {
	// biased says that the steps cause a bias, and rough that it may fall as slowly
	// as the square root of the step.
	biased, rough bool
	// remembers says that a trigger looks at the past.
	remembers bool
	// tracks says that a trigger keeps a running extreme.
	tracks bool
	// shortestAverage is +Inf if there is no moving average.
	shortestAverage float64
	// narrowest is the least width, in the log spot, of a range on which a condition that is watched between dates holds.
	narrowest    float64
	mostTriggers int
}

// note adds what a trigger asks.
func (s *Simulation) note(t *trigger) {
	if t.Average > 0 {
		s.shortestAverage = min(s.shortestAverage, t.Average)
	}
	if t.hidden() && t.condition != nil && (t.Kind == boundary.Always || t.Kind == boundary.Up || t.Kind == boundary.Down) {
		s.narrowest = min(s.narrowest, s.narrowestRange(t))
	}
	_, steady := t.Intensity.AsConstant()
	moves := t.schedule == nil && !t.exponential && t.Level.VariesInTime()
	s.curved, s.tracks = s.curved || moves, s.tracks || t.tracks
	// If there are too few candidates for a hump in an intensity, paths cross it unseen, as they do an edge.
	s.rough = s.rough || t.edged() || t.humped && t.highRate*s.expiry > mostCandidates*leastSteps
	s.remembers = s.remembers || t.Kind == boundary.Path || t.Average > 0
	s.biased = s.biased || s.remembers || moves || t.hidden() || !steady || t.by != products.Automatic && t.schedule == nil
}

// hidden reports whether a condition or a running extreme can start a trigger between two nodes. The bridges see
// levels, and not the edges of a condition.
func (t *trigger) hidden() bool {
	return t.schedule == nil && t.Kind != boundary.Wait && t.Kind != boundary.Random &&
		(t.trails || t.condition != nil && (t.condition.VariesInSpace() || t.condition.VariesInTime() && t.condition.Variables() != nil))
}

// edged reports whether a trigger may have an edge in the spot that a path can cross unseen.
func (t *trigger) edged() bool {
	if breaks, known := t.Intensity.Breaks(); t.Intensity.VariesInSpace() && (!known || len(breaks) > 0) {
		return true
	}
	return t.Kind == boundary.Path || t.hidden() || t.anyTime && (t.HasLevel() || t.condition != nil)
}

// narrowestRange returns the least width, in the log spot, of a range between two edges of a trigger's
// condition or level on which both hold, as the variables are today.
func (s *Simulation) narrowestRange(t *trigger) float64 {
	condition, date := s.model.Given(*t.condition, s.today), (t.start+t.end)/2
	edges, _ := condition.Breaks()
	if f := t.condition; len(edges) == 0 && f.Form() != nil && f.Variables() == nil && !f.VariesInTime() && f.At(s.market.Spot, date) == 0 {
		return 0 // it holds at single spots at most, as S == 100 does
	}
	level, narrowest := t.Level.AtGiven(0, date, s.today), math.Inf(1)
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

// highRate returns a bound on an intensity at likely spots, at any time and for any variables, or +Inf if its form
// gives none. It sets how often the intensity is looked at. The intensity is humped unless it is proved to be monotone.
func (s *Simulation) highRate(t *trigger) (highest float64, humped bool) {
	form := expression.Of(t.Intensity)
	switch {
	case !t.Intensity.VariesInSpace() && !t.Intensity.VariesInTime():
		return 0, false // it changes only with the variables, and is looked at whenever they change
	case form == nil:
		return math.Inf(1), false
	}
	rates, monotone := form.Bounds(expression.Box{within(s.model, 4), {Lo: t.start, Hi: t.end}, {Lo: math.Inf(-1), Hi: math.Inf(1)}})
	if math.IsNaN(rates.Hi) {
		return math.Inf(1), true
	}
	return rates.Hi, !monotone
}
