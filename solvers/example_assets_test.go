package solvers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// A put on the worse of two shares, each in percent of its first price.
func ExamplePrice_worstOf() {
	m := market.Correlated(market.Flat(0.04), 0.55,
		market.Asset{Name: "BANK", Spot: 42, Yield: market.Flat(0.03), Vol: market.FlatVol(0.24)},
		market.Asset{Name: "TECH", Spot: 185, Yield: market.Flat(0.01), Vol: market.FlatVol(0.32)},
	)
	worst := products.WorstOf(map[string]float64{"BANK": 100.0 / 42, "TECH": 100.0 / 185})
	put := products.European(products.Put(100), 1).On(worst)

	r, err := solvers.Price(context.Background(), put, m, solvers.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("price %.2f, %v\n", r.Price, r.Status)
	// Output: price 14.36, ok
}
