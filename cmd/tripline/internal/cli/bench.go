package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/lab"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

// Limits on a book that is held in memory and priced many times.
const maxBenchRows, maxBenchBytes = 100_000, 64 << 20

func (a *app) benchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench [FILE|-]",
		Short: "Compare methods, solvers and schemes by error against time",
		Long: `Measure how a book or a clause file is priced; by default, 64 built-in American
knock-ins. Each row is warmed up and repeated, and shows its best time. Costs are
per contract. There are three studies:

  precision   RMS and worst error against time, with the observed order,
              node-steps, LCP iterations and allocations
  relaxation  PSOR's iterations against ω, beside its automatic choice
  stages      the time of pricing, by stage from input to output

A contract's true price is its expected column, else that of quadrature or of a
closed form, else of a much finer solve. A LIST is separated by commas. With no
--method, the PDE is compared with both trees and quadrature, as far as the rows
and the other flags allow. With no --steps or --tol, each method gets a sequence
that suits it. Under a stochastic volatility, --scheme chooses the splitting, and
an --lcp other than auto solves each stage unsplit.

A row counts the contracts that failed, and its figures cover the rest. The exit
status is 1 if the PDE, or a method that you named, failed on a contract or
missed a tolerance that you gave.`,
		Example: `  tripline bench --plot precision.svg
  tripline bench --lcp all --steps 16,32,64
  tripline bench book.csv --scheme tr-bdf2,rannacher --tol 1e-3,1e-4,1e-5
  tripline bench book.csv --market heston.yaml --scheme all
  tripline bench --study relaxation --steps 16,32
  tripline bench book.csv --study stages --profile cpu`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return oneFile(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error { return a.bench(cmd, args, &f) },
	}
	f.register(cmd, a)
	return cmd
}

// benchRun is one run of the bench command.
type benchRun struct {
	*app
	flags *benchFlags
	plan  *lab.Plan
	// name is the file to read, and held is its content if that is "-".
	name string
	held []byte
	// leftOut counts the rows that have no problem or no true price.
	leftOut int
}

func (a *app) bench(cmd *cobra.Command, args []string, f *benchFlags) error {
	plan, err := f.plan(cmd, a)
	if err != nil {
		return err
	}
	r := &benchRun{app: a, flags: f, plan: plan, name: "-", held: lab.Book()}
	if len(args) > 0 {
		if err := cmp.Or(a.spares(f.output.path, args[0], f.input.options.Market), a.spares(f.plot, args[0], f.input.options.Market)); err != nil {
			return err
		}
		if err := r.hold(cmd.Context(), args[0]); err != nil {
			return err
		}
	}
	columns := lab.PrecisionColumns()
	switch f.study {
	case relaxationStudy:
		columns = lab.RelaxationColumns()
	case stagesStudy:
		columns, f.input.options.IgnoreExpected = lab.StageColumns(), true
	}
	rows, err := r.read(cmd.Context(), a.stderr)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return errors.New("there are no rows to measure")
	}
	if dropped, err := plan.Fit(cmd.Context(), rows); err != nil {
		return err
	} else if dropped != nil {
		a.notify("leaving out what applies to no row: %s", strings.Join(dropped, ", "))
	}
	var found lab.Findings
	err = f.output.writeTable(a, columns, func(table output.Writer) (err error) {
		found, err = r.study(cmd.Context(), rows)
		for _, row := range found.Rows {
			if err := table.Write(row.Cells...); err != nil {
				return err
			}
		}
		return err
	})
	if err == nil && f.plot != "" {
		if err = picture.Save(f.plot, found.Chart); err != nil {
			err = fmt.Errorf("--plot: %w", err)
		}
	}
	return cmp.Or(err, r.verdict(found.Rows))
}

// hold takes in a pipe or standard input, so that it can be read more than once.
func (r *benchRun) hold(ctx context.Context, name string) (err error) {
	if info, err := os.Stat(name); name != "-" && (err != nil || info.Mode().IsRegular() || info.IsDir()) {
		r.name = name
		return nil //nolint:nilerr // reading it will say what is wrong
	}
	r.held, err = interruptible(ctx, func() ([]byte, error) {
		source := r.stdin
		if name != "-" {
			file, err := os.Open(name)
			if err != nil {
				return nil, err
			}
			defer func() { _ = file.Close() }() // it was only read
			source = file
		}
		return io.ReadAll(io.LimitReader(source, maxBenchBytes+1))
	})
	if len(r.held) > maxBenchBytes {
		return fmt.Errorf("%s: more than this command's limit of %d MiB", name, maxBenchBytes>>20)
	}
	return err
}

func (r *benchRun) read(ctx context.Context, notices io.Writer) ([]input.Row, error) {
	source, err := (&rowFlags{inputFlags: r.flags.input}).read(ctx, &app{stdin: bytes.NewReader(r.held), stderr: notices}, r.name, maxBenchRows)
	return source.Rows, err
}

func (r *benchRun) study(ctx context.Context, rows []input.Row) (lab.Findings, error) {
	bar := r.newProgress()
	defer bar.close()
	r.plan.Progress = bar.update
	if r.flags.study == stagesStudy {
		return lab.Stages(ctx, lab.Pipeline{
			Read:  func(ctx context.Context) ([]input.Row, error) { return r.read(ctx, io.Discard) },
			Price: priceRows, Write: formatPrices,
		}, r.plan)
	}
	cases, err := r.cases(ctx, rows, bar)
	if err != nil {
		return lab.Findings{}, err
	}
	if r.flags.study == relaxationStudy {
		return lab.Relaxation(ctx, cases, r.plan)
	}
	return lab.Precision(ctx, cases, r.plan)
}

// cases finds the true prices, and tells the user of them and of any row left out.
func (r *benchRun) cases(ctx context.Context, rows []input.Row, bar *progress) (cases []bench.Case, _ error) {
	var firstFailure error
	for i := range rows {
		r.plan.Progress(i, len(rows))
		switch c, err := lab.CaseOf(ctx, &rows[i]); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			r.leftOut, firstFailure = r.leftOut+1, cmp.Or(firstFailure, err)
		default:
			cases = append(cases, c)
		}
	}
	bar.clear()
	if cases == nil {
		return nil, finding(fmt.Sprintf("no row can be measured; the first is %v", firstFailure))
	}
	if r.leftOut > 0 {
		r.notify("leaving out %d of %s; the first is %v", r.leftOut, count(len(rows), "row"), firstFailure)
	}
	r.notify("%s", lab.Provenance(cases))
	return cases, nil
}

// formatPrices writes what the price command would as CSV, and drops it.
func formatPrices(rows []input.Row, results []solvers.Result) error {
	table := output.NewWriter(io.Discard, output.CSV, priceLayout{}.columns())
	var cells []output.Value
	for i := range results {
		cells = priceLayout{}.row(cells, rows[i].ID, &results[i])
		if err := table.Write(cells...); err != nil {
			return err
		}
	}
	return table.Close()
}

// verdict overlooks the methods and tolerances that the user did not ask for.
func (r *benchRun) verdict(rows []lab.Row) error {
	wanting, first := 0, ""
	for _, row := range rows {
		p := &row.Point
		_, isPDE := p.Settings.Method.(solvers.PDE)
		if (isPDE || r.flags.methods != nil) && (p.Failed > 0 || p.Inexact > 0 && r.flags.tolerances != nil) {
			wanting, first = wanting+1, cmp.Or(first, p.Message)
		}
	}
	switch {
	case wanting > 0:
		return finding(fmt.Sprintf("contracts failed or were inexact on %s of the table; the first says: %s", count(wanting, "line"), first))
	case r.leftOut > 0:
		return finding("")
	}
	return nil
}
