package solvers

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// LCP is a linear complementarity problem that the PDE solved: one stage of one time step, in one state.
type LCP struct {
	State string
	// Time is that of the stage, in years from today.
	Time float64
	// Spots has the spot of each row; they may ascend or descend. Factors is nil with one factor. Otherwise it has the second
	// factor of each row: the variance, or ln(α/α₀) under SABR.
	Spots, Factors []float64
	// Problem's matrix is an *lcp.Tridiagonal with one factor, and a *sparse.CSR with two.
	Problem lcp.Problem
	// Guess is what the solver started from, and Solution and Report are what it returned.
	Guess, Solution []float64
	Report          lcp.Report
}

// LCPs returns the complementarity problems on the finest mesh that the settings call for, in the order in which they are solved.
// With one factor, a stage with no obstacle is left out. Under a stochastic volatility the stages are not split, whatever the
// solver. It refuses a solve of over 10,000 problems or a million rows in all, and one on two assets.
//
// Of the settings, it reads only Tolerance, Steps, Nodes and Workers.
func (m PDE) LCPs(ctx context.Context, p Problem, s Settings) ([]LCP, error) {
	if err := cmp.Or(s.Validate(), p.Validate()); err != nil {
		return nil, err
	}
	if severalAssets(p) {
		single, ok := multiasset.AsSingle(p.Contract, p.Market)
		if !ok {
			return nil, fmt.Errorf("%w: assets: a mesh of two splits its obstacles off, and so solves no LCP", ErrNotApplicable)
		}
		p = Problem{single.Contract, single.Market}
	}
	compiled, over := compile(&p, false)
	if compiled == nil {
		return nil, cmp.Or(over.Err, fmt.Errorf("%w: the contract ends today, so there is no solve", ErrNotApplicable))
	}
	s = Settings{Tolerance: s.Tolerance, Steps: s.Steps, Nodes: s.Nodes, Workers: s.workers()}
	all, err := m.driver().LCPs(ctx, fd.Task{Model: compiled, Request: s.request(compiled)})
	return list.Map(all, func(one fd.LCP) LCP { return LCP(one) }), err
}
