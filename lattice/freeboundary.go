package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// contactError bounds an error that comparing trees cannot show. Where the free boundary lies within a cell
// of the spot or of a barrier, trees of every size may return the obstacle's value there and all be wrong.
type contactError struct {
	atStart, atBarriers float64
	until               float64 // the time from which atBarriers is summed so far
}

// noteStart records the error of the start layer at X.
func (e *contactError) noteStart(m *moments, f *slice) {
	if f.mesh != nil && !m.noiseless {
		e.atStart = max(e.atStart, f.contactNear(m.g.start(), 0))
	}
}

// noteDrift records the error in today's value when drift carries paths away from the lower obstacle
// within one step. A path first moves a distance d against the drift with probability
// exp(−2·d·drift/vol²), and no tree sees the value of stopping there.
func (e *contactError) noteDrift(m *moments, size, value float64) {
	g, start := m.g, m.g.start()
	if !m.drifting || !start.floored {
		return
	}
	variance := m.variance[1] / g.dates[1]
	drift := g.growth.at(g.x0, g.dates[1]/2) - variance/2
	if 4*drift*drift*g.Horizon/size < variance {
		return
	}
	for k := 0.5; k < 20; k += 0.5 {
		stopped := start.lower.at(g.x0*math.Exp(-k*variance/(2*drift)), 0)
		e.atStart = max(e.atStart, 2*(stopped*math.Exp(-k)-max(value, 0)))
	}
}

// noteBarriers adds the error at each barrier and corner, weighted by a rough probability that a path first
// reaches it between the slice's time and that of the previous call.
func (e *contactError) noteBarriers(m *moments, f *slice, links *evaluator) {
	rate := m.deviation * m.deviation / m.g.Horizon
	add := func(y, bound float64) {
		if bound > 0 {
			by := func(t float64) float64 { return math.Erfc(math.Abs(y) / math.Sqrt(2*rate*t)) }
			e.atBarriers += (by(e.until) - by(f.t)) * bound
		}
	}
	for i := range f.states {
		s := &f.states[i]
		for _, b := range s.barriers {
			if b.open() || b.permeable {
				continue
			}
			if k := links.fired(f, s.layer, b.x); k.to != nil && !m.noiseless {
				add(b.y, f.contactNear(k.to, b.y))
			}
		}
		for j, g := range s.regions {
			if g.stack == &s.own {
				contactAtEnds(s, s.row(f.mesh, j, s.main.v), f.t, add)
			}
		}
	}
	e.until = f.t
}

// contactAtEnds passes to add the error from any contact with an obstacle that could lie unseen between a
// barrier or a corner and the next node.
func contactAtEnds(s *state, w row, t float64, add func(y, bound float64)) {
	look := func(obstacle []float64, y float64, next, inward int) {
		far := next + inward
		if min(next, far) >= w.first && max(next, far) <= w.last {
			add(y, 3*hiddenDip(
				math.Abs(w.mesh.y[next]-y), math.Abs(w.v[next]-obstacle[next]),
				math.Abs(w.mesh.y[far]-y), math.Abs(w.v[far]-obstacle[far])))
		}
	}
	for i, o := range [...]*boundary.Obstacle{s.Lower, s.Upper} {
		if !o.Continuous() {
			continue
		}
		obstacle := [...][]float64{s.floor, s.ceiling}[i]
		if !w.lo.open() && w.lo.value == o.Value.At(w.lo.x, t) {
			look(obstacle, w.lo.y, w.first, 1)
		}
		if !w.hi.open() && w.hi.value == o.Value.At(w.hi.x, t) {
			look(obstacle, w.hi.y, w.last, -1)
		}
		for _, node := range w.corners {
			if w.v[node] == obstacle[node] {
				look(obstacle, w.mesh.y[node], node+1, 1)
				look(obstacle, w.mesh.y[node], node-1, -1)
			}
		}
	}
}

// hiddenDip fits a parabola through the origin and the gaps to the obstacle at two distances, and returns how
// far it dips below 0. It returns 0 if the near gap is closed.
func hiddenDip(near, nearGap, far, farGap float64) float64 {
	curvature := (farGap/far - nearGap/near) / (far - near)
	slope := nearGap/near - curvature*near
	if !(nearGap > 0 && slope < 0 && finite(slope)) {
		return 0
	}
	return slope * slope / (4 * curvature)
}

// contactNear bounds the error at y if a layer's free boundary is within two cells of it. The bound is an
// eighth of the gap between the obstacle and the value at the first node off it.
func (f *slice) contactNear(l *layer, y float64) (bound float64) {
	m, s := f.mesh, &f.states[l.index]
	near := m.above(y)
	for _, g := range s.regions {
		v := g.stack.vectors[0].v
		for _, obstacle := range [...][]float64{s.floor, s.ceiling} {
			for i := max(g.first, near-2); obstacle != nil && i < min(g.last, near+1); i++ {
				a, b := math.Abs(v[i]-obstacle[i]), math.Abs(v[i+1]-obstacle[i+1])
				if min(a, b) == 0 && finite(a+b) && !slices.Contains(m.corners, i) && !slices.Contains(m.corners, i+1) {
					bound = max(bound, (a+b)/8)
				}
			}
		}
	}
	return bound
}
