package main

import (
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/corpus"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/solvers"
)

// tuneFirstMesh sets the two constants that size the first mesh so as to minimise the work on American
// options and knock-ins. They affect only speed.
func tuneFirstMesh(w refine.Weights) refine.Weights {
	var plain, daily []solvers.Problem
	corpus.EachTerms(1, 1000, func(t corpus.Terms) {
		plain = append(plain, t.Problem(t.American()), t.Problem(t.American().KnockIn(t.Barrier())))
	})
	corpus.EachTerms(2, 60, func(t corpus.Terms) {
		daily = append(daily, t.Problem(t.American().KnockIn(t.Barrier().Observed(int(t.Between(100, 500))))))
	})
	tune := func(constant *float64, problems []solvers.Problem) {
		start, best, least := *constant, *constant, work(w, problems)
		for i := -4.0; i <= 4; i++ {
			*constant = rounded(start * math.Exp2(i/4))
			if own := work(w, problems); own < least {
				best, least = *constant, own
			}
		}
		*constant = best
	}
	tune(&w.Expected, plain)
	tune(&w.ExpectedOnDates, daily)
	return w
}

// work returns the nodes times steps that some problems take at the default tolerance, under the given weights.
func work(w refine.Weights, problems []solvers.Problem) (sum int64) {
	defer func(inUse refine.Weights) { refine.Fitted = inUse }(refine.Fitted)
	refine.Fitted = w
	for _, r := range solvers.PriceAll(context.Background(), problems, solvers.Settings{Workers: 1}) {
		sum += r.Work.NodeSteps
	}
	return sum
}

// bookWork is work for the reference books of knock-ins and vanillas.
func bookWork(w refine.Weights) int64 {
	rows := slices.Concat(reference.Rows("knockin"), reference.Rows("vanilla"))
	return work(w, list.Map(rows, func(row reference.Row) solvers.Problem { return row.Problem }))
}
