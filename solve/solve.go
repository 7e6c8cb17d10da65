// Package solve finds the term at which a contract has a given price: an implied volatility, a par
// coupon, a zero-cost barrier, an implied correlation.
//
// A price need not be monotone in a term, so the range is first scanned with coarse prices to bracket
// every root. Each root is then refined with prices at the full tolerance. Many problems advance
// together, so that their prices can be computed in batches that fill the vector lanes.
package solve

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/solvers"
)

// Problem asks for the value of a term at which the price is Target.
type Problem struct {
	// At returns the contract and its market for a value of the term, or an error if that value is invalid.
	At     func(term float64) (solvers.Problem, error)
	Target float64
	// Start is a plausible value. The search spreads out from it, unless Between is given.
	Start float64
	// Between, if not zero, is the range to search. A correlation of assets is searched wherever their matrix is
	// positive semidefinite, within any such range; it must be so at Start.
	Between boundary.Interval
}

// Result is a solution, or the reason that there is not exactly one.
type Result struct {
	// Root is set unless the status is Failed.
	Root
	// Status is the status of the prices at the root.
	Status  solvers.Status
	Message string
	// Err is the cause of a Failed result. It may wrap [ErrNoSolution] or [ErrSeveral].
	Err error
	// Roots are all that were found, ascending.
	Roots []Root
}

// Root is a value of the term, and a cautious estimate of its error.
type Root struct{ Value, Error float64 }

// The ways in which a well-stated problem can fail.
var (
	ErrNoSolution = errors.New("no solution")
	ErrSeveral    = errors.New("several solutions")
)

// One solves a problem. The settings apply to each price that it computes.
func One(ctx context.Context, p Problem, s solvers.Settings) (Result, error) {
	r := All(ctx, []Problem{p}, s)[0]
	return r, r.Err
}

// All solves many problems, and returns their results in order. None depends on the others.
func All(ctx context.Context, problems []Problem, s solvers.Settings) []Result {
	s.Greeks, s.Profile, s.Boundaries, s.Surface = false, false, false, false
	coarse := s
	if s.Steps == 0 && s.Nodes == 0 {
		coarse.Tolerance = math.MaxFloat32
	}
	results, active := make([]Result, len(problems)), make([]*search, len(problems))
	for i, p := range problems {
		c := &search{Problem: p}
		resume, stop := iter.Pull(func(yield func(struct{}) bool) {
			c.wait = func() { yield(struct{}{}) }
			results[i] = c.run(ctx)
		})
		defer stop()
		c.resume, active[i] = resume, c
	}
	for len(active) > 0 {
		active = slices.DeleteFunc(active, func(c *search) bool {
			_, waiting := c.resume()
			return !waiting
		})
		priceWanted(ctx, active, false, coarse)
		priceWanted(ctx, active, true, s)
	}
	return results
}

// priceWanted prices, in batches, the samples that the searches are waiting for: either the exact ones or the coarse
// ones.
func priceWanted(ctx context.Context, searches []*search, exact bool, s solvers.Settings) {
	var usual, fewPaths batch
	for _, c := range searches {
		for i := range c.wanted {
			if w := &c.wanted[i]; w.exact == exact {
				switch p, err := c.At(w.x); {
				case err != nil:
					w.Err = err
				case !exact && simulatesAssets(p, s):
					fewPaths.add(p, w)
				default:
					usual.add(p, w)
				}
			}
		}
	}
	usual.price(ctx, s)
	simulation, _ := s.Method.(solvers.MonteCarlo)
	s.Method = solvers.MonteCarlo{Seed: simulation.Seed, Paths: cmp.Or(simulation.Paths, coarsePaths)}
	fewPaths.price(ctx, s)
}

// coarsePaths is the size of a coarse simulation of several assets. A loose tolerance would not make that quick, since
// its exercise policy is fitted with the same work at any tolerance.
const coarsePaths = 1 << 13

// simulatesAssets reports whether a problem on several assets will be priced by simulation.
func simulatesAssets(p solvers.Problem, s solvers.Settings) bool {
	if len(p.Market.Assets) < 2 || s.Steps > 0 || s.Nodes > 0 || p.Validate() != nil {
		return false
	}
	_, chosen := s.Method.(solvers.MonteCarlo)
	read := len(multiasset.Read(p.Contract, p.Market))
	return chosen && read > 1 || s.Method == nil && read > 2
}

// batch is some problems, and the samples that are waiting for their prices.
type batch struct {
	problems []solvers.Problem
	samples  []*sample
}

func (b *batch) add(p solvers.Problem, s *sample) {
	b.problems, b.samples = append(b.problems, p), append(b.samples, s)
}

func (b *batch) price(ctx context.Context, s solvers.Settings) {
	for i, r := range solvers.PriceAll(ctx, b.problems, s) {
		b.samples[i].Result = r
	}
}
