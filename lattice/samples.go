package lattice

import "math"

// samples are a layer's functions at the nodes.
type samples struct {
	// With no lower obstacle, floor is −∞. With no upper obstacle or no source, ceiling or accrual is nil.
	floor, ceiling, accrual []float64
	rough                   []int // the nodes that smoothing disturbed
	fresh                   int   // the number of further steps in which the obstacles are not applied at those nodes
}

// sampler tabulates the problem's functions at the nodes of the current slice.
type sampler struct {
	*meter
	now      *slice
	pool     *pool
	smoother *smoother
	drifting bool // whether the mesh moves with time
}

// sample evaluates the functions of s on the current mesh.
func (r *sampler) sample(s *state) {
	// Smoothed values oscillate, and may cross an obstacle for a few steps. Clipping them at once would bias
	// them.
	const settling = 4
	s.floor, s.fresh = r.pool.noFloor, settling
	if s.floored {
		s.floor = r.pool.array()
		r.sampleObstacle(s, s.floor, &s.lower, -1)
	}
	if s.capped {
		s.ceiling = r.pool.array()
		r.sampleObstacle(s, s.ceiling, &s.upper, 1)
	}
	if c, constant := s.Source.AsConstant(); !constant || c != 0 {
		s.accrual = r.pool.array()
		r.sampleSource(s, r.now.t, 0)
	}
}

// resample brings the samples of s up to date for the step of length dt from t.
func (r *sampler) resample(s *state, t, dt float64) {
	stale := func(f *function) bool { return f.VariesInTime() || r.drifting && f.VariesInSpace() }
	s.fresh--
	settled := s.fresh == -1 && len(s.rough) > 0
	if s.floored && (settled || stale(&s.lower)) {
		r.sampleObstacle(s, s.floor, &s.lower, -1)
	}
	if s.ceiling != nil && (settled || stale(&s.upper)) {
		r.sampleObstacle(s, s.ceiling, &s.upper, 1)
	}
	if s.accrual != nil && stale(&s.source) {
		r.sampleSource(s, t, dt)
	}
}

// sampleObstacle fills dst with an obstacle. The sign slack is −1 for a lower one and 1 for an upper one.
func (r *sampler) sampleObstacle(s *state, dst []float64, f *function, slack float64) {
	t := r.now.t
	r.tabulate(dst, f, t)
	// At a jump the tighter side holds, since a path there visits both at once.
	for _, i := range r.now.mesh.corners {
		x := r.now.node(i)
		dst[i] = slack * min(slack*f.at(x*(1-oneSided), t), slack*f.at(x*(1+oneSided), t))
	}
	if s.fresh >= 0 {
		for _, i := range s.rough {
			dst[i] = math.Inf(int(slack))
		}
	}
}

// sampleSource takes the mean of the source over a step.
func (r *sampler) sampleSource(s *state, t, dt float64) {
	r.tabulateMean(s.accrual, &s.source, t, dt, false)
	if m := r.smoother; m.on && s.source.VariesInSpace() {
		lo, hi := barrier{y: math.Inf(-1)}, barrier{y: math.Inf(1)}
		whole := row{r.now.mesh, &lo, &hi, 0, len(s.accrual) - 1, s.accrual, s.corners}
		m.breaks = m.breaks[:0]
		m.addFunction(0, &s.source)
		m.smooth(&whole, func(p point) float64 { return s.source.mean(p.x, t, dt, false) }, nil)
	}
}

// tabulate fills dst with f at every node.
func (r *sampler) tabulate(dst []float64, f *function, t float64) {
	if !f.VariesInSpace() {
		r.fillWith(dst, f.at(r.now.mesh.x0, t))
		return
	}
	if r.spend(len(dst), sampleCost); r.now.offset == 0 {
		f.row(t, r.now.mesh.x, dst)
		return
	}
	scale := math.Exp(r.now.offset)
	for i, x := range r.now.mesh.x {
		dst[i] = f.at(x*scale, t)
	}
}

// tabulateMean fills dst with the mean of f over a step at every node, or with its root mean square. A
// function of both x and t is costly, so it gets only the two-point Gauss rule.
func (r *sampler) tabulateMean(dst []float64, f *function, t, dt float64, square bool) {
	switch {
	case !f.VariesInTime():
		r.tabulate(dst, f, t)
	case !f.VariesInSpace():
		r.fillWith(dst, f.mean(r.now.mesh.x0, t, dt, square))
	default:
		late, offset := r.pool.array(), dt/math.Sqrt(12)
		r.tabulate(dst, f, t+dt/2-offset)
		r.tabulate(late, f, t+dt/2+offset)
		for i, v := range late {
			if square {
				dst[i] = math.Sqrt((dst[i]*dst[i] + v*v) / 2)
			} else {
				dst[i] = (dst[i] + v) / 2
			}
		}
		r.pool.recycle(late)
	}
}

func (r *sampler) fillWith(dst []float64, v float64) {
	for i := range dst {
		dst[i] = v
	}
	r.spend(len(dst), 2*nodeCost)
}
