package pde

import (
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde/internal/arena"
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
	memory arena.Of[row]
}

// check replaces each lane of the kernel's answer that is not exact.
func (e *exactSolver) check(sweeps *kernel.Sweeps, s *kernel.System, sys *system, v *vector) {
	doubtful := e.always || sys.ceiling != nil
	for l := range sys.solves[:sys.width] {
		sys.solves[l] += int64(v.users >> l & 1)
		doubtful = doubtful || s.Excess[l] > sys.slack[l]
	}
	for i := 0; doubtful && i < len(sys.solved()); i++ {
		ln := sys.solved()[i]
		if !v.serves(ln) || !ln.bounded() {
			continue
		}
		capped := sys.ceiling != nil && ln.overCeiling(s.X, v.latest)
		irregular := capped || ln.floor != nil && s.Excess[ln.index] > sys.slack[ln.index]
		if ln.work.Irregular += int64(bit(irregular)); !e.always && (!irregular || capped && e.sweepCapped(s, ln)) {
			continue
		}
		if e.solve(s, ln, v.latest, capped); capped && ln.floor != nil && ln.err == nil {
			e.lift(sweeps, s, ln)
		}
	}
}

func (ln *lane) bounded() bool { return ln.floor != nil || ln.ceiling != nil }

// overCeiling reports whether a lane's values pass the ceiling where the floor lets them. If they
// begin to between dates, the solution has a kink in time.
func (ln *lane) overCeiling(values, before []row) (over bool) {
	tightest := 0
	l, headroom, floor, slack := ln.index&(kernel.Lanes-1), math.MaxFloat64, ln.floor, ln.slack[ln.index]
	values = values[:ln.count()]
	for r := range ln.ceiling[:len(values)] {
		v, ceiling := values[r][l], ln.ceiling[r][l]
		if floor != nil && v <= floor[r][l] {
			continue
		}
		if over = over || v > ceiling; ceiling-v < headroom && (floor == nil || ceiling > floor[r][l]+slack) {
			headroom, tightest = ceiling-v, r
		}
	}
	if ln.clock == nil && headroom < math.MaxFloat64 {
		const share = 1.0 / 6 // of a barrier's kink: the most that was seen in random game options
		// Rows join and leave the floor, so the tightest may change. What counts is the move of the one that passes the ceiling.
		was := min(ln.headroom, math.Abs(ln.ceiling[tightest][l]-before[tightest][l]))
		is := min(headroom, math.Abs(ln.ceiling[ln.tightest][l]-values[ln.tightest][l]))
		ln.noteKink(share*was, share*is)
		ln.headroom, ln.tightest = headroom, tightest
	}
	return over
}

// sweepCapped is Brennan and Schwartz's sweep under the ceiling, with the kernel's pivots. If that is
// exact, it replaces a lane of the kernel's answer: the rows on the ceiling must begin at row 0, each be held
// down by it or by a floor as high, and leave the rest between their bounds.
func (e *exactSolver) sweepCapped(s *kernel.System, ln *lane) (exact bool) {
	l, n := ln.index&(kernel.Lanes-1), ln.count()
	e.x = resized(e.x, n)
	x, lower, upper, inverse, ceiling := e.x, ln.lower[:n], ln.upper[:n], ln.inverse[:n], ln.ceiling[:n]
	y, a, b := 0.0, s.A[:n], s.B[:n]
	for r := n - 1; r >= 0; r-- {
		y = upper[r][l]*y + (s.Alpha[l]*a[r][l]+s.Beta[l]*b[r][l]+kernel.SubnormalGuard)*inverse[r][l]
		x[r] = y
	}
	last, allowed, held := 0.0, math.Inf(1), true // allowed is the most that this row may be held down, for the last one's sake
	for r := range x {
		free, floor := x[r]+lower[r][l]*last, math.Inf(-1)
		if ln.floor != nil {
			floor = ln.floor[r][l]
		}
		switch top := ceiling[r][l]; {
		case held && top <= floor && floor-free >= -allowed:
			last, allowed = floor, math.Inf(1)
		case held && top <= free && top > floor && free-top <= allowed:
			last, allowed = top, (free-top)/upper[r][l]
		case free >= floor && free <= top:
			last, held = free, false
		default:
			return false
		}
		x[r] = last
	}
	for r, value := range x {
		s.X[r][l] = value
	}
	return true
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
	ln.work.Iterations += int64(report.Iterations) - 1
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
	e.memory.Reset()
	for _, a := range [...]*[]row{&p.Sub, &p.Diag, &p.Super, &p.Inverse, &p.Lower, &p.Upper, &p.A, &p.Floor, &p.Pasting, &p.X} {
		*a = e.memory.Take(wholeBlocks(n))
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
	for i := 0; i < n && p.Excess[0] <= ln.slack[l]; i++ {
		s.X[first+i][l] = min(p.X[i][0], e.upper[first+i])
	}
}
