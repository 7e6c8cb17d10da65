package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// Guide is the solved model from which paths take their decisions: the contract's own, or one nearby.
type Guide struct {
	*fd.Guide
	nearby *model.Nearby
	// exact says, by state, that the guide has the true value of entering it.
	exact []bool
}

// NewGuide solves the closest model to m that a mesh holds. The span is as for [fd.NewGuide].
func NewGuide(ctx context.Context, m *model.Model, span boundary.Interval) (*Guide, error) {
	err := fmt.Errorf("%w: it has too many states", model.ErrNotApplicable)
	for nearby := range m.Nearby {
		g := &Guide{nearby: nearby, exact: make([]bool, len(m.States))}
		if g.Guide, err = fd.NewGuide(ctx, nearby.Model, span); err != nil {
			if errors.Is(err, model.ErrNotApplicable) || errors.Is(err, fd.ErrTooLarge) {
				continue
			}
			return nil, err
		}
		for i := range g.exact {
			g.exact[i] = !slices.ContainsFunc(m.From(i).States, func(s model.State) bool { return nearby.Likeness[s.Origin] != model.Same })
		}
		return g, nil
	}
	return nil, fmt.Errorf("a simulation takes its decisions from a mesh, and none holds a contract like this: %w", err)
}

// Exact reports whether the guide is the contract's own.
func (g *Guide) Exact() bool { return g.exact[len(g.exact)-1] }

// pastes reports whether a right is known to have no kink or jump at which it would be used. The loss from
// looking at it only on nodes is then of first order in the step.
func pastes(f boundary.Func) bool {
	_, _, ramp := f.AsRamp()
	breaks, known := f.Breaks()
	return ramp || !f.VariesInSpace() || known && len(breaks) == 0 && !f.VariesInTime() && f.Variables() == nil
}

// fit says what the guide knows of each state, and for whom a price can be bounded.
func (s *Simulation) fit(states []state, deliver bool) {
	g := s.guide
	blurred := func(in *state) bool {
		return in != nil && (g.nearby.Likeness[in.Origin] == model.Approximated || in.clocked())
	}
	for i := range states {
		in := &states[i]
		in.martingale = !blurred(in) && !slices.ContainsFunc(in.triggers, func(t trigger) bool { return t.schedule == nil && blurred(t.then) })
		in.guided = deliver && in != s.start && g.exact[i] && in.Decides() && (in.clocked() || !g.Exact())
		if !in.guided {
			s.noteDecisions(in)
		}
		in.triggers = append(in.triggers, s.corners(in)...)
		s.mostTriggers = max(s.mostTriggers, len(in.triggers))
	}
}

func (in *state) clocked() bool {
	return slices.ContainsFunc(in.triggers, func(t trigger) bool { return t.Parisian > 0 || t.Kind == boundary.Wait })
}

func (in *state) parisian() bool {
	return slices.ContainsFunc(in.triggers, func(t trigger) bool { return t.Parisian > 0 })
}

func (s *Simulation) noteDecisions(in *state) {
	s.decides[products.Holder] = s.decides[products.Holder] || in.Exercise != nil
	s.decides[products.Issuer] = s.decides[products.Issuer] || in.Cap != nil
	s.biased = s.biased || in.Exercise.Continuous() || in.Cap.Continuous()
	// The price is flat in the place of an exercise boundary, but the probability of reaching it is not.
	s.rough = s.rough || in.open && s.explains
	s.rough = s.rough || in.Cap.Continuous() || in.Exercise.Continuous() && !pastes(in.Exercise.Value)
	for j := range in.triggers {
		t := &in.triggers[j]
		s.decides[t.by], s.rough = true, s.rough || t.Parisian > 0 && t.by != products.Automatic ||
			t.anyTime && (t.by == products.Issuer || t.then != nil || !pastes(t.pay))
		s.unbounded[t.by] = s.unbounded[t.by] || t.then != nil && (!s.guide.exact[t.then.Origin] || t.stay && in.clocked())
	}
}
