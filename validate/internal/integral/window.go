package integral

import (
	"math"

	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// watchedGain returns the gain on leaving a phase whose window is open.
func (p *pricer) watchedGain(phase *shape.Phase, from origin) Estimate {
	var sum Estimate
	w, span := p.market.Cash().Relative(phase.Growth), phase.Close-from.time
	for _, e := range edges(phase, from.spot, from.time, from.spot) {
		series := p.passages(w, []law.Passage{{}}, e, span)
		sum = sum.plus(p.gainOnEdge(phase, e.exit, from, from.time, w.Breakpoints(math.Abs(e.level), span), func(wait float64) float64 {
			p.spend(float64(len(series)))
			return w.Density(wait, series...)
		}))
	}
	return sum
}

// lateGain returns the gain on leaving a phase whose window has yet to open:
// as it opens, or from one of its corridors afterwards.
func (p *pricer) lateGain(phase *shape.Phase, from origin) Estimate {
	w, open, span := p.market.Cash().Relative(phase.Growth), phase.Open-from.time, phase.Close-phase.Open
	sum := p.gainOnDate(phase, from, pointMass(from.time), phase.Open)
	for _, z := range zones(phase, from.time, from.spot) {
		if z.exit != nil {
			continue
		}
		for _, e := range edges(phase, z.spot, from.time, from.spot) {
			images := len(p.passages(w, []law.Passage{{Level: e.level}}, e, span))
			breaks := append(w.Breakpoints(math.Abs(e.level-w.Drift*open), span), w.Breakpoints(w.Vol*math.Sqrt(open), span)...)
			for _, t := range w.Breakpoints(math.Abs(e.level), open+span) {
				breaks = append(breaks, t-open)
			}
			sum = sum.plus(p.gainOnEdge(phase, e.exit, from, phase.Open, breaks, func(wait float64) float64 {
				if !p.spend(europeanWork * float64(images)) {
					return 0
				}
				return w.LateDensity(open, wait, e.level, e.other)
			}))
		}
	}
	return sum
}

// gainOnEdge integrates the gain at an exit's level, from start until the window
// closes, against the density of the wait.
func (p *pricer) gainOnEdge(phase *shape.Phase, e *shape.Exit, from origin, start float64, breaks []float64, density func(float64) float64) Estimate {
	breaks = append(breaks, p.timeBreaks(e.Level, start)...)
	return p.overTime(from, start, phase.Close-start, breaks, density, func(t float64) (float64, Estimate) {
		level := phase.LevelAt(e, t)
		return level, p.gain(phase, e, level, t)
	})
}

// overTime integrates what is received at a random time in the span after start against that time's density,
// and discounts it to the origin.
func (p *pricer) overTime(from origin, start, span float64, breaks []float64,
	density func(wait float64) float64, received func(t float64) (spot float64, value Estimate),
) Estimate {
	inner := 0.0
	value, absErr := numeric.IntegrateTime(func(wait float64) float64 {
		weight := density(wait)
		if math.Abs(weight)*span < numeric.NegligibleMass {
			return 0
		}
		spot, e := received(start + wait)
		inner = max(inner, e.Error/(1+spot/from.spot))
		return weight * math.Exp(-p.Rate*(start+wait-from.time)) * e.Value
	}, span, breaks, 4*p.tol)
	return Estimate{value, absErr + 2*p.maxDiscount*inner}
}

// timeBreaks returns the waits after start at which a value on a level may have
// a kink.
func (p *pricer) timeBreaks(level, start float64) []float64 {
	var breaks []float64
	for _, phase := range p.Phases {
		breaks = append(breaks, phase.Open-start, phase.Close-start)
		for _, date := range phase.Dates {
			breaks = append(breaks, date-start)
		}
		if b := p.boundaries[phase]; b != nil {
			breaks = append(breaks, p.Expiry-b.Life(math.Log(level/phase.Strike))-start)
		}
	}
	return breaks
}
