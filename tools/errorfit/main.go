// Errorfit fits refine.Fitted, the constants of the PDE's error estimate. It works in two steps:
//
//	go run -C tools ./errorfit -rounds 300 observations    solves, and adds to the file
//	go run -C tools ./errorfit observations                fits, and prints the constants
//
// The first step prices the families of internal/corpus, and records each level
// of refinement with its true error. The second fits the weights to those records by quantile
// regression. It also fits to each half of the contracts alone, and judges the result on the other half.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"maps"
	"math"
	"regexp"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

func main() {
	var s survey
	flag.IntVar(&s.rounds, "rounds", 0, "solve this many rounds of all families, and add them to the file")
	flag.IntVar(&s.first, "first", 100_000, "the number of the first round; the tests begin at 0")
	flag.IntVar(&s.greeks, "greeks", 3, "record the Greeks of one contract in so many")
	flag.Float64Var(&s.work, "work", 5e5, "the nodes times steps after which a contract takes no further level")
	only := flag.String("families", "", "a regular expression for the families or groups to solve or fit")
	misses := flag.Int("misses", 10, "how many of the worst misses to list")
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("usage: errorfit [flags] FILE")
	}
	var err error
	if s.only, err = regexp.Compile(*only); err != nil {
		log.Fatal(err)
	}
	if s.rounds > 0 {
		err = s.appendTo(flag.Arg(0))
	} else {
		err = refit(flag.Arg(0), s.only, *misses)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func refit(path string, only *regexp.Regexp, misses int) error {
	all, err := load(path, only)
	if err != nil {
		return err
	}
	inUse := refine.Fitted
	report("in use", judge(&inUse, all), misses)
	var unseen []verdict
	even, odd := partition(all, func(o observation) bool { return o.Number%2 == 0 }) // a contract's levels stay together
	halves := [2][]observation{even, odd}
	for i, half := range halves {
		w, err := fit(inUse, half)
		if err != nil {
			return err
		}
		unseen = append(unseen, judge(&w, halves[1-i])...)
	}
	report("each half, by a fit to the other", unseen, 0)
	w, err := fit(inUse, all)
	if err != nil {
		return err
	}
	report("refit", judge(&w, all), misses)
	w = tuneFirstMesh(w)
	fmt.Printf("the plain books take %d nodes times steps in use, and %d refit\n%+v\n", bookWork(inUse), bookWork(w), w)
	return nil
}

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

func judge(w *refine.Weights, all []observation) []verdict {
	return list.Map(all, func(o observation) verdict { return verdict{o, o.estimate(w)} })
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
