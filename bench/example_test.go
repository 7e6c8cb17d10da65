package bench_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// clipping is an LCP solver of one's own. It takes the usual short cut: solve as if
// there were no obstacle, then lift the answer onto it.
type clipping struct{}

func (clipping) Name() string { return "clipping" }

func (clipping) Solve(x []float64, p *lcp.Problem, w *lcp.Workspace) (lcp.Report, error) {
	report, err := lcp.Auto{}.Solve(x, &lcp.Problem{A: p.A, B: p.B}, w)
	for i, bound := range p.Lower {
		x[i] = max(x[i], bound)
	}
	for i, bound := range p.Upper {
		x[i] = min(x[i], bound)
	}
	return report, err
}

// theta is a time scheme of one's own, between Crank-Nicolson at ½ and implicit
// Euler at 1.
type theta float64

func (theta) Name() string { return "theta" }

func (theta) Order() int { return 1 }

func (t theta) AppendStages(dst []pde.Stage, _ pde.Step) []pde.Stage {
	return append(dst, pde.Stage{At: 1, Start: 1, Implicit: float64(t), Explicit: 1 - float64(t)})
}

// A solver and a scheme from outside the library join the comparison with those
// inside it. Each loses an order of convergence.
func Example() {
	ctx := context.Background()
	var cases []bench.Case
	for _, strike := range []float64{95, 100, 105} {
		c, err := bench.NewCase(ctx, solvers.Problem{
			Contract: products.American(products.Put(strike), 1),
			Market:   market.BlackScholes(100, 0.08, 0, 0.25),
		})
		if err != nil {
			log.Fatal(err)
		}
		cases = append(cases, c)
	}
	for _, method := range []solvers.PDE{
		{LCP: lcp.Auto{}, Scheme: pde.TRBDF2{}},
		{LCP: clipping{}, Scheme: pde.TRBDF2{}},
		{LCP: lcp.Auto{}, Scheme: theta(0.75)},
	} {
		points, err := bench.Measure(ctx, cases, bench.BySteps(method, 64, 128), bench.Options{Repeats: 1})
		if err != nil {
			log.Fatal(err)
		}
		fine := points[1] // it also has the errors, the time and the allocations
		fmt.Printf("%s with %s: %d priced, order %.0f\n", method.LCP.Name(), method.Scheme.Name(), fine.Priced, fine.Order)
	}
	// Output:
	// auto with tr-bdf2: 3 priced, order 2
	// clipping with tr-bdf2: 3 priced, order 1
	// auto with theta: 3 priced, order 1
}

// The picture of "tripline bench --plot", with a solver and a scheme from outside the library.
func ExampleDraw() {
	ctx := context.Background()
	put, err := bench.NewCase(ctx, solvers.Problem{
		Contract: products.American(products.Put(100), 1),
		Market:   market.BlackScholes(100, 0.08, 0, 0.25),
	})
	if err != nil {
		log.Fatal(err)
	}
	cases := []bench.Case{put}
	var curves []bench.Curve
	for _, method := range []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.PDE{LCP: clipping{}}, solvers.PDE{Scheme: theta(0.75)}} {
		points, err := bench.Measure(ctx, cases, bench.BySteps(method, 32, 64, 128), bench.Options{Repeats: 1})
		if err != nil {
			log.Fatal(err)
		}
		curves = append(curves, bench.Curve{Points: points})
	}

	folder, err := os.MkdirTemp("", "bench")
	if err != nil {
		log.Fatal(err)
	}
	path := filepath.Join(folder, "precision.svg")
	err = bench.Draw(cases, curves...).Save(path)
	svg, _ := os.ReadFile(path)
	fmt.Printf("%q\n", regexp.MustCompile(`(pde|binomial)[^<]*`).FindAll(svg, -1)) // the legend
	if err = errors.Join(err, os.RemoveAll(folder)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// ["pde, fixed mesh" "binomial" "pde, clipping, fixed mesh" "pde, theta, fixed mesh"]
}
