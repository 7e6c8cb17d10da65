package lattice_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

// A right to take 100 − x at any time, which begins only once x has fallen to 80.
// AitSahlia, Imhof and Lai (2004, Exhibit 1) print 7.0661 for 20,000 steps.
func Example() {
	put := boundary.Ramp(-1, 100)
	live := &lattice.Layer{Terminal: put, Lower: &boundary.Obstacle{Value: put}}
	problem := lattice.Problem{
		Start:   &lattice.Layer{Links: []lattice.Link{{Barrier: boundary.DownTo(80), To: live}}},
		Horizon: 0.5,
		Process: lattice.Process{
			X: 90, Rate: boundary.Constant(0.06), Growth: boundary.Constant(0.06), Vol: boundary.Constant(0.2),
		},
	}

	r, err := lattice.Tree{}.Refine(context.Background(), problem, 1e-5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("trinomial: %.4f\n", r.Value)

	r, err = lattice.Tree{Walk: lattice.Anchored}.Solve(context.Background(), problem, 1000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("anchored:  %.4f, slope %.3f\n", r.Value, r.Slopes.First)
	// Output:
	// trinomial: 7.0660
	// anchored:  7.0660, slope -0.860
}
