package model

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// A variable is scheduled if the date and the node decide its value, as they do for a count of fixings. It then
// needs no states of its own: the unroller carries it along, and each trigger that reads it gets a branch for each value.

// errUnscheduled stops an unrolling that has reached one place with two values of a scheduled variable.
var errUnscheduled = errors.New("a variable depends on the path")

// schedulable returns the variables that are set only on dates and without regard to the spot, and
// are read only on dates or at expiry. Unrolling shows which of them are scheduled.
func (u *unroller) schedulable() variableSet {
	var set, barred variableSet
	for _, s := range u.source {
		for _, t := range s.Triggers {
			if !t.Barrier.Discrete() {
				barred |= u.reads(t.appendFuncs(nil)...)
			}
			for _, a := range t.Set {
				if set |= 1 << a.Variable; !t.Barrier.Discrete() || a.Value.VariesInSpace() {
					barred |= 1 << a.Variable
				}
			}
		}
		s.Payoff, s.Triggers = boundary.Func{}, nil
		barred |= u.reads(slices.Collect(s.funcs)...)
	}
	return set &^ barred
}

// schedule makes these the scheduled variables, which are left out of those that are live.
func (u *unroller) schedule(set variableSet) {
	u.scheduled, u.live = set, slices.Clone(u.needed)
	for i := range u.live {
		u.live[i] &^= set
	}
}

// unschedule gives up on some variables, and stops this attempt.
func (u *unroller) unschedule(set variableSet) {
	if set != 0 {
		u.scheduled, u.err = u.scheduled&^set, cmp.Or(u.err, errUnscheduled)
	}
}

// agree checks that two ways to one place in a state bring the same values of the scheduled variables.
func (u *unroller) agree(state int, a, b []float64) {
	for i := range a {
		if !sameValue(a[i], b[i]) {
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
		if next[a.Variable] = u.at(a.Value, u.Market.Spot, date, values); u.reads(&a.Value)&u.real != 0 || !finite(next[a.Variable]) {
			u.unschedule(1 << a.Variable)
		}
	}
	return next
}

// onSchedule returns a trigger with the scheduled variables replaced by their values, except in their own
// assignments. It also returns a list that is the same only if the result is, or nil if the trigger reads none of them.
func (u *unroller) onSchedule(t Trigger, values []float64) (_ Trigger, used []float64) {
	fix := func(f *boundary.Func) {
		read := u.reads(f)
		if read&u.scheduled == 0 {
			return
		}
		own := u.own(*f, values)
		*f = u.bind(*f, read&^u.scheduled, values)
		if value, constant := f.AsConstant(); constant {
			used = append(used, 0, value)
		} else {
			used = append(append(used, 1), own...)
		}
	}
	if u.scheduled == 0 {
		return t, nil
	}
	if t.If, t.Set = copyOf(t.If), slices.Clone(t.Set); t.If != nil {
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
