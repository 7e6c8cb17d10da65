package risk_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

// A put was sold three months ago, and has knocked in since. Its risk is now that of a plain put.
func Example() {
	p := solvers.Problem{
		Contract: products.European(products.Put(100), 1).KnockIn(boundary.DownTo(85).Observed(12)),
		Market:   market.BlackScholes(92, 0.03, 0, 0.25),
	}
	p, past, err := risk.Age(p, 0.25, []risk.Fixing{{Time: 1.0 / 12, Close: 94}, {Time: 2.0 / 12, Close: 83}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a %s fired at %.3f\n", past.Events[0].Kind, past.Events[0].Time)
	for _, l := range risk.Measure(context.Background(), p, -10, solvers.Settings{}).Lines {
		fmt.Printf("%-5s %.2f\n", l.Measure, l.Value)
	}
	// Output:
	// a trigger fired at 0.167
	// value -113.87
	// delta 5.69
	// gamma -0.20
	// theta 33.08
	// vega  -313.14
	// rho   477.78
	// yield -392.37
}
