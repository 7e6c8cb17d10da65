package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// maxWorkers is far above any machine's cores.
const maxWorkers = 4096

// maxPaths is far above what any price needs.
const maxPaths = 2_000_000_000

// methodFlags say how to price.
type methodFlags struct {
	method, lcp, scheme, kernel string
	// settings has no Method until the flags are resolved.
	settings solvers.Settings
}

// register adds all the flags of the group.
func (f *methodFlags) register(cmd *cobra.Command) {
	f.method = solvers.PDE{}.Name()
	choiceFlag(cmd, cmd.Flags(), &f.method, "method", "how to price", namesOf(validate.Methods()))
	f.registerTuning(cmd)
}

// registerTuning adds all the flags but --method, for a command that chooses its own
// methods. The settings are then the PDE's.
func (f *methodFlags) registerTuning(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Float64Var(&f.settings.Tolerance, "tol", 0, "the absolute error `X` allowed in a price (default, for most contracts, 1e-6 × spot)")
	flags.Var((*whole)(&f.settings.Steps), "steps", "fix the mesh or tree at `M` time steps, in place of --tol")
	flags.Var((*whole)(&f.settings.Nodes), "nodes", "fix the mesh at `N` nodes, in place of --tol")
	f.lcp, f.scheme = lcp.Solvers()[0].Name(), pde.Schemes()[0].Name()
	choiceFlag(cmd, flags, &f.lcp, "lcp", "the PDE's solver for early exercise", namesOf(lcp.Solvers()))
	choiceFlag(cmd, flags, &f.scheme, "scheme", "the PDE's time scheme; the last three are for a stochastic volatility or two assets", schemeNames())
	f.registerKernel(cmd)
	flags.Var((*whole)(&f.settings.Simulation.Paths), "paths", "fix any simulation at about `N` paths (default as many as it needs, or can afford)")
	if flags.Lookup("seed") == nil { // a search has a seed of its own, for its samples
		flags.Uint64Var(&f.settings.Simulation.Seed, "seed", 0, "choose any simulation's random numbers by this whole number `N`")
	}
	flags.Var((*whole)(&f.settings.Workers), "workers", "price on `N` cores; no result depends on it (default all)")
}

func (f *methodFlags) registerKernel(cmd *cobra.Command) {
	f.kernel = "auto"
	choiceFlag(cmd, cmd.Flags(), &f.kernel, "kernel", "the CPU's vector instructions or portable Go", []string{"auto", "go"})
}

func schemeNames() []string { return slices.Concat(namesOf(pde.Schemes()), namesOf(adi.Schemes())) }

// resolve checks the flags, alone and together, and completes the settings. It can be a command's PreRunE.
func (f *methodFlags) resolve(cmd *cobra.Command, _ []string) error {
	given := cmd.Flags().Changed
	method, used := f.tuned(byName(validate.Methods(), cmp.Or(f.method, solvers.PDE{}.Name())))
	// An explanation is simulated whatever gives the price, and so is a contract for which no method is chosen and the PDE will not do.
	if f.settings.Method = f.withScheme(cmd, method); !given("method") || cmd.Name() == "explain" || cmd.Name() == "plot" && cmd.Flags().Arg(0) == "explain" {
		used = append(used, "paths", "seed")
	} else if cmd.Name() == "search" {
		used = append(used, "seed")
	}
	return cmp.Or(f.checkRanges(given), refuseUnused(given, used, method.Name()), f.settings.Validate())
}

// resolveAuto is resolve, but leaves the choice of method to the library unless a flag chooses or tunes one.
func (f *methodFlags) resolveAuto(cmd *cobra.Command, args []string) error {
	err := f.resolve(cmd, args)
	if !slices.ContainsFunc([]string{"method", "lcp", "scheme", "kernel"}, cmd.Flags().Changed) {
		f.settings.Method = nil
	}
	return err
}

func (f *methodFlags) checkRanges(given func(flag string) bool) error {
	const outOfRange = "--%s must be from 1 to %d, not %d"
	switch s := f.settings; {
	case given("tol") && (!(s.Tolerance > 0) || math.IsInf(s.Tolerance, 0)):
		return fmt.Errorf("--tol must be positive and finite, not %v", s.Tolerance)
	case given("steps") && (s.Steps < 1 || s.Steps > solvers.MaxSteps):
		return fmt.Errorf(outOfRange, "steps", solvers.MaxSteps, s.Steps)
	case given("nodes") && (s.Nodes < 1 || s.Nodes > solvers.MaxNodes):
		return fmt.Errorf(outOfRange, "nodes", solvers.MaxNodes, s.Nodes)
	case s.Workers < 0 || s.Workers > maxWorkers:
		return fmt.Errorf(outOfRange, "workers", maxWorkers, s.Workers)
	case given("paths") && (s.Simulation.Paths < 1 || s.Simulation.Paths > maxPaths):
		return fmt.Errorf(outOfRange, "paths", maxPaths, s.Simulation.Paths)
	case given("tol") && given("paths") && f.method == solvers.MonteCarlo{}.Name():
		return errors.New("--paths fixes the simulation in place of --tol: give one or the other")
	case given("tol") && (given("steps") || given("nodes")):
		return errors.New("--steps and --nodes fix the mesh in place of --tol: give one or the other")
	}
	return nil
}

// tuned applies the flags to a method, and also returns the names of the flags that it uses.
func (f *methodFlags) tuned(method solvers.Method) (_ solvers.Method, flags []string) {
	portable := f.kernel == "go"
	switch m := method.(type) {
	case solvers.PDE:
		m.LCP, m.Scheme, m.ADI, m.Portable = byName(lcp.Solvers(), f.lcp), byName(pde.Schemes(), f.scheme), byName(adi.Schemes(), f.scheme), portable
		return m, []string{"steps", "nodes", "lcp", "scheme", "kernel"}
	case solvers.Binomial:
		m.Portable = portable
		return m, []string{"steps", "kernel"}
	case solvers.Trinomial:
		m.Portable = portable
		return m, []string{"steps", "kernel"}
	case solvers.MonteCarlo:
		return f.settings.Simulation, []string{"steps", "nodes", "paths", "seed"}
	}
	return method, nil
}

// others returns every method but the PDE, with the flags applied.
func (f *methodFlags) others() (methods []solvers.Method) {
	for _, method := range validate.Methods()[1:] {
		method, _ = f.tuned(method)
		methods = append(methods, method)
	}
	return methods
}

// refuseUnused refuses a flag that was given but that the chosen methods do not use.
func refuseUnused(given func(flag string) bool, used []string, chosen string) error {
	for _, flag := range []string{"steps", "nodes", "lcp", "scheme", "kernel", "paths", "seed"} {
		if given(flag) && !slices.Contains(used, flag) {
			users := slices.DeleteFunc(validate.Methods(), func(m solvers.Method) bool {
				_, own := new(methodFlags).tuned(m)
				return !slices.Contains(own, flag)
			})
			return fmt.Errorf("--%s does not apply to --method %s; it is for %s", flag, chosen, strings.Join(namesOf(users), ", "))
		}
	}
	return nil
}
