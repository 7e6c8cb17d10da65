package pde

import "github.com/tripline-quant/tripline/internal/kernel"

// patch is a cell of the right side that a pin or an edge changes for one solve.
type patch struct {
	row, lane int
	add       bool // to what is there; otherwise value replaces it
	value     float64
	a, b      float64 // what was there
}

// stage solves the i-th stage of the step in every band, targets first.
func (b *batch) stage(i int, begins *row, history bool) {
	st := &b.stages[i]
	for _, ln := range b.live {
		ln.time = ln.inside(ln.period, begins[ln.index]-st.At*ln.step)
		b.system.K[ln.index] = st.Implicit * ln.step
		if !ln.steady {
			ln.assemble()
		}
	}
	for _, bd := range b.bands {
		if len(bd.sheets) == 0 {
			continue
		}
		bd.stale = bd.stale || i == 0 || st.Implicit != b.stages[i-1].Implicit
		moving := false
		for _, ln := range b.live {
			v := &bd.views[ln.index]
			if v.busy {
				b.load(bd, ln, false)
			}
			if len(v.pins) > 0 {
				b.setPins(bd, ln)
				for k := range v.pins {
					moving = moving || v.pins[k].moving
				}
			}
		}
		for _, s := range bd.sheets {
			out := s.before // free to be overwritten, unless the scheme reads it
			if history || i < len(b.stages)-1 {
				if s.stages[i] == nil {
					s.stages[i] = b.memory.take(bd.rows)
				}
				out = s.stages[i]
			}
			b.solve(bd, s, i, out)
			s.latest = out
		}
		if moving {
			for _, ln := range b.live {
				bd.unmove(ln)
			}
		}
	}
}

// solve solves one stage of one sheet into out.
func (b *batch) solve(bd *band, s *sheet, stage int, out []row) {
	sys := &b.system
	b.rightSide(bd, s, stage)
	b.patch(bd, s)
	sys.Sub, sys.Diag, sys.Super, sys.Inverse = bd.sub, bd.diag, bd.super, bd.inverse
	sys.Floor, sys.Cushion, sys.X = bd.floor, bd.cushion, out
	if bd.stale {
		b.sweeps.Factor(sys)
		bd.stale = false
	} else {
		b.sweeps.Eliminate(sys)
	}
	if bd.floor != nil {
		b.sweeps.Lift(sys)
		b.sweeps.Project(sys)
	} else {
		b.sweeps.Substitute(sys)
	}
	if bd.floor != nil || bd.ceiling != nil {
		for _, ln := range b.live {
			ln.work.Solves++
			capped := bd.ceiling != nil && bd.overCeiling(out, ln.index)
			irregular := capped || bd.floor != nil && sys.Excess[ln.index] > bd.views[ln.index].slack
			if ln.work.Irregular += int64(bit(irregular)); !irregular && !b.exact.always {
				ln.work.Iterations++
			} else if b.exact.solve(sys, bd, ln, s.latest, capped); capped && bd.floor != nil && ln.err == nil {
				b.exact.lift(b.sweeps, sys, bd, ln.index)
			}
		}
	}
	for i := len(b.patches) - 1; i >= 0; i-- {
		p := &b.patches[i]
		sys.A[p.row][p.lane], sys.B[p.row][p.lane] = p.a, p.b
	}
}

// rightSide points the system at two arrays whose weights add up to 1 and whose
// weighted sum is the stage's right side. Most stages need no work for that.
func (b *batch) rightSide(bd *band, s *sheet, stage int) {
	sys, st := &b.system, &b.stages[stage]
	terms := 0
	fold := func() {
		sys.X = b.rhs[:bd.rows]
		b.sweeps.Blend(sys)
		sys.A, sys.B, sys.Alpha, sys.Beta = sys.X, sys.X, everywhere(1), row{}
	}
	add := func(values []row, weight *row) {
		if terms++; terms > 2 {
			fold()
		}
		if terms == 1 {
			sys.A, sys.B, sys.Alpha, sys.Beta = values, values, *weight, row{}
		} else {
			sys.B, sys.Beta = values, *weight
		}
	}
	addAlike := func(values []row, weight float64) {
		if weight != 0 {
			w := everywhere(weight)
			add(values, &w)
		}
	}
	addAlike(s.now, st.Start)
	addAlike(s.before, st.Before)
	for i, weight := range st.Earlier[:stage] {
		addAlike(s.stages[i], weight)
	}
	if st.Explicit != 0 {
		var weight row
		for _, ln := range b.live {
			weight[ln.index] = st.Explicit * ln.step
		}
		add(s.slope, &weight)
	}
	if bd.source != nil {
		add(bd.source, &sys.K)
	}
	if terms > 2 || st.Explicit != 0 || bd.source != nil {
		fold()
	}
}

func everywhere(v float64) row { return row{v, v, v, v, v, v, v, v} }

// patch writes the edges' terms and the pins' values into the right side.
func (b *batch) patch(bd *band, s *sheet) {
	sys := &b.system
	b.patches = b.patches[:0]
	for _, ln := range b.live {
		l := ln.index & (kernel.Lanes - 1)
		v := &bd.views[l]
		if e := &v.edges; e[0].flux != 0 || e[0].lagged != 0 || e[1].flux != 0 || e[1].lagged != 0 {
			for side := range v.edges {
				r, term := bd.edgeForce(ln, side, s.latest)
				b.patches = append(b.patches, patch{row: r, lane: l, add: true, value: sys.K[l] * term})
			}
		}
		for i := range v.pins {
			if p := &v.pins[i]; p.row >= 0 {
				b.patches = append(b.patches, patch{row: p.row, lane: l, value: p.value})
			}
		}
	}
	for i := range b.patches {
		p := &b.patches[i]
		first, second := &sys.A[p.row][p.lane], &sys.B[p.row][p.lane]
		p.a, p.b = *first, *second
		*first, *second = p.value, p.value
		if p.add {
			*first, *second = p.a+p.value, p.b+p.value
		}
	}
}

// edgeForce returns an edge's row, and the part of F there that is not in the matrix.
func (bd *band) edgeForce(ln *lane, side int, values []row) (r int, force float64) {
	f, v := &ln.problem.Fields[bd.field], &bd.views[ln.index]
	edge, end, next := &f.Left, v.first, v.first+1
	if side == 1 {
		edge, end, next = &f.Right, v.last, v.last-1
	}
	term, r := v.edges[side], v.row(end)
	force = term.lagged * (values[v.row(next)][ln.index] - values[r][ln.index])
	if term.flux != 0 {
		force += term.flux * ln.checked(bd.field, TermEdge, ln.x[end], ln.time, edge.Value.At(ln.x[end], ln.time))
	}
	return r, force
}

// findSlopes sets every sheet's slope to F of its present values.
func (b *batch) findSlopes() {
	sys := &b.system
	for _, bd := range b.bands {
		for _, s := range bd.sheets {
			if s.slope == nil {
				s.slope = b.memory.take(bd.rows)
			}
			sys.Sub, sys.Diag, sys.Super, sys.A, sys.X = bd.sub, bd.diag, bd.super, s.now, s.slope
			b.sweeps.Apply(sys)
			if bd.source != nil {
				sys.A, sys.B, sys.Alpha, sys.Beta = s.slope, bd.source, everywhere(1), everywhere(1)
				b.sweeps.Blend(sys)
			}
			for _, ln := range b.live {
				for side := range bd.views[ln.index].edges {
					r, force := bd.edgeForce(ln, side, s.now)
					s.slope[r][ln.index] += force
				}
			}
		}
	}
}
