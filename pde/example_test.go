package pde_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// A rod with cold ends cools for one unit of time, but no part may fall below a
// floor that is highest in the middle.
func Example() {
	cold := boundary.Edge{Kind: boundary.Dirichlet}
	problem := &pde.Problem{
		Equation: pde.Terms{Diffusion: boundary.Constant(1)},
		Fields: []pde.Field{{
			Final: boundary.OfSpace(func(x float64) float64 { return math.Cos(x * math.Pi / 2) }),
			Floor: &boundary.Obstacle{Value: boundary.OfSpace(func(x float64) float64 { return 0.5 - x*x })},
			Left:  cold, Right: cold,
		}},
	}
	mesh, err := grid.Uniform(-1, 1, 400)
	if err != nil {
		log.Fatal(err)
	}
	times, err := grid.NewTimes(grid.Calendar{Horizon: 1, Steps: 100})
	if err != nil {
		log.Fatal(err)
	}
	u, err := new(pde.Solver).Solve(context.Background(), problem, mesh, times)
	if err != nil {
		log.Fatal(err)
	}
	contact, _ := u.Contact(0)
	fmt.Printf("on the floor from %.2f to %.2f\n", contact[0].Lo, contact[0].Hi)
	fmt.Printf("u(0.5) = %.3f\n", u.At(0, 0.5).Value)
	// Output:
	// on the floor from -0.29 to 0.29
	// u(0.5) = 0.293
}
