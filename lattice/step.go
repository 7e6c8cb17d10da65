package lattice

import "github.com/tripline-quant/tripline/internal/kernel"

// step takes every layer back by dt, to time t.
func (r *run) step(t, dt float64, full bool) {
	f := r.now
	r.stencil.reweigh(r.plan, &r.sampler, t, dt, full)
	f.t = r.inside(f.period, t)
	if r.moments.drifting {
		f.offset = r.moments.path(f.period, t)
	}
	for i := range f.states {
		s := &f.states[i]
		if r.passage != nil && i == len(f.states)-1 {
			r.valueBarriers(s) // the sum needs none of the start's nodes
			continue
		}
		r.sampler.resample(s, t, dt)
		for j, g := range s.regions {
			for _, v := range g.stack.vectors {
				r.stepVector(s, j, v)
			}
		}
		for _, stack := range s.stacks {
			for _, v := range stack.vectors {
				v.v, v.next = v.next, v.v
			}
		}
		r.setClocks(s, t, t+dt/2)
		if s.moving {
			r.moveBarriers(s)
		} else {
			r.valueBarriers(s)
		}
	}
	r.steps++
}

// stepVector fills the next values of a vector in one region.
func (r *run) stepVector(s *state, region int, of *vector) {
	w, next := s.row(r.now.mesh, region, of.v), of.next
	y := w.mesh.y
	first, last := max(w.first, 1), min(w.last, len(y)-2)
	if first > last {
		return
	}
	// The node past a barrier is a ghost, and may belong to the next region.
	below, above := w.v[first-1], w.v[last+1]
	w.v[first-1], w.v[last+1] = r.ghost(&w, w.lo, first-1), r.ghost(&w, w.hi, last+1)
	floor, late := s.floor, s.accrual != nil || s.ceiling != nil
	if late {
		floor = r.pool.noFloor
	}
	if c, k := &r.stencil, (kernel.Lattice{Portable: r.Portable}); c.down == nil {
		k.Step(next[first:last+1], w.v[first-1:], floor[first:], c.same.down, c.same.mid, c.same.up)
	} else {
		k.StepEach(next[first:last+1], w.v[first-1:], floor[first:], c.down[first:], c.mid[first:], c.up[first:])
	}
	w.v[first-1], w.v[last+1] = below, above
	if late {
		s.finish(next, first, last, &r.stencil)
		r.spend(last-first+1, 4*nodeCost)
	}
	if w.lo.open() {
		s.extend(w.mesh, next, 0, 1, last > first)
	}
	if w.hi.open() {
		s.extend(w.mesh, next, last+1, -1, last > first)
	}
	r.nodeSteps += int64(w.last - w.first + 1)
	r.cost += regionCost + nodeCost*float64(last-first)
}

// ghost returns the value of the ghost node just past one end of a row. If the barrier there lies between
// nodes, the value is extrapolated by the cubic through the barrier and the next nodes, which keeps the order
// of the tree.
func (r *run) ghost(w *row, end *barrier, node int) float64 {
	switch y := w.mesh.y[node]; {
	case end.y == y:
		return end.value
	case end.open():
		return w.v[node]
	default:
		r.cost += regionCost
		c := w.around(node)
		return c.eval(y)
	}
}

// finish adds the source, accrued over a step, and applies the obstacles.
func (s *samples) finish(v []float64, first, last int, step *stencil) {
	v = v[first : last+1]
	switch dt := step.dt * (1 + step.discount) / 2; {
	case s.accrual == nil:
	case step.halves == nil:
		for i, source := range s.accrual[first : last+1] {
			v[i] += dt * source
		}
	default:
		for i, half := range step.halves[first : last+1] {
			v[i] += dt * (1 + half*half) / 2 * s.accrual[first+i]
		}
	}
	if s.ceiling != nil {
		for i, upper := range s.ceiling[first : last+1] {
			if v[i] > upper {
				v[i] = upper
			}
		}
	}
	for i, lower := range s.floor[first : last+1] {
		if v[i] < lower {
			v[i] = lower
		}
	}
}

// extend sets an end node of the mesh by extrapolating the two nodes next to it, linearly in x.
func (s *samples) extend(m *mesh, v []float64, end, inward int, sloped bool) {
	a, b := end+inward, end+2*inward
	v[end] = v[a]
	if sloped {
		v[end] += (v[b] - v[a]) * (m.x[end] - m.x[a]) / (m.x[b] - m.x[a])
	}
	if s.ceiling != nil {
		v[end] = min(v[end], s.ceiling[end])
	}
	v[end] = max(v[end], s.floor[end])
}

// valueBarriers finds the value on each barrier of s, whose nodes have just stepped.
func (r *run) valueBarriers(s *state) {
	f := r.now
	for i := range s.barriers {
		if b := &s.barriers[i]; !b.open() && !b.permeable {
			k := r.evaluator.fired(f, s.layer, b.x)
			b.value = r.evaluator.clamp(s.layer, r.evaluator.leave(f, k, point{b.x, b.y + f.offset}), b.x, f.t)
			r.cost += regionCost
		}
	}
	for i := range s.barriers {
		if b := &s.barriers[i]; b.permeable {
			b.value = r.evaluator.clamp(s.layer, s.matchSlopes(f.mesh, i), b.x, f.t)
			r.cost += 4 * regionCost
		}
	}
}

// moveBarriers is valueBarriers for barriers that have moved. It interpolates the nodes
// that they have uncovered.
func (r *run) moveBarriers(s *state) {
	f := r.now
	r.stepped = append(r.stepped[:0], s.regions...)
	f.layOut(s, &r.fault)
	r.wanted = append(r.wanted[:0], s.regions...)
	for i := range s.regions {
		s.regions[i] = s.regions[i].overlap(r.stepped)
	}
	r.valueBarriers(s)
	for i, want := range r.wanted {
		have := s.regions[i]
		if have == want {
			continue
		}
		for _, of := range want.stack.vectors {
			w := s.row(f.mesh, i, of.v)
			for node := want.first; node <= want.last; node++ {
				if node < have.first || node > have.last {
					of.v[node] = r.evaluator.clamp(s.layer, w.interpolate(node, f.mesh.y[node]), f.node(node), f.t)
				}
			}
		}
		s.regions[i] = want
	}
	r.cost += 2 * regionCost
}

// overlap returns the greatest part of g that lies in one of the others.
func (g region) overlap(others []region) region {
	best := region{g.first, g.first - 1, g.stack}
	for _, o := range others {
		first, last := max(g.first, o.first), min(g.last, o.last)
		if o.stack == g.stack && last-first > best.last-best.first {
			best.first, best.last = first, last
		}
	}
	return best
}
