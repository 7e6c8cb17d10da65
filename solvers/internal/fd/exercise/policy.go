// Package exercise keeps the solution of a PDE as an exercise policy. From it a simulation reads
// what holding on and what acting are worth to each party, at any spot and time.
package exercise

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Policy is the value of every state of an unrolled model at all spots and times, from one mesh.
// Once it is complete, it is safe to use concurrently.
type Policy struct {
	model  *model.Model
	fields []pde.Field // whose links have the discounted payments
	span   boundary.Interval
	// factors has the nodes of the second factor, or one number if there is none.
	factors []float64
	// The times ascend. A date has two snapshots, that of its eve first.
	times     []float64
	snapshots []snapshot
	// Error is how far today's values lie from those of a mesh half as fine.
	Error float64
	Work  pricing.Work
}

// New returns a policy with no values yet, for a model and its fields. If span is not zero, it will have [Policy.Regions] over those spots.
func New(m *model.Model, fields []pde.Field, span boundary.Interval) *Policy {
	return &Policy{model: m, fields: fields, span: span}
}

// Watcher is shown the solution at one time: the nodes of the second factor, and the line at any of them. With one factor, it is shown one node.
type Watcher func(t float64, factors []float64, line func(factor float64) *pde.Solution)

// Record completes the policy from a solve on the given times, which must show each step to watch.
// It keeps the solution on each date, and at every stride steps between.
func (e *Policy) Record(times grid.Times, stride int, solve func(watch Watcher) error) error {
	period, skipped := times.Periods()-1, 0
	err := solve(func(t float64, factors []float64, line func(float64) *pde.Solution) {
		for period > 0 && t < times.Period(period).Start {
			period--
		}
		p := times.Period(period)
		if skipped++; skipped >= stride || e.model.Same(t, p.Start) || e.model.Same(t, p.End) {
			kept := snapshot{nodes: slices.Clone(line(factors[0]).Nodes)}
			for _, y := range factors {
				kept.lines = append(kept.lines, newTables(line(y), e.model, e.span.Hi > 0))
			}
			skipped, e.factors, e.times, e.snapshots = 0, factors, append(e.times, t), append(e.snapshots, kept)
		}
	})
	slices.Reverse(e.times)
	slices.Reverse(e.snapshots)
	return err
}

// Place is the state of a contract, the spot and time, and the values of any continuous state variable and second factor.
type Place struct {
	State                     int
	Spot, T, Variable, Factor float64
	Moment                    Moment
	// ExDividend is, on an eve, the spot once the date's dividends have been paid.
	ExDividend float64

	hops, choices int // the triggers that led here at this instant, and those of them that were open at any time
}

// Moment says whether a time comes before, during or after the events of a date.
type Moment uint8

// The moments.
const (
	Between Moment = iota // there is no date, or its events are over
	Eve                   // before the dividends
	OnDate                // after the dividends, as the triggers fire
)

// Limits on the triggers that are followed at one instant. The continuation values include any further choices.
const (
	mostHops    = 64
	mostChoices = 2
)

// Held returns the continuation value of a state, with its derivatives, just after all that happens at a time.
// The value is NaN if the contract cannot be in that state then.
func (e *Policy) Held(p Place) Point {
	if s := &e.model.States[p.State]; p.T >= e.model.Horizon-e.model.Near {
		return Point{Point: pricing.Point{Value: at(&s.Payoff, p)}}
	}
	i, cell := e.latest(p.T), grid.Locate(e.factors, p.Factor)
	held := e.snapshots[i].at(&p, e.factors, cell)
	const justAfter = 8 // times Near
	if p.T > e.times[i]+justAfter*e.model.Near {
		held.Value += (p.T - e.times[i]) / (e.times[i+1] - e.times[i]) * (e.snapshots[i+1].at(&p, e.factors, cell).Value - held.Value)
	}
	return held
}

// latest returns the last snapshot at or before a time.
func (e *Policy) latest(t float64) int {
	return sort.Search(len(e.times)-2, func(i int) bool { return e.times[i+1] > t+e.model.Near })
}

// Range returns the least and the greatest continuation value that a place's state has at its time and factor.
func (e *Policy) Range(p Place) boundary.Interval {
	if t := e.snapshots[e.latest(p.T)].lines[grid.Locate(e.factors, p.Factor)][p.State]; t != nil {
		return t.values
	}
	return boundary.Interval{}
}

// Value returns the value of a state at a moment, with its Parisian clocks just begun. On a date, the
// triggers whose origin is below from have been passed already.
func (e *Policy) Value(p Place, from int) float64 {
	s := &e.model.States[p.State]
	if p.Moment == Eve {
		p.T = e.model.Before(p.T)
	}
	return e.walk(p, sort.Search(len(s.Triggers), func(i int) bool { return s.Triggers[i].Origin >= from }))
}

// Across returns the value just before a date, if nobody acts until its dividends have been paid.
func (e *Policy) Across(p Place) float64 {
	p.Spot, p.Moment = p.ExDividend, OnDate
	return e.walk(p, 0)
}

// walk returns the value of a state once the triggers before the given place in its list have been passed.
func (e *Policy) walk(p Place, place int) float64 {
	s := &e.model.States[p.State]
	if p.Moment != OnDate {
		return e.undated(p)
	}
	for ; place < len(s.Triggers) && p.hops < mostHops; place++ {
		t := &s.Triggers[place]
		if !t.Barrier.Discrete() && !immediate(t) && !p.offers(t) || !e.fires(t, p) {
			continue
		}
		switch taken := e.take(p, place); t.By {
		case products.Holder:
			return max(taken, e.walk(p, place+1))
		case products.Issuer:
			return min(taken, e.walk(p, place+1))
		default:
			return taken
		}
	}
	if p.Moment = Between; p.T >= e.model.Horizon-e.model.Near {
		p.hops = mostHops // the payoff comes next
	}
	value := e.undated(p)
	if _, holds := e.model.Holds(s.Cap, p.T); holds {
		value = min(value, at(&s.Cap.Value, p))
	}
	if _, holds := e.model.Holds(s.Exercise, p.T); holds {
		value = max(value, at(&s.Exercise.Value, p))
	}
	return value
}

// undated returns the value at a moment when only what is watched continuously counts. If both parties
// would act then, the holder prevails.
func (e *Policy) undated(p Place) float64 {
	s := &e.model.States[p.State]
	floor, ceiling := math.Inf(-1), math.Inf(1)
	for place := 0; place < len(s.Triggers) && p.hops < mostHops; place++ {
		switch t := &s.Triggers[place]; {
		case !immediate(t) && (p.Moment != Eve || !p.offers(t)) || !e.fires(t, p):
		case t.By == products.Holder:
			floor = max(floor, e.take(p, place))
		case t.By == products.Issuer:
			ceiling = min(ceiling, e.take(p, place))
		default:
			return e.take(p, place)
		}
	}
	if s.Cap.Continuous() {
		ceiling = min(ceiling, at(&s.Cap.Value, p))
	}
	if s.Exercise.Continuous() {
		floor = max(floor, at(&s.Exercise.Value, p))
	}
	// A clock that begins on the eve runs out on the eve of a later date, which only the mesh knows.
	if p.Moment != Eve || p.choices >= mostChoices || slices.ContainsFunc(s.Triggers, clocked) {
		return max(min(e.Held(p).Value, ceiling), floor)
	}
	p.T = e.model.After(p.T)
	return max(min(e.Across(p), ceiling), floor)
}

// take returns the value of firing a trigger.
func (e *Policy) take(p Place, place int) float64 {
	t := &e.model.States[p.State].Triggers[place]
	paid := at(&e.fields[p.State].Links[place].Value, p)
	if t.To == model.End {
		return paid
	}
	if p.offers(t) {
		p.choices++
	}
	if p.State, p.hops = t.To, p.hops+1; len(t.Set) > 0 {
		p.Variable = at(&t.Set[0].Value, p)
	}
	return paid + e.walk(p, t.Resume)
}

// clocked reports whether a trigger fires only after some time has run.
func clocked(t model.Trigger) bool { return t.Barrier.Parisian > 0 || t.Barrier.Kind == boundary.Wait }

// sided reports whether a barrier fires whenever the spot is beyond its level.
func sided(b *boundary.Barrier) bool {
	return !b.Discrete() && b.Parisian == 0 && (b.Kind == boundary.Up || b.Kind == boundary.Down)
}

// immediate reports whether a trigger leaves its state by itself, as soon as the spot is beyond its level.
func immediate(t *model.Trigger) bool {
	return !t.Stay && t.By == products.Automatic && sided(&t.Barrier)
}

// offers reports whether a trigger is a choice that is open at any time, and that is still to be followed.
func (p *Place) offers(t *model.Trigger) bool {
	return t.By != products.Automatic && p.choices < mostChoices && (sided(&t.Barrier) || t.Barrier.Kind == boundary.Always)
}

// fires reports whether a trigger is watched at a place, and its level and condition are met.
func (e *Policy) fires(t *model.Trigger, p Place) bool {
	b := &t.Barrier
	date, watched := e.model.Watches(b, p.T)
	if p.T = date; !watched || b.Kind == boundary.Up && p.Spot < at(&b.Level, p) || b.Kind == boundary.Down && p.Spot > at(&b.Level, p) {
		return false
	}
	return t.If == nil || at(t.If, p) != 0
}

// at evaluates a function of the model at a place.
func at(f *boundary.Func, p Place) float64 {
	if f.Variables() == nil {
		return f.At(p.Spot, p.T)
	}
	return f.AtGiven(p.Spot, p.T, []float64{p.Variable})
}
