package pde

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// patch is a cell of the right side that a Dirichlet row or an edge changes for one solve.
type patch struct {
	row, lane int
	a, b      float64 // what was there
}

// moveTo brings each job to a part of the way through the step.
func (b *batch) moveTo(part float64, r renewal) {
	for _, tk := range b.live {
		if tk.time = tk.inside(tk.stepBegins - part*tk.step); !tk.steady && tk.outdated(r) {
			tk.assemble()
		}
	}
}

// stage solves the i-th stage of the step in every system, targets first.
func (b *batch) stage(i int, history bool, r renewal) {
	b.moveTo(b.stages[i].At, r)
	b.iterate(func() { b.pass(i, history, r) })
}

// pass solves the stage once in each system.
func (b *batch) pass(i int, history bool, r renewal) {
	st := &b.stages[i]
	for _, sys := range b.systems {
		if len(sys.live) == 0 {
			continue
		}
		moving := len(sys.busy) > 0 && b.update(sys, r)
		for l, length := range &sys.length {
			if k := st.Implicit * (length * b.share); k != sys.k[l] {
				sys.k[l], sys.stale = k, true
			}
		}
		b.sweep.K = sys.k
		for _, v := range sys.vectors {
			if v.users == 0 {
				continue
			}
			out := v.before // free to be overwritten, unless the scheme reads it
			if history || i < len(b.stages)-1 {
				if v.stages[i] == nil {
					v.stages[i] = sys.spareRows()
				}
				out = v.stages[i]
			}
			b.solve(sys, v, i, out)
			v.latest = out
		}
		for k := 0; moving && k < len(sys.live); k++ {
			sys.live[k].unmove()
		}
		if len(sys.copies) > 0 && sys.lanes[0].clock.link.Barrier.Kind == boundary.Wait {
			c := sys.lanes[0].clock
			c.restart(c.time, c.time)
		}
	}
}

// update brings the busy lanes of a system to this stage, and reports whether any has a Dirichlet row that moves.
func (b *batch) update(sys *system, r renewal) (moving bool) {
	for _, ln := range sys.busy[:min(len(sys.busy), len(sys.live))] { // and not their copies
		if ln.varies {
			b.load(ln, r)
		}
		moving = len(ln.dirichlet) > 0 && ln.setDirichlet() || moving
	}
	if moving || sys.busy[0].varies {
		sys.replicate()
	}
	return moving
}

// solve solves one stage of one vector into out.
func (b *batch) solve(sys *system, v *vector, stage int, out []row) {
	s := &b.sweep
	s.Active, s.Sub, s.Diag, s.Super = sys.width, sys.sub, sys.diag, sys.super
	s.Inverse, s.Lower, s.Upper = sys.inverse, sys.lower, sys.upper
	b.rightSide(sys, v, stage)
	b.patchRightSide(sys, v)
	s.Floor, s.Pasting, s.X = sys.floor, sys.pasting, out
	if sys.stale {
		b.sweeps.Factor(s)
		sys.stale = false
	} else {
		b.sweeps.Eliminate(s)
	}
	if sys.floor != nil {
		b.sweeps.Lift(s)
		b.sweeps.Project(s)
	} else {
		b.sweeps.Substitute(s)
	}
	if sys.floor != nil || sys.ceiling != nil {
		b.exact.check(&b.sweeps, s, sys, v)
	}
	for i := len(b.patches) - 1; i >= 0; i-- {
		p := &b.patches[i]
		s.A[p.row][p.lane], s.B[p.row][p.lane] = p.a, p.b
	}
	for i := range sys.ties {
		p := &sys.ties[i]
		s.A[p.row][p.lane], s.B[p.row][p.lane] = p.a, p.b
	}
}

// rightSide points the sweep at two arrays whose weights add up to 1 and whose
// weighted sum is the stage's right side. Most stages need no work for that.
func (b *batch) rightSide(sys *system, v *vector, stage int) {
	s, st := &b.sweep, &b.stages[stage]
	if sys.source == nil && !b.nonlocal && st.Explicit == 0 && st.Before == 0 && stage < 2 {
		s.A, s.B, s.Alpha, s.Beta = v.now, v.now, kernel.Everywhere(st.Start), row{}
		if stage == 1 {
			s.B, s.Beta = v.stages[0], kernel.Everywhere(st.Earlier[0])
		}
		return
	}
	terms := 0
	fold := func() {
		s.X = b.rhs[:sys.rows]
		b.sweeps.Blend(s)
		s.A, s.B, s.Alpha, s.Beta = s.X, s.X, kernel.Everywhere(1), row{}
	}
	add := func(values []row, weight *row) {
		if terms++; terms > 2 {
			fold()
		}
		if terms == 1 {
			s.A, s.B, s.Alpha, s.Beta = values, values, *weight, row{}
		} else {
			s.B, s.Beta = values, *weight
		}
	}
	addAlike := func(values []row, weight float64) {
		if weight != 0 {
			w := kernel.Everywhere(weight)
			add(values, &w)
		}
	}
	addAlike(v.now, st.Start)
	addAlike(v.before, st.Before)
	for i, weight := range st.Earlier[:stage] {
		addAlike(v.stages[i], weight)
	}
	if st.Explicit != 0 {
		var weight row
		for _, ln := range sys.solved() {
			weight[ln.index] = st.Explicit * ln.step
		}
		add(v.slope, &weight)
	}
	if sys.source != nil {
		add(sys.source, &s.K)
	}
	if b.nonlocal {
		add(v.integral.source, &s.K)
	}
	if terms > 2 || st.Explicit != 0 || sys.source != nil || b.nonlocal {
		fold()
	}
}

// patchRightSide writes the edges' terms and the Dirichlet values into the right side.
func (b *batch) patchRightSide(sys *system, v *vector) {
	s := &b.sweep
	b.patches = b.patches[:0]
	for i := range sys.ties {
		t := &sys.ties[i]
		value, a, b := t.offset, &s.A[t.row][t.lane], &s.B[t.row][t.lane]
		if t.from != nil {
			value += t.from.latest[t.fromRow][t.fromLane]
		}
		t.a, t.b, *a, *b = *a, *b, value, value
	}
	for _, ln := range sys.busy {
		l, e := ln.index&(kernel.Lanes-1), &ln.edges
		for side := 0; side < len(e) && (e[0] != edgeTerm{} || e[1] != edgeTerm{}); side++ {
			r, force := ln.edgeForce(side, v.latest)
			p, change := patch{r, l, s.A[r][l], s.B[r][l]}, float64(s.K[l]*force)
			b.patches, s.A[r][l], s.B[r][l] = append(b.patches, p), p.a+change, p.b+change
		}
		for i := range ln.dirichlet {
			if d := &ln.dirichlet[i]; d.row >= 0 {
				b.patches = append(b.patches, patch{d.row, l, s.A[d.row][l], s.B[d.row][l]})
				s.A[d.row][l], s.B[d.row][l] = d.value, d.value
			}
		}
	}
}

// edgeForce returns an edge's row, and the part of F there that is not in the matrix.
func (ln *lane) edgeForce(side int, values []row) (r int, force float64) {
	edge, end, next := &ln.terms.Left, ln.first, ln.first+1
	if side == 1 {
		edge, end, next = &ln.terms.Right, ln.last, ln.last-1
	}
	term, r := ln.edges[side], ln.row(end)
	force = term.lagged * (values[ln.row(next)][ln.index] - values[r][ln.index])
	if term.flux != 0 {
		force += term.flux * ln.checked(ln.field, TermEdge, ln.x[end], ln.time, edge.Value.At(ln.x[end], ln.time))
	}
	return r, force
}

// findSlopes sets each vector's slope to F of its present values.
func (b *batch) findSlopes() {
	s := &b.sweep
	b.moveTo(0, newStep)
	for _, sys := range b.systems {
		for _, ln := range sys.live {
			if ln.varies {
				b.load(ln, newStep)
			}
		}
		sys.replicate()
		for _, v := range sys.vectors {
			if v.slope == nil {
				v.slope = sys.newRows()
			}
			s.Active, s.Sub, s.Diag, s.Super, s.A, s.X = sys.width, sys.sub, sys.diag, sys.super, v.now, v.slope
			b.sweeps.Apply(s)
			for _, source := range [...][]row{sys.source, v.integral.source} {
				if source != nil {
					s.A, s.B, s.Alpha, s.Beta = v.slope, source, kernel.Everywhere(1), kernel.Everywhere(1)
					b.sweeps.Blend(s)
				}
			}
			for _, ln := range sys.solved() {
				for side := range ln.edges {
					r, force := ln.edgeForce(side, v.now)
					v.slope[r][ln.index] += force
				}
			}
		}
	}
}
