package cli

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/parallel"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

func (a *app) riskCommand() *cobra.Command {
	var f tableFlags
	cmd := &cobra.Command{
		Use:   "risk FILE|-",
		Short: "Give each trade's sensitivities by asset, quote and pillar, and the book's",
		Long: `Give the value, delta, gamma, theta, vega, rho and yield risk of each contract, times its
quantity, each with its error. A market with default adds hazard. One with several
assets has a line for each asset, and adds cross_gamma and correlation for each pair.

A line with no expiry and no strike is a whole measure. The lines after it are its
buckets, and add up to it: vega by quote, rho by the times of the curve, and yield by
dividend. Vega, rho, yield, hazard and correlation are per 1.00. A book ends with the
lines of the id total.

Under a smile, --sticky says what is held as the spot moves: the local volatility,
or the implied vol at each strike, or at each ratio of strike to spot.`,
		Example: `  tripline example phoenix | tripline risk -
  tripline risk portfolio.csv --market today.yaml --fixings closes.csv -o risk.xlsx
  tripline risk note.yaml --market smile.yaml --sticky strike --shift spot=-20%:20%:10%`,
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return a.risk(cmd, args[0], &f) },
	}
	f.register(cmd)
	return cmd
}

var riskColumns = []output.Column{
	{Name: "id"}, {Name: "measure"}, {Name: "asset"}, {Name: "expiry", Verb: "%.4f"}, {Name: "strike", Verb: "%.6g"},
	{Name: "value", Verb: "%.7g"}, {Name: "error", Verb: "%.1e"}, {Name: "status"}, {Name: "message"},
}

func (a *app) risk(cmd *cobra.Command, name string, f *tableFlags) error {
	var seen tally
	// A sweep has a total for each of its values.
	var labels []string
	totals := map[string]*risk.Book{}
	j := job[risk.Report]{columns: riskColumns, work: measureRows}
	j.write = func(table *output.Table, row *input.Row, r *risk.Report) {
		worst := r.Lines[max(slices.IndexFunc(r.Lines, func(l risk.Line) bool { return l.Status == solvers.Failed }), 0)]
		seen.add(worst.Status, worst.Message)
		if writeRisk(table, row.ID, r.Lines); totals[row.Label] == nil {
			labels, totals[row.Label] = append(labels, row.Label), new(risk.Book)
		}
		totals[row.Label].Add(*r)
	}
	j.finish = func(table *output.Table, stream *input.Stream) {
		table.Suffix = make([]output.Value, len(table.Suffix))
		for i := 0; i < len(labels) && stream.IsBook(); i++ {
			writeRisk(table, text.Join(" ", "total", labels[i]), totals[labels[i]].Lines())
		}
	}
	return cmp.Or(j.run(cmd, a, name, f), seen.verdict())
}

// measureRows measures the rows on all the workers. If ctx ends, it returns none.
func measureRows(ctx context.Context, rows []input.Row, s solvers.Settings) []risk.Report {
	reports, workers := make([]risk.Report, len(rows)), cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	s.Workers = max(workers/len(rows), 1)
	parallel.For(len(rows), workers, func(i int) { reports[i] = measureRow(ctx, &rows[i], s) })
	if ctx.Err() != nil {
		return nil
	}
	return reports
}

func measureRow(ctx context.Context, row *input.Row, s solvers.Settings) risk.Report {
	if err := cmp.Or(row.Err, row.QuantityErr); err != nil {
		return risk.Report{Lines: []risk.Line{{Measure: "value", Message: err.Error()}}}
	}
	r := risk.Measure(ctx, row.Problem, row.Quantity, s)
	for i := range r.Lines {
		l := &r.Lines[i]
		if l.Asset == "" && slices.Contains([]string{"delta", "gamma", "vega", "yield"}, l.Measure) {
			l.Asset = row.Asset
		}
		if l.Status == solvers.Failed {
			l.Message = fmt.Sprintf("row %d: %s", row.Index, l.Message)
		}
		// Two trades that are on one quote must share its bucket, though their times and strikes differ by rounding.
		l.Expiry, l.Strike = rounded(l.Expiry), rounded(l.Strike)
	}
	return r
}

func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64) // it reads what it wrote
	return x
}

func writeRisk(table *output.Table, id string, lines []risk.Line) {
	for _, l := range lines {
		table.Add(output.Text(id), output.Text(l.Measure), output.Text(l.Asset), output.NumberIf(l.Expiry > 0, l.Expiry), output.NumberIf(l.Strike > 0, l.Strike),
			unlessFailed(l.Status, l.Value), unlessFailed(l.Status, l.Error), output.Text(l.Status.String()), output.Text(l.Message))
	}
}
