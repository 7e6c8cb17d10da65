package validate

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/solvers"
)

// Methods returns every built-in method, the PDE first.
func Methods() []solvers.Method {
	return []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.Trinomial{}, Quadrature{}, ClosedForm{}, solvers.MonteCarlo{}}
}

// rationed returns a method that would spend seconds on a tight tolerance as one
// that does a fixed amount of work, times effort. It returns any other as it is.
func rationed(m solvers.Method, effort float64) solvers.Method {
	switch m.(type) {
	case solvers.Binomial, solvers.Trinomial:
		return rationedTree{m, effort}
	}
	return m
}

func isRationed(m solvers.Method) bool {
	_, tree := m.(rationedTree)
	return tree || simulates(m)
}

func simulates(m solvers.Method) bool { return m.Name() == "monte-carlo" }

// A tree has treeSteps, or fewer if they would take more than treeWork node-steps.
const treeSteps, treeWork = 2000, 2e7

// rationedTree sizes a tree by the cost of the least one that can tell its error.
type rationedTree struct {
	solvers.Method
	effort float64
}

func (t rationedTree) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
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
