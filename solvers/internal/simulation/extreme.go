package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/internal/compile/expression"
)

// extend draws the highest or lowest point of the bridge to another point, for the running extremes that it may pass.
//
// They are all maxima or all minima, and no other level is within the bridge's reach, since survey divides it until that is so.
func (w *walker) extend(to point) {
	from, middle := w.now, (w.now.t+to.t)/2
	extreme := math.NaN()
	for i := range w.state.triggers {
		t := &w.state.triggers[i]
		if !w.watches[i].passable {
			continue
		}
		if math.IsNaN(extreme) {
			extreme = w.farthest(to, t.side, w.random.ExpFloat64())
		}
		if w.now = (point{middle, extreme}); t.side*(extreme-w.watches[i].span.from) > 0 && w.acts(t, middle) {
			w.pay(Term(t.origin), 0) // for the ledger
			w.assign(t, middle)
			w.values, w.assigned, w.located = w.assigned, w.values, false
		}
		w.now = from
	}
}

// farthest returns the log spot on one side that the bridge to another point passes with the chance exp(−rarity).
// A bridge from a to b with the variance v passes m with the chance exp(−2(m − a)(m − b)/v).
func (w *walker) farthest(to point, side, rarity float64) float64 {
	rise := to.x - w.now.x
	return (w.now.x + to.x + side*math.Sqrt(rise*rise+2*w.varianceRate*(to.t-w.now.t)*rarity)) / 2
}

// crowded reports whether the bridge to another point may pass a running extreme, and also touch another
// level or pass an extreme on the other side.
func (w *walker) crowded(to point, touches bool) bool {
	var maximum, minimum bool
	for i := range w.state.triggers {
		if side := w.state.triggers[i].side; w.watches[i].passable {
			maximum, minimum = maximum || side > 0, minimum || side < 0
		}
	}
	return maximum && minimum || (maximum || minimum) && (touches || w.drawsNear(to))
}

// drawsNear reports whether the extremes that the bridge to another point may pass could bring a distant level
// within its reach, as a new maximum does a trailing stop.
func (w *walker) drawsNear(to point) (near bool) {
	from, middle := w.now, (w.now.t+to.t)/2
	w.supposed = append(w.supposed[:0], w.values...)
	w.values, w.supposed = w.supposed, w.values
	for i := range w.state.triggers {
		if t := &w.state.triggers[i]; w.watches[i].passable {
			w.now.x = w.farthest(to, t.side, remote)
			w.assign(t, middle)
			w.now = from
			copy(w.values, w.assigned)
		}
	}
	for i := 0; i < len(w.state.triggers) && !near; i++ {
		if t := &w.state.triggers[i]; w.watches[i].distant && t.Level.Variables() != nil {
			a, b := t.Level.AtGiven(0, from.t+2*w.near, w.values), t.Level.AtGiven(0, to.t-2*w.near, w.values)
			// A level that has leapt over the bridge may have met it on the way.
			near = w.reaches(to, math.Log(a), math.Log(b)) || (from.x-math.Log(a))*(from.x-w.watches[i].span.from) < 0
		}
	}
	w.values, w.supposed = w.supposed, w.values
	return near
}

// noteExtremes marks the triggers of a state that a running extreme may start between two nodes, unseen by the bridges.
// Those have a condition on the variables, or a level that may jump with them.
func (in *state) noteExtremes() {
	for i := range in.triggers {
		for j := range in.triggers {
			if t := &in.triggers[j]; i != j && in.triggers[i].tracks {
				level := expression.Of(t.Level)
				t.trails = t.condition != nil && t.condition.Variables() != nil ||
					t.Level.Variables() != nil && (level == nil || level.JumpsBy(expression.Memory))
			}
		}
	}
}
