package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

// verdict is an observation with the error estimate that some weights give it.
type verdict struct {
	observation
	estimate float64
}

// ratio returns the true error over the estimate.
func (v verdict) ratio() float64 { return max(v.Off, 0) / max(v.estimate, math.SmallestNonzeroFloat64) }

func (v verdict) String() string {
	name := fmt.Sprint(v.Family, "-", v.Number)
	if g := v.Greek; g != nil {
		return fmt.Sprint(name, ", ", [...]string{"delta", "gamma", "theta", "vega", "rho"}[g.Which], ", kind ", g.Kind)
	}
	return fmt.Sprint(name, ", level ", v.Price.Levels, ", kind ", v.Price.Last.Kind)
}

func judge(w *refine.Weights, all []observation) (verdicts []verdict) {
	for _, o := range all {
		verdicts = append(verdicts, verdict{o, o.estimate(w)})
	}
	return verdicts
}

// report prints, for each group, how often the estimates cover the true errors and how large they are
// compared with those in use. It then lists the worst misses.
func report(title string, verdicts []verdict, misses int) {
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(b.ratio(), a.ratio()) })
	groups := map[string][]verdict{}
	for _, v := range verdicts {
		name := "prices, " + v.Group
		if v.Greek != nil {
			name = "Greeks, " + v.Group
		}
		groups[name] = append(groups[name], v)
	}
	fmt.Printf("%-34s %8s %9s %7s %6s\n", title, "levels", "uncovered", "worst", "size")
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		group, uncovered, logSize := groups[name], 0, 0.0
		for _, v := range group {
			if v.ratio() > 1 {
				uncovered++
			}
			if inUse := v.observation.estimate(&refine.Fitted); inUse > 0 {
				logSize += math.Log(v.estimate / inUse)
			}
		}
		fmt.Printf("  %-32s %8d %9d %7.2f %6.2f\n", name, len(group), uncovered, group[0].ratio(), math.Exp(logSize/float64(len(group))))
	}
	for _, v := range verdicts[:min(misses, len(verdicts))] {
		fmt.Printf("  %6.2f times its estimate: %v\n", v.ratio(), v)
	}
}
