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
	"flag"
	"fmt"
	"log"
	"regexp"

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
