// Package model compiles a contract and its market into the one form that every method
// reads: states by index, the kinks and jumps of every function, one calendar, and what
// the problem needs of a method. It has no numerics for pricing.
//
// The order of events on a date is that of package products.
package model

import (
	"math"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Model is a compiled problem. Its horizon is the expiry. Treat it as immutable.
type Model struct {
	timeline.Line
	// States has each state after those that it leads to, unless they lead back to it, so the
	// first to be entered is last. It is empty if the triggers that hold today end the contract.
	States []State
	// Variables have today's values. A function that reads any is given them all, in this order.
	Variables []products.Variable
	// Paid is the value of the cash that today's triggers pay, and Pending says that a method cannot
	// give the Greeks from this model alone. Both are those of its [Settlement].
	Paid    float64
	Pending bool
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
	// Hazard is the rate of default, and Drift what the spot gains a year for that risk, beyond rate less yield.
	Hazard, Drift boundary.Func
	Moments       Moments

	spots    boundary.Interval // about which functions are searched
	region   breaks.Search     // or zero, until one has to be
	coarse   []span            // over which a local volatility is integrated, for the reach of the spot
	source   []State           // States, with functions that read only their own variables
	samples  [][]float64       // typical values of the variables
	typical  []State           // States, for those values
	unrolled func() (*Model, error)
	flat     bool // it has been unrolled
}

// Compile returns the model of a valid contract in a valid market, after the triggers
// that hold today have fired. See [Settle].
func Compile(c products.Contract, m market.Market) (*Model, error) {
	today, err := Settle(c, m)
	if err != nil {
		return nil, err
	}
	if m, _, err = m.Resolved(c.Expiry); err != nil {
		return nil, err
	}
	model := outline(today.Rest, m)
	model.Paid, model.Pending = today.Paid, today.Pending()
	if today.numbers != nil {
		for i, s := range today.Rest.States() {
			for j, number := range today.numbers[s] {
				model.States[i].Triggers[j].Number = number
			}
		}
	}
	if model.Over() {
		return model, nil
	}
	if err := model.measure(); err != nil {
		return nil, err
	}
	model.spots = boundary.Interval{Lo: m.Spot, Hi: m.Spot}
	return model, model.complete()
}

// CompileOver is [Compile] for a span of spots, so that no trigger has fired. If the span
// is zero it takes, and returns, the likely spots. The expiry must be positive.
func CompileOver(c products.Contract, m market.Market, span boundary.Interval) (_ *Model, _ boundary.Interval, err error) {
	if m, _, err = m.Resolved(c.Expiry); err != nil {
		return nil, span, err
	}
	model := outline(c, m)
	if err = model.measure(); err != nil {
		return nil, span, err
	}
	if span == (boundary.Interval{}) {
		factor := math.Exp(min(max(2.5*model.Moments.Deviation, 0.01), 2))
		span = boundary.Interval{Lo: m.Spot / factor, Hi: m.Spot * factor}
	}
	model.spots = boundary.Interval{Lo: min(m.Spot, span.Lo), Hi: max(m.Spot, span.Hi)}
	return model, span, model.complete()
}

// outline numbers the states, and searches no function.
func outline(c products.Contract, m market.Market) *Model {
	model := &Model{Line: timeline.New(c.Expiry), Variables: c.Variables(), Market: m, Size: m.Spot}
	if target, leveraged := m.Vol.LeverageTarget(); leveraged {
		if h, _ := m.Vol.Heston(); h.Xi == 0 { // the leverage then undoes the variance
			model.Market.Vol = target
		}
	}
	model.Market.Dividends = nil
	for _, d := range m.DividendsUntil(c.Expiry) {
		if d.Time = max(d.Time, 8*model.Near); d.Amount > 0 {
			model.Market.Dividends = append(model.Market.Dividends, d)
		}
	}
	model.Market.ProportionalDividends = nil
	for _, d := range m.ProportionalDividendsUntil(c.Expiry) {
		if d.Time = max(d.Time, 8*model.Near); d.Fraction > 0 {
			model.Market.ProportionalDividends = append(model.Market.ProportionalDividends, d)
		}
	}
	if c.Start == nil {
		return model
	}
	if m.Default.Possible() {
		model.Hazard, model.Drift = m.Default.Hazard, rescaled(m.Default.Hazard, 1, boundary.Constant(1-m.Default.Retained))
	}
	states := c.States()
	model.States = make([]State, len(states))
	for i := range states {
		model.States[i] = model.numbered(states, i)
	}
	model.findNeeds()
	return model
}

// complete declares every function's breaks, and gathers the dates.
func (m *Model) complete() (err error) {
	m.resolveStates()
	if m.findKnots(); len(m.Knots) > 0 {
		err = m.measure() // again, now that no bump is missed
	}
	m.findSize()
	return err
}

// resolveStates declares the states' functions, binds them to the variables, and finds the dates.
func (m *Model) resolveStates() {
	m.declare()
	m.source, m.typical, m.unrolled = m.States, nil, nil
	if len(m.Variables) > 0 {
		m.bindStates()
	}
	if !m.flat && m.Needs&unrollable != 0 {
		m.unrolled = sync.OnceValues(m.unroll)
	}
	c := m.Calendar(nil)
	m.Dates = c.Dates()
}

// Calendar returns the calendar of the market and of some of the states, or of all if that is nil.
func (m *Model) Calendar(some func(state int) bool) timeline.Calendar {
	c := timeline.Calendar{Line: m.Line}
	c.AddFunc(m.Rate)
	c.AddFunc(m.Yield)
	c.AddFunc(m.Vol)
	c.AddFunc(m.Drift)
	for _, d := range m.Market.Dividends {
		c.Add(d.Time)
	}
	for _, d := range m.Market.ProportionalDividends {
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
			s.Triggers[j].addDates(&c, m.Market.Rate)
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

// From returns the model of entering a state. The model must not be an unrolled one.
func (m *Model) From(state int) *Model { return m.Edited(state, func(int, *State) {}) }

// Edited returns the model of being in a state today, after edit has changed a copy of each state.
// The functions in those copies read their variables by name. Only today's state keeps its past.
func (m *Model) Edited(start int, edit func(index int, s *State)) *Model {
	edited, states := *m, make([]State, len(m.source))
	for i, s := range m.source {
		states[i] = s.mapped(func(f boundary.Func) boundary.Func { return f })
		for j := 0; start != len(states)-1 && j < len(s.Triggers); j++ {
			b := &states[i].Triggers[j].Barrier
			b.Recent, b.Elapsed = nil, 0
		}
		edit(i, &states[i])
	}
	edited.Paid, edited.Pending = 0, false
	edited.setStates(states, start)
	edited.resolveStates()
	return &edited
}

// setStates takes the states that can be reached from one, and puts them in order. It returns
// the place of each, or End.
func (m *Model) setStates(states []State, start int) []int {
	index, seen := slices.Repeat([]int{End}, len(states)), make([]bool, len(states))
	m.States = make([]State, 0, len(states))
	var visit func(i int)
	visit = func(i int) {
		seen[i] = true
		for _, t := range states[i].Triggers {
			if t.To != End && !seen[t.To] {
				visit(t.To)
			}
		}
		index[i], m.States = len(m.States), append(m.States, states[i])
	}
	visit(start)
	for _, t := range m.Triggers {
		if t.To != End {
			t.To = index[t.To]
		}
	}
	m.findNeeds()
	return index
}
