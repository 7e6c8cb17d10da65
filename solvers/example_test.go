package solvers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// The first row of Table I of Dai and Kwok (2004): an American down-and-in call.
func ExamplePrice() {
	contract := products.American(products.Call(100), 1).KnockIn(boundary.DownTo(99))
	m := market.BlackScholes(99.5, 0.1, 0.09, 0.3)
	r, err := solvers.Price(context.Background(), contract, m, solvers.Settings{Greeks: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f (%v), delta %.3f\n", r.Price, r.Status, r.Greeks.Delta)
	// Output: 10.7431 (ok), delta -0.431
}

func ExamplePriceAll() {
	var book []solvers.Problem
	for _, level := range []float64{70, 80, 90, -1} {
		book = append(book, solvers.Problem{
			Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(level)),
			Market:   market.BlackScholes(100, 0.05, 0.02, 0.3),
		})
	}
	for _, r := range solvers.PriceAll(context.Background(), book, solvers.Settings{}) {
		if r.Err != nil {
			fmt.Println(r.Err)
			continue
		}
		fmt.Printf("%.3f\n", r.Price)
	}
	// Output:
	// 7.247
	// 9.671
	// 10.419
	// state "dormant": trigger 1: level: must be positive and finite, not -1
}
