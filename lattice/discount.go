package lattice

import (
	"math"
	"sort"
)

// discountLocally multiplies the weights of a step by the discount factor of each branch, under a rate that depends on x.
// The rate along a branch is the mean of those at its two ends.
func (s *stencil) discountLocally(rate *function, in *sampler, t, dt float64) {
	m := in.now.mesh
	in.tabulateMean(s.halves, rate, t, dt, false)
	for _, x := range rate.breaks {
		shareJump(s.halves, m, x, func(x float64) float64 { return rate.mean(x, t, dt, false) })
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

// shareJump corrects the rates at the two nodes about a jump at x. A node stands for the paths in its two cells, with a weight
// that falls linearly to 0 at each neighbour, so its rate is the mean under that weight.
func shareJump(rates []float64, m *mesh, x float64, rate func(x float64) float64) {
	i := sort.SearchFloat64s(m.x, x*(1+oneSided)) - 1
	if i < 1 || i+2 >= len(m.x) {
		return
	}
	below, above := rate(x*(1-oneSided)), rate(x*(1+oneSided))
	if m.x[i] > x*(1-oneSided) { // the node is on the jump, and may have read either side
		rates[i] += below - rate(m.x[i])
	}
	cell, before := m.y[i+1]-m.y[i], math.Log(x/m.x[i])
	rates[i] += (above - below) * (cell - before) * (cell - before) / (cell * (m.y[i+1] - m.y[i-1]))
	rates[i+1] -= (above - below) * before * before / (cell * (m.y[i+2] - m.y[i]))
}

// steepestRate returns the greatest rate that paths meet before they have been discounted to nothing. Where the rate is r, the
// value falls by a factor of e over vol/√(2r) in y. A tree that does not resolve that layer takes it for an absorbing barrier,
// and so do all the trees that it is compared with.
func (m *moments) steepestRate() (steepest float64) {
	const places, negligible = 64, 6 // to each side of X; a number of those factors of e
	g := m.g
	for period := range g.periods() {
		times, _ := g.samples(period)
		lo, hi := m.domain(period+1, g.deviations(1))
		for _, t := range times {
			for _, end := range [...]float64{lo, hi} {
				dy := end * math.Sqrt(t/g.dates[period+1]) / places
				for k, fall := 0.0, 0.0; k <= places && fall < negligible; k++ {
					x := g.x0 * math.Exp(k*dy)
					rate := max(g.rate.at(x, t), 0)
					steepest, fall = max(steepest, rate), fall+math.Abs(dy)*math.Sqrt(2*rate)/g.vol.at(x, t)
				}
			}
		}
	}
	return steepest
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
