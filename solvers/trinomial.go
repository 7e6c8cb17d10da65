package solvers

import (
	"context"

	"github.com/tripline-quant/tripline/lattice"
)

// Trinomial prices on a trinomial tree with rows of nodes on the barriers
// (Ritchken, 1995). It shares no numerics with the PDE, and prices any contract
// in any market but for triggers on a moving average or on the whole path.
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
	// grafted on when the spot is close to a barrier or a date is close to today.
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
