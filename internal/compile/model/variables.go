package model

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// variableSet has a bit for each of a model's variables.
type variableSet = uint64

// Today returns the values of the variables today.
func (m *Model) Today() []float64 {
	values := make([]float64, len(m.Variables))
	for i, v := range m.Variables {
		values[i] = v.Value
	}
	return values
}

func (m *Model) variable(name string) int {
	return slices.IndexFunc(m.Variables, func(v products.Variable) bool { return v.Name == name })
}

func (m *Model) variableNames() string {
	names := make([]string, len(m.Variables))
	for i, v := range m.Variables {
		names[i] = strconv.Quote(v.Name)
	}
	return "variables: " + strings.Join(names, ", ")
}

func (m *Model) reads(funcs ...*boundary.Func) (set variableSet) {
	for _, f := range funcs {
		for _, name := range f.Variables() {
			set |= 1 << m.variable(name)
		}
	}
	return set
}

// own picks out, from the values of all variables, those that f reads.
func (m *Model) own(f boundary.Func, values []float64) (own []float64) {
	for _, name := range f.Variables() {
		own = append(own, values[m.variable(name)])
	}
	return own
}

// Given returns a function of the model for the given values of its variables, with its
// kinks and jumps declared.
func (m *Model) Given(f boundary.Func, values []float64) boundary.Func {
	if f.Variables() == nil {
		return f
	}
	if f = f.Given(m.own(f, values)); !declared(f) {
		return m.search().Declare(f)
	}
	return f
}

// StartToday returns the state that the contract is in today, for today's values of its variables.
func (m *Model) StartToday() *State {
	if len(m.Variables) == 0 {
		return m.Start()
	}
	return new(m.Start().mapped(func(f boundary.Func) boundary.Func { return m.Given(f, m.Today()) }))
}

// bindStates makes every function of variables a function of them all, and samples the states.
func (m *Model) bindStates() {
	const all = ^variableSet(0)
	m.region = m.search()
	m.States = make([]State, len(m.source))
	for i, s := range m.source {
		m.States[i] = s.mapped(func(f boundary.Func) boundary.Func { return m.bind(f, all, m.Today()) })
	}
	if m.samples == nil {
		m.samples = m.typicalValues()
	}
	for k, values := range m.samples {
		for _, s := range m.source {
			if k == 0 || s.Remembers {
				m.typical = append(m.typical, s.mapped(func(f boundary.Func) boundary.Func { return m.Given(f, values) }))
			}
		}
	}
}

// Sampled returns states whose functions read no variables, and show the size and shape of what is paid.
func (m *Model) Sampled() []State {
	if m.typical != nil {
		return m.typical
	}
	return m.States
}

// payable returns the model without the samples that are never paid. Those read today's value of a variable
// that a date is sure to replace, such as a sum of no fixings.
func (m *Model) payable() *Model {
	var replaced variableSet
	for i := 0; len(m.samples) > 1 && i < len(m.source); i++ {
		for _, t := range m.source[i].Triggers {
			for _, a := range t.Set {
				if t.Barrier.Kind == boundary.Date && t.If == nil && t.By == products.Automatic {
					replaced |= 1 << a.Variable
				}
			}
		}
	}
	if replaced == 0 {
		return m
	}
	payable := *m
	payable.typical = slices.Clone(m.typical)
	for i, s := range m.source {
		payable.typical[i] = s.mapped(func(f boundary.Func) boundary.Func {
			if m.reads(&f)&replaced != 0 {
				return boundary.Func{}
			}
			return m.Given(f, m.Today())
		})
	}
	return &payable
}

// bind returns f as a function of all the free variables, in their order, with the
// others fixed at their values.
func (m *Model) bind(f boundary.Func, free variableSet, values []float64) boundary.Func {
	if m.reads(&f)&free == 0 {
		return f.Given(m.own(f, values))
	}
	var names []string
	for i, v := range m.Variables {
		if free&(1<<i) != 0 {
			names = append(names, v.Name)
		}
	}
	if slices.Equal(names, f.Variables()) {
		return f
	}
	fixed, slots := m.own(f, values), make([]int, len(f.Variables()))
	for i, name := range f.Variables() {
		slots[i] = slices.Index(names, name)
	}
	fill := func(own, v []float64) []float64 {
		for i, slot := range slots {
			if own[i] = fixed[i]; slot >= 0 {
				own[i] = v[slot]
			}
		}
		return own[:len(slots)]
	}
	at := func(x, t float64, v []float64) float64 {
		own := scratch.Get().(*[products.MaxVariables]float64)
		value := f.AtGiven(x, t, fill(own[:], v))
		scratch.Put(own)
		return value
	}
	if first, n := slots[0], len(slots); first >= 0 && first+n <= len(names) && slices.Equal(names[first:first+n], f.Variables()) {
		at = func(x, t float64, v []float64) float64 { return f.AtGiven(x, t, v[first:first+n]) }
	}
	form := expression.Of(f)
	for i, name := range f.Variables() {
		if slots[i] < 0 {
			form = form.Given([]string{name}, fixed[i:])
		}
	}
	return shapedLike(boundary.OfVariables(at, names...).DependingOn(f.VariesInSpace(), f.VariesInTime()), f).WithForm(form).
		WithGiven(func(v []float64) boundary.Func { return f.Given(fill(make([]float64, len(slots)), v)) }).
		WithSection(func(x, t float64, v, direction []float64) boundary.Func {
			own := make([]float64, len(slots))
			for i, slot := range slots {
				if slot >= 0 {
					own[i] = direction[slot]
				}
			}
			return f.Section(x, t, fill(make([]float64, len(slots)), v), own)
		})
}

var scratch = sync.Pool{New: func() any { return new([products.MaxVariables]float64) }}

// shapedLike returns g with all that f declares.
func shapedLike(g, f boundary.Func) boundary.Func {
	if breaks, known := f.Breaks(); known {
		g = g.WithBreaks(breaks...)
	}
	if dates, known := f.Dates(); known {
		g = g.WithDates(dates...)
	}
	return g.WithFeatures(f.Features())
}

// liveness returns, for each state, the variables whose values there can affect what is paid.
func (m *Model) liveness(states []State) []variableSet {
	live := make([]variableSet, len(states))
	for changed := true; changed; {
		changed = false
		for i, s := range states {
			before, triggers := live[i], s.Triggers
			s.Triggers = nil
			live[i] |= m.reads(slices.Collect(s.funcs)...)
			for _, t := range triggers {
				if t.To != End {
					kept := live[t.To]
					for _, a := range t.Set {
						if kept &^= 1 << a.Variable; live[t.To]&(1<<a.Variable) != 0 {
							live[i] |= m.reads(&a.Value)
						}
					}
					live[i] |= kept
				}
				t.Set = nil
				live[i] |= m.reads(t.appendFuncs(nil)...)
			}
			changed = changed || live[i] != before
		}
	}
	return live
}

// typicalValues returns the variables today, and as they would be at expiry if the spot stood
// a deviation below or above today's. They show the size of what is paid.
func (m *Model) typicalValues() [][]float64 {
	all, ratio := [][]float64{m.Today()}, math.Exp(min(m.Moments.Deviation, 1))
	for _, spot := range [...]float64{m.Market.Spot / ratio, m.Market.Spot * ratio} {
		if values, ok := m.valuesAt(spot); ok {
			all = append(all, values)
		}
	}
	return all
}

// valuesAt returns the variables as they would be at expiry if the spot stood still and every
// assignment that can be made there were made, and whether they are finite.
func (m *Model) valuesAt(spot float64) (values []float64, ok bool) {
	values = m.Today()
	for _, s := range slices.Backward(m.source) {
		for _, t := range s.Triggers {
			dates := t.Barrier.Schedule(m.Horizon)
			if dates == nil {
				dates = []float64{m.Horizon / 2}
			}
			for i := 0; i < len(dates) && len(t.Set) > 0; i++ {
				if t.If == nil || m.at(*t.If, spot, dates[i], values) != 0 {
					values = m.assign(t.Set, spot, dates[i], values)
				}
			}
		}
	}
	return values, !slices.ContainsFunc(values, func(x float64) bool { return !finite(x) })
}

// RememberedBound is [Model.PayoffBound] for the values that the variables get from that spot.
func (m *Model) RememberedBound(spot float64) float64 {
	values, ok := m.valuesAt(spot)
	if !ok {
		return 0
	}
	there := *m
	there.typical = nil
	for _, s := range m.source {
		there.typical = append(there.typical, s.mapped(func(f boundary.Func) boundary.Func { return m.Given(f, values) }))
	}
	return there.PayoffBound(spot)
}

func (m *Model) at(f boundary.Func, spot, t float64, values []float64) float64 {
	return f.AtGiven(spot, t, m.own(f, values))
}

// assign returns the values after some assignments.
func (m *Model) assign(set []Assignment, spot, t float64, values []float64) []float64 {
	after := slices.Clone(values)
	for _, a := range set {
		after[a.Variable] = m.at(a.Value, spot, t, values)
	}
	return after
}
