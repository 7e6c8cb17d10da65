package model

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

// Expiring returns the value at a spot of a model that is [Model.Over]. It is NaN if the
// triggers fire without end.
func (m *Model) Expiring(spot float64) float64 {
	if len(m.States) == 0 {
		return m.Paid
	}
	steps := 1 << 20
	var value func(s *State, from int, values []float64, seeded bool) float64
	value = func(s *State, from int, values []float64, seeded bool) float64 {
		if steps -= 1 + len(values); steps < 0 {
			return math.NaN()
		}
		i := from
		for i < len(s.Triggers) && !m.holdsToday(&s.Triggers[i], spot, values, seeded) {
			i++
		}
		if i == len(s.Triggers) {
			given := s.mapped(func(f boundary.Func) boundary.Func { return f.Given(m.own(f, values)) })
			return m.WithRights(&given, given.Payoff.At(spot, 0), spot, 0)
		}
		t := &s.Triggers[i]
		fired := m.at(t.Discounted(m.Market.Rate), spot, 0, values)
		if t.To != End {
			fired += value(&m.States[t.To], t.Resume, m.assign(t.Set, spot, 0, values), seeded && t.Stay)
		}
		switch t.By {
		case products.Holder:
			return max(fired, value(s, i+1, values, seeded))
		case products.Issuer:
			return min(fired, value(s, i+1, values, seeded))
		}
		return fired
	}
	return m.Paid + value(m.Start(), 0, m.Today(), true)
}

// holdsToday reports whether a trigger of a contract that expires now may fire.
func (m *Model) holdsToday(t *Trigger, spot float64, values []float64, seeded bool) bool {
	b := t.Barrier
	level := m.at(b.Level, 0, 0, values)
	b.Level = boundary.Constant(level)
	holds := b.Parisian == 0 && b.Reached(spot, 0)
	if c, history := (counter{b.Count, b.Of}), ""; b.Count > 0 {
		if seeded {
			history = c.seed(b, level)
		}
		_, holds = c.observe(history, holds)
	}
	return holds && (t.If == nil || m.at(*t.If, spot, 0, values) != 0)
}
