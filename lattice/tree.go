package lattice

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// Walk is the kind of tree.
type Walk uint8

// The walks. The two binomial ones need a constant volatility.
const (
	// Trinomial has three branches, and rows of nodes on the barriers.
	Trinomial Walk = iota
	// Anchored is the binomial walk of AitSahlia, Imhof and Lai (2004, eq. 11-12),
	// with a row of nodes on the nearest barrier. A start layer that only waits for
	// that barrier is valued by their first-passage sum (eq. 10).
	Anchored
	// CRR is the binomial walk of Cox, Ross and Rubinstein (1979), with a node at X.
	CRR
)

// Tree is a way to solve problems. The zero Tree is the most accurate. It holds
// settings only and is safe to use concurrently.
type Tree struct {
	Walk Walk
	// NoSmoothing samples kinks and jumps at the nodes in place of averaging them.
	NoSmoothing bool
	// NoExtrapolation returns one tree's value in place of the Richardson
	// extrapolation from it and the tree of half its steps.
	NoExtrapolation bool
	// NoAdaptiveMesh keeps a trinomial tree from halving its spacing near today, as
	// it otherwise does when X is close to a barrier or a date is close to today.
	NoAdaptiveMesh bool
	// Portable runs the inner loop in Go even if the CPU has vector instructions.
	Portable bool
}

// Result is the value of a problem today, and what it cost.
type Result struct {
	Value float64
	// Error is a cautious estimate of the distance from the true value.
	Error float64
	// Slopes are present if the first-passage sum of [Anchored] gave the value.
	Slopes *Slopes
	// Steps and Nodes are the length and greatest width of the tree that gave the
	// value, and NodeSteps counts the nodes of all layers of all trees used.
	Steps, Nodes int
	NodeSteps    int64
}

// Slopes are the first two derivatives of a value in X.
type Slopes struct{ First, Second float64 }

// Limits on work. Costs are in the units of nodeCost.
const (
	maxSteps     = 1 << 22
	refiningCost = 1e9  // Refine starts no tree that would take it past this
	checkingCost = 5e9  // the least trees that can tell an error may cost this
	fixedCost    = 6e10 // trees of a size that the caller chose may cost this
)

// Solve values p on a tree of the given steps, or a few more if dates call for
// them. The error comes from trees of a half, a quarter and an eighth as many
// steps or, if those would be too coarse to see the problem, from finer ones.
func (t Tree) Solve(ctx context.Context, p Problem, steps int) (Result, error) {
	if steps < 1 || steps > maxSteps {
		return Result{}, fmt.Errorf("steps: must be from 1 to %d, not %d", maxSteps, steps)
	}
	s, err := t.newSolver(ctx, p)
	if err != nil {
		return Result{}, err
	}
	if least := s.own.leastSize(); float64(steps) < least.steps {
		return Result{}, unsupported("%s needs at least %.0f steps, not %d", least.cause, math.Ceil(least.steps), steps)
	}
	r, err := s.solve(float64(steps), fixedCost)
	if errors.Is(err, errTooCostly) {
		err = unsupported("%d steps of this problem are past the limit on work", steps)
	}
	return r, err
}

// Refine values p on ever larger trees until the error is within tolerance or
// about a second's work is done. The caller sees from the error which it was.
func (t Tree) Refine(ctx context.Context, p Problem, tolerance float64) (Result, error) {
	if !(tolerance >= 0) {
		return Result{}, fmt.Errorf("tolerance: must not be negative, not %v", tolerance)
	}
	s, err := t.newSolver(ctx, p)
	if err != nil {
		return Result{}, err
	}
	steps := coarsest * math.Ceil(max(s.least.steps, 32))
	r, err := s.solve(steps, checkingCost)
	if errors.Is(err, errTooCostly) {
		return r, s.least.tooCostly()
	}
	for ; err == nil && r.Error > tolerance && 2*steps <= maxSteps && costGrowth*s.cost < refiningCost; steps *= 2 {
		finer, err := s.solve(2*steps, checkingCost)
		if errors.Is(err, errTooCostly) {
			break
		} else if err != nil {
			return Result{}, err
		}
		r = finer
	}
	return r, err
}
