package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/tripline-quant/tripline/internal/time/stopwatch"
	"github.com/tripline-quant/tripline/solvers"
)

// Tripline's passes are short, so it makes this many for each of the repeats.
const passesPerRepeat = 10

// entrant is one way to call Tripline's library.
type entrant struct {
	title    string
	settings solvers.Settings // on one worker, unless they say otherwise
	// singly makes one call for each contract, in place of one for the book.
	singly bool
}

func (e entrant) price(ctx context.Context, b *book) ([]float64, error) {
	s := e.settings
	s.Workers = max(s.Workers, 1)
	switch {
	case b.answers != nil:
		return b.answers(ctx, s)
	case !e.singly:
		return pricesOf(solvers.PriceAll(ctx, b.problems, s))
	}
	results := make([]solvers.Result, len(b.problems))
	for i, p := range b.problems {
		results[i], _ = solvers.Price(ctx, p.Contract, p.Market, s) // the result holds the error
	}
	return pricesOf(results)
}

func pricesOf(results []solvers.Result) ([]float64, error) {
	prices := make([]float64, len(results))
	for i, r := range results {
		if prices[i] = r.Price; r.Err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, r.Err)
		}
	}
	return prices, nil
}

// measure times whole passes over the book. It limits GOMAXPROCS to the workers, so that the garbage collector gets no
// extra core.
func (e entrant) measure(ctx context.Context, b *book, repeats int) (figure, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(e.settings.Workers, 1)))
	prices, err := e.price(ctx, b)
	if err != nil {
		return figure{}, fmt.Errorf("%s on %s: %w", e.title, b.name, err)
	}
	var cost stopwatch.Cost
	if repeats > 0 {
		pass := func() { _, _ = e.price(ctx, b) } // it has just succeeded
		if cost, err = stopwatch.Best(ctx, passesPerRepeat*repeats, pass); err != nil {
			return figure{}, err
		}
	}
	return b.judge("Tripline "+e.title, prices, cost.Time/time.Duration(len(prices)))
}

// tolerances returns a method at tolerances from 1 to 1e-8, evenly spaced in their logarithm and rounded to two digits.
func tolerances(title string, method solvers.Method, perDecade int) (sequence []pricer) {
	for i := range 8*perDecade + 1 {
		tol := significant(math.Pow(10, -float64(i)/float64(perDecade)), 2)
		sequence = append(sequence, entrant{
			title: fmt.Sprintf("%s, `--tol %v`", title, tol), settings: solvers.Settings{Method: method, Tolerance: tol},
		})
	}
	return sequence
}

// meshes returns the PDE on fixed meshes from coarse to fine.
func meshes() (sequence []pricer) {
	for _, steps := range []int{8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512} {
		sequence = append(sequence, entrant{title: fmt.Sprintf("PDE, `--steps %d`", steps), settings: solvers.Settings{Steps: steps}})
	}
	return sequence
}
