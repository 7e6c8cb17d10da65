package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/solvers"
)

// exportSteps fixes the mesh of an export, unless a flag chooses one.
const exportSteps = 16

// checkExport refuses the flags that do not go with --export, which takes one solve and measures nothing.
func (f *benchFlags) checkExport(given func(flag string) bool) error {
	p, refused := &f.plan, []string{"study", "omega", "repeats", "time-limit", "plot", "output", "format"}
	switch i := slices.IndexFunc(refused, given); {
	case !given("export"):
		return nil
	case f.export == "":
		return errors.New("--export needs the name of a folder")
	case i >= 0:
		return fmt.Errorf("--%s does not apply to --export, which measures nothing", refused[i])
	case max(len(p.Methods), len(p.Steps), len(p.Nodes), len(p.Tolerances)) > 1:
		return errors.New("--export takes one solve: give each flag one value")
	case p.Methods[0].Name() != solvers.PDE{}.Name():
		return fmt.Errorf("--export is for --method pde, since %s solves no LCP", p.Methods[0].Name())
	case p.Tolerances != nil && len(p.Steps)+len(p.Nodes) > 0:
		return errors.New("--steps and --nodes fix the mesh in place of --tol: give one or the other")
	}
	return nil
}

// export writes the LCPs of the first row's solve.
func (r *benchRun) export(ctx context.Context, rows []input.Row) error {
	p, row := &r.flags.plan, &rows[0]
	if row.Err != nil {
		return row.Err
	}
	if _, err := p.Prune(ctx, rows[:1]); err != nil {
		return err
	}
	s := solvers.Settings{Steps: firstOf(p.Steps), Nodes: firstOf(p.Nodes), Tolerance: firstOf(p.Tolerances), Workers: p.Workers}
	if s.Steps+s.Nodes == 0 && s.Tolerance == 0 {
		s.Steps = exportSteps
	}
	method := p.Methods[0].(solvers.PDE)
	problems, err := method.LCPs(ctx, row.Problem, s)
	if err == nil {
		err = bench.Export(ctx, r.flags.export, problems)
	}
	if err != nil {
		return fmt.Errorf("--export: %w", err)
	}
	r.app.notify("wrote %s of row %d of %d, stepped by %s, to %s", count(len(problems), "LCP"), row.Index, len(rows), method.SchemeName(row.Problem), r.flags.export)
	return nil
}

// firstOf returns the first of some values, or 0 if there are none.
func firstOf[T int | float64](values []T) T {
	if len(values) == 0 {
		return 0
	}
	return values[0]
}
