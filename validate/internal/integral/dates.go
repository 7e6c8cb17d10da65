package integral

import (
	"math"
	"sort"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// A density is carried from date to date on panels this many standard
// deviations wide, each with panelRule. One step loses under panelError of it.
const panelWidth, panelError = 3, 1e-12

var panelRule = numeric.Legendre(12)

// measure is the distribution at one time of the log spot over its origin, as masses at ascending quadrature
// nodes.
type measure struct {
	time           float64
	places, masses []float64
}

func pointMass(t float64) measure { return measure{t, []float64{0}, []float64{1}} }

// density returns the measure's density at x after it has moved until time t, and
// the number of terms summed.
func (c measure) density(w law.Motion, t, x float64) (value, terms float64) {
	deviation := w.Vol * math.Sqrt(t-c.time)
	x -= w.Drift * (t - c.time)
	for i := sort.SearchFloat64s(c.places, x-(law.Cutoff+deviation)*deviation); i < len(c.places); i++ {
		z := (x - c.places[i]) / deviation
		if z < -law.Cutoff {
			break
		}
		value, terms = value+c.masses[i]*numeric.PDF(z), terms+1
	}
	return value / deviation, terms
}

// support returns the range that holds the measure at time t.
func (c measure) support(w law.Motion, from origin, t float64) law.Range {
	step := w.Support(t - c.time)
	return law.Range{Lo: c.places[0] + step.Lo, Hi: c.places[len(c.places)-1] + step.Hi}.Intersect(w.Support(t - from.time))
}

// zone is a range between neighbouring levels, with a spot inside it and the
// exit that holds there, if any.
type zone struct {
	law.Range
	spot float64
	exit *shape.Exit
}

// zones divides the line at a phase's levels at time t. The motion is the log of the spot over base.
func zones(phase *shape.Phase, t, base float64) []zone {
	levels := list.Map(phase.Exits, func(e shape.Exit) float64 { return phase.LevelAt(&e, t) })
	levels = numeric.Partition(0, math.Inf(1), levels)
	all := make([]zone, len(levels)-1)
	for i := range all {
		lo, hi := levels[i], levels[i+1]
		spot := min((lo+hi)/2, 2*lo+base)
		all[i] = zone{law.Range{Lo: math.Log(lo / base), Hi: math.Log(hi / base)}, spot, phase.Fired(spot, t)}
	}
	return all
}

// observedGain returns the gain on leaving a phase that is watched on dates.
func (p *pricer) observedGain(phase *shape.Phase, from origin) Estimate {
	var sum Estimate
	alive := pointMass(from.time)
	for i, date := range phase.Dates {
		if date <= from.time {
			continue
		}
		gain := p.gainOnDate(phase, from, alive, date)
		sum = sum.plus(gain).plus(Estimate{Error: math.Abs(gain.Value) * float64(i) * panelError})
		if i+1 < len(phase.Dates) {
			alive = p.survivors(phase, from, alive, date, phase.Dates[i+1])
		}
		if len(alive.places) == 0 {
			break
		}
	}
	return sum
}

// survivors moves a measure forward to a date and keeps the part that fires no exit, on panels fine enough
// for the step to the next date.
func (p *pricer) survivors(phase *shape.Phase, from origin, c measure, date, next float64) measure {
	const panelWork = 1000
	w, moved := p.market.Cash(), measure{time: date}
	widest := panelWidth * w.Vol * math.Sqrt(min(date-c.time, next-date))
	for _, z := range zones(phase, date, from.spot) {
		r := z.Intersect(c.support(w, from, date))
		if z.exit != nil || !(r.Lo < r.Hi) {
			continue
		}
		panels := math.Ceil((r.Hi - r.Lo) / widest)
		if !p.spend(panels * panelWork) {
			return measure{}
		}
		width := (r.Hi - r.Lo) / panels
		for i := range int(panels) {
			for k, node := range panelRule.Nodes {
				x := r.Lo + width*(float64(i)+node)
				density, terms := c.density(w, date, x)
				moved.places, moved.masses = append(moved.places, x), append(moved.masses, width*panelRule.Weights[k]*density)
				if terms > panelWork/10 && !p.spend(terms) {
					return measure{}
				}
			}
		}
	}
	return moved
}

// gainOnDate returns the gain from the part of a measure that fires an exit on a date.
func (p *pricer) gainOnDate(phase *shape.Phase, from origin, c measure, date float64) Estimate {
	var sum Estimate
	w, breaks := p.market.Cash(), p.spaceBreaks(from, date)
	discount, share := math.Exp(-p.Rate*(date-from.time)), 1/float64(max(1, len(phase.Dates)))
	for _, z := range zones(phase, date, from.spot) {
		if z.exit == nil {
			continue
		}
		r, inner, mass := z.Intersect(c.support(w, from, date)), 0.0, 0.0
		value, absErr := numeric.Integrate(func(x float64) float64 {
			density, terms := c.density(w, date, x)
			if density == 0 || !p.spend(terms) {
				return 0
			}
			gain := p.gain(phase, z.exit, from.spot*math.Exp(x), date)
			inner, mass = max(inner, gain.Error/(1+math.Exp(x))), max(mass, density*(r.Hi-r.Lo))
			return discount * density * gain.Value
		}, r.Lo, r.Hi, breaks, 4*p.tol*math.Sqrt(share))
		sum = sum.plus(Estimate{value, absErr + 2*p.maxDiscount*inner*min(1, mass)})
	}
	return sum
}

// spaceBreaks returns the values of the motion at which a gain on a date may have
// a kink, or nearly so.
func (p *pricer) spaceBreaks(from origin, date float64) []float64 {
	breaks := []float64{p.market.Cash().Drift * (date - from.time)}
	life := p.Expiry - date
	rounded := 6 * p.market.Vol * math.Sqrt(life)
	for _, phase := range p.Phases {
		if phase.Units > 0 {
			strike := math.Log(phase.Strike / from.spot)
			forward := strike - p.market.Cash().Drift*life
			breaks = append(breaks, forward-rounded, forward, forward+rounded)
			if b := p.boundaries[phase]; b != nil {
				breaks = append(breaks, strike+b.LogLevel(life))
			} else if phase.American {
				breaks = append(breaks, strike)
			}
		}
		for i := range phase.Exits {
			breaks = append(breaks, math.Log(phase.LevelAt(&phase.Exits[i], date)/from.spot))
		}
	}
	return breaks
}
