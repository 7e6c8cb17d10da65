package multiasset

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/unroll"
	"github.com/tripline-quant/tripline/internal/compile/scope"
)

// Unrolled returns the model in which every count, and every variable with few values, has become states, as
// [model.Model.Unrolled] does. Its functions read the assets and not S, and each of its levels has a Watch.
func (m *Model) Unrolled() (*Model, error) {
	u := *m
	moves, _ := m.underlying.Dates()
	u.States = m.States.Mapped(func(f boundary.Func) boundary.Func {
		dates, _ := f.Dates()
		return expression.Wrapped(m.InAssets(f), slices.Concat(dates, moves)).WithFeatures(f.Features())
	})
	for _, t := range u.States.Triggers {
		if t.Barrier.HasLevel() && t.Barrier.Watch == (boundary.Func{}) {
			t.Barrier.Watch = expression.Wrapped(m.Underlying, moves)
		}
	}
	calendar := u.calendar()
	r, err := unroll.Unroll(unroll.Problem{
		Line: m.Line, States: u.States, Variables: m.Variables, Events: calendar.Events(), OnAssets: true,
		Search: breaks.Search{Lo: m.Spot, Hi: m.Spot, Spot: m.Spot, Horizon: m.Horizon}, // in which nothing is left to search for
	})
	if errors.As(err, new(unroll.LimitError)) {
		err = fmt.Errorf("%w: %w: %w", model.ErrNotApplicable, err, model.ErrUseSimulation)
	}
	if err != nil {
		return nil, err
	}
	u.States, u.Variables, u.unrolled = r.States, scope.Pick(m.Variables, r.Continuous), true
	u.Underlying = m.Underlying.Given(m.Variables.Names(), m.Variables.Today())
	u.findDates()
	return &u, nil
}
