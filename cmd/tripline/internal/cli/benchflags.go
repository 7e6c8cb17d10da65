package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/lab"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/output"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// The values of --study.
const precisionStudy, relaxationStudy, stagesStudy = "precision", "relaxation", "stages"

// studies has each study's columns, and the flags that do not apply to it.
var studies = map[string]struct {
	columns []output.Column
	refused []string
}{
	precisionStudy:  {lab.PrecisionColumns, []string{"omega"}},
	relaxationStudy: {lab.RelaxationColumns, []string{"method", "lcp", "tol", "workers"}},
	stagesStudy:     {lab.StageColumns, []string{"method", "omega", "workers", "plot"}},
}

type benchFlags struct {
	input                  inputFlags
	output                 outputFlags
	tuning                 methodFlags
	study, plot            string
	methods, lcps, schemes []string
	// plan has no Methods until the flags are resolved.
	plan lab.Plan
}

func (f *benchFlags) register(cmd *cobra.Command) {
	flags, p := cmd.Flags(), &f.plan
	f.study, p.Workers = precisionStudy, 1
	choiceFlag(cmd, flags, &f.study, "study", "what to measure", []string{precisionStudy, relaxationStudy, stagesStudy})
	choicesFlag(cmd, &f.methods, "method", "the methods to compare", namesOf(validate.Methods()))
	choicesFlag(cmd, &f.lcps, "lcp", "the PDE's solvers for early exercise", namesOf(lcp.Solvers()))
	choicesFlag(cmd, &f.schemes, "scheme", "the PDE's time schemes; the last three are for a second factor", schemeNames())
	flags.Var(wholesUpTo(solvers.MaxSteps, &p.Steps), "steps", "measure fixed meshes and trees with these time steps")
	flags.Var(wholesUpTo(solvers.MaxNodes, &p.Nodes), "nodes", "the nodes of those meshes: one count for all, or one for each")
	flags.Var(positivesBelow(math.Inf(1), &p.Tolerances), "tol", "measure at these absolute tolerances")
	flags.Var(positivesBelow(2, &p.Omegas), "omega", "PSOR's relaxation factors, for --study relaxation (default 1 to 1.8)")
	f.tuning.registerKernel(cmd)
	flags.Var((*whole)(&p.Workers), "workers", "price on `N` cores, or on all if it is 0")
	flags.Var((*whole)(&p.Options.Repeats), "repeats", "time `N` passes after the warm-up, and keep the best (default as many as take 50 ms)")
	flags.DurationVar(&p.Options.Limit, "time-limit", 30*time.Second, "give up on a row, and on finer ones, if a pass takes over this `TIME`")
	flags.StringVar(&f.plot, "plot", "", "also draw the table to `FILE`, which ends in .svg or .png")
	f.output.register(cmd)
	f.input.register(cmd)
}

// resolve checks the flags, alone and together, and completes the plan.
func (f *benchFlags) resolve(cmd *cobra.Command, _ []string) error {
	given, p := cmd.Flags().Changed, &f.plan
	p.MethodsChosen, p.SchemesChosen = f.methods != nil, f.schemes != nil
	var used []string
	for _, name := range f.methodNames(given) {
		solverNames, schemes := orFirst(f.lcps, lcp.Solvers()), orFirst(f.schemes, pde.Schemes())
		method := byName(validate.Methods(), name)
		if _, isPDE := method.(solvers.PDE); !isPDE {
			solverNames, schemes = solverNames[:1], schemes[:1]
		}
		for _, solver := range solverNames {
			for _, scheme := range schemes {
				f.tuning.lcp, f.tuning.scheme = solver, scheme
				tuned, own := f.tuning.tuned(method)
				p.Methods, used = append(p.Methods, tuned), append(used, own...)
			}
		}
	}
	return cmp.Or(f.check(given), refuseUnused(given, used, strings.Join(f.methods, ",")))
}

func (f *benchFlags) check(given func(flag string) bool) error {
	p, refused := &f.plan, studies[f.study].refused
	switch i := slices.IndexFunc(refused, given); {
	case i >= 0:
		return fmt.Errorf("--%s does not apply to --study %s", refused[i], f.study)
	case len(p.Steps) > 1 && len(p.Nodes) > 1 && len(p.Steps) != len(p.Nodes):
		return fmt.Errorf("--steps has %d values and --nodes %d: give as many of each, or one of either", len(p.Steps), len(p.Nodes))
	case p.Workers < 0 || p.Workers > maxWorkers:
		return fmt.Errorf("--workers must be from 0 to %d, not %d", maxWorkers, p.Workers)
	case given("repeats") && p.Options.Repeats < 1:
		return fmt.Errorf("--repeats must be at least 1, not %d", p.Options.Repeats)
	case p.Options.Limit <= 0:
		return fmt.Errorf("--time-limit must be positive, not %v", p.Options.Limit)
	case !given("plot"):
		return nil
	case f.plot == f.output.path && f.plot != "":
		return errors.New("--plot and -o name the same file")
	}
	return picture.CheckName(f.plot)
}

// methodNames returns the chosen methods. By default they are those of the PDE, the trees
// and quadrature to which all the other flags apply.
func (f *benchFlags) methodNames(given func(flag string) bool) []string {
	usual := []string{"pde", "binomial", "trinomial", "quadrature"}
	switch {
	case f.methods != nil:
		return f.methods
	case f.study != precisionStudy || given("lcp") || given("scheme") || given("nodes"):
		return usual[:1]
	case given("steps"):
		return usual[:3]
	}
	return usual
}

func orFirst[T named](chosen []string, table []T) []string {
	if chosen == nil {
		return namesOf(table[:1])
	}
	return chosen
}
