package unroll

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/list"
)

// This file decides the kind of each variable. A scheduled one needs no copies of states. The unroller carries
// its value along, and each trigger that reads it gets a branch for each value.

// schedulable returns the variables that are set only on dates and without regard to the spot, and
// are read only on dates or at expiry. Unrolling shows which of them are scheduled.
func schedulable(states graph.Graph, variables scope.Scope) scope.Set {
	var set, barred scope.Set
	for _, s := range states {
		for _, t := range s.Triggers {
			if !t.Barrier.Discrete() {
				barred |= variables.Reads(t.AppendFuncs(nil)...)
			}
			for _, a := range t.Set {
				if set |= 1 << a.Variable; !t.Barrier.Discrete() || a.Value.VariesInSpace() {
					barred |= 1 << a.Variable
				}
			}
		}
		barred |= variables.Reads(s.Funcs()[1:]...)
	}
	return set &^ barred
}

// unschedule notes that some variables depend on the path after all, and stops this attempt.
func (u *unroller) unschedule(set scope.Set) {
	if set != 0 {
		u.scheduled, u.err = u.scheduled&^set, cmp.Or(u.err, errRestart)
	}
}

// agree checks that two paths to one place in a state bring the same values of the scheduled variables.
func (u *unroller) agree(state int, a, b []float64) {
	for i := range a {
		if !scope.Same(a[i], b[i]) {
			u.unschedule(u.scheduled & u.needed[state] & (1 << i))
		}
	}
}

// after returns the values of all variables once a branch has been taken on a date.
func (u *unroller) after(b *branch, values []float64, date float64) []float64 {
	if u.scheduled == 0 {
		return b.to.values
	}
	next := slices.Clone(b.to.values)
	for i := range next {
		if u.scheduled&(1<<i) != 0 {
			next[i] = values[i]
		}
	}
	for _, a := range b.scheduled {
		if next[a.Variable] = u.Variables.At(a.Value, u.Search.Spot, date, values); u.Variables.Reads(&a.Value)&u.continuous != 0 || !finite(next[a.Variable]) {
			u.unschedule(1 << a.Variable)
		}
	}
	return next
}

// onSchedule returns a trigger with the scheduled variables replaced by their values, except in their own
// assignments. It also returns a key, which is equal only for equal triggers, or nil if none was replaced.
func (u *unroller) onSchedule(t graph.Trigger, values []float64) (_ graph.Trigger, used []float64) {
	fix := func(f *boundary.Func) {
		read := u.Variables.Reads(f)
		if read&u.scheduled == 0 {
			return
		}
		own := u.Variables.Arguments(*f, values)
		*f = u.Variables.Bind(*f, read&^u.scheduled, values)
		if value, constant := f.AsConstant(); constant {
			used = append(used, 0, value)
		} else {
			used = append(append(used, 1), own...)
		}
	}
	if u.scheduled == 0 {
		return t, nil
	}
	if t = t.Clone(); t.If != nil {
		fix(t.If)
	}
	fix(&t.Pay)
	fix(&t.Barrier.Level)
	fix(&t.Barrier.Watch)
	for i := range t.Set {
		if u.scheduled&(1<<t.Set[i].Variable) == 0 {
			fix(&t.Set[i].Value)
		}
	}
	return t, used
}

// makeContinuous notes that an assignment's variable is continuous, and stops this attempt.
func (u *unroller) makeContinuous(a graph.Assignment) {
	u.continuous, u.err = u.continuous|1<<a.Variable, cmp.Or(u.err, errRestart)
}

// outcomes returns the distinct values that assignments give on a date, if each is a step
// function of the spot. Any other assignment makes its variable continuous.
func (u *unroller) outcomes(set []graph.Assignment, dated bool, date float64) (all [][]float64) {
	if u.OnAssets {
		return u.outcomesOnAssets(set, dated, date)
	}
	spots := []float64{u.Search.Spot}
	for _, a := range set {
		steps, ok := u.stepsOf(a.Value, date)
		if spots = append(spots, steps...); !ok || !dated && a.Value.VariesInTime() {
			u.makeContinuous(a)
		}
	}
	if len(set) > 1 { // a step of one assignment may be divided by the edges of another
		sorted := slices.Sorted(slices.Values(spots))
		for i := 1; i < len(sorted); i++ {
			spots = append(spots, (sorted[i-1]+sorted[i])/2)
		}
	}
	for _, spot := range spots {
		outcome := make([]float64, len(set))
		for i, a := range set {
			if outcome[i] = a.Value.At(spot, date); !finite(outcome[i]) && u.err == nil {
				u.err = fmt.Errorf("set: %q: is %v at spot %.6g, time %.6g", u.Variables[a.Variable].Name, outcome[i], spot, date)
			}
		}
		if u.err != nil {
			return nil
		}
		if !slices.ContainsFunc(all, func(other []float64) bool { return slices.EqualFunc(outcome, other, scope.Same) }) {
			all = append(all, outcome)
		}
	}
	return all
}

// outcomesOnAssets is outcomes for several assets. It returns every combination of the values that the formulas
// allow, though some may not occur.
func (u *unroller) outcomesOnAssets(set []graph.Assignment, dated bool, date float64) [][]float64 {
	all := [][]float64{{}}
	for _, a := range set {
		values, ok := expression.Outcomes(expression.Of(a.Value), date)
		if !ok || !dated && a.Value.VariesInTime() || len(all)*len(values) > mostOutcomes || !finite(floats.Sum(values)) {
			u.makeContinuous(a)
			return nil
		}
		slices.Sort(values)
		var longer [][]float64
		for _, value := range slices.CompactFunc(values, scope.Same) {
			for _, outcome := range all {
				longer = append(longer, append(slices.Clip(outcome), value))
			}
		}
		all = longer
	}
	return all
}

// stepsOf reports whether a function at a date is a step function of the spot, with few steps. If so it
// returns a spot inside each step, and the edges between them.
func (u *unroller) stepsOf(f boundary.Func, date float64) (spots []float64, ok bool) {
	if !f.VariesInSpace() {
		return nil, true
	}
	search, form := u.Search, expression.Of(f)
	line := expression.BoxAt(0, date, 0).With(expression.AlongSpot, search.Lo, search.Hi)
	edges, _ := f.Breaks() // if f varies in time, these are only the edges that do not move
	switch edges = slices.Clone(edges); {
	case !f.VariesInTime():
	case form != nil:
		more, _ := expression.Breaks(form, line, expression.AlongSpot)
		edges = append(edges, list.Map(more, func(b expression.Break) float64 { return b.At })...)
	default:
		const searchCost = 2000
		u.spend(searchCost)
		edges = append(edges, search.At(f.At, date)...)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	ends := slices.Concat([]float64{search.Lo}, edges, []float64{search.Hi})
	if len(edges) > 0 {
		ends[0], ends[len(ends)-1] = min(search.Lo, edges[0]/2), max(search.Hi, 2*edges[len(edges)-1])
	}
	for i, hi := range ends[1:] {
		const margin = 100 * breaks.OneSided // by which a search may miss an edge
		if lo := ends[i]; hi-lo > 10*margin*hi {
			if !flat(f, form, line.With(expression.AlongSpot, lo*(1+margin), hi*(1-margin))) {
				return nil, false
			}
			spots = append(spots, (lo+hi)/2)
		}
	}
	return append(spots, edges...), len(spots) <= mostOutcomes
}

// flat reports whether a function is constant on a range of spots. A formula can prove that. A Go
// function is scanned, as finely as it is for kinks.
func flat(f boundary.Func, form *expression.Expr, line expression.Box) bool {
	if form != nil {
		return expression.IsConstant(form, line)
	}
	const cells = 4096
	spots, t := line[expression.AlongSpot], line[expression.AlongTime].Lo
	first, ratio := f.At(spots.Lo, t), math.Pow(spots.Hi/spots.Lo, 1.0/cells)
	for i, x := 0, spots.Lo; i < cells; i++ {
		if x *= ratio; f.At(x, t) != first {
			return false
		}
	}
	return true
}
