package main

import (
	"bytes"
	"context"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// row holds the text under each column's name.
type row = map[string]string

// book is a set of contracts in the form that each library reads, with the true answers.
type book struct {
	name     string
	problems []solvers.Problem
	// answers, if not nil, is what Tripline is timed on, for a task that is more than pricing the problems.
	answers       func(context.Context, solvers.Settings) ([]float64, error)
	cells, quotes []row
	truth         []float64
}

func (b *book) add(p solvers.Problem, cells row, truth float64) {
	b.problems, b.cells, b.truth = append(b.problems, p), append(b.cells, cells), append(b.truth, truth)
}

// readBook returns the rows of a reference book that pass a filter, which may be nil. It takes at most limit rows,
// unless that is 0.
func readBook(name string, limit int, keep func(reference.Row) bool) *book {
	b := &book{name: name}
	for _, r := range reference.Rows(name) {
		if (keep == nil || keep(r)) && (limit == 0 || len(b.problems) < limit) {
			b.add(r.Problem, r.Cells, r.Expected)
		}
	}
	return b
}

// figure is the time and the errors of one pricer on one book.
type figure struct {
	pricer     string
	time       time.Duration // per contract
	rms, worst float64
	price      float64 // of the first contract
}

// judge measures prices against the true ones. The time is per contract.
func (b *book) judge(pricer string, prices []float64, each time.Duration) (figure, error) {
	if len(prices) != len(b.truth) {
		return figure{}, fmt.Errorf("%s gave %d prices for %d contracts", pricer, len(prices), len(b.truth))
	}
	f := figure{pricer: pricer, time: each, price: prices[0]}
	for i, price := range prices {
		miss := math.Abs(price - b.truth[i])
		f.rms, f.worst = math.Hypot(f.rms, miss), max(f.worst, miss)
	}
	f.rms /= math.Sqrt(float64(len(prices)))
	return f, nil
}

//go:embed clauses
var clauses embed.FS

// evaluate returns the contract and the market in the text of a clause file.
func evaluate(text []byte, set ...read.Override) read.Row {
	rows, _, err := must(clausefile.Read(bytes.NewReader(text))).Evaluate(read.Options{Set: set})
	return must(rows, err)[0]
}

// readClause returns an embedded clause file's problem and expected price. Its cells
// for QuantLib are the market, the expiry and the given terms.
func readClause(files fs.FS, name string, terms row, set ...read.Override) (_ solvers.Problem, cells row, expected float64) {
	r := evaluate(must(fs.ReadFile(files, name)), set...)
	rate, yield, vol, _ := r.Market.AsBlackScholes(r.Contract.Expiry)
	cells = row{"spot": fmt.Sprint(r.Market.Spot), "expiry": fmt.Sprint(r.Contract.Expiry), "rate": fmt.Sprint(rate), "yield": fmt.Sprint(yield), "vol": fmt.Sprint(vol)}
	maps.Copy(cells, terms)
	return solvers.Problem{Contract: r.Contract, Market: r.Market}, cells, r.Expected
}

func exampleBook(name string, terms row) *book {
	b := &book{name: name}
	b.add(readClause(examples.FS, name+".yaml", terms))
	return b
}

func asianBook() *book {
	const fixings = 12
	b := &book{name: "Asian"}
	for _, strike := range []float64{90, 95, 100, 105, 110} {
		terms := row{"type": "call", "exercise": "european", "strike": fmt.Sprint(strike), "periods": fmt.Sprint(fixings)}
		p, cells, _ := readClause(clauses, "clauses/asian.yaml", terms, read.Override{Name: "K", Values: []string{terms["strike"]}})
		t := formula.Terms{Type: formula.Call, Spot: p.Market.Spot, Strike: strike, Expiry: p.Contract.Expiry}
		t.Rate, t.Yield, t.Vol, _ = p.Market.AsBlackScholes(t.Expiry)
		b.add(p, cells, asian(t, fixings))
	}
	return b
}

// asian values an option on the mean of evenly spaced fixings, with no mesh in time. With R a
// period's log return, the log of the sum of the fixings over the spot follows
// Y ← R + ln(1 + e^Y), from the last period back. The trapezoid rule carries Y's density, and is
// exact to rounding at half a standard deviation. The first period is Black and Scholes's.
func asian(t formula.Terms, fixings int) (price float64) {
	const deviations = 10
	period := t.Expiry / float64(fixings)
	step := distuv.Normal{Mu: (t.Rate - t.Yield - t.Vol*t.Vol/2) * period, Sigma: t.Vol * math.Sqrt(period)}
	spacing, radius := step.Sigma/2, deviations*t.Vol*math.Sqrt(t.Expiry)
	type atom struct{ place, mass float64 } // of ln(1 + e^Y)
	atoms := []atom{{0, 1}}
	for range fixings - 1 {
		var next []atom
		for y := -radius; y < math.Log(float64(fixings))+radius; y += spacing {
			density := 0.0
			for _, a := range atoms {
				density += a.mass * step.Prob(y-a.place)
			}
			next = append(next, atom{math.Log1p(math.Exp(y)), spacing * density})
		}
		atoms = next
	}
	for _, a := range atoms {
		first := t
		first.Spot, first.Expiry = t.Spot*math.Exp(a.place)/float64(fixings), period
		price += a.mass * must(formula.BlackScholes(first))
	}
	return price * math.Exp(-t.Rate*(t.Expiry-period))
}

// must is for the terms that are written in this program.
func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}
