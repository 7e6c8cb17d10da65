package report

import (
	"context"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

// eventsView is a price divided among the contract's terms.
type eventsView struct {
	Life   string
	Totals []totalView
	Chart  plate
}

type totalView struct {
	figure.Total
	Dates []dateView
}

type dateView struct {
	When string
	solvers.Event
}

func (p Page) events(ctx context.Context) eventsView {
	row := p.Rows[0]
	x, err := solvers.Explain(ctx, row.Problem, solvers.Settings{Tolerance: p.Settings.Tolerance, Workers: p.Settings.Workers})
	if err != nil {
		return eventsView{Chart: newPlate("explain", "", nil, err)}
	}
	v := eventsView{Life: figure.Life(x), Chart: newPlate("explain", "An event that may come at any time is counted by twelfths of the life.",
		figure.Explanation(row, x, picture.Heading{Title: figure.ExplanationTitle}), nil)}
	for _, total := range figure.Totals(row, x) {
		t := totalView{Total: total}
		for _, e := range total.Events {
			when := figure.When(row, e.To)
			if e.From < e.To {
				when = figure.When(row, e.From) + " to " + when
			}
			t.Dates = append(t.Dates, dateView{when, e})
		}
		v.Totals = append(v.Totals, t)
	}
	return v
}
