package lattice

import "math"

// discountLocally multiplies the weights of a step by the discount factor of each branch, under a rate that depends on x.
// The rate along a branch is the mean of those at its two ends.
func (s *stencil) discountLocally(rate *function, in *sampler, t, dt float64) {
	m := in.now.mesh
	in.tabulateMean(s.halves, rate, t, dt, false)
	// A path at a jump spends time in each of the two cells in proportion to its width.
	for _, i := range m.corners {
		if len(rate.breaks) > 0 && i > 0 && i < len(m.y)-1 {
			below, above := rate.mean(m.x[i]*(1-oneSided), t, dt, false), rate.mean(m.x[i]*(1+oneSided), t, dt, false)
			s.halves[i] = below + (above-below)*(m.y[i+1]-m.y[i])/(m.y[i+1]-m.y[i-1])
		}
	}
	for i, mean := range s.halves {
		s.halves[i] = math.Exp(-mean * dt / 2)
	}
	for i := 1; i < len(m.y)-1; i++ {
		w, half := s.same, s.halves[i]
		if !m.even {
			w = weights{s.down[i], s.mid[i], s.up[i]}
		}
		s.down[i], s.mid[i], s.up[i] = w.down*half*s.halves[i-1], w.mid*half*half, w.up*half*s.halves[i+1]
	}
	in.spend(len(m.y), sampleCost)
}

// measureTilt returns the logarithm of how much less a path may be discounted than one that stays at X. Such paths carry
// more of the value than their probability, so the truncated domain is widened for them.
func (m *moments) measureTilt() (tilt float64) {
	const places = 16 // across the domain
	g := m.g
	for period := range g.periods() {
		times, dt := g.samples(period)
		lo, hi := m.domain(period+1, widestDomain)
		if !(max(-lo, hi) < largestExponent) {
			return 0 // the plan refuses such a domain
		}
		for _, t := range times {
			usual, least := g.rate.at(g.x0, t), math.Inf(1)
			// The domain widens about as the square root of the time.
			share := math.Sqrt(t / g.dates[period+1])
			for k := range places + 1 {
				least = min(least, g.rate.at(g.x0*math.Exp(share*(lo+(hi-lo)*float64(k)/places)), t))
			}
			tilt += max(usual-least, 0) * dt
		}
	}
	return tilt
}
