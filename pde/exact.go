package pde

import (
	"fmt"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/lcp"
)

// exactSolver hands one lane of a stage to a general LCP solver.
type exactSolver struct {
	solver lcp.Solver
	always bool // and not only where the kernel's answer is not exact

	matrix          lcp.Tridiagonal
	problem         lcp.Problem
	x, lower, upper []float64
	workspace       lcp.Workspace
}

// solve replaces a lane of the kernel's answer. A chosen solver starts from the
// previous values, as it would on its own.
func (e *exactSolver) solve(sys *kernel.System, bd *band, ln *lane, previous []row) {
	l, n := ln.index, bd.views[ln.index].count()
	m, p := &e.matrix, &e.problem
	for _, a := range [...]*[]float64{&m.Sub, &m.Diag, &m.Super, &p.B, &e.x, &e.lower, &e.upper} {
		*a = resized(*a, n)
	}
	guess, k := sys.X, sys.K[l]
	if e.always {
		guess = previous
	}
	for r := range n {
		m.Sub[r], m.Diag[r], m.Super[r] = -k*bd.sub[r][l], 1-k*bd.diag[r][l], -k*bd.super[r][l]
		p.B[r], e.x[r] = sys.Alpha[l]*sys.A[r][l]+sys.Beta[l]*sys.B[r][l]+kernel.Dust, guess[r][l]
	}
	p.A, p.Lower, p.Upper = m, nil, nil
	if bd.floor != nil {
		for r := range n {
			e.lower[r] = bd.floor[r][l]
		}
		if edge := int(sys.Edge[l]); edge < n {
			e.lower[edge] = sys.Lifted[l]
		}
		p.Lower = e.lower
	}
	if bd.ceiling != nil {
		for r := range n {
			e.upper[r] = bd.ceiling[r][l]
			if p.Lower != nil {
				e.upper[r] = max(e.upper[r], e.lower[r])
			}
		}
		p.Upper = e.upper
	}

	report, err := e.solver.Solve(e.x, p, &e.workspace)
	if err != nil {
		ln.fail(fmt.Errorf("at time %.6g: %w", ln.time, err))
		return
	}
	ln.work.Iterations += int64(report.Iterations)
	for r, value := range e.x {
		sys.X[r][l] = value
	}
}
