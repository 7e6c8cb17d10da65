package clause_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

const knockInPut = `
params: {K: 100, H: 90}
market: {spot: 95, rate: 6%, vol: 20%}
expiry: 6m
states:
  dormant:
    triggers: [{down: H, then: live}]
  live: {payoff: "max(K - S, 0)", exercise: american}
`

func Example() {
	file, err := clause.Read(strings.NewReader(knockInPut))
	if err != nil {
		log.Fatal(err)
	}
	for _, level := range []float64{80, 85, 90} {
		p, err := file.With("H", level).WithText("vol", "25%").Problem()
		if err != nil {
			log.Fatal(err)
		}
		r, err := solvers.Price(context.Background(), p.Contract, p.Market, solvers.Settings{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v  %.3f  %v\n", level, r.Price, r.Status)
	}
	// Output:
	// 80  6.013  ok
	// 85  7.510  ok
	// 90  8.174  ok
}
