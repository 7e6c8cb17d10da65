package model

import (
	"iter"
	"math"
)

// cumulants yields powers θ and, for each, a bound on log E[exp(θ·sign·X)] at any time, where X is
// what diffusion and jumps add to the log spot. By Chernoff's bound, X ever passes a distance a with
// a chance below exp(cumulant − θ·a). The market must have jumps.
func (m *Model) cumulants(sign float64) iter.Seq2[float64, float64] {
	const least, most, ratio = 0.25, 64, 1.1 // the last two in deviations
	jumps, deviation := m.Market.Jumps, m.Moments.Deviation
	return func(yield func(theta, cumulant float64) bool) {
		for theta := least; theta*deviation < most; theta *= ratio {
			cumulant := max(theta*theta*deviation*deviation/2+jumps.Intensity*m.Horizon*(jumps.Size.Moment(sign*theta)-1), 0)
			if !finite(cumulant) || !yield(theta, cumulant) {
				return
			}
		}
	}
}

// jumpMargin returns how much farther than z deviations the log spot may get, with the same
// chance, because it jumps.
func (m *Model) jumpMargin(sign, z float64) float64 {
	if m.Needs&Jumps == 0 {
		return 0
	}
	distance := math.Inf(1)
	for theta, cumulant := range m.cumulants(sign) {
		distance = min(distance, (cumulant+z*z/2)/theta)
	}
	return max(distance-z*m.Moments.Deviation, 0)
}

// jumpDeviations returns the deviations of a normal law that are as hard to pass as a distance.
func (m *Model) jumpDeviations(sign, distance float64) float64 {
	exponent := 0.0
	for theta, cumulant := range m.cumulants(sign) {
		exponent = max(exponent, theta*distance-cumulant)
	}
	return math.Sqrt(2 * exponent)
}
