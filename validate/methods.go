package validate

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/solvers"
)

// Methods returns every built-in method, the PDE first.
func Methods() []solvers.Method {
	return []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.Trinomial{}, Quadrature{}, ClosedForm{}, solvers.MonteCarlo{}}
}

// Multiples of the usual work of a lattice or a simulation.
const usualEffort, greatEffort = 1, 16

// usualPaths is the size of a simulation, unless that proves too small or too slow.
const usualPaths = 1 << 14

// withWorkLimit wraps a lattice or a simulation, which would spend seconds on a tight tolerance, so that it
// does a fixed amount of work times effort. It returns any other method unchanged, with false.
func withWorkLimit(m solvers.Method, effort int) (solvers.Method, bool) {
	switch own := m.(type) {
	case solvers.Binomial, solvers.Trinomial:
		return limitedTree{m, float64(effort)}, true
	case solvers.MonteCarlo:
		// A rerun with more effort draws fresh paths.
		return limitedSimulation{solvers.MonteCarlo{Seed: own.Seed + uint64(effort-usualEffort), Paths: effort * cmp.Or(own.Paths, usualPaths)}}, true
	}
	return m, false
}

// limitedSimulation refuses a contract that the trees support if it allows exercise or a call from the start.
// A simulation would need a mesh for each decision, and would be less accurate at a hundred times the cost.
// It never passes off the PDE's price as its own, as a plain simulation does if a trigger delivers a right today.
type limitedSimulation struct{ solvers.MonteCarlo }

// leftToTrees lists the features that a trinomial tree supports in any contract.
const leftToTrees = model.Clock | model.Coupon | model.IssuerCall | model.BermudanExercise | model.CashDividends | model.VaryingRates | model.VaryingVol

func (limitedSimulation) Supports(string) bool { return true } // the simulation has its own list

func (m limitedSimulation) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	today, err := settle.Today(p.Contract, p.Market)
	start := today.Rest.Start
	if err != nil || start == nil || start.Exercise == nil && start.Cap == nil || p.Contract.Expiry == 0 || len(p.Market.Assets) > 0 {
		return m.MonteCarlo.Solve(ctx, p, s)
	}
	if p.Contract = today.Rest; model.Check(p.Contract, p.Market, "", leftToTrees) == nil {
		return solvers.Result{}, fmt.Errorf("%w: state %q allows early exercise or a call from the start, which the trees check better", solvers.ErrNotApplicable, start.Name)
	}
	r, err := m.MonteCarlo.Solve(ctx, p, s)
	r.Price += today.Paid
	return r, err
}

// A tree has treeSteps, or fewer if they would take more than treeWork node-steps.
const treeSteps, treeWork = 2000, 2e7

// limitedTree chooses a tree's steps from the cost of the smallest tree that can estimate its own error.
type limitedTree struct {
	solvers.Method
	effort float64
}

func (limitedTree) Supports(string) bool { return true } // the tree has its own list

func (t limitedTree) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	s.Tolerance = math.MaxFloat64
	least, err := t.Method.Solve(ctx, p, s)
	if err != nil || least.Work.NodeSteps == 0 {
		return least, err
	}
	affordable := float64(least.Work.Steps) * math.Sqrt(treeWork/float64(least.Work.NodeSteps))
	s.Steps = int(min(treeSteps, affordable) * math.Sqrt(t.effort))
	if s.Steps <= least.Work.Steps {
		return least, nil
	}
	if finer, err := t.Method.Solve(ctx, p, s); err == nil || ctx.Err() != nil {
		return finer, err
	}
	return least, nil
}
