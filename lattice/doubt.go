package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// Where a value leaves an obstacle just beside a point, trees of every size may
// agree on the obstacle's value there and all be wrong. The functions here bound
// that error, which no comparison of trees can show.

// doubtStart notes the doubt about the start layer at X.
func (r *run) doubtStart() {
	if r.now != nil {
		r.startDoubt = max(r.startDoubt, r.doubtAt(len(r.layers)-1, 0))
	}
}

// doubtHaste notes the doubt about a value today that drift carries away from its
// obstacle in less than a step. A path first gets a distance d against the drift
// with chance exp(−2·d·drift/vol²), and stopping there is worth what no tree sees.
func (r *run) doubtHaste() {
	start := r.layers[len(r.layers)-1]
	if !r.drifting || !start.Lower.Continuous() {
		return
	}
	variance := r.variance[1] / r.dates[1]
	drift := r.growth(r.dates[1]/2) - variance/2
	if 4*drift*drift*r.Horizon/r.size < variance {
		return
	}
	for k := 0.5; k < 20; k += 0.5 {
		stopped := r.lowerAt(start, r.Process.X*math.Exp(-k*variance/(2*drift)), 0)
		r.startDoubt = max(r.startDoubt, 2*(stopped*math.Exp(-k)-max(r.value, 0)))
	}
}

// doubtWalls adds the doubt about each wall and corner, weighted by a rough chance
// of reaching it between now and the last look.
func (r *run) doubtWalls() {
	f := r.now
	rate := r.spread() * r.spread() / r.Horizon
	add := func(y, doubt float64) {
		if doubt > 0 {
			by := func(t float64) float64 { return math.Erfc(math.Abs(y) / math.Sqrt(2*rate*t)) }
			r.wallDoubt += (by(r.looked) - by(f.t)) * doubt
		}
	}
	for i := range f.states {
		s := &f.states[i]
		for _, w := range s.walls {
			if w.open() || w.clock != nil {
				continue
			}
			if k := r.fired(f, s.layer, w.x); k.to >= 0 {
				add(w.y, r.doubtAt(k.to, w.y))
			}
		}
		for j, g := range s.regions {
			if g.clock == nil {
				r.doubtEnds(s, s.row(f.mesh, j, s.main.v), add)
			}
		}
	}
	r.looked = f.t
}

// doubtEnds reports the contact with an obstacle that may hide between a wall or
// corner of a row and the next node.
func (r *run) doubtEnds(s *state, w row, add func(y, doubt float64)) {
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
		obstacle := [...][]float64{s.lower, s.upper}[i]
		if !w.lo.open() && w.lo.value == o.Value.At(w.lo.x, r.now.t) {
			look(obstacle, w.lo.y, w.first, 1)
		}
		if !w.hi.open() && w.hi.value == o.Value.At(w.hi.x, r.now.t) {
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

// doubtAt returns a part of the first free node's distance from an obstacle, if
// contact with it ends within a cell or two of y.
func (r *run) doubtAt(layer int, y float64) (doubt float64) {
	if r.exactPath() {
		return 0
	}
	m, s := r.now.mesh, &r.now.states[layer]
	near := m.above(y)
	for _, g := range s.regions {
		v := s.main.v
		if g.clock != nil {
			v = g.clock.sheets[0].v
		}
		for _, obstacle := range [...][]float64{s.lower, s.upper} {
			for i := max(g.first, near-2); obstacle != nil && i < min(g.last, near+1); i++ {
				a, b := math.Abs(v[i]-obstacle[i]), math.Abs(v[i+1]-obstacle[i+1])
				if min(a, b) == 0 && finite(a+b) && !has(m.corners, i) && !has(m.corners, i+1) {
					doubt = max(doubt, (a+b)/8)
				}
			}
		}
	}
	return doubt
}
