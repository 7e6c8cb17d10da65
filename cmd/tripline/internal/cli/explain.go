package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/solvers"
)

func (a *app) explainCommand() *cobra.Command {
	var f tableFlags
	cmd := &cobra.Command{
		Use:   "explain FILE|-",
		Short: "List by date what can happen, how likely it is, and what it is worth",
		Long: `List each trigger, right and payoff of a contract by date, with its probability and
its value today. The values add up to the price, which is on the last line of each
contract, with its status and the expected life in years.

For an event that may happen at any time, the life is divided into twelve periods.
Probabilities are under the pricing measure. They and the values come from a few seconds
of simulation, which takes its exercise policy from the PDE. Each error is three standard
errors, plus the measured bias of the time steps.

With --fixings, the events that have happened come first, at negative times. The value of
one is 0, unless its cash is still to be paid.`,
		Example: `  tripline example phoenix | tripline explain -
  tripline explain note.yaml --set B=70 -o events.xlsx`,
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return a.explain(cmd, args[0], &f) },
	}
	f.register(cmd)
	return cmd
}

// afterEvent is the index of the column name in an aligned table. In the formats that programs read, it comes last.
const afterEvent = 6

// explainColumns are all but name.
var explainColumns = []output.Column{
	{Name: "id"}, {Name: "from", Verb: "%.4f"}, {Name: "time", Verb: "%.4f"}, {Name: "date"}, {Name: "state"}, {Name: "event"},
	{Name: "probability", Verb: "%.4f"}, {Name: "value", Verb: "%.4f"}, {Name: "probability_error", Verb: "%.0e"}, {Name: "value_error", Verb: "%.0e"},
	{Name: "expected_life", Verb: "%.3f"}, {Name: "price", Verb: "%.6f"}, {Name: "status"}, {Name: "message"},
}

func (a *app) explain(cmd *cobra.Command, name string, f *tableFlags) error {
	format, err := f.output.format(a)
	if err != nil {
		return err
	}
	nameAt := len(explainColumns)
	if format == output.Aligned {
		nameAt = afterEvent
	}
	var seen tally
	err = job[solvers.Explanation]{columns: slices.Insert(slices.Clone(explainColumns), nameAt, output.Column{Name: "name"}), work: explainRows, write: func(table *output.Table, row *input.Row, x *solvers.Explanation) {
		seen.add(x.Status, x.Message)
		writeEvents(table, row, x, nameAt)
	}}.run(cmd, a, name, f)
	return cmp.Or(err, seen.verdict())
}

func explainRows(ctx context.Context, rows []input.Row, s solvers.Settings) (all []solvers.Explanation) {
	for _, row := range rows {
		x, err := solvers.Explanation{}, row.Err
		if err == nil {
			if x, err = solvers.Explain(ctx, row.Problem, s); err != nil {
				err = fmt.Errorf("row %d: %w", row.Index, err)
			}
		}
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			x = solvers.Explanation{Result: solvers.Result{Message: err.Error()}}
		}
		all = append(all, x)
	}
	return all
}

// writeEvents writes a line for each event, and a last line for the whole contract. The last line's
// value is empty, so that the column adds up to the price.
func writeEvents(table *output.Table, row *input.Row, x *solvers.Explanation, nameAt int) {
	var none output.Value
	add := func(name string, cells ...output.Value) {
		table.Add(slices.Insert(cells, nameAt, output.Text(name))...)
	}
	line := func(e solvers.Event, words string) {
		date, event := none, e.Kind
		if !row.Today.IsZero() {
			date = output.Text(figure.When(*row, e.To))
		}
		if e.Trigger > 0 {
			event = fmt.Sprint(event, " ", e.Trigger)
		}
		add(e.Name, output.Text(row.ID), output.NumberIf(e.From < e.To, e.From), output.Number(e.To), date, output.Text(e.State), output.Text(event),
			output.Number(e.Probability), output.Number(e.Value), output.Number(e.ProbabilityError), output.Number(e.ValueError),
			none, none, none, output.Text(words))
	}
	for i := 0; i < len(row.Past) && x.Status != solvers.Failed; i++ {
		line(figure.Past(*row, row.Past[i]))
	}
	for _, e := range x.Events {
		if listed, ok := figure.Future(*row, e); ok {
			line(listed, figure.Event(*row, e))
		}
	}
	add("", output.Text(row.ID), none, none, none, none, output.Text("all"), none, none, none, none,
		unlessFailed(x.Status, x.Life), unlessFailed(x.Status, x.Price), output.Text(x.Status.String()), output.Text(x.Message))
}
