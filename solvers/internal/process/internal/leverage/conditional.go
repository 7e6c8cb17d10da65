package leverage

import "gonum.org/v1/gonum/floats"

// These constants keep the fit stable. None needs to be exact: they change where the fit converges
// quickly, and what they cost it is among its measured misses.
const (
	// thinMass is the chance, in one deviation of the spot, below which the density says too little of the variance.
	thinMass = 1e-6
	// leastMean bounds E[v | S] as a share of E[v]. The mixed derivative leaves negative masses where the mesh is too coarse
	// for a tail, which could else make it negative.
	leastMean = 1e-3
	// smoothedShare is the share of one step's diffusion over which the masses are smoothed. The scheme hardly
	// damps a ripple that is much narrower than that, and it would feed on itself through the leverage function.
	smoothedShare = 1.0 / 8
	// mostCorrection is the share of the target's variance that may be added or taken away to undo a miss.
	mostCorrection = 0.5
)

// conditionalMean returns E[v | S] for the step that the joint density has just taken.
//
// With p the mass at a spot, and pm that times its mean variance, the step has added spread·pm/(mean·cell) to the price of
// the call struck there. The target adds spread·p/cell. So mean = pm/p would keep the call's miss as it is, and
// a mass less by miss·cell/spread takes it away. Misses then do not add up from step to step, as they otherwise do
// when Feller's condition fails and two passes are too few to find the mean.
func (f *fit) conditionalMean() []float64 {
	x, n := f.spots, len(f.spots)
	mass, variance := f.moments(f.joint.Midway)
	total := floats.Sum(mass)
	overall, deviation := floats.Sum(variance)/total, f.model.Moments.Deviation
	f.blur(mass)
	f.blur(variance)
	for i, p := range mass {
		if p = max(p, 0); f.spread[i] > 0 {
			p -= min(max(f.miss[i]*f.cell(i)/f.spread[i], -mostCorrection*p), mostCorrection*p)
		}
		// Far in the tails the mean goes back to the overall one, smoothly.
		prior := thinMass * total * f.cell(i) / (x[i] * deviation)
		mass[i], variance[i] = p+prior, min(max(variance[i], leastMean*overall*p), f.variances[len(f.variances)-1]*p)+prior*overall
	}
	ties := f.scratch[:n-1]
	for i := range ties {
		ties[i] = thinMass * total * x[i] * deviation / (x[i+1] - x[i])
	}
	return smoothRatio(variance, mass, ties)
}

// cell returns the width of spots that a node stands for.
func (f *fit) cell(i int) float64 {
	return (f.spots[min(i+1, len(f.spots)-1)] - f.spots[max(i-1, 0)]) / 2
}

// blur spreads some masses by one implicit step of diffusion, and keeps their sum. Beside a cell that is much narrower than the next,
// the mixed derivative leaves large masses of opposite signs, which must cancel before any is read as a probability.
func (f *fit) blur(masses []float64) {
	cells, ties := make([]float64, len(masses)), f.scratch[:len(masses)-1]
	for i := range cells {
		if cells[i] = f.cell(i); i < len(ties) {
			ties[i] = smoothedShare * smoothedShare * (f.spread[i] + f.spread[i+1]) / (f.spots[i+1] - f.spots[i])
		}
	}
	for i, density := range smoothRatio(masses, cells, ties) {
		masses[i] = density * f.cell(i)
	}
}

// smoothRatio returns the m that minimises Σ weights[i]·(m[i] − sums[i]/weights[i])² + Σ ties[i]·(m[i+1] − m[i])².
// Each is an average of the ratios with positive weights. It overwrites sums and weights.
func smoothRatio(sums, weights, ties []float64) []float64 {
	for i, tie := range ties {
		share := tie / (tie + weights[i])
		weights[i+1], sums[i+1] = weights[i+1]+share*weights[i], sums[i+1]+share*sums[i]
	}
	last := len(ties)
	sums[last] /= weights[last]
	for i := last - 1; i >= 0; i-- {
		sums[i] = (sums[i] + ties[i]*sums[i+1]) / (ties[i] + weights[i])
	}
	return sums
}
