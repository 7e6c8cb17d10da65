package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// step takes every layer back by dt, to time t.
func (r *run) step(t, dt float64, full bool) {
	f := r.now
	r.reweigh(t+dt/2, dt, full)
	f.t = r.inside(f.stage, t)
	if r.drifting {
		f.offset = r.path(f.stage, t)
	}
	for i := range f.states {
		s := &f.states[i]
		if r.passage != nil && i == len(f.states)-1 {
			r.valueWalls(s) // the sum needs none of the start's nodes
			continue
		}
		r.resample(s, t+dt/2)
		for j, g := range s.regions {
			if g.clock == nil {
				r.stepSheet(s, j, s.main)
				continue
			}
			for _, sheet := range g.clock.sheets {
				r.stepSheet(s, j, sheet)
			}
		}
		s.main.swap()
		for _, c := range s.clocks {
			for _, sheet := range c.sheets {
				sheet.swap()
			}
			r.aim(c, t, t+dt/2)
		}
		if s.moving {
			r.moveWalls(s)
		} else {
			r.valueWalls(s)
		}
	}
	r.steps++
}

func (s *sheet) swap() { s.v, s.next = s.next, s.v }

// stepSheet fills sheet.next in one region.
func (r *run) stepSheet(s *state, region int, sheet *sheet) {
	w, next := s.row(r.now.mesh, region, sheet.v), sheet.next
	y := w.mesh.y
	first, last := max(w.first, 1), min(w.last, len(y)-2)
	if first > last {
		return
	}
	// The node past a wall stands in for it, and may belong to the next region.
	below, above := w.v[first-1], w.v[last+1]
	w.v[first-1], w.v[last+1] = r.standIn(&w, w.lo, first-1), r.standIn(&w, w.hi, last+1)
	floor, late := s.lower, s.source != nil || s.upper != nil
	if late {
		floor = r.noFloor
	}
	if c := &r.stencil; w.mesh.even {
		r.kernel.Step(next[first:last+1], w.v[first-1:], floor[first:], c.same.down, c.same.mid, c.same.up)
	} else {
		r.kernel.StepEach(next[first:last+1], w.v[first-1:], floor[first:], c.down[first:], c.mid[first:], c.up[first:])
	}
	w.v[first-1], w.v[last+1] = below, above
	if late {
		s.finish(next, first, last, r.stencil.dt*(1+r.stencil.discount)/2)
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

// standIn returns the value that a branch finds at the node just past an end of a
// row. If the wall there is between nodes, that is the value that makes the row's
// cubic meet the wall, which keeps the order of the tree.
func (r *run) standIn(w *row, end *wall, node int) float64 {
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
func (s *samples) finish(v []float64, first, last int, accrual float64) {
	v = v[first : last+1]
	if s.source != nil {
		for i, source := range s.source[first : last+1] {
			v[i] += accrual * source
		}
	}
	if s.upper != nil {
		for i, upper := range s.upper[first : last+1] {
			if v[i] > upper {
				v[i] = upper
			}
		}
	}
	for i, lower := range s.lower[first : last+1] {
		if v[i] < lower {
			v[i] = lower
		}
	}
}

// extend fills an end of the mesh from the nodes inward of it, linearly in x.
func (s *samples) extend(m *mesh, v []float64, end, inward int, sloped bool) {
	a, b := end+inward, end+2*inward
	v[end] = v[a]
	if sloped {
		v[end] += (v[b] - v[a]) * (m.x[end] - m.x[a]) / (m.x[b] - m.x[a])
	}
	if s.upper != nil {
		v[end] = min(v[end], s.upper[end])
	}
	v[end] = max(v[end], s.lower[end])
}

// valueWalls finds the value on each wall of s, whose nodes have just stepped.
func (r *run) valueWalls(s *state) {
	f := r.now
	for i := range s.walls {
		if w := &s.walls[i]; !w.open() && w.clock == nil {
			k := r.fired(f, s.layer, w.x)
			w.value = r.bound(s.layer, r.leave(f, s.layer, k, point{w.x, w.y + f.offset}), w.x, f.t)
			r.cost += regionCost
		}
	}
	for i := range s.walls {
		if w := &s.walls[i]; w.clock != nil {
			w.value = r.bound(s.layer, s.matchSlopes(f.mesh, i), w.x, f.t)
			r.cost += 4 * regionCost
		}
	}
}

// moveWalls is valueWalls for walls that have moved. It interpolates the nodes
// that they have uncovered.
func (r *run) moveWalls(s *state) {
	f := r.now
	r.stepped = append(r.stepped[:0], s.regions...)
	r.layOut(f, s)
	r.wanted = append(r.wanted[:0], s.regions...)
	for i := range s.regions {
		s.regions[i] = s.regions[i].overlap(r.stepped)
	}
	r.valueWalls(s)
	for i, want := range r.wanted {
		have := s.regions[i]
		if have == want {
			continue
		}
		for _, sheet := range s.sheetsOf(want) {
			w := s.row(f.mesh, i, sheet.v)
			for node := want.first; node <= want.last; node++ {
				if node < have.first || node > have.last {
					sheet.v[node] = r.bound(s.layer, w.interpolate(f.mesh.y[node]), f.node(node), f.t)
				}
			}
		}
		s.regions[i] = want
	}
	r.cost += 2 * regionCost
}

// overlap returns the greatest part of g that lies in one of the others.
func (g region) overlap(others []region) region {
	best := region{g.first, g.first - 1, g.clock}
	for _, o := range others {
		first, last := max(g.first, o.first), min(g.last, o.last)
		if o.clock == g.clock && last-first > best.last-best.first {
			best.first, best.last = first, last
		}
	}
	return best
}

// sheetsOf returns the sheets that have values in a region.
func (s *state) sheetsOf(g region) []*sheet {
	if g.clock != nil {
		return g.clock.sheets
	}
	return []*sheet{s.main}
}

// samples are a layer's functions at the nodes.
type samples struct {
	// lower is −∞ if there is no obstacle; upper and source are then nil.
	lower, upper, source []float64
	// fresh is the number of steps until the obstacles hold at the nodes in rough.
	fresh int
	rough []int
}

// settling is the number of steps for which smoothed values may cross an
// obstacle. Clipping their ripples at once would bias them.
const settling = 4

// sample evaluates the functions of s on the current mesh.
func (r *run) sample(s *state) {
	n := len(r.now.mesh.y)
	s.lower = r.noFloor
	if s.Lower.Continuous() {
		s.lower = r.array(n)
		r.sampleLower(s)
	}
	if s.Upper.Continuous() {
		s.upper = r.array(n)
		r.sampleUpper(s)
	}
	if c, constant := s.Source.AsConstant(); !constant || c != 0 {
		s.source = r.array(n)
		r.sampleSource(s, r.now.t)
	}
}

// resample brings the samples of s up to date for the step whose middle is t.
func (r *run) resample(s *state, t float64) {
	stale := func(f *boundary.Func) bool { return f.VariesInTime() || r.drifting && f.VariesInSpace() }
	s.fresh--
	settled := s.fresh == -1 && len(s.rough) > 0
	if s.Lower.Continuous() && (settled || stale(&s.Lower.Value)) {
		r.sampleLower(s)
	}
	if s.upper != nil && (settled || stale(&s.Upper.Value)) {
		r.sampleUpper(s)
	}
	if s.source != nil && stale(&s.Source) {
		r.sampleSource(s, t)
	}
}

func (r *run) sampleLower(s *state) {
	r.sampleObstacle(s, s.lower, &s.Lower.Value, -1, func(x float64) float64 { return r.lowerAt(s.layer, x, r.now.t) })
}

func (r *run) sampleUpper(s *state) {
	r.sampleObstacle(s, s.upper, &s.Upper.Value, 1, func(x float64) float64 { return r.upperAt(s.layer, x, r.now.t) })
}

// sampleObstacle fills dst with an obstacle that is slack toward the given sign.
func (r *run) sampleObstacle(s *state, dst []float64, f *boundary.Func, slack float64, at func(x float64) float64) {
	r.tabulate(dst, f, at)
	// At a jump the tighter side holds, since a path there visits both at once.
	for _, i := range r.now.mesh.corners {
		x := r.now.node(i)
		dst[i] = slack * min(slack*at(x*(1-1e-11)), slack*at(x*(1+1e-11)))
	}
	if s.fresh >= 0 {
		for _, i := range s.rough {
			dst[i] = math.Inf(int(slack))
		}
	}
}

func (r *run) sampleSource(s *state, t float64) {
	at := func(x float64) float64 { return r.read(&s.Source, s.Layer, "Source", x, t) }
	r.tabulate(s.source, &s.Source, at)
	if r.smoothing() && len(s.sourceBreaks) > 0 {
		lo, hi := wall{y: math.Inf(-1)}, wall{y: math.Inf(1)}
		whole := row{r.now.mesh, &lo, &hi, 0, len(s.source) - 1, s.source, s.corners}
		r.breaks = r.breaks[:0]
		r.addBreaks(0, s.sourceBreaks...)
		r.smooth(&whole, func(p point) float64 { return at(p.x) }, nil)
	}
}

// tabulate fills dst with at, which evaluates f, at every node.
func (r *run) tabulate(dst []float64, f *boundary.Func, at func(x float64) float64) {
	if !f.VariesInSpace() {
		v := at(r.Process.X)
		for i := range dst {
			dst[i] = v
		}
		r.spend(len(dst), 2*nodeCost)
		return
	}
	scale := math.Exp(r.now.offset)
	for i, x := range r.now.mesh.x {
		dst[i] = at(x * scale)
	}
	r.spend(len(dst), sampleCost)
}
