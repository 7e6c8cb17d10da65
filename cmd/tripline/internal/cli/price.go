package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

type priceFlags struct {
	tableFlags
	greeks bool
}

func (a *app) priceCommand() *cobra.Command {
	var f priceFlags
	cmd := &cobra.Command{
		Use:   "price FILE|-",
		Short: "Price a book or a clause file, with an error estimate for each price",
		Long: `Price each contract of a book (CSV, TSV, JSON or xlsx) or a clause file (YAML or
JSON), in input order. A bad row fails alone.

A book needs the columns type, spot, strike, expiry, rate and vol. It may have
id, exercise, yield, barrier_type, barrier, lower, upper, rebate, window_start,
window_end, after, growth, observations, parisian, cash_dividends,
proportional_dividends, hazard, default_drop, valuation_date and, for solve, quote
or bid and ask. A symbol of the OSI or Deribit can give the type, strike and expiry,
and knock can hold the in or out of barrier_type.
Heston's model is heston_v0, heston_kappa, heston_theta, heston_xi
and heston_rho, in place of vol. Jumps are jump_intensity with jump_mean and
jump_vol (Merton), or with jump_up_probability, jump_up_mean and jump_down_mean
(Kou).

Each result has a price, a cautious estimate of its error, and a status: ok,
inexact (the tolerance was not reached), approximate (only an approximation or a
bound) or failed.

A clause file states any contract as a graph of states; 'tripline example' lists
some to start from. With no --method, one that the PDE cannot hold is simulated, and
its message says so. With no --tol, a simulation gives what a few seconds reach.`,
		Example: `  tripline example book | tripline price -
  tripline price book.csv --greeks -o prices.xlsx
  tripline price book.xlsx --today 2026-12-21 --tol 1e-5
  tripline price book.csv --method trinomial --steps 2000
  tripline price book.csv --set vol=10%:50%:5%
  tripline example moving-average-knock-in | tripline price - --tol 0.1`,
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return a.price(cmd, args[0], &f) },
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().BoolVar(&f.greeks, "greeks", false, "add delta, gamma, theta, vega and rho, and the error of each")
	f.method.register(cmd, a)
	f.registerFiles(cmd)
	return cmd
}

func (a *app) price(cmd *cobra.Command, name string, f *priceFlags) error {
	settings, err := f.method.choice(cmd, a)
	if err != nil {
		return err
	}
	format, err := f.output.format(a)
	if err != nil {
		return err
	}
	layout := priceLayout{greeks: f.greeks, table: format == output.Table}
	settings.Greeks, f.input.options.IgnoreExpected = f.greeks, true
	var seen tally
	var cells []output.Value
	err = eachRow(cmd, a, name, &f.tableFlags, job[solvers.Result]{
		columns: layout.columns(),
		work:    func(ctx context.Context, rows []input.Row) []solvers.Result { return priceRows(ctx, rows, settings) },
		write: func(table output.Writer, row *input.Row, r *solvers.Result) error {
			seen.add(r)
			cells = layout.row(cells, row.ID, r)
			return table.Write(cells...)
		},
	})
	if err != nil {
		return err
	}
	return seen.verdict()
}

// priceRows prices the rows that state a problem, and fails the others. Once ctx
// ends it returns only the results that come before any it may have cut short.
func priceRows(ctx context.Context, rows []input.Row, s solvers.Settings) []solvers.Result {
	results := input.Price(ctx, rows, s)
	interrupted := ctx.Err() != nil
	for i := range results {
		switch r := &results[i]; {
		case rows[i].Err != nil:
		case interrupted && (r.Status == solvers.Failed || r.Status == solvers.Inexact):
			return results[:i]
		case r.Status == solvers.Failed:
			r.Message = fmt.Sprintf("row %d: %s", rows[i].Index, r.Message)
		}
	}
	return results
}

// priceLayout orders the columns of prices. A program finds the first five in the
// same places with or without the Greeks; a table keeps its wide message last.
type priceLayout struct{ greeks, table bool }

func (l priceLayout) greeksAt() int {
	if l.table {
		return 3
	}
	return 5
}

func (l priceLayout) columns() []output.Column {
	columns := []output.Column{{Name: "id"}, {Name: "price", Verb: "%.6f"}, {Name: "error", Verb: "%.1e"}, {Name: "status"}, {Name: "message"}}
	if !l.greeks {
		return columns
	}
	greeks := []output.Column{
		{Name: "delta", Verb: "%.5f"}, {Name: "gamma", Verb: "%.6f"}, {Name: "theta", Verb: "%.3f"}, {Name: "vega", Verb: "%.3f"}, {Name: "rho", Verb: "%.3f"},
	}
	for _, greek := range greeks {
		greeks = append(greeks, output.Column{Name: greek.Name + "_error", Verb: "%.1e"})
	}
	return slices.Insert(columns, l.greeksAt(), greeks...)
}

// row overwrites cells with those of a result.
func (l priceLayout) row(cells []output.Value, id string, r *solvers.Result) []output.Value {
	var numbers [12]output.Value
	if r.Status != solvers.Failed {
		numbers[0], numbers[1] = output.Number(r.Price), output.Number(r.Error)
		putGreeks(numbers[2:], r.Greeks)
		putGreeks(numbers[7:], r.GreekErrors)
	}
	cells = append(cells[:0], output.Text(id), numbers[0], numbers[1], output.Text(r.Status.String()), output.Text(r.Message))
	if !l.greeks {
		return cells
	}
	return slices.Insert(cells, l.greeksAt(), numbers[2:]...)
}

func putGreeks(cells []output.Value, g *solvers.Greeks) {
	if g != nil {
		for i, x := range [...]float64{g.Delta, g.Gamma, g.Theta, g.Vega, g.Rho} {
			cells[i] = output.Number(x)
		}
	}
}

// tally counts the results that make a run's exit status 1.
type tally struct {
	rows, failed, inexact int
	firstFailure          string
}

func (t *tally) add(r *solvers.Result) {
	t.rows++
	if r.Status == solvers.Inexact {
		t.inexact++
	}
	if r.Status == solvers.Failed {
		if t.failed++; t.failed == 1 {
			t.firstFailure = r.Message
		}
	}
}

func (t *tally) verdict() error {
	if t.inexact+t.failed == 0 {
		return nil
	}
	return finding(text.Join("; ", some(t.inexact, t.rows, "did not reach the tolerance"), some(t.failed, t.rows, "failed; the first is "+t.firstFailure)))
}

// some says what n of the rows did, or nothing if n is 0.
func some(n, rows int, what string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %s %s", n, count(rows, "row"), what)
}
