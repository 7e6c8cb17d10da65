package lattice

import "math"

// Where a value leaves an obstacle just beside a point, trees of every size may
// agree on the obstacle's value there and all be wrong. The functions here bound
// that error, which no comparison of trees can show.

// doubtStart notes the doubt about the start layer at X.
func (r *run) doubtStart() {
	if r.now != nil {
		r.startDoubt = max(r.startDoubt, r.doubtAt(len(r.layers)-1, 0))
	}
}

// doubtWalls adds the doubt about the layers entered on each wall, weighted by a
// rough chance of reaching it between now and the last look.
func (r *run) doubtWalls() {
	f := r.now
	rate := r.spread() * r.spread() / r.Horizon
	for i := range f.states {
		s := &f.states[i]
		for _, w := range s.walls {
			if w.open() || w.clock != nil {
				continue
			}
			by := func(t float64) float64 { return math.Erfc(math.Abs(w.y) / math.Sqrt(2*rate*t)) }
			if k := r.fired(f, s.layer, w.x); k.to >= 0 {
				r.wallDoubt += (by(r.looked) - by(f.t)) * r.doubtAt(k.to, w.y)
			}
		}
	}
	r.looked = f.t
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
