package main

import (
	"fmt"
	"math"
	"time"

	"github.com/tripline-quant/tripline/internal/reference"
	"github.com/tripline-quant/tripline/solvers"
)

// referenceBook is an embedded book, as each library reads it.
type referenceBook struct {
	name     string
	problems []solvers.Problem
	cells    []map[string]string
	truth    []float64
}

// readBook returns the first rows of a book, or all if limit is 0. Under Heston's model, QuantLib races only American vanillas.
func readBook(name string, limit int) *referenceBook {
	b := &referenceBook{name: name}
	for _, row := range reference.Rows(name) {
		raced := row.Cells["heston_v0"] == "" || row.Cells["exercise"] == "american" && row.Cells["barrier_type"] == ""
		if raced && (limit == 0 || len(b.problems) < limit) {
			b.problems, b.cells, b.truth = append(b.problems, row.Problem), append(b.cells, row.Cells), append(b.truth, row.Expected)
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

// judge returns the figure of prices that took the given time in all.
func (b *referenceBook) judge(pricer string, prices []float64, took time.Duration) (figure, error) {
	if len(prices) != len(b.truth) {
		return figure{}, fmt.Errorf("%s gave %d prices for %d contracts", pricer, len(prices), len(b.truth))
	}
	f := figure{pricer: pricer, time: took / time.Duration(len(prices))}
	for i, price := range prices {
		miss := math.Abs(price - b.truth[i])
		f.rms, f.worst = math.Hypot(f.rms, miss), max(f.worst, miss)
	}
	f.rms /= math.Sqrt(float64(len(prices)))
	return f, nil
}

// over returns f's time as a multiple of g's.
func (f figure) over(g figure) float64 { return float64(f.time) / float64(g.time) }
