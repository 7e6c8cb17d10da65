package figure

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

func drawExplanation(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	x, err := solvers.Explain(ctx, row.Problem, solvers.Settings{Workers: j.Settings.Workers, Simulation: j.Settings.Simulation})
	return Explanation(row, x, j.heading(ExplanationTitle, Life(x))), err
}

// ExplanationTitle is the usual title of an [Explanation].
const ExplanationTitle = "What can happen, and what it is worth"

// Life states a contract's expected life.
func Life(x solvers.Explanation) string { return fmt.Sprintf("expected life %.3g years", x.Life) }

// Total sums the events of one trigger, right or payoff over its dates.
type Total struct {
	Name   string
	Events []solvers.Event
	// Times is the expected number of dates or periods in which the event happens, and Value is its share of the price.
	Times, Value float64
}

// Totals groups a row's events by trigger, right or payoff, in the order in which they first occur.
func Totals(row Row, x solvers.Explanation) (all []Total) {
	for _, e := range x.Events {
		name := text.Join(": ", e.Name, Event(row, e))
		if len(row.Contract.States()) > 1 {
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

// Explanation draws the probability of each kind of event by date, and its cumulative share of the price.
func Explanation(row Row, x solvers.Explanation, heading picture.Heading) picture.Picture {
	time := timeAxis(row)
	time.Max = row.Contract.Expiry * 1.03
	chances := picture.Chart{X: time, Y: picture.Axis{Label: "probability"}}
	values := picture.Chart{X: time, Y: picture.Axis{Label: "share of the price, so far"}}
	totals := Totals(row, x)
	for i, t := range totals[:min(len(totals), mostLines)] {
		const mostMarked = 40
		chance := picture.Series{Name: t.Name, Colour: i + 1, Markers: len(t.Events) <= mostMarked}
		value, sum := picture.Series{Key: t.Name, Colour: i + 1}, 0.0
		sumError := 0.0
		for _, e := range t.Events {
			chance.AddWithError((e.From+e.To)/2, e.Probability, e.ProbabilityError)
			value.AddWithError(e.From, sum, sumError)
			sum, sumError = sum+e.Value, sumError+e.ValueError
			value.AddWithError(e.To, sum, sumError)
		}
		value.AddWithError(row.Contract.Expiry, sum, sumError)
		chances.Series, values.Series = append(chances.Series, chance), append(values.Series, value)
	}
	return picture.Panels{Heading: heading, Charts: []picture.Chart{chances, values}}
}
