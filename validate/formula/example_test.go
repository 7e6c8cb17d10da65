package formula_test

import (
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/formula"
)

// With the barrier above the strike, Haug's formula no longer holds, and says so.
func Example() {
	call := formula.Terms{Type: formula.Call, Spot: 140.5, Strike: 100, Expiry: 1, Rate: 0.1, Yield: 0.09, Vol: 0.3}
	for _, f := range []func(formula.Terms, boundary.Barrier, formula.American) (formula.Estimate, error){formula.DaiKwok, formula.Haug} {
		e, err := f(call, boundary.DownTo(130), nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.5f by %s, exact: %t\n", e.Price, e.Formula, e.Exact)
	}
	// Output:
	// 25.66553 by Dai-Kwok eq. 16-17, exact: true
	// 26.29100 by Haug (Dai-Kwok eq. 8), exact: false
}
