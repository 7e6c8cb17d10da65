package solvers

import (
	"context"

	"github.com/tripline-quant/tripline/lattice"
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
	tree := lattice.Tree{
		Walk: lattice.Anchored, NoSmoothing: b.NoSmoothing, NoExtrapolation: b.NoExtrapolation, Portable: b.Portable,
	}
	if b.CRR {
		tree.Walk = lattice.CRR
	}
	return solveOnTree(ctx, tree, p, s)
}
