// Package model compiles a contract and its market into the one form that every method
// reads: states by index, the kinks and jumps of every function, one calendar, and what
// the problem needs of a method. It has no numerics for pricing.
//
// The order of events on a date is that of package products.
package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Model is a compiled problem. Its horizon is the expiry. Treat it as immutable.
type Model struct {
	timeline.Line
	// States has each state after those that it leads to, so the first to be entered is
	// last. It is empty if the triggers that hold today end the contract.
	States []State
	// Paid is the cash of the triggers that hold today.
	Paid float64
	// Dates are the times, ascending, between today and expiry, at which anything starts,
	// stops or jumps. Nothing does within a period between them.
	Dates []float64
	// Knots are further times, ascending, that cut the periods into spans on each of which every
	// function of time is nearly a polynomial of low degree. A method must not step over them.
	Knots []float64
	Needs Needs
	// Size is the spot or, if the contract pays over 100 times that, what it pays.
	Size float64

	// Market has only the dividends that matter, and none so soon that it counts as today.
	Market market.Market
	// Rate, Yield and Vol are the market's, with their kinks and jumps declared.
	Rate, Yield, Vol boundary.Func
	Moments          Moments
}

// State is a [products.State] whose functions declare their kinks and jumps.
type State struct {
	Name           string
	Payoff, Coupon boundary.Func
	Exercise, Cap  *boundary.Obstacle
	Triggers       []Trigger
}

// End is the target of a trigger that ends the contract.
const End = -1

// Trigger is a [products.Trigger] that leads to the state numbered To.
type Trigger struct {
	Barrier boundary.Barrier
	Pay     boundary.Func
	To      int
}

// Compile returns the model of a valid contract in a valid market, after the triggers
// that hold today have fired.
func Compile(c products.Contract, m market.Market) (*Model, error) {
	rest, paid := c.Settled(m.Spot)
	if !finite(paid) {
		return nil, fmt.Errorf("pay: what is due today is %v at spot %v", paid, m.Spot)
	}
	model := outline(rest, m)
	model.Paid = paid
	if model.Over() {
		return model, nil
	}
	if err := model.measure(); err != nil {
		return nil, err
	}
	return model, model.complete(boundary.Interval{Lo: m.Spot, Hi: m.Spot})
}

// CompileOver is [Compile] for a span of spots, so that no trigger has fired. If the span
// is zero it takes, and returns, the likely spots. The expiry must be positive.
func CompileOver(c products.Contract, m market.Market, span boundary.Interval) (_ *Model, _ boundary.Interval, err error) {
	model := outline(c, m)
	if err = model.measure(); err != nil {
		return nil, span, err
	}
	if span == (boundary.Interval{}) {
		factor := math.Exp(min(max(2.5*model.Moments.Deviation, 0.01), 2))
		span = boundary.Interval{Lo: m.Spot / factor, Hi: m.Spot * factor}
	}
	return model, span, model.complete(boundary.Interval{Lo: min(m.Spot, span.Lo), Hi: max(m.Spot, span.Hi)})
}

// outline numbers the states, and calls no function.
func outline(c products.Contract, m market.Market) *Model {
	model := &Model{Line: timeline.New(c.Expiry), Market: m, Size: m.Spot}
	model.Market.Dividends = nil
	for _, d := range m.DividendsUntil(c.Expiry) {
		if d.Time = max(d.Time, 8*model.Near); d.Amount > 0 {
			model.Market.Dividends = append(model.Market.Dividends, d)
		}
	}
	if c.Start == nil {
		return model
	}
	states := c.States()
	model.States = make([]State, len(states))
	for i, s := range states {
		triggers := make([]Trigger, len(s.Triggers))
		for j := range triggers {
			t := &s.Triggers[j]
			triggers[j] = Trigger{Barrier: t.Barrier, Pay: t.Pay, To: slices.Index(states, t.Then)}
		}
		model.States[i] = State{s.Name, s.Payoff, s.Coupon, s.Exercise, s.Cap, triggers}
	}
	model.eachNeed(func(need Needs, _ *State) { model.Needs |= need })
	return model
}

// complete declares every function's breaks, about the given spots, and gathers the dates.
func (m *Model) complete(spots boundary.Interval) (err error) {
	m.declare(spots)
	c := m.Calendar(nil)
	m.Dates = c.Dates()
	if m.findKnots(); len(m.Knots) > 0 {
		err = m.measure() // again, now that no bump is missed
	}
	m.findSize()
	return err
}

// Calendar returns the calendar of the market and of some of the states, or of all if that is nil.
func (m *Model) Calendar(some func(state int) bool) timeline.Calendar {
	c := timeline.Calendar{Line: m.Line}
	c.AddFunc(m.Rate)
	c.AddFunc(m.Yield)
	c.AddFunc(m.Vol)
	for _, d := range m.Market.Dividends {
		c.Add(d.Time)
	}
	for i := range m.States {
		if some != nil && !some(i) {
			continue
		}
		s := &m.States[i]
		c.AddFunc(s.Coupon)
		c.AddObstacle(s.Exercise)
		c.AddObstacle(s.Cap)
		for j := range s.Triggers {
			c.AddBarrier(&s.Triggers[j].Barrier, s.Triggers[j].Pay)
		}
	}
	return c
}

// Over reports whether the contract has ended, or expires now.
func (m *Model) Over() bool { return len(m.States) == 0 || m.Horizon == 0 }

// Start returns the state that the contract is in today. There must be one.
func (m *Model) Start() *State { return &m.States[len(m.States)-1] }

// Triggers yields every trigger, with its state.
func (m *Model) Triggers(yield func(*State, *Trigger) bool) {
	for i := range m.States {
		s := &m.States[i]
		for j := range s.Triggers {
			if !yield(s, &s.Triggers[j]) {
				return
			}
		}
	}
}

// HasRight reports whether the holder or the issuer may end the contract in s.
func (s *State) HasRight() bool { return s.Exercise != nil || s.Cap != nil }

// WithRights returns the value of a state on a date if issuer and holder use the rights
// that they have then, given its value if they do not.
func (m *Model) WithRights(s *State, value, spot, t float64) float64 {
	if date, holds := m.Holds(s.Cap, t); holds {
		value = min(value, s.Cap.Value.At(spot, date))
	}
	if date, holds := m.Holds(s.Exercise, t); holds {
		value = max(value, s.Exercise.Value.At(spot, date))
	}
	return value
}

func finite(x float64) bool { return x-x == 0 }

// From returns the model of entering a state.
func (m *Model) From(state int) *Model {
	index, from := make([]int, state+1), *m
	reached := make([]bool, state+1)
	reached[state] = true
	for i := state; i >= 0; i-- {
		for _, t := range m.States[i].Triggers {
			if reached[i] && t.To != End {
				reached[t.To] = true
			}
		}
	}
	from.States, from.Paid, from.Needs = nil, 0, 0
	for i, s := range m.States[:state+1] {
		if !reached[i] {
			continue
		}
		s.Triggers = slices.Clone(s.Triggers)
		for j := range s.Triggers {
			if t := &s.Triggers[j]; t.To != End {
				t.To = index[t.To]
			}
		}
		index[i], from.States = len(from.States), append(from.States, s)
	}
	from.eachNeed(func(need Needs, _ *State) { from.Needs |= need })
	c := from.Calendar(nil)
	from.Dates = c.Dates()
	return &from
}
