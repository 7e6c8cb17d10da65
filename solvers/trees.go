package solvers

import (
	"context"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/lattice"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/tree"
)

// Binomial prices on a binomial tree. It prices what [Trinomial] does, if the
// volatility is constant, and reads Settings in the same way.
//
// The zero Binomial is the most accurate: the barrier-anchored walk of AitSahlia,
// Imhof and Lai (2004, eq. 11-12). A plain knock-in then has their first-passage
// sum as its price (eq. 10), and its derivatives as delta (eq. 20) and gamma.
type Binomial struct {
	// CRR chooses the walk of Cox, Ross and Rubinstein (1979), which has a node at
	// the spot and none on the barrier.
	CRR bool
	// NoSmoothing samples the kinks and jumps of payoffs and dates at the nodes in
	// place of averaging them, and takes eq. 10 as the Riemann sum it is printed as.
	NoSmoothing bool
	// NoExtrapolation gives one tree's price in place of the Richardson
	// extrapolation from two.
	NoExtrapolation bool
	// Portable runs the inner loop in Go even if the CPU has vector instructions.
	Portable bool
}

// Name returns "binomial".
func (Binomial) Name() string { return "binomial" }

// Solve implements [Method].
func (b Binomial) Solve(ctx context.Context, p Problem, s Settings) (Result, error) {
	t := lattice.Tree{
		Walk: lattice.Anchored, NoSmoothing: b.NoSmoothing, NoExtrapolation: b.NoExtrapolation, Portable: b.Portable,
	}
	if b.CRR {
		t.Walk = lattice.CRR
	}
	return solveOnTree(ctx, t, p, s)
}

// Trinomial prices on a trinomial tree with rows of nodes on the barriers
// (Ritchken, 1995). It shares no numerics with the PDE. It refuses what a tree cannot
// hold, such as jumps, a stochastic volatility, a moving average or a continuous state variable.
//
// Settings.Steps fixes the tree; without it the tree grows until the tolerance is
// met or about a second's work is done. The zero Trinomial is the most accurate.
type Trinomial struct {
	// NoSmoothing samples the kinks and jumps of payoffs and dates at the nodes in
	// place of averaging them.
	NoSmoothing bool
	// NoExtrapolation gives one tree's price in place of the Richardson
	// extrapolation from two.
	NoExtrapolation bool
	// NoAdaptiveMesh turns off the finer trees (Figlewski and Gao, 1999) that are
	// added when the spot is close to a barrier or a date is close to today.
	NoAdaptiveMesh bool
	// Portable runs the inner loop in Go even if the CPU has vector instructions.
	Portable bool
}

// Name returns "trinomial".
func (Trinomial) Name() string { return "trinomial" }

// Solve implements [Method].
func (t Trinomial) Solve(ctx context.Context, p Problem, s Settings) (Result, error) {
	return solveOnTree(ctx, lattice.Tree{
		NoSmoothing: t.NoSmoothing, NoExtrapolation: t.NoExtrapolation,
		NoAdaptiveMesh: t.NoAdaptiveMesh, Portable: t.Portable,
	}, p, s)
}

func solveOnTree(ctx context.Context, t lattice.Tree, p Problem, s Settings) (Result, error) {
	return solve(p, s, func(m *model.Model, r pricing.Request) (pricing.Estimate, error) { return tree.Price(ctx, t, m, r) })
}
