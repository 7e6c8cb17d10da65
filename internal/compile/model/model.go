// Package model compiles a contract and its market into the one form that every method
// reads: states by index, the kinks and jumps of every function, one calendar, and what
// the problem needs of a method. It has no numerics for pricing.
//
// The package only assembles parts, none of which imports it: dynamics (the market), settle (today's
// triggers), scope (the variables), and its own graph, knots, payments and unroll.
// The order of events on a date is that of package products.
package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/payments"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/unroll"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

type (
	// State is a state of the contract, whose functions declare their kinks and jumps.
	State = graph.State
	// Trigger is a trigger that leads to a state by its index.
	Trigger = graph.Trigger
	// Assignment gives a value to a variable, by its index.
	Assignment = graph.Assignment
	// Place is a spot at which a payment has a kink, a jump or a narrow feature.
	Place = payments.Place
	// Position is all that a contract remembers on a simulated path.
	Position = unroll.Position
)

// End is the target of a trigger that ends the contract. Written and OnDefault are values of [graph.Role].
const (
	End       = graph.End
	Written   = graph.Written
	OnDefault = graph.OnDefault
)

// Model is a compiled problem. Its horizon is the expiry. Treat it as immutable.
type Model struct {
	dynamics.Dynamics
	// States is empty if the triggers that hold today end the contract.
	States graph.Graph
	// Variables have today's values. A function of States that reads any takes them all, in this order.
	Variables scope.Scope
	// Paid is the value of the cash that today's triggers pay. Pending says that one of today's payments or
	// choices is outstanding, so that this model alone does not give the Greeks. See [settle.Settlement].
	Paid    float64
	Pending bool
	// Dates are the times, ascending, between today and expiry, at which anything starts,
	// stops or jumps. The time from one to the next is called a period.
	Dates []float64
	// Knots are further times, ascending, that cut the periods into spans on each of which every
	// function of time is nearly a polynomial of low degree. A method must not step over them.
	Knots []float64
	Needs Needs
	// Size is the scale of the price: the spot or, if the contract pays over 100 times that, what it pays.
	Size float64

	spots      boundary.Interval // from which prices are wanted
	region     breaks.Search     // where functions are searched for kinks; zero until one has been
	source     graph.Graph       // States, with functions that take only the variables that they name
	samples    [][]float64       // typical values of the variables, today's first
	sampled    graph.Graph       // see Sampled
	unrolled   func() (*Model, error)
	isUnrolled bool
}

// Over reports whether the contract has ended, or expires now.
func (m *Model) Over() bool { return len(m.States) == 0 || m.Horizon == 0 }

// Start returns the state that the contract is in today. There must be one.
func (m *Model) Start() *State { return &m.States[len(m.States)-1] }

// Triggers yields every trigger, with its state.
func (m *Model) Triggers(yield func(*State, *Trigger) bool) { m.States.Triggers(yield) }

// StartToday returns the state that the contract is in today, for today's values of its variables.
func (m *Model) StartToday() *State {
	if len(m.Variables) == 0 {
		return m.Start()
	}
	return new(m.Start().Mapped(func(f boundary.Func) boundary.Func { return m.Given(f, m.Variables.Today()) }))
}

// Given returns a function of the model for given values of its variables, with its kinks and jumps declared.
func (m *Model) Given(f boundary.Func, values []float64) boundary.Func {
	return m.Variables.Given(f, values, m.search())
}

// Sampled returns States or, if there are variables, copies of them for typical values. Their
// functions read no variables, and show the size and shape of what is paid.
func (m *Model) Sampled() []State { return m.sampled }

// Payments returns what the Sampled states pay.
func (m *Model) Payments() payments.Payments {
	return payments.Payments{Dynamics: &m.Dynamics, States: m.sampled, Knots: m.Knots}
}

// PathBound returns the largest payment at a spot, on a path that stays at that spot and sets the variables from it.
func PathBound(m *Model, spot float64) float64 {
	values, ok := m.source.ValuesAt(m.Variables, spot, m.Horizon)
	if !ok {
		return 0
	}
	p := m.Payments()
	p.States = m.source.Mapped(func(f boundary.Func) boundary.Func { return m.Given(f, values) })
	return p.Bound(spot)
}

// LevelTimes returns times from start to end that sample every continuously watched level finely enough
// to show its shape: an even division of the whole, one of each span between knots, and the levels' kinks.
func LevelTimes(m *Model, start, end float64) (times []float64) {
	const parts = 8 // of each span between knots
	divide := func(from, to float64, n int) {
		for i := range n + 1 {
			times = append(times, from+(to-from)*float64(i)/float64(n))
		}
	}
	divide(start, end, 2*parts)
	cuts := slices.Concat([]float64{0}, m.Knots, []float64{m.Horizon})
	for i := 1; i < len(cuts) && len(m.Knots) > 0; i++ {
		if from, to := max(cuts[i-1], start), min(cuts[i], end); from < to {
			divide(from, to, parts)
		}
	}
	for _, t := range m.Triggers { // a level may have an extreme at a kink
		dates, _ := t.Barrier.Level.Dates()
		for _, date := range dates {
			if date > start && date < end && !t.Barrier.Discrete() {
				times = append(times, date)
			}
		}
	}
	return times
}

// Calendar returns the calendar of the market and of some of the states, or of all if some is nil.
func (m *Model) Calendar(some func(state int) bool) timeline.Calendar {
	c := timeline.Calendar{Line: m.Line}
	m.AddDates(&c)
	for i := range m.States {
		if some == nil || some(i) {
			m.States[i].AddDates(&c, m.Market.Rate)
		}
	}
	return c
}

// DefaultTolerance returns the error that is allowed if none is asked for. It is larger for a problem in two dimensions.
func (m *Model) DefaultTolerance() float64 {
	needs := m.Needs
	if needs&Variables != 0 {
		if unrolled, err := m.Unrolled(); err == nil {
			needs |= unrolled.Needs
		}
	}
	if needs&(StochasticVol|RealAmount) != 0 {
		return 1e-5 * m.Size
	}
	return 1e-6 * m.Size
}

// DefaultTolerance is [Model.DefaultTolerance] for a valid problem that is not yet compiled.
func DefaultTolerance(c products.Contract, m market.Market) float64 {
	model, err := Compile(c, m)
	if err != nil {
		model = outline(products.Contract{}, m) // a method will say what is wrong
	}
	return model.DefaultTolerance()
}

// From returns the model of entering a state. The model must not be an unrolled one.
func (m *Model) From(state int) *Model { return m.Edited(state, func(int, *State) {}) }

// Edited returns the model of being in a state today, after edit has changed a copy of each state. The
// functions in those copies take only the variables that they name. Past observations and running clocks are
// kept only if the state is the one that the contract is in.
func (m *Model) Edited(start int, edit func(index int, s *State)) *Model {
	edited, states := *m, m.source.Mapped(func(f boundary.Func) boundary.Func { return f })
	for _, t := range states.Triggers {
		if start != len(states)-1 {
			t.Barrier.Recent, t.Barrier.Elapsed = nil, 0
		}
	}
	for i := range states {
		edit(i, &states[i])
	}
	edited.Paid, edited.Pending = 0, false
	edited.States, _ = graph.Ordered(states, start)
	findNeeds(&edited)
	edited.resolve()
	return &edited
}

// Unrolled returns the model in which every count, and every variable with few values, has become states
// or dates, and a wait that starts on a date has become a date. The variables that remain are continuous.
// The error for too many states names their cause, and wraps [ErrNotApplicable]. See [unroll.Result].
func (m *Model) Unrolled() (*Model, error) {
	if m.unrolled == nil {
		return m, nil
	}
	return m.unrolled()
}

func (m *Model) unroll(anyCount bool) (*Model, *unroll.Result, error) {
	r, err := unroll.Unroll(m.toUnroll(anyCount))
	if errors.As(err, new(unroll.LimitError)) {
		err = fmt.Errorf("%w: %w: %w", ErrNotApplicable, err, ErrUseSimulation)
	}
	if err != nil {
		return nil, nil, err
	}
	u := *m
	u.States, u.Variables, u.Knots, u.isUnrolled = r.States, scope.Pick(m.Variables, r.Continuous), nil, true
	u.samples = list.Map(m.samples, func(values []float64) []float64 { return scope.Pick(values, r.Continuous) })
	findNeeds(&u)
	return &u, r, u.complete()
}

func (m *Model) toUnroll(anyCount bool) unroll.Problem {
	calendar := m.Calendar(nil)
	return unroll.Problem{Line: m.Line, States: m.source, Variables: m.Variables, Events: calendar.Events(), Search: m.search(), AnyCount: anyCount}
}

// Lifetimes returns, for each state, the first and last time at which the contract may be in it. See [unroll.Lifetimes].
func (m *Model) Lifetimes() []boundary.Interval {
	if m.Over() {
		return make([]boundary.Interval, len(m.States))
	}
	return unroll.Lifetimes(m.toUnroll(false))
}
