// Package graph holds a contract's states and triggers, with indices in place of pointers and names.
// It knows the market only by its default and its discount curve.
package graph

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Graph lists states so that each follows those that it leads to, unless they lead back to it.
// The state in which the contract starts is therefore last.
type Graph []State

// Of numbers the states of a contract, which must have one. If default is possible, it becomes
// a last trigger of every state, which fires at random and pays the state's recovery.
func Of(c products.Contract, d market.Default) Graph {
	states, variables := c.States(), scope.Scope(c.Variables())
	g := make(Graph, len(states))
	for i, s := range states {
		triggers := make([]Trigger, len(s.Triggers))
		for j := range triggers {
			from, t := &s.Triggers[j], &triggers[j]
			*t = Trigger{Barrier: from.Barrier, If: copyOf(from.If), By: from.By, Pay: from.Pay, Lag: from.Lag, To: slices.Index(states, from.Then), Origin: j, Number: j + 1}
			t.Name = from.Name
			if from.Stay {
				t.To, t.Stay, t.Resume = i, true, j+1
			}
			t.Set = list.Map(from.Set, func(a products.Assignment) Assignment { return Assignment{variables.Index(a.Name), a.Value} })
		}
		if d.Possible() {
			recovery := expression.Rescaled(s.Recovery, d.Retained, boundary.Constant(1))
			triggers = slices.Concat(triggers, []Trigger{{Barrier: boundary.AtRandom(d.Hazard), Pay: recovery, To: End, Origin: len(triggers), Role: OnDefault}})
		}
		g[i] = State{
			Name: s.Name, Payoff: s.Payoff, Coupon: s.Coupon, Exercise: s.Exercise, Cap: s.Cap, Triggers: triggers,
			Origin: i, Last: c.Expiry, Remembers: len(variables) > 0,
		}
	}
	return g
}

// Renumber gives the triggers of a contract's graph the numbers that they had before some were removed. The map may be nil.
func (g Graph) Renumber(c products.Contract, numbers map[*products.State][]int) {
	if numbers == nil {
		return
	}
	for i, s := range c.States() {
		for j, number := range numbers[s] {
			g[i].Triggers[j].Number = number
		}
	}
}

// Triggers yields every trigger, with its state.
func (g Graph) Triggers(yield func(*State, *Trigger) bool) {
	for i := range g {
		for j := range g[i].Triggers {
			if !yield(&g[i], &g[i].Triggers[j]) {
				return
			}
		}
	}
}

// Mapped returns a deep copy of g with every function changed.
func (g Graph) Mapped(change func(boundary.Func) boundary.Func) Graph {
	return list.Map(g, func(s State) State { return s.Mapped(change) })
}

// Declare gives every function, in place, its kinks, jumps and narrow features. It calls search
// only if a function does not state them already.
func (g Graph) Declare(variables scope.Scope, search func() breaks.Search) {
	declare := func(f *boundary.Func) {
		switch _, dated := f.Dates(); {
		case breaks.Declared(*f):
		case f.Variables() == nil:
			*f = search().Declare(*f)
		case !dated && f.VariesInTime(): // its breaks in the spot are known only for given values
			dates, _ := variables.Given(*f, variables.Today(), search()).Dates()
			*f = f.WithDates(dates...)
		}
	}
	for i := range g {
		s := &g[i]
		if _, known := s.Payoff.Breaks(); !known && s.Payoff.Variables() == nil {
			s.Payoff = search().DeclareAtHorizon(s.Payoff)
		}
		declare(&s.Coupon)
		for _, o := range [...]**boundary.Obstacle{&s.Exercise, &s.Cap} {
			if *o != nil && !breaks.Declared((*o).Value) {
				*o = copyOf(*o) // the original belongs to the contract
				declare(&(*o).Value)
			}
		}
	}
	for _, t := range g.Triggers {
		var room [4]*boundary.Func
		for _, f := range t.AppendFuncs(room[:0]) {
			declare(f)
		}
	}
}

// Ordered returns the graph of the states that can be reached from one, and the new index of each
// state, or End. It renumbers the triggers of the given states in place.
func Ordered(states []State, start int) (g Graph, index []int) {
	g, index = make(Graph, 0, len(states)), slices.Repeat([]int{End}, len(states))
	seen := make([]bool, len(states))
	var visit func(i int)
	visit = func(i int) {
		seen[i] = true
		for _, t := range states[i].Triggers {
			if t.To != End && !seen[t.To] {
				visit(t.To)
			}
		}
		index[i], g = len(g), append(g, states[i])
	}
	visit(start)
	for _, t := range g.Triggers {
		if t.To != End {
			t.To = index[t.To]
		}
	}
	return g, index
}

// Live returns, for each state, the variables whose values there can affect what is paid. It is the
// liveness analysis of a compiler, iterated to a fixed point.
func (g Graph) Live(variables scope.Scope) []scope.Set {
	live := make([]scope.Set, len(g))
	for changed := true; changed; {
		changed = false
		for i, s := range g {
			before := live[i]
			live[i] |= variables.Reads(s.Funcs()...)
			for _, t := range s.Triggers {
				if t.To != End {
					kept := live[t.To]
					for _, a := range t.Set {
						if kept &^= 1 << a.Variable; live[t.To]&(1<<a.Variable) != 0 {
							live[i] |= variables.Reads(&a.Value)
						}
					}
					live[i] |= kept
				}
				t.Set = nil
				live[i] |= variables.Reads(t.AppendFuncs(nil)...)
			}
			changed = changed || live[i] != before
		}
	}
	return live
}

// ValuesAt returns the variables as they would be at expiry if the spot stood still and every
// assignment whose condition holds there were made. It reports whether they are all finite.
func (g Graph) ValuesAt(variables scope.Scope, spot, expiry float64) (values []float64, ok bool) {
	values = variables.Today()
	for _, s := range slices.Backward(g) {
		for _, t := range s.Triggers {
			dates := t.Barrier.Schedule(expiry)
			if dates == nil {
				dates = []float64{expiry / 2}
			}
			for _, date := range dates {
				if len(t.Set) > 0 && (t.If == nil || variables.At(*t.If, spot, date, values) != 0) {
					values = t.Assigned(variables, spot, date, values)
				}
			}
		}
	}
	return values, !slices.ContainsFunc(values, func(x float64) bool { return x-x != 0 })
}

// Assigned returns the values of all variables after a trigger's assignments, which are simultaneous.
func (t *Trigger) Assigned(variables scope.Scope, spot, date float64, values []float64) []float64 {
	after := slices.Clone(values)
	for _, a := range t.Set {
		after[a.Variable] = variables.At(a.Value, spot, date, values)
	}
	return after
}
