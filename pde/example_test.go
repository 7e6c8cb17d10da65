package pde_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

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

// blackScholes is the equation of a share's options, with x the spot.
func blackScholes(rate, vol float64) pde.Equation {
	return pde.Terms{
		Diffusion: boundary.OfSpace(func(x float64) float64 { return vol * vol * x * x / 2 }),
		Drift:     boundary.OfSpace(func(x float64) float64 { return rate * x }),
		Decay:     boundary.Constant(rate),
	}
}

// coarseJob puts a problem on a first mesh, which is finest about 100 and has some strikes on nodes.
func coarseJob(problem *pde.Problem, expiry float64, strikes ...float64) *pde.Job {
	mesh, err := grid.New(grid.Layout{Lo: 10, Hi: 1000, Log: true, Points: strikes, Foci: []grid.Focus{{At: 100, Width: 0.15}}, Cells: 60})
	if err != nil {
		log.Fatal(err)
	}
	times, err := grid.NewTimes(grid.Calendar{Horizon: expiry, Steps: 10, Graded: true})
	if err != nil {
		log.Fatal(err)
	}
	return &pde.Job{Problem: problem, Mesh: mesh, Times: times}
}

// atTheMoney is the Black-Scholes call for one year, with the spot and the strike at 100.
func atTheMoney(rate, vol float64) float64 {
	d := rate/vol + vol/2
	return 100 * (distuv.UnitNormal.CDF(d) - math.Exp(-rate)*distuv.UnitNormal.CDF(d-vol))
}

// A European call, to a tolerance.
func ExampleSolver_Refine() {
	problem := &pde.Problem{Equation: blackScholes(0.05, 0.2), Fields: []pde.Field{{Final: boundary.Ramp(1, 100)}}}
	e, err := new(pde.Solver).Refine(context.Background(), coarseJob(problem, 1, 100), 0, 100, 1e-5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("refined      %.6f, within the tolerance: %v\n", e.Value, e.Error <= 1e-5)
	fmt.Printf("closed form  %.6f\n", atTheMoney(0.05, 0.2))
	// Output:
	// refined      10.450584, within the tolerance: true
	// closed form  10.450584
}

// A call on a share whose volatility switches at random between 15% and 35%. Each regime is a field.
func Example_regimeSwitching() {
	const rate, calm, wild, toWild, toCalm = 0.05, 0.15, 0.35, 1.0, 3.0
	regime := func(vol, intensity float64, next int) pde.Field {
		return pde.Field{
			Equations: []pde.Equation{blackScholes(rate, vol)},
			Final:     boundary.Ramp(1, 100),
			Links:     []pde.Link{{Barrier: boundary.AtRandom(boundary.Constant(intensity)), To: next}},
		}
	}
	problem := &pde.Problem{Fields: []pde.Field{regime(calm, toWild, 1), regime(wild, toCalm, 0)}}
	e, err := new(pde.Solver).Refine(context.Background(), coarseJob(problem, 1, 100), 0, 100, 1e-3)
	if err != nil {
		log.Fatal(err)
	}

	// The closed form is the mean of the Black-Scholes price over the time s that is spent in the calm regime. Its density
	// is a sum over the number n of returns to that regime, of the paths that end in the wild one and in the calm one.
	exact := math.Exp(-toWild)*atTheMoney(rate, calm) + quad.Fixed(func(s float64) float64 {
		density, term := 0.0, toWild*math.Exp(-toWild*s-toCalm*(1-s))
		for n := 1.0; n < 20; n++ {
			density += term * (1 + toCalm*s/n)
			term *= toWild * s * toCalm * (1 - s) / (n * n)
		}
		return density * atTheMoney(rate, math.Sqrt(s*calm*calm+(1-s)*wild*wild))
	}, 0, 1, 40, nil, 0)
	fmt.Printf("mesh         %.4f\n", e.Value)
	fmt.Printf("closed form  %.4f\n", exact)
	// Output:
	// mesh         10.3360
	// closed form  10.3360
}

// The least that a butterfly can be worth, if all that is known of the volatility is that it stays between 15% and 25%.
// Pooley, Forsyth and Vetzal (2003) give 2.2977.
func Example_uncertainVolatility() {
	problem := &pde.Problem{Fields: []pde.Field{{
		Equations: []pde.Equation{blackScholes(0.1, 0.15), blackScholes(0.1, 0.25)},
		Choice:    pde.Least,
		Final:     boundary.OfSpace(func(x float64) float64 { return max(10-math.Abs(x-100), 0) }).WithBreaks(90, 100, 110),
	}}}
	e, err := new(pde.Solver).Refine(context.Background(), coarseJob(problem, 0.25, 90, 100, 110), 0, 100, 1e-3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", e.Value)
	// Output: 2.2977
}
