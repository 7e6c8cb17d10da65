package pde

import (
	"fmt"
	"math"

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

	part   kernel.System // in its first lane
	memory arena
}

// check replaces a lane of the kernel's answer if it is not exact.
func (e *exactSolver) check(sweeps *kernel.Sweeps, s *kernel.System, ln *lane, previous []row) {
	ln.work.Solves++
	capped := ln.ceiling != nil && ln.overCeiling(s.X)
	irregular := capped || ln.floor != nil && s.Excess[ln.index] > ln.slack
	if ln.work.Irregular += int64(bit(irregular)); !irregular && !e.always {
		ln.work.Iterations++
	} else if e.solve(s, ln, previous, capped); capped && ln.floor != nil && ln.err == nil {
		e.lift(sweeps, s, ln)
	}
}

// overCeiling reports whether a lane's values pass the ceiling where the floor lets them. If they
// begin to between dates, the solution has a kink in time.
func (ln *lane) overCeiling(values []row) (over bool) {
	l, headroom := ln.index, math.MaxFloat64
	for r := range ln.count() {
		v, ceiling := values[r][l], ln.ceiling[r][l]
		if ln.floor != nil && v <= ln.floor[r][l] {
			continue
		}
		if over = over || v > ceiling; ln.floor == nil || ceiling > ln.floor[r][l]+ln.slack {
			headroom = min(headroom, ceiling-v)
		}
	}
	if ln.clock == nil && headroom < math.MaxFloat64 {
		const share = 1.0 / 6 // of a barrier's kink: the most that was seen in random game options
		ln.noteKink(share*ln.headroom, share*headroom)
		ln.headroom = headroom
	}
	return over
}

// solve replaces a lane of the kernel's answer. A chosen solver starts from the
// previous values, as it would on its own. The kernel knows no ceiling, so if that
// binds it has lifted the floor in the wrong place.
func (e *exactSolver) solve(s *kernel.System, ln *lane, previous []row, capped bool) {
	l, n := ln.index, ln.count()
	m, p := &e.matrix, &e.problem
	for _, a := range [...]*[]float64{&m.Sub, &m.Diag, &m.Super, &p.B, &e.x, &e.lower, &e.upper} {
		*a = resized(*a, n)
	}
	guess, k := s.X, s.K[l]
	if e.always {
		guess = previous
	}
	for r := range n {
		m.Sub[r], m.Diag[r], m.Super[r] = -k*ln.sub[r][l], 1-k*ln.diag[r][l], -k*ln.super[r][l]
		p.B[r], e.x[r] = s.Alpha[l]*s.A[r][l]+s.Beta[l]*s.B[r][l]+kernel.SubnormalGuard, guess[r][l]
	}
	p.A, p.Lower, p.Upper = m, nil, nil
	if ln.floor != nil {
		for r := range n {
			e.lower[r] = ln.floor[r][l]
		}
		if edge := int(s.Edge[l]); edge < n && !capped {
			e.lower[edge] = s.Lifted[l]
		}
		p.Lower = e.lower
	}
	if ln.ceiling != nil {
		for r := range n {
			e.upper[r] = ln.ceiling[r][l]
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
		s.X[r][l] = value
	}
}

// lift solves again, with the floor lifted, from the first free boundary to the next
// row that lies on the ceiling.
func (e *exactSolver) lift(sweeps *kernel.Sweeps, s *kernel.System, ln *lane) {
	const behind = 3 // rows on the floor that lifting may free
	l, x, edge := ln.index, e.x, 0
	for edge < len(x) && x[edge] <= e.lower[edge] {
		edge++
	}
	first, last := edge-1, edge
	if first < 0 || edge == len(x) || x[first] >= e.upper[first] {
		return
	}
	for first > max(edge-behind, 0) && x[first] < e.upper[first] {
		first--
	}
	for last+1 < len(x) && x[last] < e.upper[last] {
		last++
	}

	p, n := &e.part, last-first+1
	e.memory.reset()
	for _, a := range [...]*[]row{&p.Sub, &p.Diag, &p.Super, &p.Inverse, &p.A, &p.Floor, &p.Pasting, &p.X} {
		*a = e.memory.take(wholeBlocks(n))
	}
	p.Active, p.K[0], p.Alpha[0], p.B = 1, s.K[l], 1, p.A
	for i := range n {
		r := first + i
		switch p.Floor[i][0] = e.lower[r]; {
		case r == first:
			p.A[i][0] = e.lower[r] - math.Abs(e.lower[r]) - 1
		case x[r] >= e.upper[r]:
			p.A[i][0] = x[r]
		default:
			p.Sub[i][0], p.Diag[i][0], p.Super[i][0] = ln.sub[r][l], ln.diag[r][l], ln.super[r][l]
			p.A[i][0], p.Pasting[i][0] = e.problem.B[r], ln.pasting[r][l]
		}
	}
	sweeps.Factor(p)
	sweeps.Lift(p)
	sweeps.Project(p)
	for i := 0; i < n && p.Excess[0] <= ln.slack; i++ {
		s.X[first+i][l] = min(p.X[i][0], e.upper[first+i])
	}
}
