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
)

// maxWorkers is far above any machine's cores.
const maxWorkers = 4096

// methodFlags say how to price.
type methodFlags struct {
	method, lcp, scheme, kernel string
	base                        solvers.Settings // all but the method
}

// register adds all the flags of the group.
func (f *methodFlags) register(cmd *cobra.Command, a *app) {
	f.method = a.methods[0].Name()
	choiceFlag(cmd, cmd.Flags(), &f.method, "method", "how to price", namesOf(a.methods))
	f.registerTuning(cmd)
}

// registerTuning adds all but --method, for a command that chooses its own
// methods. The settings are then the PDE's.
func (f *methodFlags) registerTuning(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Float64Var(&f.base.Tolerance, "tol", 0, "the absolute error `X` allowed in a price (default, for most contracts, 1e-6 × spot)")
	wholeFlag(flags, &f.base.Steps, "steps", 0, "fix the mesh or tree at `M` time steps, in place of --tol")
	wholeFlag(flags, &f.base.Nodes, "nodes", 0, "fix the mesh at `N` nodes, in place of --tol")
	f.lcp, f.scheme, f.kernel = lcp.Solvers()[0].Name(), pde.Schemes()[0].Name(), "auto"
	choiceFlag(cmd, flags, &f.lcp, "lcp", "the PDE's solver for early exercise", namesOf(lcp.Solvers()))
	choiceFlag(cmd, flags, &f.scheme, "scheme", "the PDE's time scheme; the last three are for a second factor", schemeNames())
	choiceFlag(cmd, flags, &f.kernel, "kernel", "the CPU's vector instructions or portable Go", []string{"auto", "go"})
	wholeFlag(flags, &f.base.Workers, "workers", 0, "price on `N` cores; no result depends on it (default all)")
	noFileCompletion(cmd, "tol", "steps", "nodes", "workers")
}

func schemeNames() []string { return slices.Concat(namesOf(pde.Schemes()), namesOf(adi.Schemes())) }

// settings checks the flags, alone and together, and returns what they say.
func (f *methodFlags) settings(cmd *cobra.Command, a *app) (solvers.Settings, error) {
	s, given := f.base, cmd.Flags().Changed
	if err := f.checkRanges(given); err != nil {
		return s, err
	}
	method := byName(a.methods, f.method)
	if method == nil {
		method = solvers.PDE{}
	}
	var used []string
	s.Method, used = f.tuned(method)
	return s, cmp.Or(refuseUnused(a, given, used, method.Name()), s.Validate())
}

// choice is settings, but leaves the method open unless a flag bears on it.
func (f *methodFlags) choice(cmd *cobra.Command, a *app) (solvers.Settings, error) {
	s, err := f.settings(cmd, a)
	if !slices.ContainsFunc([]string{"method", "lcp", "scheme", "kernel"}, cmd.Flags().Changed) {
		s.Method = nil
	}
	return s, err
}

func (f *methodFlags) checkRanges(given func(flag string) bool) error {
	if tol := f.base.Tolerance; given("tol") && (!(tol > 0) || math.IsInf(tol, 0)) {
		return fmt.Errorf("--tol must be positive and finite, not %v", tol)
	}
	for _, count := range []struct {
		flag        string
		value, most int
	}{{"steps", f.base.Steps, solvers.MaxSteps}, {"nodes", f.base.Nodes, solvers.MaxNodes}, {"workers", f.base.Workers, maxWorkers}} {
		if allCores := count.flag == "workers" && count.value == 0; given(count.flag) && !allCores && (count.value < 1 || count.value > count.most) {
			return fmt.Errorf("--%s must be from 1 to %d, not %d", count.flag, count.most, count.value)
		}
	}
	if given("tol") && (given("steps") || given("nodes")) {
		return errors.New("--steps and --nodes fix the mesh in place of --tol: give one or the other")
	}
	return nil
}

// tuned returns a method as the flags set it, and the flags that it uses.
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
		return m, []string{"steps", "nodes"}
	}
	return method, nil
}

// others returns every method but the first, as the flags set them.
func (f *methodFlags) others(a *app) (methods []solvers.Method) {
	for _, method := range a.methods[1:] {
		method, _ = f.tuned(method)
		methods = append(methods, method)
	}
	return methods
}

// refuseUnused refuses a flag that was given but that the chosen methods do not use.
func refuseUnused(a *app, given func(flag string) bool, used []string, chosen string) error {
	for _, flag := range []string{"steps", "nodes", "lcp", "scheme", "kernel"} {
		if given(flag) && !slices.Contains(used, flag) {
			users := slices.DeleteFunc(slices.Clone(a.methods), func(m solvers.Method) bool {
				_, own := new(methodFlags).tuned(m)
				return !slices.Contains(own, flag)
			})
			return fmt.Errorf("--%s does not apply to --method %s; it is for %s", flag, chosen, strings.Join(namesOf(users), ", "))
		}
	}
	return nil
}
