package market_test

import (
	"fmt"
	"log"
	"math"

	"github.com/tripline-quant/tripline/market"
)

// The rate rises after half a year, volatility rises as the spot falls, and one
// cash dividend is due.
func Example() {
	m := market.Market{
		Spot:      100,
		Rate:      market.Stepped(market.Step{Until: 0.5, Value: 0.03}, market.Step{Until: 1, Value: 0.04}),
		Vol:       market.SpotVol(func(spot float64) float64 { return 0.2 * math.Sqrt(100/spot) }),
		Dividends: []market.Dividend{{Time: 0.75, Amount: 2}},
	}
	if err := m.Validate(); err != nil {
		log.Fatal(err)
	}
	fmt.Println("rates:", m.Rate.At(0.25), m.Rate.At(0.75))
	fmt.Printf("vol at 64: %.2f\n", m.Vol.At(64, 0))
	// Output:
	// rates: 0.03 0.04
	// vol at 64: 0.25
}

func ExampleMarket_Validate() {
	fmt.Println(market.BlackScholes(100, 0.05, 0.02, -0.3).Validate())
	// Output: vol: must not be negative, not -0.3
}
