package process

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/process/internal/jump"
)

// MeshFactor is what the PDE's driver needs of a second factor.
type MeshFactor interface {
	// Supported returns the features of an unrolled model that a mesh with this factor can price.
	Supported() model.Needs
	// Plane describes the factor for a mesh that covers the given spots, and loses at most budget by truncation.
	Plane(m *model.Model, spots boundary.Interval, budget float64) Plane
}

// withAnyFactor is the features that package adi can price, whatever the factor is.
const withAnyFactor = model.Coupon | model.IssuerCall | model.BermudanExercise | model.CashDividends | model.ProportionalDividends |
	model.VaryingRates | model.VaryingVol | model.Default | model.Intensity | model.Stay | model.Choice | model.Condition |
	model.ContinuousCondition | model.PayInSpot | model.Lag | model.Cycle | model.Elapsed | model.RealAmount | model.RunningExtreme

// Plane is a second factor y, in whatever variable suits it, as a mesh in the spot and y sees it.
type Plane struct {
	// The variance of the log spot is Vol(S, t)²·Terms.Scale(y). A [Risk] bumps Vol, and leaves Terms, Today and the nodes alone.
	Vol   market.Volatility
	Terms adi.Factor
	Today float64 // the value of y
	// VolRatio is the volatility of y over that of the log spot, today. It only enters error estimates.
	VolRatio float64
	// Domain is the truncated domain of the spot.
	Domain Domain
	// Nodes returns lines<<level ascending values of y, which should include Today. Each level halves the cells of the one before.
	Nodes func(lines, level int) []float64
	// Lines is the number of nodes on level 0, unless the user fixes the mesh.
	Lines int

	// The rest is optional.

	// Pace multiplies the usual number of time steps.
	Pace float64
	// Shifts has, by name, the risks that only move Today, and how far each moves it for a unit bump.
	// They are read off the solution's slope in y, and take no solve of their own.
	Shifts map[string]float64
	// Fit calibrates the equation in the spot to the market, on a job's own mesh, from a density that starts at today's
	// spot. It also returns by how much its calls miss the market's, by time and then strike: at expiry, and
	// if everyStep is set, at each step too, weighted by the step's share of the life.
	Fit func(ctx context.Context, job *adi.Job, everyStep bool) (_ pde.Equation, misses [][]float64, _ error)
	// Fitted is what a message calls the function that Fit finds.
	Fitted string
}

// Integral returns the function that gives the jump term on a mesh of spots, or nil if there are no jumps.
func (p Process) Integral() func(spots []float64) pde.Integral {
	jumps := &p.model.Market.Jumps
	if jumps.Intensity == 0 {
		return nil
	}
	return func(spots []float64) pde.Integral {
		if k, ok := jumps.Size.(market.Kou); ok {
			return jump.DoubleExponential(spots, jumps.Intensity, k.UpProbability, k.UpMean, k.DownMean)
		}
		mean, variance := jumps.Size.MeanAndVariance()
		return jump.Normal(spots, jumps.Intensity, mean, math.Sqrt(variance))
	}
}

// LongestStep returns the longest first time step that resolves the jumps, or 0 if they set no limit.
func (p Process) LongestStep() float64 {
	const stepsPerJump = 2 // between two jumps, on average
	if intensity := p.model.Market.Jumps.Intensity; intensity*p.model.Horizon > 1 {
		return 1 / (stepsPerJump * intensity)
	}
	return 0
}

// Variance returns the variance of the log spot in a year, with its jumps, and whether its tails are heavier than a normal law's.
func (p Process) Variance() (variance float64, heavyTails bool) {
	m := p.model
	variance = m.Moments.Deviation * m.Moments.Deviation / m.Horizon
	if jumps := m.Market.Jumps; jumps.Intensity > 0 {
		mean, spread := jumps.Size.MeanAndVariance()
		return variance + jumps.Intensity*(mean*mean+spread), true
	}
	return variance, p.Factor != nil
}
