package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// comparisons has a row's comparison of each measure. An invalid row has only that of its price.
type comparisons map[validate.Measure]validate.Comparison

// measureAt is the index of the column measure, which follows the method.
const measureAt = 2

// measured is a table to whose lines the name of a measure is added.
type measured struct {
	table   *output.Table
	measure validate.Measure
}

func (m measured) Add(cells ...output.Value) {
	m.table.Add(slices.Insert(cells, measureAt, output.Text(m.measure.String()))...)
}

// validateGreeks runs validate --greeks.
func (a *app) validateGreeks(cmd *cobra.Command, name string, f *tableFlags, bound string) error {
	prices, greeks := checkSummary{verdicts: map[validate.Verdict]int{}}, greekSummary{verdicts: map[validate.Verdict]int{}}
	work := func(ctx context.Context, rows []input.Row, s solvers.Settings) []comparisons {
		return f.method.compareGreeks(ctx, withBound(rows, bound), s)
	}
	columns := slices.Insert(slices.Clone(checkColumns), measureAt, output.Column{Name: "measure"})
	err := job[comparisons]{columns: columns, work: work, write: func(table *output.Table, row *input.Row, all *comparisons) {
		prices.add(row.ID, (*all)[validate.Price])
		greeks.add(row.ID, *all)
		writeGreekChecks(table, row.ID, *all)
	}}.run(cmd, a, name, f)
	summary := text.Join("\n", prices.String(), greeks.String())
	switch {
	case err != nil || prices.rows == 0:
		return err
	case prices.needsAttention() || greeks.faulty > 0:
		return finding(summary)
	}
	a.notify("%s", summary)
	return nil
}

// compareGreeks is compareRows for the price and each Greek.
func (f *methodFlags) compareGreeks(ctx context.Context, rows []input.Row, s solvers.Settings) []comparisons {
	all := list.Map(validate.CompareAllGreeks(ctx, list.Map(rows, caseOf), s, f.others()...), func(c map[validate.Measure]validate.Comparison) comparisons { return c })
	if ctx.Err() != nil {
		return nil
	}
	for i := range all {
		if _, priced := all[i][validate.Price].Reference(); !priced || rows[i].Err != nil {
			all[i] = comparisons{validate.Price: all[i][validate.Price]}
		}
		for m, checks := range all[i] {
			all[i][m] = located(checks, &rows[i])
		}
	}
	return all
}

// writeGreekChecks writes the lines of the price. It then writes each Greek of the methods that gave a price, or why they have none.
func writeGreekChecks(table *output.Table, id string, all comparisons) {
	writeChecks(measured{table, validate.Price}, id, all[validate.Price])
	for _, m := range validate.Measures()[validate.Delta:] {
		for _, c := range all.shown(m) {
			writeChecks(measured{table, m}, id, validate.Comparison{c})
		}
	}
}

// shown returns the checks of a Greek, but for those of the methods that have no price either.
func (all comparisons) shown(m validate.Measure) validate.Comparison {
	return slices.DeleteFunc(slices.Clone(all[m]), func(c validate.Check) bool {
		return c.Status == solvers.Failed && slices.ContainsFunc(all[validate.Price], func(p validate.Check) bool {
			return p.Method == c.Method && p.Status == solvers.Failed
		})
	})
}

// greekSummary counts the verdicts on the Greeks of a run.
type greekSummary struct {
	verdicts map[validate.Verdict]int
	// These count Greeks: all, those that nothing has confirmed or contradicted, and those with a conflict or a failure.
	greeks, unconfirmed, faulty int
	firstFault                  string
}

func (s *greekSummary) add(id string, all comparisons) {
	for _, m := range validate.Measures()[validate.Delta:] {
		if all[m] == nil {
			continue
		}
		agreed, fault := false, ""
		for _, c := range all.shown(m) {
			s.verdicts[c.Verdict]++
			agreed = agreed || c.Verdict == validate.Agrees
			if c.Verdict.Conflicts() || c.Verdict == validate.Failed {
				fault = cmp.Or(fault, fmt.Sprintf("the %v of %s by %s: %s", m, id, c.Method, cmp.Or(c.Reason, c.Message)))
			}
		}
		if s.greeks++; fault != "" {
			s.faulty, s.firstFault = s.faulty+1, cmp.Or(s.firstFault, fault)
		} else if !agreed {
			s.unconfirmed++
		}
	}
}

func (s *greekSummary) String() string {
	if s.greeks == 0 {
		return ""
	}
	summary := text.Join(": ", count(s.greeks, "Greek"), listVerdicts(s.verdicts))
	if s.unconfirmed > 0 {
		summary += fmt.Sprintf("\n%d of %s had no second opinion", s.unconfirmed, count(s.greeks, "Greek"))
	}
	if s.faulty > 0 {
		summary += fmt.Sprintf("\n%d of %s had a disagreement or a failure; the first is %s", s.faulty, count(s.greeks, "Greek"), s.firstFault)
	}
	return summary
}
