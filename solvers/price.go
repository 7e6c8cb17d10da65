package solvers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Price prices one contract. Missing the tolerance is not an error: the result
// then has the status Inexact. It is safe to call concurrently.
func Price(ctx context.Context, c products.Contract, m market.Market, s Settings) (Result, error) {
	r := PriceAll(ctx, []Problem{{c, m}}, s)[0]
	return r, r.Err
}

// PriceAll prices many problems across vector lanes and cores, and returns
// their results in order. A problem that cannot be priced fails alone. Each
// result is, bit for bit, what [Price] gives. It is safe to call concurrently.
func PriceAll(ctx context.Context, problems []Problem, s Settings) []Result {
	results := make([]Result, len(problems))
	if err := s.Validate(); err != nil {
		for i := range results {
			results[i] = failure(err)
		}
		return results
	}
	if s.Workers == 0 {
		s.Workers = runtime.GOMAXPROCS(0)
	}
	if s.Method == nil {
		s.Method = PDE{}
	}
	if m, ok := s.Method.(batchMethod); ok {
		m.priceAll(ctx, problems, s, results)
		return results
	}
	each := s
	each.Workers = max(1, s.Workers/max(1, len(problems)))
	inParallel(len(problems), s.Workers, func(i int) { results[i] = priceOne(ctx, problems[i], each) })
	return results
}

// batchMethod is a method that gains from taking many problems at once.
type batchMethod interface {
	priceAll(ctx context.Context, problems []Problem, s Settings, results []Result)
}

// priceOne prices by a method that takes one problem at a time.
func priceOne(ctx context.Context, p Problem, s Settings) Result {
	if err := errors.Join(ctx.Err(), p.Validate()); err != nil {
		return failure(err)
	}
	s = s.forSpot(p.Market.Spot)
	r, err := s.Method.Solve(ctx, p, s)
	if err == nil && s.Greeks && r.Greeks == nil {
		r.Greeks, err = greeksByDifferences(ctx, p, s, r)
	}
	if err != nil {
		return failure(err)
	}
	return vetted(r)
}

// vetted turns a result that holds no number into a failure.
func vetted(r Result) Result {
	if !finite(r.Price) || math.IsNaN(r.Error) {
		return failure(fmt.Errorf("the method gave %v ± %v: the inputs are outside its numerical range", r.Price, r.Error))
	}
	if g := r.Greeks; g != nil && !finite(g.Delta+g.Gamma+g.Theta+g.Vega+g.Rho) {
		return failure(fmt.Errorf("the method gave the Greeks %+v: the inputs are outside its numerical range", *g))
	}
	return r
}

func failure(err error) Result { return Result{Status: Failed, Message: err.Error(), Err: err} }

func finite(x float64) bool { return x-x == 0 }

// inParallel calls do for 0 ≤ i < n on at most the given number of goroutines.
func inParallel(n, workers int, do func(i int)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			do(i)
		}
	}
	var wg sync.WaitGroup
	for range min(n, workers) - 1 {
		wg.Go(drain)
	}
	drain()
	wg.Wait()
}
