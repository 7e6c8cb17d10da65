package model

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// State is a [products.State] whose functions declare their kinks and jumps.
type State struct {
	Name           string
	Payoff, Coupon boundary.Func
	Exercise, Cap  *boundary.Obstacle
	Triggers       []Trigger

	// Origin is the state's index in the model as it was compiled.
	Origin int
	// The contract can be in the state, if only for an instant, from First to Last. Both are dates.
	First, Last float64
	// In an unrolled model, Label spells out the values of the variables and counts that tell the copies of a state apart.
	Label string
	// Remembers says that the state's value depends on one of the model's Variables.
	Remembers bool
}

// End is the target of a trigger that ends the contract.
const End = -1

// Trigger is a [products.Trigger] that leads to the state numbered To.
type Trigger struct {
	Barrier boundary.Barrier
	If      *boundary.Func
	By      products.Party
	// Pay is due Lag later: see [Trigger.Discounted].
	Pay boundary.Func
	Lag float64
	Set []Assignment
	To  int
	// Stay says that To is this state, or a copy of it for other values, and that its clocks run on.
	// The list of To is taken up at the trigger numbered Resume, which is 0 unless Stay is set.
	Stay   bool
	Resume int

	// Origin is the trigger's index in its state, as the model was compiled. Number is what the user
	// calls it: its place from 1, in a list that also has the triggers whose last date was today.
	Origin, Number int
	Role           Role
}

// Assignment gives a value to the model's variable of that index.
type Assignment struct {
	Variable int
	Value    boundary.Func
}

// Role tells the triggers that the compiler adds from the contract's own.
type Role uint8

// The roles.
const (
	Written   Role = iota
	OnDefault      // the market's default, last in every state's list
	Record         // a stay that only notes an observation of a count
)

// HasRight reports whether the holder or the issuer may end the contract in s.
func (s *State) HasRight() bool { return s.Exercise != nil || s.Cap != nil }

func (s *State) waits() bool {
	return slices.ContainsFunc(s.Triggers, func(t Trigger) bool { return t.Barrier.Kind == boundary.Wait })
}

// Tracks reports whether a trigger keeps a running extreme of the spot in a variable, and does nothing else.
func (m *Model) Tracks(t *Trigger) bool {
	b := &t.Barrier
	return t.Stay && !b.Discrete() && b.Parisian == 0 && b.Average == 0 && t.By == products.Automatic && t.Pay == boundary.Func{} &&
		len(t.Set) == 1 && expression.Tracks(b, t.If, m.Variables[t.Set[0].Variable].Name, t.Set[0].Value)
}

// numbered returns one of a contract's states, with indices for pointers and names.
func (m *Model) numbered(states []*products.State, index int) State {
	s := states[index]
	triggers := make([]Trigger, len(s.Triggers))
	for j := range triggers {
		from, t := &s.Triggers[j], &triggers[j]
		*t = Trigger{Barrier: from.Barrier, If: copyOf(from.If), By: from.By, Pay: from.Pay, Lag: from.Lag, To: slices.Index(states, from.Then), Origin: j, Number: j + 1}
		if from.Stay {
			t.To, t.Stay, t.Resume = index, true, j+1
		}
		for _, a := range from.Set {
			t.Set = append(t.Set, Assignment{m.variable(a.Name), a.Value})
		}
	}
	if m.Market.Default.Possible() {
		triggers = slices.Concat(triggers, []Trigger{onDefault(m.Market.Default, s.Recovery, len(triggers))})
	}
	return State{
		Name: s.Name, Payoff: s.Payoff, Coupon: s.Coupon, Exercise: s.Exercise, Cap: s.Cap, Triggers: triggers,
		Origin: index, Last: m.Horizon, Remembers: len(m.Variables) > 0,
	}
}

func (t *Trigger) addDates(c *timeline.Calendar, rate market.Curve) {
	if c.AddBarrier(&t.Barrier, t.Pay); t.Barrier.Discrete() {
		return
	}
	if t.Lag > 0 {
		c.AddFunc(t.Discounted(rate))
	}
	if t.If != nil {
		c.AddFunc(*t.If)
	}
	for _, a := range t.Set {
		c.AddFunc(a.Value)
	}
}

// funcs yields every function of a state.
func (s *State) funcs(yield func(*boundary.Func) bool) {
	all := []*boundary.Func{&s.Payoff, &s.Coupon}
	for _, o := range [...]*boundary.Obstacle{s.Exercise, s.Cap} {
		if o != nil {
			all = append(all, &o.Value)
		}
	}
	for i := range s.Triggers {
		all = s.Triggers[i].appendFuncs(all)
	}
	for _, f := range all {
		if !yield(f) {
			return
		}
	}
}

// appendFuncs appends the functions of a trigger, those of its assignments last.
func (t *Trigger) appendFuncs(all []*boundary.Func) []*boundary.Func {
	if all = append(all, &t.Pay, &t.Barrier.Level, &t.Barrier.Intensity); t.If != nil {
		all = append(all, t.If)
	}
	for i := range t.Set {
		all = append(all, &t.Set[i].Value)
	}
	return all
}

// mapped returns a copy of s, which shares nothing with it, with every function changed.
func (s State) mapped(change func(boundary.Func) boundary.Func) State {
	s.Exercise, s.Cap, s.Triggers = copyOf(s.Exercise), copyOf(s.Cap), slices.Clone(s.Triggers)
	for i := range s.Triggers {
		t := &s.Triggers[i]
		t.If, t.Set = copyOf(t.If), slices.Clone(t.Set)
	}
	for f := range s.funcs {
		*f = change(*f)
	}
	return s
}

func copyOf[T any](p *T) *T {
	if p == nil {
		return nil
	}
	return new(*p)
}

// MayFireToday reports whether a trigger of today's state may still fire at once, ahead of the rights.
// One that is sure to has been taken already, unless it follows a choice.
func (m *Model) MayFireToday(t *Trigger) bool {
	_, watched := m.Watches(&t.Barrier, 0)
	return watched && m.Needs&^Version1 != 0 && t.Barrier.Parisian == 0 && (t.Barrier.Level.Variables() != nil || t.Barrier.Reached(m.Market.Spot, 0))
}
