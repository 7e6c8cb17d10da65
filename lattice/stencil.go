package lattice

import "math"

// weights are the discounted probabilities of a node's three branches.
type weights struct{ down, mid, up float64 }

// branch is a move in y, with its convexity exp(dy) − 1 − dy.
type branch struct{ dy, convexity float64 }

func newBranch(dy float64) branch { return branch{dy, math.Expm1(dy) - dy} }

// motion holds the process's coefficients, averaged over one step.
type motion struct {
	dt, rate, growth, vol float64
	// discount is exp(−rate·dt), and gain exp(growth·dt) − 1 − growth·dt.
	discount, gain float64
}

// weigh returns the weights that match the means of both x and y over the step. They also match the variance
// of y, to the order of the tree.
func (m *motion) weigh(down, up branch, vol float64) weights {
	half := vol * vol * m.dt / 2
	mean, convexity := m.growth*m.dt-half, m.gain+half
	scale := m.discount / (up.dy*down.convexity - down.dy*up.convexity)
	d := (convexity*up.dy - mean*up.convexity) * scale
	u := (mean*down.convexity - convexity*down.dy) * scale
	return weights{d, m.discount - d - u, u}
}

// twoBranches returns the weights of a full step of a binomial walk.
func (m *motion) twoBranches(walk Walk, h float64) weights {
	p := (1 + (m.growth-m.vol*m.vol/2)*m.dt/h) / 2 // AitSahlia et al., eq. 11
	if walk == CRR {
		p = (math.Expm1(m.growth*m.dt) - math.Expm1(-h)) / (2 * math.Sinh(h))
	}
	return weights{m.discount * (1 - p), 0, m.discount * p}
}

// stencil holds the weights of a step for all nodes of a mesh.
type stencil struct {
	motion
	// Every node has the weights same, unless down, mid and up are present to hold them node by node.
	same          weights
	down, mid, up []float64
	// halves, if the rate depends on x, is the discount factor of half the step at each node. The motion's rate is then 0.
	halves []float64
	// falls and rises are the moves down and up each cell.
	falls, rises []branch
}

func newStencil(m *mesh, localRate bool) (s stencil) {
	n := len(m.y)
	if localRate {
		s.halves = make([]float64, n)
	}
	if localRate || !m.even {
		s.down, s.mid, s.up = make([]float64, n), make([]float64, n), make([]float64, n)
	}
	if m.even {
		s.falls, s.rises = []branch{newBranch(-m.spacing)}, []branch{newBranch(m.spacing)}
		return s
	}
	s.falls, s.rises = make([]branch, n-1), make([]branch, n-1)
	for i := range n - 1 {
		s.falls[i], s.rises[i] = newBranch(m.y[i]-m.y[i+1]), newBranch(m.y[i+1]-m.y[i])
	}
	return s
}

// reweigh makes s the stencil of the step of length dt from t.
func (s *stencil) reweigh(r *plan, in *sampler, t, dt float64, full bool) {
	rate, growth, vol := r.rate.mean(r.x0, t, dt, false), r.growth.mean(r.x0, t, dt, false), r.vol.mean(r.x0, t, dt, true)
	if r.moments.drifting {
		growth -= r.moments.speed[in.now.period] // the mesh itself moves at that speed
	}
	if s.halves != nil {
		rate = 0
	}
	local := r.vol.VariesInSpace()
	if dt == s.dt && rate == s.rate && growth == s.growth && vol == s.vol && !(local && r.vol.VariesInTime()) && !(s.halves != nil && r.rate.VariesInTime()) {
		return
	}
	s.motion = motion{dt, rate, growth, vol, math.Exp(-rate * dt), newBranch(growth * dt).convexity}
	// A step may not have more variance than its branches can carry.
	stable := func(w weights, x float64) weights {
		if w.mid < -0.05*s.discount && !r.stepping.binomial {
			r.fail(unsupported("the volatility near x = %.6g, t = %.6g has a spike too narrow for the tree", x, t))
		}
		return w
	}
	switch m := in.now.mesh; {
	case full && r.stepping.binomial:
		s.same = s.twoBranches(r.Walk, m.spacing)
	case m.even:
		s.same = stable(s.weigh(s.falls[0], s.rises[0], vol), r.x0)
	default:
		vols, most := in.pool.array(), r.moments.peakVol*widestCell/m.spacing
		in.tabulateVol(vols, &r.vol, t, dt)
		for i := 1; i < len(m.y)-1; i++ {
			if vol = vols[i]; local {
				vol = min(vol, most)
			}
			w := stable(s.weigh(s.falls[i-1], s.rises[i], vol), m.x[i])
			s.down[i], s.mid[i], s.up[i] = w.down, w.mid, w.up
		}
		in.pool.recycle(vols)
		in.spend(len(m.y), sampleCost/2)
	}
	if s.halves != nil {
		s.discountLocally(&r.rate, in, t, dt)
	}
}

// tabulateVol fills dst with the volatility of a step at each node. A node on a jump has the
// harmonic mean of the variances in its two cells, since a path spends time in each in
// proportion to its width over its variance.
func (r *sampler) tabulateVol(dst []float64, vol *function, t, dt float64) {
	r.tabulateMean(dst, vol, t, dt, true)
	m := r.now.mesh
	for _, i := range m.corners {
		if len(vol.breaks) == 0 || i == 0 || i == len(dst)-1 {
			continue
		}
		below, above := vol.mean(m.x[i]*(1-oneSided), t, dt, true), vol.mean(m.x[i]*(1+oneSided), t, dt, true)
		lo, hi := m.y[i]-m.y[i-1], m.y[i+1]-m.y[i]
		dst[i] = math.Sqrt((lo + hi) / (lo/(below*below) + hi/(above*above)))
	}
}
