package fd

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/lcpsite"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Limits on the LCPs that are kept. A row takes at most about 200 bytes of memory, and twice that as text.
const mostLCPs, mostLCPRows = 10_000, 1_000_000

var errTooManyLCPs = fmt.Errorf("nodes, steps: the solve is %w of %d LCPs, or %d rows in all: fix a smaller mesh, or take fewer dates, states and clocks", ErrTooLarge, mostLCPs, mostLCPRows)

// LCP is one complementarity problem of a solve. See solvers.LCP.
type LCP struct {
	State           string
	Time            float64
	Spots, Factors  []float64
	Problem         lcp.Problem
	Guess, Solution []float64
	Report          lcp.Report
}

// LCPs solves the finest mesh that pricing a task takes, and returns the problems that the LCP solver was given.
func (m Method) LCPs(ctx context.Context, task Task) (_ []LCP, err error) {
	level := refine.LeastLevels - 1
	if !task.Fixed() {
		m.PriceAll(ctx, 1, max(task.Workers, 1), func(int) Task { return task }, func(_ int, e pricing.Estimate, last int) { level, err = last, e.Err })
	}
	pl, keeper := plan{cells: baseAxisCells}, &lcpKeeper{Solver: cmp.Or[lcp.Solver](m.LCP, lcp.Auto{})}
	m.LCP = keeper
	if err = cmp.Or(err, pl.prepare(m, task, boundary.Interval{})); err != nil {
		return nil, err
	}
	if s := pl.size(level); s.nodes*s.steps > mostLCPRows {
		return nil, errTooManyLCPs
	}
	keeper.states = pl.model.States
	switch err = pl.inspect(ctx, level, nil, func(*pde.Solution) {}); {
	case keeper.full():
		return nil, errTooManyLCPs
	case err != nil:
		return nil, err
	case keeper.kept == nil:
		return nil, fmt.Errorf("%w: no right holds between dates, so the solve has no LCP", model.ErrNotApplicable)
	}
	return keeper.kept, nil
}

// lcpKeeper is an LCP solver that keeps a copy of what it solves. It serves one solve.
type lcpKeeper struct {
	lcp.Solver
	states []model.State
	site   lcpsite.Site
	kept   []LCP
	rows   int
}

func (k *lcpKeeper) full() bool { return len(k.kept) > mostLCPs || k.rows > mostLCPRows }

// Listen implements [lcpsite.Listener].
func (k *lcpKeeper) Listen(site lcpsite.Site) { k.site = site }

func (k *lcpKeeper) Solve(x []float64, p *lcp.Problem, w *lcp.Workspace) (_ lcp.Report, err error) {
	if k.rows += len(x); k.full() {
		return lcp.Report{}, errTooManyLCPs
	}
	state := &k.states[k.site.Field]
	one := LCP{
		State: strings.TrimSpace(state.Name + " " + state.Label), Time: k.site.Time, Spots: k.site.X, Factors: k.site.Y, Guess: slices.Clone(x),
		Problem: lcp.Problem{A: cloneMatrix(p.A), B: slices.Clone(p.B), Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper)},
	}
	one.Report, err = k.Solver.Solve(x, p, w)
	one.Solution = slices.Clone(x)
	k.kept = append(k.kept, one)
	return one.Report, err
}

// cloneMatrix copies a matrix of either engine.
func cloneMatrix(a mat.Matrix) mat.Matrix {
	if t, ok := a.(*lcp.Tridiagonal); ok {
		return &lcp.Tridiagonal{Sub: slices.Clone(t.Sub), Diag: slices.Clone(t.Diag), Super: slices.Clone(t.Super)}
	}
	raw := a.(*sparse.CSR).RawMatrix()
	return sparse.NewCSR(raw.I, raw.J, slices.Clone(raw.Indptr), slices.Clone(raw.Ind), slices.Clone(raw.Data))
}
