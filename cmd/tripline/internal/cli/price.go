package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
)

func (a *app) priceCommand() *cobra.Command {
	var f tableFlags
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
and heston_rho, in place of vol. SABR is sabr_alpha, sabr_beta, sabr_nu and sabr_rho.
Jumps are jump_intensity with jump_mean and jump_vol (Merton), or with
jump_up_probability, jump_up_mean and jump_down_mean (Kou). A quanto is quanto_rate,
quanto_vol and quanto_correlation.

In a portfolio, the column clause has the path of a clause file in or under the
book's folder, and the row's other cells set that file's params and market, as --set
would. Such a row needs no other column, and may be mixed with plain rows. --market
replaces a row's terms, and --set replaces both. quantity does not change a price.

Each result has a price, a cautious estimate of its error, and a status: ok,
inexact (the tolerance was not reached), approximate (only an approximation or a
bound) or failed.

A clause file states any contract as a graph of states; 'tripline example' lists
some to start from. With no --method, a contract that the PDE does not support is
simulated, and its message says so. With no --tol, a simulation runs for a few seconds.

A clause file may be on several assets. Its market then has assets and correlation,
underlying says what S means, as in min(A, B), and a trigger may watch another
expression. Two assets are priced on a mesh, and more by simulation. --set takes
A.spot, A.vol and correlation. The Greeks move all spots, or all vols, together.`,
		Example: `  tripline example book | tripline price -
  tripline price book.csv --greeks -o prices.xlsx
  tripline price book.xlsx --today 2026-12-21 --tol 1e-5
  tripline price book.csv --method trinomial --steps 2000
  tripline price book.csv --set vol=10%:50%:5%
  tripline example moving-average-knock-in | tripline price - --tol 0.1
  tripline example callable-worst-of | tripline price - --set correlation=0.3:0.7:0.2`,
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return a.price(cmd, args[0], &f) },
	}
	cmd.Flags().BoolVar(&f.method.settings.Greeks, "greeks", false, "add delta, gamma, theta, vega and rho, and the error of each")
	f.register(cmd)
	return cmd
}

// The index of the first Greek's column. A program finds the first five columns in the same
// places with or without the Greeks, but an aligned table keeps its wide message last.
const noGreeks, beforeStatus, afterMessage = 0, 3, 5

func (a *app) price(cmd *cobra.Command, name string, f *tableFlags) error {
	format, err := f.output.format(a)
	if err != nil {
		return err
	}
	greeksAt := afterMessage
	if !f.method.settings.Greeks {
		greeksAt = noGreeks
	} else if format == output.Aligned {
		greeksAt = beforeStatus
	}
	var seen tally
	err = job[solvers.Result]{columns: priceColumns(greeksAt), work: priceRows, write: func(table *output.Table, row *input.Row, r *solvers.Result) {
		seen.add(r.Status, r.Message)
		writePrice(table, row.ID, r, greeksAt)
	}}.run(cmd, a, name, f)
	return cmp.Or(err, seen.verdict())
}

// priceRows prices the valid rows, and fails the others. If ctx ends, it stops at the first
// result that the interruption may have spoilt.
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

func priceColumns(greeksAt int) []output.Column {
	columns := []output.Column{{Name: "id"}, {Name: "price", Verb: "%.6f"}, {Name: "error", Verb: "%.1e"}, {Name: "status"}, {Name: "message"}}
	if greeksAt == noGreeks {
		return columns
	}
	greeks := []output.Column{
		{Name: "delta", Verb: "%.5f"}, {Name: "gamma", Verb: "%.6f"}, {Name: "theta", Verb: "%.3f"}, {Name: "vega", Verb: "%.3f"}, {Name: "rho", Verb: "%.3f"},
	}
	for _, greek := range greeks {
		greeks = append(greeks, output.Column{Name: greek.Name + "_error", Verb: "%.1e"})
	}
	return slices.Insert(columns, greeksAt, greeks...)
}

func writePrice(table *output.Table, id string, r *solvers.Result, greeksAt int) {
	cells := []output.Value{output.Text(id), unlessFailed(r.Status, r.Price), unlessFailed(r.Status, r.Error), output.Text(r.Status.String()), output.Text(r.Message)}
	if greeksAt != noGreeks {
		cells = slices.Concat(cells[:greeksAt], greekCells(r.Status, r.Greeks), greekCells(r.Status, r.GreekErrors), cells[greeksAt:])
	}
	table.Add(cells...)
}

func greekCells(status solvers.Status, g *solvers.Greeks) []output.Value {
	if g == nil || status == solvers.Failed {
		return make([]output.Value, 5)
	}
	return []output.Value{output.Number(g.Delta), output.Number(g.Gamma), output.Number(g.Theta), output.Number(g.Vega), output.Number(g.Rho)}
}

// unlessFailed returns the cell of a result's figure, which is empty if the result failed.
func unlessFailed(status solvers.Status, x float64) output.Value {
	return output.NumberIf(status != solvers.Failed, x)
}

// tally counts the results that make a run's exit status 1.
type tally struct {
	rows, failed, inexact int
	firstFailure          string
}

func (t *tally) add(status solvers.Status, message string) {
	t.rows++
	switch status {
	case solvers.Inexact:
		t.inexact++
	case solvers.Failed:
		t.failed, t.firstFailure = t.failed+1, cmp.Or(t.firstFailure, message)
	}
}

func (t *tally) verdict() error {
	if t.inexact+t.failed == 0 {
		return nil
	}
	return finding(text.Join("; ", some(t.inexact, t.rows, "did not reach the tolerance"), some(t.failed, t.rows, "failed; the first is "+t.firstFailure)))
}

// some returns a phrase such as "2 of 5 rows failed", or "" if n is 0.
func some(n, rows int, what string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %s %s", n, count(rows, "row"), what)
}
