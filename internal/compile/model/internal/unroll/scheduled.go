package unroll

import (
	"cmp"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/scope"
)

// A scheduled variable needs no copies of states. The unroller carries its value along, and each trigger
// that reads it gets a branch for each value.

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
	for i := range t.Set {
		if u.scheduled&(1<<t.Set[i].Variable) == 0 {
			fix(&t.Set[i].Value)
		}
	}
	return t, used
}
