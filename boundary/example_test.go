package boundary_test

import (
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
)

// A barrier that stands at 90 today and grows by 10% a year is observed
// quarterly in the second year of two.
func Example() {
	barrier := boundary.DownTo(90).Growing(0.1).During(1, 2).Observed(4)
	for _, date := range barrier.Schedule(2) {
		fmt.Printf("t = %.2f: level %.2f, fires at 105: %t\n", date, barrier.Level.At(0, date), barrier.Reached(105, date))
	}
	// Output:
	// t = 1.25: level 101.98, fires at 105: false
	// t = 1.50: level 104.57, fires at 105: false
	// t = 1.75: level 107.21, fires at 105: true
	// t = 2.00: level 109.93, fires at 105: true
}

// Stating the kinks of a call spread saves the solver a search for them.
func ExampleFunc_WithBreaks() {
	spread := boundary.OfSpace(func(spot float64) float64 { return min(max(spot-100, 0), 20) }).WithBreaks(100, 120)
	fmt.Println(spread.At(112, 0))
	fmt.Println(spread.Breaks())
	// Output:
	// 12
	// [100 120] true
}
