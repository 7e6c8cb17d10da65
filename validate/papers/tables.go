package papers

import (
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// tables names the rows of the reference book by the start of their ids.
var tables = []struct {
	prefix, name string
	label        func(*row) string
	recompute    func(context.Context, *row)
}{
	{"dai-kwok-", "Dai-Kwok I", levelAndSpot, daiKwok},
	{"aitsahlia-1-", "AitSahlia 1", levelAndSpot, aitSahlia},
	{"aitsahlia-2-", "AitSahlia 2", levelAndSpot, aitSahlia},
	{"jun-ku-1-", "Jun-Ku 1", func(r *row) string { return fmt.Sprintf("S=%v X=%v", r.Spot, r.Strike) }, junKu},
	{"jun-ku-2-", "Jun-Ku 2", func(r *row) string { return fmt.Sprintf("U=%v T1=%v", r.level, r.barrier.Window.Start) }, junKu},
}

func levelAndSpot(r *row) string { return fmt.Sprintf("H=%v S=%v", r.level, r.Spot) }

// lastDigit is a unit in the last place that the papers print.
const lastDigit = 1e-4

func daiKwok(_ context.Context, r *row) {
	// The paper takes its American values from a tree of 10,000 steps.
	const treeError = 3.5e-4
	kim, err := formula.SolveKim(r.Terms, 0)
	if err != nil {
		r.err = err
		return
	}
	e, err := formula.Haug(r.Terms, r.barrier, kim)
	r.addPrice(column{name: "Haug", source: "haug", slack: treeError}, e, err, "Haug's formula fails for H > X", solvers.UpperBound)
	if kim.CriticalLife(r.level) < r.Expiry {
		e, err = formula.DaiKwokReflection(r.Terms, r.barrier, kim)
		r.addPrice(column{name: "eq. 14", source: "formula", slack: treeError}, e, err, "approximation for H > rX/q", solvers.UpperBound)
	} else {
		e, err = formula.DaiKwokExercise(r.Terms, r.barrier)
		r.addPrice(column{name: "eq. 15", source: "formula", slack: lastDigit}, e, err, "lower bound", solvers.LowerBound)
	}
	r.addBenchmark(column{name: "exact", source: "lattice", slack: treeError, erratum: "a 10,000-step tree, not exact"})
}

func aitSahlia(ctx context.Context, r *row) {
	chance, err := formula.HitProbability(r.Terms, r.barrier)
	r.add(column{name: "hit probability", source: "hit_probability", slack: lastDigit}, chance, err)

	walk := func(c column, steps int) {
		tree := solvers.Settings{Method: solvers.Binomial{NoSmoothing: true, NoExtrapolation: true}, Steps: steps}
		found, err := solvers.Price(ctx, r.Problem.Contract, r.Problem.Market, tree)
		r.addPrice(c, formula.Estimate{Price: found.Price}, err, "tree", solvers.NoBound)
	}
	walk(column{name: "N=1000", source: "n1000", slack: lastDigit}, 1000)
	finest := column{name: "N=20000", source: "lattice", slack: lastDigit}
	if r.ID == "aitsahlia-1-H90-S100" || r.ID == "aitsahlia-1-H90-S110" {
		finest.erratum = "out of line with the coarser trees"
	}
	walk(finest, 20_000)

	e, err := formula.AitSahlia(r.Terms, r.barrier, 2, formula.Ju{})
	r.addPrice(column{name: "m=2", source: "formula", slack: lastDigit}, e, err, "approximation", solvers.NoBound)
}

func junKu(_ context.Context, r *row) {
	bound := column{name: "V(500)", source: "formula", slack: lastDigit}
	if r.level < r.Strike {
		bound.erratum = "section 3.2 miscounts the paths that end between U and X"
	}
	best, err := formula.BestPolicy(r.Terms, r.barrier, 500)
	r.addPrice(bound, formula.Estimate{Price: best.Price}, err, "lower bound holds", solvers.LowerBound)

	// The paper's k* is the best of 10,000 levels, so half their spacing from the true one.
	best, err = formula.BestPolicy(r.Terms, r.barrier, 0)
	r.add(column{name: "k*", source: "policy", slack: r.Strike/20_000 + lastDigit}, best.Level, err)

	r.addBenchmark(column{name: "AMM5", source: "lattice", slack: lastDigit, erratum: "the lattice has not converged"})
}
