package integral

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// reflects reports whether the gain on leaving a phase, entered at time t or
// later, follows from the reflection principle.
func (p *pricer) reflects(phase *shape.Phase, t float64) bool {
	choice := phase.American && slices.ContainsFunc(phase.Exits, func(e shape.Exit) bool { return e.Next != nil })
	return phase.Steady(t, p.Expiry) && !choice
}

// reflectedValue returns the value of entering a phase, at the given spot, when
// the passages are complete.
func (p *pricer) reflectedValue(phase *shape.Phase, from origin, spot float64, entry []law.Passage) Estimate {
	if phase == nil || len(entry) == 0 || !p.spend(1) {
		return Estimate{}
	}
	if !p.reflects(phase, from.time) {
		w := p.market.Cash()
		life := p.Expiry - from.time
		breaks := append(w.Breakpoints(entry[0].Length(), life), p.timeBreaks(spot, from.time)...)
		return p.overTime(from, from.time, life, breaks,
			func(wait float64) float64 { return w.Density(wait, entry...) },
			func(t float64) (float64, Estimate) { return spot, p.value(phase, spot, t) })
	}
	if e := phase.Fired(spot, 0); e != nil {
		return p.reflectedValue(e.Next, from, spot, entry).plus(p.paid(e.Pay, from, entry))
	}
	return p.heldAfter(phase, from, entry).plus(p.reflectedGain(phase, from, spot, entry))
}

// reflectedGain returns the gain on leaving a phase that is entered, at the
// given spot, when the passages are complete.
func (p *pricer) reflectedGain(phase *shape.Phase, from origin, spot float64, entry []law.Passage) Estimate {
	var sum Estimate
	for _, edge := range edges(phase, spot, 0, from.spot) {
		leaving := p.passages(p.market.Cash(), entry, edge, p.Expiry-from.time)
		pay := edge.exit.Pay
		if phase.American {
			pay = max(pay, phase.Intrinsic(edge.exit.Level))
		}
		sum = sum.plus(p.paid(pay, from, leaving)).
			plus(p.reflectedValue(edge.exit.Next, from, edge.exit.Level, leaving)).
			plus(p.heldAfter(phase, from, leaving).times(-1))
	}
	return sum
}

// edge is one side of a corridor, with its own level and the opposite one as
// values of a motion.
type edge struct {
	exit         *shape.Exit
	level, other float64
}

// edges returns the sides of the corridor around a spot at time t. The motion is the log of the spot over
// base.
func edges(phase *shape.Phase, spot, t, base float64) []edge {
	below, above := phase.Corridor(spot, t)
	lo, hi := math.Inf(-1), math.Inf(1)
	if below != nil {
		lo = math.Log(phase.LevelAt(below, t) / base)
	}
	if above != nil {
		hi = math.Log(phase.LevelAt(above, t) / base)
	}
	return slices.DeleteFunc([]edge{{below, lo, hi}, {above, hi, lo}}, func(e edge) bool { return e.exit == nil })
}

// passages returns the series for leaving through an edge after the entry.
func (p *pricer) passages(w law.Motion, entry []law.Passage, e edge, horizon float64) []law.Passage {
	var all []law.Passage
	for _, start := range entry {
		series, ok := w.Exit(start, e.level, e.other, horizon)
		if all = append(all, series...); !ok || len(all) > law.MaxImages {
			p.err = shape.Refuse("%w", law.ErrNarrow)
			return nil
		}
	}
	return all
}

// paid returns the value of cash paid when the passages are complete.
func (p *pricer) paid(cash float64, from origin, after []law.Passage) Estimate {
	if cash == 0 || !p.spend(europeanWork*float64(len(after))) {
		return Estimate{}
	}
	value := cash * p.market.Cash().Touch(p.Rate, p.Expiry-from.time, after...)
	return Estimate{value, math.Abs(cash) * numeric.Rounding * float64(len(after))}
}

// imageRounding is the relative error of one image's Black-Scholes term.
const imageRounding = 1e-15

// heldAfter returns the value of a phase without its exits, held once the
// passages are complete.
func (p *pricer) heldAfter(phase *shape.Phase, from origin, after []law.Passage) Estimate {
	life, images := p.Expiry-from.time, float64(len(after))
	if phase.Units == 0 {
		chance := func(w law.Motion) float64 { return w.Mass(life, law.Everywhere(), after...) }
		return Estimate{p.market.Claim(phase.Cash, 0, life, chance), math.Abs(phase.Cash) * imageRounding * images}
	}
	p.spend(europeanWork * images)
	value := Estimate{p.market.Delivered(phase.Sign, from.spot, phase.Strike, life, after...), imageRounding * images * (from.spot + phase.Strike)}
	if b := p.boundaries[phase]; b != nil && p.spend(premiumWork*images) {
		premium, absErr := b.Premium(from.spot, phase.Strike, life, p.tol/phase.Units, after...)
		value = value.plus(Estimate{premium, absErr})
	}
	return value.times(phase.Units)
}
