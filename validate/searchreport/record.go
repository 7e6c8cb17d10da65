package searchreport

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

type input struct{ Name, Text, Hash string }

func (r Report) inputs() []input {
	return list.Map(slices.Sorted(maps.Keys(r.Inputs)), func(name string) input {
		return input{name, r.Inputs[name], fmt.Sprintf("%x", sha256.Sum256([]byte(r.Inputs[name])))}
	})
}

// spread says how a parameter is sampled.
func spread(r validate.Range) string {
	switch {
	case r.Lo == r.Hi:
		return fmt.Sprintf("held at %v", r.Lo)
	case r.Log:
		return fmt.Sprintf("%v to %v, evenly in the logarithm", r.Lo, r.Hi)
	}
	return fmt.Sprintf("%v to %v", r.Lo, r.Hi)
}

// settings returns the search's settings, with each default as it was resolved.
func (r Report) settings() []fact {
	s, trials := r.Search, r.Findings.Trials
	facts := []fact{
		{"Samples", fmt.Sprintf("%d, of which %d are uniform (a Latin hypercube)", len(trials), r.Findings.Statistics().Trials)},
		{"Seed", fmt.Sprint(s.Seed)},
		{"Claim", [...]string{"the price", "a lower bound on the price", "an upper bound on the price"}[min(s.Bound, solvers.UpperBound)]},
	}
	for m, found := range r.Findings.ByMeasure() {
		claim := fmt.Sprint(s.Accuracy)
		if m != validate.Price {
			claim = fmt.Sprint(s.GreekAccuracy[m])
		}
		if s.RelativeAccuracy > 0 {
			claim += fmt.Sprintf(" + %.6g%% of the reference", 100*s.RelativeAccuracy)
		}
		if how := found.Trials[0]; m != validate.Price && how.Verdict.Judged() && how.Message != "" {
			claim += ", plus the error of finding it " + how.Message
		}
		facts = append(facts, fact{"Accuracy of the " + m.String(), claim})
	}
	facts = append(facts, fact{"Reference", method(s.Settings.Method, trials)})
	if s.Settings.Steps > 0 || s.Settings.Nodes > 0 {
		facts = append(facts, fact{"Mesh", "fixed, in place of a tolerance"})
	} else {
		facts = append(facts, fact{"Tolerance", extent(trials, "%.3g", func(t *validate.Trial) float64 { return t.Tolerance })})
	}
	facts = append(facts,
		fact{"Reference's error", extent(trials, "%.1e", func(t *validate.Trial) float64 { return t.Reference.Error })},
		fact{"Time steps", extent(trials, "%.0f", func(t *validate.Trial) float64 { return float64(t.Reference.Work.Steps) })},
		fact{"Nodes", extent(trials, "%.0f", func(t *validate.Trial) float64 { return float64(t.Reference.Work.Nodes) })})
	if r.Findings.Greeks != nil {
		facts = append(facts, fact{"Smile as the spot moves", "sticky " + s.Settings.Sticky.String()})
	}
	return append(facts, fact{"Tripline", version()})
}

// method names the reference's method, with the settings that ran. They are read from the results, since a choice may not apply.
func method(m solvers.Method, trials []validate.Trial) string {
	words := []string{cmp.Or[solvers.Method](m, solvers.PDE{}).Name()}
	for _, of := range [...]func(solvers.Resolved) string{
		func(ran solvers.Resolved) string { return ran.Scheme },
		func(ran solvers.Resolved) string { return ran.LCP },
	} {
		names := list.Map(trials, func(t validate.Trial) string { return of(t.Reference.Resolved) })
		words = append(words, text.Join(" and ", slices.Compact(slices.Sorted(slices.Values(names)))...))
	}
	if i := slices.IndexFunc(trials, func(t validate.Trial) bool { return t.Reference.Resolved.Paths > 0 }); i >= 0 {
		paths := extent(trials, "%.0f", func(t *validate.Trial) float64 { return float64(t.Reference.Resolved.Paths) })
		words = append(words, fmt.Sprintf("%s paths, seed %d", paths, trials[i].Reference.Resolved.Seed))
	}
	return text.Join(", ", words...)
}

// extent returns the range of a figure over the trials that have a reference price.
func extent(trials []validate.Trial, verb string, of func(*validate.Trial) float64) string {
	lo, hi := math.Inf(1), math.Inf(-1)
	for i := range trials {
		if t := &trials[i]; t.Reference.Status != solvers.Failed {
			lo, hi = min(lo, of(t)), max(hi, of(t))
		}
	}
	switch from, to := fmt.Sprintf(verb, lo), fmt.Sprintf(verb, hi); {
	case lo > hi:
		return "none"
	case from == to:
		return from
	default:
		return from + " to " + to
	}
}

// version returns that of this module in the running program, with the compiler and the platform.
func version() string {
	const module = "github.com/tripline-quant/tripline"
	name := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				name = m.Version
			}
		}
	}
	return fmt.Sprintf("%s, %s, %s/%s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
