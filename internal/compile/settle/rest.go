package settle

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

// rewrite replaces the states of Rest by copies that no longer have today as a date.
func (d *day) rewrite() {
	copies := map[*products.State]*products.State{}
	for _, s := range d.Rest.States() {
		copies[s] = new(*s)
	}
	d.Numbers = map[*products.State][]int{}
	for s, copied := range copies {
		copied.Triggers = nil
		for i, t := range s.Triggers {
			if t.Then = copies[t.Then]; d.advance(s, i, &t.Barrier) {
				copied.Triggers, d.Numbers[copied] = append(copied.Triggers, t), append(d.Numbers[copied], i+1)
			}
		}
	}
	d.Rest.Start = copies[d.Rest.Start]
	d.fixVariables()
}

// advance moves the barrier of a state's trigger past today, and reports whether it can still fire.
func (d *day) advance(s *products.State, i int, b *boundary.Barrier) bool {
	if d.moved {
		b.Recent, b.Elapsed = nil, 0
	}
	if d.halted {
		return true
	}
	if s == d.Rest.Start && b.Count > 0 {
		b.Recent = closes(b.Kind, d.observed[i])
	}
	if d.Horizon == 0 {
		return false
	}
	if !b.Discrete() || !d.watches(b) {
		return true
	}
	b.Dates = slices.DeleteFunc(slices.Clone(b.Schedule(d.Horizon)), func(t float64) bool { return d.Same(t, 0) })
	b.Observations = 0
	return len(b.Dates) > 0
}

// closes returns stand-ins for past closes, which are hits or misses whatever the level now is.
// Misses before the first hit cannot matter, and are left out.
func closes(kind boundary.Kind, beyond []bool) (past []float64) {
	for _, hit := range beyond {
		switch {
		case !hit && past == nil:
		case hit == (kind == boundary.Up):
			past = append(past, math.MaxFloat64)
		default:
			past = append(past, math.SmallestNonzeroFloat64)
		}
	}
	return past
}

// fixVariables substitutes the values of the variables, if no trigger is left that can set one.
// A forward-start option whose strike is fixed today thus becomes a vanilla one.
func (d *day) fixVariables() {
	states := d.Rest.States()
	sets := func(t products.Trigger) bool { return len(t.Set) > 0 }
	if d.Rest.Variables() == nil || slices.ContainsFunc(states, func(s *products.State) bool { return slices.ContainsFunc(s.Triggers, sets) }) {
		return
	}
	for _, s := range states {
		s.Payoff, s.Coupon, s.Recovery = d.given(s.Payoff), d.given(s.Coupon), d.given(s.Recovery)
		s.Exercise, s.Cap = d.givenRight(s.Exercise), d.givenRight(s.Cap)
		for i := range s.Triggers {
			t := &s.Triggers[i]
			level := t.Barrier.Level.DependingOn(false, t.Barrier.Level.VariesInTime()) // a level never depends on the spot
			t.Pay, t.Barrier.Level, t.Barrier.Intensity = d.given(t.Pay), d.given(level), d.given(t.Barrier.Intensity)
			if t.If != nil {
				t.If = new(d.given(*t.If))
			}
		}
	}
	d.Rest = products.Contract{Expiry: d.Rest.Expiry, Start: d.Rest.Start}
}

func (d *day) givenRight(o *boundary.Obstacle) *boundary.Obstacle {
	if o == nil {
		return nil
	}
	return &boundary.Obstacle{Value: d.given(o.Value), Dates: o.Dates}
}
