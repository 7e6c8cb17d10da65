package products_test

import (
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

// An American put comes to life if the spot rises to 110 and then falls to 90.
// From then on it is knocked out at 70.
func Example() {
	contract := products.American(products.Put(100), 1).
		KnockOut(boundary.DownTo(70)).
		KnockIn(boundary.DownTo(90)).
		After(boundary.UpTo(110))

	for _, state := range slices.Backward(contract.States()) {
		trigger, next := state.Triggers[0], "the end"
		if trigger.Then != nil {
			next = trigger.Then.Name
		}
		fmt.Printf("%s: %v %v leads to %s\n", state.Name, trigger.Barrier.Kind, trigger.Barrier.Level.At(0, 0), next)
	}
	// Output:
	// link 1: up 110 leads to dormant
	// dormant: down 90 leads to live
	// live: down 70 leads to the end
}

// A graph that the constructors cannot make is written out: a call whose strike
// is reset from 100 to 80 if the spot falls that far in the first half year.
func ExampleState() {
	reset := &products.State{Name: "reset", Payoff: products.Call(80)}
	warrant := products.Contract{Expiry: 1, Start: &products.State{
		Name:     "original",
		Payoff:   products.Call(100),
		Triggers: []products.Trigger{{Barrier: boundary.DownTo(80).During(0, 0.5), Then: reset}},
	}}
	for _, spot := range []float64{95, 75} {
		today, _ := warrant.Settled(spot)
		fmt.Println(spot, today.Start.Name)
	}
	// Output:
	// 95 original
	// 75 reset
}

func ExampleContract_Validate() {
	contract := products.European(products.Call(100), 1).KnockOut(boundary.UpTo(120).During(0.75, 0.25))
	fmt.Println(contract.Validate())
	// Output: state "live": trigger 1: window: must start before it ends and lie within 0 to 1, not 0.75 to 0.25
}
