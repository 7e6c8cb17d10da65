package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// contactError bounds an error that no comparison of trees can show. Where the free
// boundary lies just beside a point, trees of every size may agree on the obstacle's
// value there and all be wrong.
type contactError struct {
	atStart, atBarriers float64
	until               float64 // the time from which atBarriers is summed so far
}

// noteStart notes the error of the start layer at X.
func (e *contactError) noteStart(r *run) {
	if r.now != nil {
		e.atStart = max(e.atStart, contactNear(r, r.start(), 0))
	}
}

// noteDrift notes the error of a value today that drift carries away from its
// obstacle in less than a step. A path first gets a distance d against the drift
// with chance exp(−2·d·drift/vol²), and stopping there is worth what no tree sees.
func (e *contactError) noteDrift(r *run) {
	start := r.start()
	if !r.moments.drifting || !start.floored {
		return
	}
	variance := r.moments.variance[1] / r.dates[1]
	drift := r.growth.at(r.x0, r.dates[1]/2) - variance/2
	if 4*drift*drift*r.Horizon/r.size < variance {
		return
	}
	for k := 0.5; k < 20; k += 0.5 {
		stopped := start.lower.at(r.x0*math.Exp(-k*variance/(2*drift)), 0)
		e.atStart = max(e.atStart, 2*(stopped*math.Exp(-k)-max(r.value, 0)))
	}
}

// noteBarriers adds the error at each barrier and corner, weighted by a rough chance
// of reaching it between now and the last time.
func (e *contactError) noteBarriers(r *run) {
	f := r.now
	rate := r.moments.deviation * r.moments.deviation / r.Horizon
	add := func(y, bound float64) {
		if bound > 0 {
			by := func(t float64) float64 { return math.Erfc(math.Abs(y) / math.Sqrt(2*rate*t)) }
			e.atBarriers += (by(e.until) - by(f.t)) * bound
		}
	}
	for i := range f.states {
		s := &f.states[i]
		for _, w := range s.barriers {
			if w.open() || w.permeable {
				continue
			}
			if k := r.fired(f, s.layer, w.x); k.to != nil {
				add(w.y, contactNear(r, k.to, w.y))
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

// contactAtEnds reports the contact with an obstacle that may hide between a barrier or
// corner of a row and the next node.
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

// hiddenDip returns how far below 0 the parabola dips that passes through the
// origin and the gaps at a near and a far distance, if the near gap is open.
func hiddenDip(near, nearGap, far, farGap float64) float64 {
	curvature := (farGap/far - nearGap/near) / (far - near)
	slope := nearGap/near - curvature*near
	if !(nearGap > 0 && slope < 0 && finite(slope)) {
		return 0
	}
	return slope * slope / (4 * curvature)
}

// contactNear returns a part of the first free node's distance from an obstacle, if
// contact with it ends within a cell or two of y.
func contactNear(r *run, l *layer, y float64) (bound float64) {
	if r.moments.noiseless {
		return 0
	}
	m, s := r.now.mesh, &r.now.states[l.index]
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
