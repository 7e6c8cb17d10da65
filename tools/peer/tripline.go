package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/tripline-quant/tripline/internal/stopwatch"
	"github.com/tripline-quant/tripline/solvers"
)

// entrant is a way to use Tripline.
type entrant struct {
	title    string
	settings solvers.Settings // on one worker, unless they say otherwise
	// singly makes one call for each contract, in place of one for the book.
	singly bool
}

func (e entrant) price(ctx context.Context, problems []solvers.Problem) []solvers.Result {
	s := e.settings
	s.Workers = max(s.Workers, 1)
	if !e.singly {
		return solvers.PriceAll(ctx, problems, s)
	}
	results := make([]solvers.Result, len(problems))
	for i, p := range problems {
		results[i], _ = solvers.Price(ctx, p.Contract, p.Market, s) // the result holds the error
	}
	return results
}

// measure times whole passes over the book. The garbage collector gets no core of
// its own.
func (e entrant) measure(ctx context.Context, b *referenceBook, repeats int) (figure, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(max(e.settings.Workers, 1)))
	prices := make([]float64, len(b.problems))
	for i, r := range e.price(ctx, b.problems) {
		if prices[i] = r.Price; r.Err != nil {
			return figure{}, fmt.Errorf("%s: %s, row %d: %w", e.title, b.name, i+1, r.Err)
		}
	}
	cost, err := stopwatch.Best(ctx, repeats, func() { e.price(ctx, b.problems) })
	if err != nil {
		return figure{}, err
	}
	return b.judge(e.title, prices, cost.Time)
}

// tolerances returns a method at tolerances from loose to tight.
func tolerances(title string, method solvers.Method) (sequence []entrant) {
	for _, tol := range []float64{1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5} {
		sequence = append(sequence, entrant{
			title: fmt.Sprintf("%s, `--tol %v`", title, tol), settings: solvers.Settings{Method: method, Tolerance: tol},
		})
	}
	return sequence
}

// meshes returns the PDE on fixed meshes from coarse to fine.
func meshes() (sequence []entrant) {
	for _, steps := range []int{8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512} {
		sequence = append(sequence, entrant{title: fmt.Sprintf("PDE, `--steps %d`", steps), settings: solvers.Settings{Steps: steps}})
	}
	return sequence
}

// matching returns the first of a sequence whose RMS and worst errors are both within
// the rival's, or else the last.
func matching(ctx context.Context, b *referenceBook, rival figure, sequence []entrant) (entrant, error) {
	for _, e := range sequence {
		if f, err := e.measure(ctx, b, 1); err != nil || f.rms <= rival.rms && f.worst <= rival.worst {
			return e, err
		}
	}
	last := sequence[len(sequence)-1]
	last.title += " (short of equal error)"
	return last, nil
}
