package process

import (
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
)

// PathFactor is what the simulation needs of a second factor.
type PathFactor interface {
	// PathScheme returns the factor's discretisation up to an expiry. It returns an error that wraps
	// model.ErrNotApplicable if a simulation cannot be trusted with the factor's parameters.
	PathScheme(expiry float64) (PathScheme, error)
}

// PathScheme says how to simulate the diffusion of a process.
type PathScheme struct {
	// Advance takes one time step of the spot and the second factor, and must be safe to call concurrently.
	// It is nil if there is no second factor. The simulation measures its bias by taking longer steps too.
	Advance func(Step) Move
	// Local returns the coefficients at the start of a step, from which an exercise policy takes its hedge. It is nil if Advance is.
	Local func(Step) Coefficients
	// Initial is the second factor's value today. The factor is the variable of its [Plane].
	Initial float64
	// Leveraged says that each step must be given the leverage function.
	Leveraged bool
	// Steps is the fewest time steps, if any, with which the bias falls at its final order.
	Steps float64
	// HeavyTailed says that the spot may be a strict local martingale, or that its mean may rest on paths too rare
	// to be drawn. The simulation then stops the spot at a high level before it uses it as a control variate.
	HeavyTailed bool
	// HalfOrder says that the bias may fall as slowly as the square root of the step.
	HalfOrder bool
}

// Step is a path at the start of a time step, with the random numbers for that step.
type Step struct {
	LogSpot, Factor float64
	// Length is in years. Growth is the drift of dS/S: the rate less the yield, adjusted for jumps and default.
	Length, Growth float64
	// Z0 and Z1 are independent standard normals. Antithetic paths, longer steps and bumped markets share them.
	// Z1 moves the second factor, and Z0 is the part of the spot's move that is independent of that.
	Z0, Z1 float64
	// Leverage is the leverage function in the middle of the step, if the scheme is Leveraged.
	Leverage *Leverage
	// Random is for any further draws. Those are not shared.
	Random *rand.Rand
}

// Move is a path at the end of a time step.
type Move struct {
	// LogSpot is −Inf if the spot has been absorbed at 0. The path then takes no more steps.
	LogSpot, Factor float64
	// VarianceRate is the variance a year of the log spot within the step, for Brownian bridges. It must be finite.
	VarianceRate float64
	// Innovation is Factor less its mean at the start of the step.
	Innovation float64
}

// Coefficients are those of d ln S = … + Vol dW and dy = FactorDrift dt + FactorVol dZ, where dW dZ = Correlation dt.
type Coefficients struct{ Vol, FactorDrift, FactorVol, Correlation float64 }

// PathScheme returns how to simulate the diffusion, or an error if that cannot be done.
func (p Process) PathScheme() (s PathScheme, err error) {
	m := p.model
	s = PathScheme{HeavyTailed: m.Market.Vol.VariesWithSpot(), HalfOrder: len(m.VolJumps(m.Knots)) > 0 || m.Vol.VariesInSpace() && dynamics.Lifts(&m.Market, m.Horizon/2)}
	if p.Factor != nil {
		target := s
		if s, err = p.Factor.PathScheme(m.Horizon); s.Leveraged { // the spot has the law that its local volatility would give it
			s.HeavyTailed, s.HalfOrder = target.HeavyTailed, target.HalfOrder
		}
	}
	// A local yield pulls the log spot at the rate of its slope, and even the longer steps must resolve that.
	const stepsPerPull, side = 16, 0.1
	for _, t := range m.SampleTimes(m.Market.LocalYield) {
		yield := func(shift float64) float64 { return m.Market.LocalYield.At(m.Market.Spot*math.Exp(shift), t) }
		if steps := stepsPerPull * m.Horizon * math.Abs(yield(side)-yield(-side)) / (2 * side); steps > s.Steps {
			s.Steps = steps
		}
	}
	return s, err
}

// MeanDrift returns the mean over a time step of the model's Drift, along the path that it alone would give the spot. Under
// a local yield it takes dS/dt to be linear in S, which is exact for a decrement, and is stable however steep the yield is.
func (p Process) MeanDrift(spot, t, length float64) float64 {
	const shift, deepest = 1e-6, -40 // in the log spot; a fall that deep is absorbed
	drift := p.model.Drift.At(spot, t)
	if p.model.Needs&model.LocalYield == 0 || length == 0 {
		return drift
	}
	slope := min(drift+(p.model.Drift.At(spot*(1+shift), t)-drift)*(1+shift)/shift, 1/length) // the limit is for a jump in the yield
	return max(math.Log1p(max(drift*length*exprel(slope*length), -1)), deepest) / length
}

// widestBridge is the most variance of the log spot that a second factor's step gives its bridge. Where the volatility has
// no bound, as near 0, a wider bridge in the log spot would cross far levels that the spot cannot reach.
const widestBridge = 0.25

// BridgeSteps returns the fewest steps for which that limit does not apply at any level that is watched, and likely to matter.
func (p Process) BridgeSteps() (steps float64) {
	const unlikely = 1e-6
	m := p.model
	for _, t := range m.Triggers {
		for _, when := range m.SampleTimes(t.Barrier.Level) {
			level := t.Barrier.Level.AtGiven(0, when, m.Variables.Today())
			if p.Factor != nil && m.Vol.VariesInSpace() && !t.Barrier.Discrete() && level > 0 && m.HitProbability(m.Market.Spot, level) > unlikely {
				steps = max(steps, math.Pow(m.Vol.At(level, when), 2)*m.Horizon/widestBridge)
			}
		}
	}
	return steps
}

// Jump is a jump in the log spot.
type Jump struct{ Time, Size float64 }

// AppendJumps draws all the jumps of one path and appends them in order of time, followed by one at the time +Inf.
func (p Process) AppendJumps(all []Jump, random *rand.Rand) []Jump {
	jumps := &p.model.Market.Jumps
	for t := 0.0; jumps.Intensity > 0; {
		if t += random.ExpFloat64() / jumps.Intensity; t >= p.model.Horizon {
			break
		}
		all = append(all, Jump{t, p.JumpSize(random)})
	}
	return append(all, Jump{Time: math.Inf(1)})
}

// JumpSize draws the size of one jump.
func (p Process) JumpSize(random *rand.Rand) (size float64) {
	switch law := p.model.Market.Jumps.Size.(type) {
	case market.Merton:
		size = law.Mean + law.Vol*random.NormFloat64()
	case market.Kou:
		if size = -law.DownMean; random.Float64() < law.UpProbability {
			size = law.UpMean
		}
		size *= random.ExpFloat64()
	}
	return size
}
