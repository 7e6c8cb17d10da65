package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/lab"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers"
)

// The values of --study.
const precisionStudy, relaxationStudy, stagesStudy = "precision", "relaxation", "stages"

// idleFlags returns the flags for which a study has no use.
func idleFlags(study string) []string {
	switch study {
	case relaxationStudy:
		return []string{"method", "lcp", "tol", "workers"}
	case stagesStudy:
		return []string{"method", "omega", "workers", "plot"}
	}
	return []string{"omega"}
}

type benchFlags struct {
	input                  inputFlags
	output                 outputFlags
	study, kernel, plot    string
	methods, lcps, schemes []string
	steps, nodes           []int
	tolerances, omegas     []float64
	workers, repeats       int
	limit                  time.Duration
}

func (f *benchFlags) register(cmd *cobra.Command, a *app) {
	flags := cmd.Flags()
	flags.SortFlags = false
	f.study, f.kernel = precisionStudy, "auto"
	choiceFlag(cmd, flags, &f.study, "study", "what to measure", []string{precisionStudy, relaxationStudy, stagesStudy})
	choicesFlag(cmd, &f.methods, "method", "the methods to compare", namesOf(a.methods))
	choicesFlag(cmd, &f.lcps, "lcp", "the PDE's solvers for early exercise", namesOf(lcp.Solvers()))
	choicesFlag(cmd, &f.schemes, "scheme", "the PDE's time schemes; the last three are for a second factor", schemeNames())
	listFlag(cmd, &f.steps, "steps", "measure fixed meshes and trees with these time steps", wholeUpTo(solvers.MaxSteps))
	listFlag(cmd, &f.nodes, "nodes", "the nodes of those meshes: one count for all, or one for each", wholeUpTo(solvers.MaxNodes))
	listFlag(cmd, &f.tolerances, "tol", "measure at these absolute tolerances", positiveBelow(math.Inf(1)))
	listFlag(cmd, &f.omegas, "omega", "PSOR's relaxation factors, for --study relaxation (default 1 to 1.8)", positiveBelow(2))
	choiceFlag(cmd, flags, &f.kernel, "kernel", "the CPU's vector instructions or portable Go", []string{"auto", "go"})
	wholeFlag(flags, &f.workers, "workers", 1, "price on `N` cores, or on all if it is 0")
	wholeFlag(flags, &f.repeats, "repeats", 0, "time `N` passes after the warm-up, and keep the best (default as many as take 50 ms)")
	flags.DurationVar(&f.limit, "time-limit", 30*time.Second, "give up on a row, and on finer ones, if a pass takes over this `TIME`")
	flags.StringVar(&f.plot, "plot", "", "also draw the table to `FILE`, which ends in .svg or .png")
	noFileCompletion(cmd, "workers", "repeats", "time-limit")
	f.output.register(cmd)
	f.input.register(cmd)
}

// plan checks the flags, alone and together, and returns what they say.
func (f *benchFlags) plan(cmd *cobra.Command, a *app) (*lab.Plan, error) {
	given := cmd.Flags().Changed
	if err := f.check(given); err != nil {
		return nil, err
	}
	p := &lab.Plan{Steps: f.steps, Nodes: f.nodes, Tolerances: f.tolerances, Omegas: f.omegas, Workers: f.workers}
	p.MethodsChosen, p.SchemesChosen = f.methods != nil, f.schemes != nil
	p.Options.Repeats, p.Options.Limit = f.repeats, f.limit
	var used []string
	for _, name := range f.methodNames(given) {
		solverNames, schemes := orFirst(f.lcps, lcp.Solvers()), orFirst(f.schemes, pde.Schemes())
		method := byName(a.methods, name)
		if _, isPDE := method.(solvers.PDE); !isPDE {
			solverNames, schemes = solverNames[:1], schemes[:1]
		}
		for _, solver := range solverNames {
			for _, scheme := range schemes {
				tuned, own := (&methodFlags{lcp: solver, scheme: scheme, kernel: f.kernel}).tuned(method)
				p.Methods, used = append(p.Methods, tuned), append(used, own...)
			}
		}
	}
	return p, refuseUnused(a, given, used, strings.Join(f.methods, ","))
}

func (f *benchFlags) check(given func(flag string) bool) error {
	if i := slices.IndexFunc(idleFlags(f.study), given); i >= 0 {
		return fmt.Errorf("--%s does not apply to --study %s", idleFlags(f.study)[i], f.study)
	}
	switch {
	case len(f.steps) > 1 && len(f.nodes) > 1 && len(f.steps) != len(f.nodes):
		return fmt.Errorf("--steps has %d values and --nodes %d: give as many of each, or one of either", len(f.steps), len(f.nodes))
	case f.workers < 0 || f.workers > maxWorkers:
		return fmt.Errorf("--workers must be from 0 to %d, not %d", maxWorkers, f.workers)
	case given("repeats") && f.repeats < 1:
		return fmt.Errorf("--repeats must be at least 1, not %d", f.repeats)
	case f.limit <= 0:
		return fmt.Errorf("--time-limit must be positive, not %v", f.limit)
	case !given("plot"):
		return nil
	case f.plot == f.output.path && f.plot != "":
		return errors.New("--plot and -o name the same file")
	}
	return picture.CheckName(f.plot)
}

// methodNames returns the chosen methods, or else the usual ones to which all the
// other flags apply.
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

// list is a flag that takes values separated by commas, and may be repeated.
type list[T any] struct {
	values *[]T
	parse  func(word string) ([]T, error)
}

func (list[T]) String() string { return "" }

func (list[T]) Type() string { return "LIST" }

func (l list[T]) Set(words string) error {
	for word := range strings.SplitSeq(words, ",") {
		values, err := l.parse(text.Trim(word))
		if err != nil {
			return err
		}
		*l.values = append(*l.values, values...)
	}
	return nil
}

func listFlag[T any](cmd *cobra.Command, values *[]T, flag, usage string, parse func(string) ([]T, error)) {
	cmd.Flags().Var(list[T]{values, parse}, flag, usage)
	noFileCompletion(cmd, flag)
}

// choicesFlag adds a list of some names, each kept once, or "all".
func choicesFlag(cmd *cobra.Command, chosen *[]string, flag, usage string, names []string) {
	words := append(slices.Clone(names), "all")
	cmd.Flags().Var(list[string]{chosen, func(word string) ([]string, error) {
		if err := (choice{&word, words}).Set(word); err != nil {
			return nil, err
		}
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return name != word && word != "all" || slices.Contains(*chosen, name)
		}), nil
	}}, flag, usage+": "+strings.Join(words, ", "))
	must(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func wholeUpTo(most int) func(string) ([]int, error) {
	return func(word string) ([]int, error) {
		x, err := text.Number(word, text.Point)
		if err != nil || x != math.Trunc(x) || x < 1 || x > float64(most) {
			return nil, fmt.Errorf("%s is not a whole number from 1 to %d", text.Quote(word), most)
		}
		return []int{int(x)}, nil
	}
}

func positiveBelow(limit float64) func(string) ([]float64, error) {
	return func(word string) ([]float64, error) {
		switch x, err := text.Number(word, text.Point); {
		case err != nil || x <= 0:
			return nil, fmt.Errorf("%s is not a positive number", text.Quote(word))
		case x >= limit:
			return nil, fmt.Errorf("%s is not below %v", text.Quote(word), limit)
		default:
			return []float64{x}, nil
		}
	}
}
