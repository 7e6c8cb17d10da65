package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// passage values a layer that only waits for one barrier, as AitSahlia, Imhof
// and Lai (2004) do: the tree gives the value on the barrier at each step, and
// that is summed against the density of the time of the first passage.
type passage struct {
	x, side   float64 // side is +1 if x is above the barrier, or else −1
	distance  float64 // in y
	drift     float64 // of y, away from the barrier
	vol, rate float64
	// missed is the value today of never reaching the barrier.
	missed float64
	// values are on the barrier and discounted to today; times descend.
	times, values []float64
}

// newPassage returns nil unless the problem and the walk allow the sum.
func newPassage(p *plan, size float64) *passage {
	start := p.start()
	if p.Walk != Anchored || !p.stepping.binomial || len(start.links) != 1 || start.Lower != nil || start.Upper != nil {
		return nil
	}
	k := &start.links[0]
	level, fixed := k.level.AsConstant()
	rate, flatRate := p.rate.AsConstant()
	growth, flatGrowth := p.growth.AsConstant()
	terminal, flatTerminal := start.Terminal.AsConstant()
	last := p.periods()
	waits := k.during(0) && k.end == last && !k.timed && start.Source == (boundary.Func{})
	if !(fixed && flatRate && flatGrowth && flatTerminal && waits) || p.moments.paid[last] > 0 ||
		reached(k.Barrier.Kind, p.x0, level) || p.required[0].x != level {
		return nil
	}
	vol, y := p.vol.At(0, 0), p.log(level)
	s := &passage{x: p.x0, side: math.Copysign(1, -y), distance: math.Abs(y), vol: vol, rate: rate}
	s.drift, s.missed = s.side*(growth-vol*vol/2), terminal*math.Exp(-rate*p.Horizon)
	if -2*s.drift*s.distance/(vol*vol) > largestExponent {
		return nil // the reflected term would overflow
	}
	room := int(size) + 4*len(p.dates)
	s.times, s.values = make([]float64, 0, room), make([]float64, 0, room)
	return s
}

// record saves the value on the start layer's barrier at time t.
func (r *run) record(t float64) {
	s := r.passage
	if s == nil {
		return
	}
	for _, b := range r.now.states[len(r.layers)-1].barriers {
		if !b.open() {
			s.times, s.values = append(s.times, t), append(s.values, math.Exp(-s.rate*t)*b.value)
			return
		}
	}
	r.passage = nil // the barrier is off the mesh
}

// jet is a number with its first two derivatives in the distance.
type jet [3]float64

func (j *jet) add(weight float64, o jet) {
	for i := range j {
		j[i] += weight * o[i]
	}
}

// density returns the density of the first-passage time (eq. 9).
func (s *passage) density(t float64) jet {
	variance, d := s.vol*s.vol*t, s.distance
	z := (d + s.drift*t) / variance
	f := math.Exp(-z*z*variance/2) / (t * math.Sqrt(2*math.Pi*variance))
	return jet{f * d, f * (1 - d*z), f * (d*z*z - 2*z - d/variance)}
}

// probability returns the probability of a passage by time t (eq. 17).
func (s *passage) probability(t float64) jet {
	width, power := s.vol*math.Sqrt(2*t), -2*s.drift/(s.vol*s.vol)
	z := (s.distance + s.drift*t) / width
	bell := math.Exp(-z*z) / (width * math.SqrtPi)
	mirror := math.Exp(power*s.distance) * math.Erfc((s.distance-s.drift*t)/width) / 2
	return jet{math.Erfc(z)/2 + mirror, power*mirror - 2*bell, 4*bell*z/width + power*(power*mirror-bell)}
}

// sum returns the value (eq. 10) and its slopes (eq. 20). The paper's Riemann sum
// misses the density's peak when x is near the barrier; if exact, the density is
// integrated instead, against values that are linear between steps.
func (s *passage) sum(exact bool) (float64, *Slopes) {
	slices.Reverse(s.times)
	slices.Reverse(s.values)
	base := s.missed
	if exact {
		base = s.values[0]
	}
	total := jet{s.missed}
	total.add(base-s.missed, s.probability(s.times[len(s.times)-1]))
	for k := 1; k < len(s.times); k++ {
		if a, b := s.times[k-1], s.times[k]; !exact {
			total.add((b-a)*(s.values[k]-base), s.density(b))
		} else if b > a {
			s.integrate(&total, a, b, s.values[k-1]-base, s.values[k]-base)
		}
	}
	slope := s.side * total[1]
	return total[0], &Slopes{First: slope / s.x, Second: (total[2] - slope) / (s.x * s.x)}
}

// integrate adds the integral from a to b of the density times the line from va
// to vb, by two-point Gauss rules on pieces that shrink toward today.
func (s *passage) integrate(total *jet, a, b, va, vb float64) {
	const shortest = 1e-30               // the part of b at which the pieces stop
	soonest := s.distance / (12 * s.vol) // the square root of the time before which the density is negligible
	earliest := max(a, soonest*soonest, shortest*b)
	for hi := b; hi > earliest; {
		lo := max(0.9*hi, earliest)
		middle, half := (lo+hi)/2, (hi-lo)/2
		for _, t := range [...]float64{middle - half/math.Sqrt(3), middle + half/math.Sqrt(3)} {
			total.add(half*(va+(vb-va)*(t-a)/(b-a)), s.density(t))
		}
		hi = lo
	}
}
