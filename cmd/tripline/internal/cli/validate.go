package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/papers"
)

func (a *app) validateCommand() *cobra.Command {
	var f tableFlags
	var papers, greeks bool
	var bound string
	cmd := &cobra.Command{
		Use:   "validate FILE|-|--papers",
		Short: "Check each price by every method that applies, and check your own",
		Long: `Price each contract of a book or a clause file by every method that applies, and
show each price with its error, its gap from the PDE and a verdict that uses both
errors: agrees, disagrees, bound holds, bound violated, approximation, or
inconclusive if they are too wide to detect half a percent. Where the PDE does not
apply, the gaps are from the method with the least error.

To check a formula of your own, put its prices in a column named expected, and how
exact they are in one named accuracy (by default, half a unit of the last digit).
A column named relative_accuracy adds a share of the true value, such as 0.5%. If
the prices are only bounds, say lower or upper in a column named bound, or in --bound.

With --greeks there is a line for each method and Greek too. The column measure
names the figure that the column price then holds. A method with no Greeks of its
own is bumped and repriced. Your own go in the columns expected_delta,
expected_gamma, expected_theta, expected_vega and expected_rho, with any of
delta_accuracy, gamma_accuracy, theta_accuracy, vega_accuracy and rho_accuracy.

A summary ends the run, on standard error. The exit status is 1 if any price
disagrees, violates its bound or fails, or the PDE misses its tolerance.

With --papers it needs no file: it recomputes the tables of Dai and Kwok (2004),
AitSahlia, Imhof and Lai (2004) and Jun and Ku (2012) beside the printed values,
and marks the known errata.`,
		Example: `  tripline example book | tripline validate -
  tripline validate mine.csv --tol 1e-5 -o checks.xlsx
  tripline validate mine.csv --greeks
  tripline validate --papers`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if papers {
				return a.validatePapers(cmd, args, &f.output)
			}
			if len(args) == 0 {
				return errors.New("validate takes a book or clause file, - for standard input, or --papers; see 'tripline validate --help'")
			}
			if err := cmp.Or(oneFile(cmd, args), f.method.resolve(cmd, args)); err != nil {
				return err
			}
			if greeks {
				return a.validateGreeks(cmd, args[0], &f, bound)
			}
			return a.validate(cmd, args[0], &f, bound)
		},
	}
	cmd.Flags().BoolVar(&papers, "papers", false, "recompute the published tables, in place of a file")
	cmd.Flags().BoolVar(&greeks, "greeks", false, "check delta, gamma, theta, vega and rho too")
	choiceFlag(cmd, cmd.Flags(), &bound, "bound", "take each expected price as a bound, unless its row says otherwise", boundNames)
	f.method.registerTuning(cmd)
	f.registerFiles(cmd)
	return cmd
}

func (a *app) validate(cmd *cobra.Command, name string, f *tableFlags, bound string) error {
	summary, unjudged := checkSummary{verdicts: map[validate.Verdict]int{}}, false
	work := func(ctx context.Context, rows []input.Row, s solvers.Settings) []validate.Comparison {
		return f.method.compareRows(ctx, withBound(rows, bound), s)
	}
	err := job[validate.Comparison]{columns: checkColumns, work: work, write: func(table *output.Table, row *input.Row, checks *validate.Comparison) {
		summary.add(row.ID, *checks)
		unjudged = unjudged || row.ExpectedGreeks != nil
		writeChecks(table, row.ID, *checks)
	}}.run(cmd, a, name, f)
	if unjudged {
		a.notify("the expected Greeks are checked only with --greeks")
	}
	switch {
	case err != nil || summary.rows == 0:
		return err
	case summary.needsAttention():
		return finding(summary.String())
	}
	a.notify("%s", &summary)
	return nil
}

// compareRows prices each valid row by every method, and gives an invalid row one failed check.
// It returns nothing if ctx ends.
func (f *methodFlags) compareRows(ctx context.Context, rows []input.Row, s solvers.Settings) []validate.Comparison {
	all := validate.CompareAll(ctx, list.Map(rows, caseOf), s, f.others()...)
	if ctx.Err() != nil {
		return nil
	}
	for i := range all {
		all[i] = located(all[i], &rows[i])
	}
	return all
}

// located adds the row's number to each failure, and gives an invalid row one failed check.
func located(checks validate.Comparison, row *input.Row) validate.Comparison {
	if row.Err != nil {
		return validate.Comparison{{Result: solvers.Result{Message: row.Err.Error(), Err: row.Err}}}
	}
	for k := range checks {
		if c := &checks[k]; c.Verdict == validate.Failed {
			c.Message = fmt.Sprintf("row %d: %s", row.Index, c.Message)
		}
	}
	return checks
}

// caseOf returns a row's problem, with what is expected of it.
func caseOf(row input.Row) validate.Case {
	c := validate.Case{Problem: row.Problem, ExpectedGreeks: map[validate.Measure]validate.Quote{}}
	if row.HasExpected {
		c.Expected = &validate.Quote{Price: row.Expected, Accuracy: row.Accuracy, RelativeAccuracy: row.RelativeAccuracy, Bound: bounds[row.Side]}
	}
	for _, g := range row.ExpectedGreeks {
		c.ExpectedGreeks[validate.Delta+validate.Measure(g.Index)] = validate.Quote{Price: g.Value, Accuracy: g.Accuracy, RelativeAccuracy: row.RelativeAccuracy}
	}
	return c
}

// The values of --bound, and their meanings.
var (
	boundNames = []string{"lower", "upper"}
	sides      = map[string]read.Side{"lower": read.Lower, "upper": read.Upper}
	bounds     = map[read.Side]solvers.Bound{read.Lower: solvers.LowerBound, read.Upper: solvers.UpperBound}
)

// withBound applies --bound to the rows that state no bound of their own.
func withBound(rows []input.Row, bound string) []input.Row {
	for i := range rows {
		rows[i].Side = cmp.Or(rows[i].Side, sides[bound])
	}
	return rows
}

// lines is a table, as far as adding lines goes.
type lines interface{ Add(cells ...output.Value) }

var checkColumns = []output.Column{
	{Name: "id"}, {Name: "method"}, {Name: "price", Verb: "%.6f"}, {Name: "error", Verb: "%.1e"}, {Name: "gap", Verb: "%+.1e"},
	{Name: "verdict"}, {Name: "status"}, {Name: "message"},
}

// writeChecks writes a line for the PDE, and for each other method that applies. If no method gives
// a price, it writes them all, so that the user sees each reason.
func writeChecks(table lines, id string, checks validate.Comparison) {
	_, priced := checks.Reference()
	for i, c := range checks {
		if c.Verdict != validate.NotApplicable || i == 0 || !priced {
			table.Add(output.Text(id), output.Text(c.Method), unlessFailed(c.Status, c.Price), unlessFailed(c.Status, c.Error),
				output.NumberIf(c.Verdict.Judged(), c.Gap), output.Text(c.Verdict.String()), output.Text(c.Status.String()),
				output.Text(text.Join("; ", c.Reason, c.Message)))
		}
	}
	if nearest := checks.Nearest(); nearest != nil {
		writeChecks(table, id+" (nearest)", nearest.Checks)
	}
}

// checkSummary counts the verdicts of a run.
type checkSummary struct {
	tally
	verdicts               map[validate.Verdict]int
	conflicting, unchecked int // counts of rows
	worst                  string
	worstGap               float64
}

func (s *checkSummary) add(id string, checks validate.Comparison) {
	s.rows++
	for _, c := range checks {
		s.verdicts[c.Verdict]++
		if c.Verdict.Conflicts() && math.Abs(c.Gap) >= s.worstGap {
			s.worstGap, s.worst = math.Abs(c.Gap), fmt.Sprintf("%s by %s: %s", id, c.Method, c.Reason)
		}
	}
	if checks.Conflicts() {
		s.conflicting, s.worst = s.conflicting+1, cmp.Or(s.worst, id+" (nearest)")
	}
	if checks[0].Status == solvers.Inexact {
		s.inexact++
	}
	_, priced := checks.Reference()
	if priced && !slices.ContainsFunc(checks, func(c validate.Check) bool { return c.Verdict.Judged() && c.Verdict != validate.Inconclusive }) {
		s.unchecked++
	}
	if i := slices.IndexFunc(checks, func(c validate.Check) bool { return c.Verdict == validate.Failed }); i >= 0 || !priced {
		cause := id + ": no method gives an exact price"
		if i >= 0 {
			cause = checks[i].Message
		}
		s.failed, s.firstFailure = s.failed+1, cmp.Or(s.firstFailure, cause)
	}
}

// needsAttention reports whether any row disagreed, failed or was inexact, which gives exit status 1.
func (s *checkSummary) needsAttention() bool { return s.conflicting+s.failed+s.inexact > 0 }

// listVerdicts returns a phrase such as "agrees 5, inconclusive 1".
func listVerdicts(counts map[validate.Verdict]int) string {
	var verdicts []string
	for _, v := range []validate.Verdict{validate.Agrees, validate.BoundHolds, validate.Approximation, validate.Inconclusive, validate.Disagrees, validate.BoundViolated} {
		if n := counts[v]; n > 0 {
			verdicts = append(verdicts, fmt.Sprintf("%s %d", v, n))
		}
	}
	return strings.Join(verdicts, ", ")
}

func (s *checkSummary) String() string {
	overall := text.Join(": ", count(s.rows, "row"), listVerdicts(s.verdicts))
	if !s.needsAttention() && s.unchecked < s.rows {
		overall += "; no disagreement"
	}
	return text.Join("\n", overall,
		some(s.unchecked, s.rows, "had no second opinion"),
		some(s.inexact, s.rows, "did not reach the tolerance by the PDE"),
		some(s.failed, s.rows, "failed; the first is "+s.firstFailure),
		some(s.conflicting, s.rows, "had a disagreement; the worst is "+s.worst))
}

// validatePapers runs validate --papers, which recomputes the published tables.
func (a *app) validatePapers(cmd *cobra.Command, args []string, out *outputFlags) error {
	var misuse error
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Changed && !slices.Contains([]string{"papers", "format", "output"}, f.Name) {
			misuse = fmt.Errorf("--%s does not apply to --papers", f.Name)
		}
	})
	if len(args) > 0 {
		misuse = errors.New("--papers takes no file: give one or the other")
	}
	if misuse != nil {
		return misuse
	}
	columns := []output.Column{
		{Name: "table"}, {Name: "row"}, {Name: "column"}, {Name: "printed", Verb: "%.4f"}, {Name: "recomputed", Verb: "%.5f"},
		{Name: "pde", Verb: "%.5f"}, {Name: "verdict"}, {Name: "message"},
	}
	matches := map[papers.Match]int{}
	err := out.writeTable(a, columns, func(table *output.Table) error {
		figures, err := papers.Recompute(cmd.Context())
		if err != nil {
			return err
		}
		for _, f := range figures {
			matches[f.Match]++
			table.Add(output.Text(f.Table), output.Text(f.Row), output.Text(f.Column), output.Number(f.Printed),
				output.Number(f.Recomputed), output.Number(f.Price), output.Text(f.Match.String()), output.Text(f.Note))
		}
		return nil
	})
	if err != nil {
		return err
	}
	summary := fmt.Sprintf("%d printed figures are reproduced and %d are known errata", matches[papers.Reproduced], matches[papers.Erratum])
	if n := matches[papers.Unexplained]; n > 0 {
		return finding(fmt.Sprintf("%s; unexplained: %d", summary, n))
	}
	a.notify("%s", summary)
	return nil
}
