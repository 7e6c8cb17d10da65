package adi_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde/adi"
)

// The call of the package's example, from a coarse mesh to a tolerance.
func ExampleSolver_RefineRollback() {
	const spot, strike, rate, expiry = 100, 105, 0.03, 2
	model := vasicek{sigma: 0.2, kappa: 0.5, theta: 0.05, eta: 0.02, rho: -0.4}

	kink := adi.Pointwise(func(x, _, _ float64) float64 { return x - math.Log(strike) })
	payoff := adi.Pointwise(func(x, _, _ float64) float64 { return max(math.Exp(x)-strike, 0) }, kink)
	problem := &adi.Problem{Equation: model, Fields: []adi.Field{{Final: payoff}}}

	times, err := grid.NewTimes(grid.Calendar{Horizon: expiry, Steps: 8, Graded: true})
	if err != nil {
		log.Fatal(err)
	}
	coarse := adi.Mesh{
		X:     floats.Span(make([]float64, 41), math.Log(strike/5.0), math.Log(strike*5)),
		Y:     floats.Span(make([]float64, 9), -0.06, 0.14),
		Times: times,
	}
	e, err := new(adi.Solver).RefineRollback(context.Background(), problem, coarse, 0, math.Log(spot), rate, 5e-3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("refined      %.4f, within the tolerance: %v\n", e.Value, e.Error <= 5e-3)
	fmt.Printf("closed form  %.4f\n", model.call(spot, strike, rate, expiry))
	// Output:
	// refined      12.1255, within the tolerance: true
	// closed form  12.1255
}
