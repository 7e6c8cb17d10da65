package lattice

import "math"

// samples are a layer's functions at the nodes.
type samples struct {
	// floor is −∞ if there is no such obstacle; ceiling and accrual are then nil.
	floor, ceiling, accrual []float64
	// fresh is the number of steps until the obstacles hold at the nodes in rough.
	fresh int
	rough []int
}

// sample evaluates the functions of s on the current mesh.
func (r *run) sample(s *state) {
	// For some steps smoothed values may cross an obstacle. Clipping their ripples at
	// once would bias them.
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
		r.sampleSource(s, r.now.t)
	}
}

// resample brings the samples of s up to date for the step whose middle is t.
func (r *run) resample(s *state, t float64) {
	stale := func(f *function) bool { return f.VariesInTime() || r.moments.drifting && f.VariesInSpace() }
	s.fresh--
	settled := s.fresh == -1 && len(s.rough) > 0
	if s.floored && (settled || stale(&s.lower)) {
		r.sampleObstacle(s, s.floor, &s.lower, -1)
	}
	if s.ceiling != nil && (settled || stale(&s.upper)) {
		r.sampleObstacle(s, s.ceiling, &s.upper, 1)
	}
	if s.accrual != nil && stale(&s.source) {
		r.sampleSource(s, t)
	}
}

// sampleObstacle fills dst with an obstacle that is slack toward the given sign.
func (r *run) sampleObstacle(s *state, dst []float64, f *function, slack float64) {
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

func (r *run) sampleSource(s *state, t float64) {
	r.tabulate(s.accrual, &s.source, t)
	if m := &r.smoother; m.on && len(s.source.breaks) > 0 {
		lo, hi := barrier{y: math.Inf(-1)}, barrier{y: math.Inf(1)}
		whole := row{r.now.mesh, &lo, &hi, 0, len(s.accrual) - 1, s.accrual, s.corners}
		m.breaks = m.breaks[:0]
		m.addBreaks(0, s.source.breaks...)
		m.smooth(&whole, func(p point) float64 { return s.source.at(p.x, t) }, nil)
	}
}

// tabulate fills dst with f at every node.
func (r *run) tabulate(dst []float64, f *function, t float64) {
	if !f.VariesInSpace() {
		v := f.at(r.x0, t)
		for i := range dst {
			dst[i] = v
		}
		r.spend(len(dst), 2*nodeCost)
		return
	}
	scale := math.Exp(r.now.offset)
	for i, x := range r.now.mesh.x {
		dst[i] = f.at(x*scale, t)
	}
	r.spend(len(dst), sampleCost)
}
