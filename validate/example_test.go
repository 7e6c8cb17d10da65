package validate_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

// Jun and Ku print 5.3852 for this put, which is more than it is worth.
func ExampleCompare() {
	put := validate.Case{Expected: &validate.Quote{Price: 5.3852, Accuracy: 5e-5, Bound: solvers.LowerBound}}
	put.Contract = products.American(products.Put(105), 0.5).KnockIn(boundary.UpTo(102).During(0.1, 0.5))
	put.Market = market.BlackScholes(100, 0.05, 0, 0.3)
	for _, c := range validate.Compare(context.Background(), put, solvers.Settings{}, solvers.Trinomial{}, validate.Quadrature{}, validate.ClosedForm{}) {
		fmt.Printf("%-11s %.3f %s\n", c.Method, c.Price, c.Verdict)
	}
	// Output:
	// pde         5.337 reference
	// trinomial   5.337 agrees
	// quadrature  5.337 agrees
	// closed-form 5.305 bound holds
	// expected    5.385 bound violated
}

// The search is told nothing of the strike, and finds that Haug's formula fails
// for a barrier above it.
func ExampleSearch() {
	call := formula.Terms{Type: formula.Call, Spot: 100, Strike: 100, Expiry: 2, Rate: 0.1, Yield: 0.09, Vol: 0.3}
	american, err := formula.SolveKim(call, 0) // once, for every spot and shorter life
	if err != nil {
		log.Fatal(err)
	}
	terms := func(p validate.Params) formula.Terms {
		t := call
		t.Spot, t.Expiry = p["H"]*p["S/H"], p["T"]
		return t
	}
	found, err := validate.Search{
		Ranges: map[string]validate.Range{"H": {Lo: 60, Hi: 160}, "S/H": {Lo: 1, Hi: 1.5}, "T": {Lo: 0.25, Hi: 2}},
		Problem: func(p validate.Params) solvers.Problem {
			t := terms(p)
			return solvers.Problem{Contract: products.American(t.Payoff(), t.Expiry).KnockIn(boundary.DownTo(p["H"])), Market: t.Market()}
		},
		Price: func(p validate.Params) (float64, error) {
			e, err := formula.Haug(terms(p), boundary.DownTo(p["H"]), american)
			return e.Price, err
		},
		Accuracy: 1e-5,
	}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("fails from H = %.0f to %.0f\n", math.Floor(found.Region["H"].Lo), found.Region["H"].Hi)
	fmt.Printf("worst at H = %.0f, too high by %.0f\n", found.Trials[0].Params["H"], found.Trials[0].Gap)
	// Output:
	// fails from H = 100 to 160
	// worst at H = 160, too high by 25
}

// An American knock-in and knock-out are together worth more than the vanilla.
func ExampleSolveParity() {
	call := formula.Terms{Type: formula.Call, Spot: 120, Strike: 100, Expiry: 1, Rate: 0.1, Yield: 0.09, Vol: 0.3}
	p, err := validate.SolveParity(context.Background(), call, boundary.DownTo(110))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("in + out %.3f, vanilla %.3f, gap %.3f\n", p.Sum, p.Vanilla, p.Gap)
	// Output: in + out 32.746, vanilla 24.535, gap 8.211
}
