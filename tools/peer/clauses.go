package main

import (
	"bytes"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/examples"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

//go:embed clauses
var clauses embed.FS

// readClause returns an embedded clause file's problem and expected price. Its cells
// for QuantLib are the market, the expiry and the given terms.
func readClause(files fs.FS, name string, terms row, set ...clausefile.Override) (_ solvers.Problem, cells row, expected float64) {
	file := must(clausefile.Read(bytes.NewReader(must(fs.ReadFile(files, name)))))
	rows, _, err := file.Evaluate(clausefile.Options{Set: set})
	r := must(rows, err)[0]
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

func swingBook() *book {
	return exampleBook("swing", row{"type": "call", "exercise": "european", "strike": "30", "periods": "13", "rights": "4"})
}

func shoutBook() *book {
	return exampleBook("shout", row{"type": "call", "exercise": "american", "strike": "100"})
}

func asianBook() *book {
	const fixings = 12
	b := &book{name: "Asian"}
	for _, strike := range []float64{90, 95, 100, 105, 110} {
		terms := row{"type": "call", "exercise": "european", "strike": fmt.Sprint(strike), "periods": fmt.Sprint(fixings)}
		p, cells, _ := readClause(clauses, "clauses/asian.yaml", terms, clausefile.Override{Name: "K", Values: []string{terms["strike"]}})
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
