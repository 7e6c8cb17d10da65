package clause_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// The Phoenix note of examples/phoenix.yaml, written in Go.
func ExampleCompile() {
	quarterly := []float64{0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2}
	note := products.Contract{Expiry: 2, Start: &products.State{
		Name:   "note",
		Payoff: clause.Expr("S < protection ? S : 100"),
		Triggers: []products.Trigger{{
			Barrier: boundary.OnEach(quarterly...), Stay: true,
			Set: []products.Assignment{{Name: "owed", Value: clause.Expr("owed + coupon")}},
		}, {
			Barrier: boundary.UpTo(80).ObservedOn(quarterly...), Stay: true,
			Pay: clause.Expr("owed"), Set: []products.Assignment{{Name: "owed", Value: clause.Expr("0")}},
		}, {
			Barrier: boundary.UpTo(105).ObservedOn(quarterly...), Pay: clause.Expr("100"),
		}},
	}}.Remembering("owed", 0)

	m := market.BlackScholes(100, 0.03, 0.01, 0.3)
	compiled, err := clause.Compile(note, m, map[string]float64{"coupon": 2, "protection": 65})
	if err != nil {
		log.Fatal(err)
	}
	r, err := solvers.Price(context.Background(), compiled, m, solvers.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", r.Price)

	_, err = clause.Compile(note, m, map[string]float64{"coupons": 2, "protection": 65})
	fmt.Println(err)
	// Output:
	// 96.607
	// state "note": trigger 1: set: owed: column 8: unknown name "coupon"; did you mean "coupons"?
}
