package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/solvers"
)

// row holds the text under each column's name.
type row = map[string]string

// book is some contracts as each library reads them, and the true answers.
type book struct {
	name     string
	problems []solvers.Problem
	// answers, if not nil, is Tripline's whole task, in place of pricing the problems.
	answers       func(context.Context, solvers.Settings) ([]float64, error)
	cells, quotes []row
	truth         []float64
}

func (b *book) add(p solvers.Problem, cells row, truth float64) {
	b.problems, b.cells, b.truth = append(b.problems, p), append(b.cells, cells), append(b.truth, truth)
}

// readBook returns the rows of a reference book that pass a filter, which may be nil. It stops at a limit other than 0.
func readBook(name string, limit int, keep func(reference.Row) bool) *book {
	b := &book{name: name}
	for _, r := range reference.Rows(name) {
		if (keep == nil || keep(r)) && (limit == 0 || len(b.problems) < limit) {
			b.add(r.Problem, r.Cells, r.Expected)
		}
	}
	return b
}

// figure is how one pricer did on one book.
type figure struct {
	pricer     string
	time       time.Duration // per contract
	rms, worst float64
}

// judge returns the figure of prices that took the given time each.
func (b *book) judge(pricer string, prices []float64, each time.Duration) (figure, error) {
	if len(prices) != len(b.truth) {
		return figure{}, fmt.Errorf("%s gave %d prices for %d contracts", pricer, len(prices), len(b.truth))
	}
	f := figure{pricer: pricer, time: each}
	for i, price := range prices {
		miss := math.Abs(price - b.truth[i])
		f.rms, f.worst = math.Hypot(f.rms, miss), max(f.worst, miss)
	}
	f.rms /= math.Sqrt(float64(len(prices)))
	return f, nil
}

// over returns f's time as a multiple of g's.
func (f figure) over(g figure) float64 { return float64(f.time) / float64(g.time) }
