// Command errorfit refits the weights of the error estimate in internal/refine.
//
// It refines seeded random contracts, and keeps the state of each refinement sequence
// on every level at which it might stop. It then seeks the weights whose estimates are
// least, in geometric mean, while covering the true error in 99.9% of those states.
// The truth is quadrature's where that applies, and else the PDE's at a far tighter
// tolerance. A second sample, which the fit has not seen, judges old and new weights.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/tripline-quant/tripline/internal/refine"
	"github.com/tripline-quant/tripline/internal/sample"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

const coverage = 0.999

// observation is a sequence, and its true error beyond its floor and the truth's own.
type observation struct {
	sequence   refine.Sequence
	floor, off float64
}

func main() {
	n, seed := flag.Int("n", 100, "contracts of each kind"), flag.Uint64("seed", 1, "of the contracts")
	flag.Parse()
	training, unseen := observe(*seed, *n), observe(*seed+1, *n)

	// The estimate is proportional to the first four weights, so scaled sets their size.
	scaled := func(x []float64) refine.Weights {
		w := refine.Fitted
		all := []*float64{&w.Difference, &w.LowOrder, &w.Correction, &w.Roughness, &w.Older, &w.Neighbour, &w.Irregular, &w.Unusual}
		for i, logFactor := range x {
			*all[i+1] *= math.Exp(logFactor)
		}
		ratios, _ := judge(&w, training)
		for _, weight := range all[:4] {
			*weight *= ratios[int(coverage*float64(len(ratios)))]
		}
		return w
	}
	best, err := optimize.Minimize(optimize.Problem{Func: func(x []float64) float64 {
		w := scaled(x)
		_, size := judge(&w, training)
		return size
	}}, make([]float64, 7), &optimize.Settings{FuncEvaluations: 500}, &optimize.NelderMead{SimplexSize: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	for i, w := range []refine.Weights{refine.Fitted, scaled(best.X)} {
		ratios, size := judge(&w, unseen)
		covered, _ := slices.BinarySearch(ratios, 1)
		fmt.Printf("%s %+.3g\n\tcovers %d of %d unseen, the worst at %.2f times its estimate; mean estimate %.3g\n",
			[]string{"in use", "refit"}[i], w, covered, len(ratios), slices.Max(ratios), math.Exp(size))
	}
}

// judge returns each true error over its estimate, ascending, and the mean logarithm of
// the estimates.
func judge(w *refine.Weights, all []observation) (ratios []float64, size float64) {
	for _, o := range all {
		estimate := o.sequence.Error(w)
		ratios, size = append(ratios, max(o.off, 0)/max(estimate-o.floor, math.SmallestNonzeroFloat64)), size+math.Log(estimate)
	}
	slices.Sort(ratios)
	return ratios, size / float64(len(all))
}

func observe(seed uint64, n int) (all []observation) {
	ctx := context.Background()
	for _, family := range sample.Families() {
		if family.Name == "parisian" || family.Name == "game" {
			continue // their truth takes minutes
		}
		for _, p := range family.Draw(seed, n) {
			truth, err := solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Method: validate.Quadrature{}, Tolerance: 1e-6})
			if err != nil {
				truth, _ = solvers.Price(ctx, p.Contract, p.Market, solvers.Settings{Tolerance: 3e-6})
			}
			_, paid := p.Contract.Settled(p.Market.Spot)
			traced := refine.WithTrace(ctx, func(s refine.Sequence) {
				limit, _ := s.Limit()
				floor := s.Error(&refine.Weights{})
				all = append(all, observation{s, floor, math.Abs(limit+paid-truth.Price) - truth.Error - floor})
			})
			// The first tolerance starts from a coarser mesh than the second.
			for _, tolerance := range []float64{3e-3, 3e-5} {
				if truth.Status == solvers.OK {
					solvers.PriceAll(traced, []solvers.Problem{p}, solvers.Settings{Tolerance: tolerance, Workers: 1})
				}
			}
		}
	}
	return all
}
