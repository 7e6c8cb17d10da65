package lcp_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/james-bowman/sparse"

	"github.com/tripline-quant/tripline/lcp"
)

// A string tied down at both ends is pulled over a peg.
func Example() {
	problem := &lcp.Problem{
		A: &lcp.Tridiagonal{
			Sub:   []float64{0, -1, -1, -1, -1},
			Diag:  []float64{2, 2, 2, 2, 2},
			Super: []float64{-1, -1, -1, -1, 0},
		},
		B:     make([]float64, 5),
		Lower: []float64{0, 0, 0, 4, 0},
	}
	x := make([]float64, 5)
	if _, err := (lcp.Auto{}).Solve(x, problem, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", x)
	// Output: [1.00 2.00 3.00 4.00 2.00]
}

// The string rests on a peg in the middle, which one sweep cannot find.
func ExampleSolvers() {
	problem := &lcp.Problem{
		A:     &lcp.Tridiagonal{Sub: []float64{0, -1, -1}, Diag: []float64{2, 2, 2}, Super: []float64{-1, -1, 0}},
		B:     make([]float64, 3),
		Lower: []float64{0, 2, 0},
	}
	var workspace lcp.Workspace
	for _, solver := range lcp.Solvers() {
		x := make([]float64, 3)
		switch _, err := solver.Solve(x, problem, &workspace); {
		case errors.Is(err, lcp.ErrAssumption):
			fmt.Println(solver.Name(), "does not apply")
		case err != nil:
			log.Fatal(err)
		default:
			fmt.Printf("%s %.6f\n", solver.Name(), x)
		}
	}
	// Output:
	// auto [1.000000 2.000000 1.000000]
	// psor [1.000000 2.000000 1.000000]
	// brennan-schwartz does not apply
	// double-sweep [1.000000 2.000000 1.000000]
	// policy [1.000000 2.000000 1.000000]
	// penalty [1.000000 2.000000 1.000000]
}

// A square membrane, clamped at its rim, is blown up against a ceiling.
func ExamplePSOR() {
	const side = 7
	const n = side * side
	laplacian := sparse.NewDOK(n, n)
	pressure, ceiling := make([]float64, n), make([]float64, n)
	for k := range n {
		laplacian.Set(k, k, 4)
		if k%side > 0 {
			laplacian.Set(k, k-1, -1)
			laplacian.Set(k-1, k, -1)
		}
		if k >= side {
			laplacian.Set(k, k-side, -1)
			laplacian.Set(k-side, k, -1)
		}
		pressure[k], ceiling[k] = 1, 3
	}
	x := make([]float64, n)
	report, err := lcp.PSOR{}.Solve(x, &lcp.Problem{A: laplacian.ToCSR(), B: pressure, Upper: ceiling}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ω = %.1f, middle row %.2f\n", report.Omega, x[3*side:4*side])
	// Output: ω = 1.4, middle row [1.86 2.85 3.00 3.00 3.00 2.85 1.86]
}

// A solver from another package measures its answer in the same way as these do.
func ExampleResidual() {
	problem := &lcp.Problem{
		A:     &lcp.Tridiagonal{Sub: []float64{0, -1}, Diag: []float64{2, 2}, Super: []float64{-1, 0}},
		B:     []float64{0, 0},
		Lower: []float64{1, 0},
	}
	clipped, solution := []float64{1, 0}, []float64{1, 0.5}
	fmt.Println(lcp.Residual(clipped, problem))
	fmt.Println(lcp.Residual(solution, problem))
	// Output:
	// 0.5 <nil>
	// 0 <nil>
}
