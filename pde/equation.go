package pde

import "github.com/tripline-quant/tripline/boundary"

// Equation supplies the coefficients that all fields of a problem share.
type Equation interface {
	// Coefficients sets the three coefficients at time t at each of the points x.
	// Diffusion must not be negative.
	Coefficients(t float64, x, diffusion, drift, decay []float64)
	// Steady reports whether the coefficients change only on dates of the time
	// mesh, so that they are needed once a period and not at every stage.
	Steady() bool
}

// Terms is an [Equation] given by a function for each coefficient.
type Terms struct{ Diffusion, Drift, Decay boundary.Func }

// Coefficients implements [Equation].
func (e Terms) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	for j, x := range x {
		diffusion[j], drift[j], decay[j] = e.Diffusion.At(x, t), e.Drift.At(x, t), e.Decay.At(x, t)
	}
}

// Steady implements [Equation].
func (e Terms) Steady() bool {
	return !e.Diffusion.VariesInTime() && !e.Drift.VariesInTime() && !e.Decay.VariesInTime()
}
