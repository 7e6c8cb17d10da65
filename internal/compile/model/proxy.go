package model

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/unroll"
	"github.com/tripline-quant/tripline/products"
)

// Likeness says how closely a state of a [Proxy] matches the contract's own.
type Likeness uint8

// The degrees of likeness, from the closest.
const (
	Same         Likeness = iota
	SameBetween           // it differs only in which observations a count forgets, so only on dates
	Approximated          // a trigger is replaced or left out, a variable is frozen, or the volatility is changed
)

// Proxy is a simpler contract, unrolled, that stands in for one with too much memory for a mesh.
// A simulation takes its exercise policy from the proxy's solution.
type Proxy struct {
	*Model
	unroll.Index
	// Likeness is by state of the original contract.
	Likeness []Likeness
}

// Proxies yields ever cruder proxies for m. In the first, a long count of the last n observations counts
// them all, a moving average becomes a Parisian clock, and a stochastic volatility becomes deterministic.
// In the next, all but plain triggers are left out. Then one variable after another keeps today's value.
func (m *Model) Proxies(yield func(*Proxy) bool) {
	oneFactor := *m
	oneFactor.Market.Vol = m.OneFactorVol()
	for crudeness := range 2 + len(m.Variables) {
		p, changing := &Proxy{Likeness: make([]Likeness, len(m.States))}, len(m.Variables)+1-crudeness
		edited := oneFactor.Edited(len(m.States)-1, func(i int, s *State) {
			if p.Likeness[i] = simplify(s, m.Horizon, crudeness > 0, changing); changing < len(m.Variables) || m.Needs&StochasticVol != 0 {
				p.Likeness[i] = Approximated
			}
		})
		if p.complete(edited) && !yield(p) {
			return
		}
	}
}

// ProxiesInOwnMarket is like [Model.Proxies]. Under a stochastic volatility it first yields the closest proxy with that volatility left as it is.
func (m *Model) ProxiesInOwnMarket(yield func(*Proxy) bool) {
	if m.Needs&StochasticVol != 0 {
		p := &Proxy{Likeness: make([]Likeness, len(m.States))}
		edited := m.Edited(len(m.States)-1, func(i int, s *State) { p.Likeness[i] = simplify(s, m.Horizon, false, len(m.Variables)) })
		if p.complete(edited) && !yield(p) {
			return
		}
	}
	m.Proxies(yield)
}

// complete gives a proxy its model, and reports whether that could be unrolled into states that can be told apart.
func (p *Proxy) complete(edited *Model) (distinct bool) {
	unrolled, result, err := edited.unroll(slices.Max(p.Likeness) > Same)
	if err != nil {
		return false
	}
	p.Model = unrolled
	p.Index, distinct = result.Index()
	return distinct
}

// simplify edits a state for a proxy, in which only the given number of variables ever change.
func simplify(s *State, horizon float64, plainOnly bool, variables int) (likeness Likeness) {
	for i := range s.Triggers {
		t := &s.Triggers[i]
		b := &t.Barrier
		t.Set = slices.DeleteFunc(t.Set, func(a graph.Assignment) bool { return a.Variable >= variables })
		if b.Kind == boundary.Path || plainOnly && !plain(t) {
			likeness, t.If, *b = Approximated, new(boundary.Func), boundary.On(horizon)
		}
		if b.Average > 0 && !b.Discrete() {
			b.Parisian = min(b.Parisian+b.Average/2, horizon)
		}
		if b.Average > 0 {
			likeness, b.Average, b.Earlier = Approximated, 0, nil
		}
		if unroll.LongCount(b) {
			likeness, b.Of, b.Recent = max(likeness, SameBetween), 0, nil
		}
	}
	return likeness
}

// plain reports whether a mesh supports a trigger, whatever other triggers the contract has.
func plain(t *Trigger) bool {
	switch b := &t.Barrier; {
	case b.Parisian > 0 || b.Average > 0 || b.Kind == boundary.Wait:
		return false
	case b.Discrete() || b.Kind == boundary.Random:
		return true
	case t.By != products.Automatic:
		return b.Kind != boundary.Touch && !t.Stay
	}
	return !t.Stay && (t.If == nil || !t.If.VariesInSpace())
}
