package figure

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

func drawExplanation(ctx context.Context, j *job) (picture.Picture, error) {
	var x solvers.Explanation
	if err := j.eachRow(ctx, 1, func(row Row) (err error) {
		x, err = solvers.Explain(ctx, row.Problem, solvers.Settings{Workers: j.Settings.Workers})
		return err
	}); err != nil {
		return nil, err
	}
	return Explanation(j.drawn[0], x, j.heading(ExplanationTitle, Life(x))), nil
}

// ExplanationTitle is that of [Explanation].
const ExplanationTitle = "What can happen, and what it is worth"

// Life writes the expected life.
func Life(x solvers.Explanation) string { return fmt.Sprintf("expected life %.3g years", x.Life) }

// Total is the events of one term together.
type Total struct {
	Name   string
	Events []solvers.Event
	// Times is the expected number of dates, or spans, with the event.
	Times, Value float64
}

// Totals gathers a row's events by their terms, in the order of their first times.
func Totals(row Row, x solvers.Explanation) (all []Total) {
	for _, e := range x.Events {
		name := Event(row, e)
		if len(row.Problem.Contract.States()) > 1 {
			name = e.State + ": " + name
		}
		i := slices.IndexFunc(all, func(t Total) bool { return t.Name == name })
		if i < 0 {
			i, all = len(all), append(all, Total{Name: name})
		}
		t := &all[i]
		t.Events, t.Times, t.Value = append(t.Events, e), t.Times+e.Probability, t.Value+e.Value
	}
	return all
}

// Explanation draws each term's chance by date, and its share of the price so far.
func Explanation(row Row, x solvers.Explanation, heading picture.Heading) picture.Picture {
	time := timeAxis(row)
	time.Max = row.Problem.Contract.Expiry * 1.03
	chances := picture.Chart{X: time, Y: picture.Axis{Label: "probability"}}
	values := picture.Chart{X: time, Y: picture.Axis{Label: "share of the price, so far"}}
	totals := Totals(row, x)
	for i, t := range totals[:min(len(totals), mostLines)] {
		const mostMarked = 40
		chance := picture.Series{Name: t.Name, Colour: i + 1, Markers: len(t.Events) <= mostMarked}
		value, sum := picture.Series{Colour: i + 1}, 0.0
		for _, e := range t.Events {
			chance.Points = append(chance.Points, picture.Point{X: (e.From + e.To) / 2, Y: e.Probability})
			value.Points = append(value.Points, picture.Point{X: e.From, Y: sum}, picture.Point{X: e.To, Y: sum + e.Value})
			sum += e.Value
		}
		value.Points = append(value.Points, picture.Point{X: row.Problem.Contract.Expiry, Y: sum})
		chances.Series, values.Series = append(chances.Series, chance), append(values.Series, value)
	}
	return picture.Panels{Heading: heading, Charts: []picture.Chart{chances, values}}
}
