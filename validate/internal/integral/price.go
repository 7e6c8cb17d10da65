// Package integral prices a graph of calls, puts and barriers by quadrature
// against the laws of the times at which its triggers fire.
//
// A phase is worth what it would be without exits, plus the expected gain on
// leaving it: what the exit gives, less what is given up. Where fixed levels are
// watched throughout, reflection gives that expectation in closed form but for
// one integral over time, the early-exercise premium. Elsewhere the gain is
// integrated against the density of the exit (Dai and Kwok 2004, eq. 7).
package integral

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// maxWork is the work limit of one price, which is a few seconds. The unit is about one evaluation of a
// normal density.
const maxWork = 2e8

// The work of a European value and of an early-exercise premium, for each image.
const europeanWork, premiumWork = 10, 600

// Estimate is a value and the size of its error.
type Estimate struct{ Value, Error float64 }

func (e Estimate) plus(other Estimate) Estimate {
	return Estimate{e.Value + other.Value, e.Error + other.Error}
}

func (e Estimate) times(factor float64) Estimate {
	return Estimate{e.Value * factor, e.Error * math.Abs(factor)}
}

type pricer struct {
	ctx context.Context //nolint:containedctx // a pricer lives for one call
	shape.Problem
	market      law.Market
	tol         float64
	maxDiscount float64 // over the contract's life
	// boundaries has the phases in which early exercise may pay.
	boundaries map[*shape.Phase]*kim.Boundary
	work       float64
	err        error
}

// Price returns the value of a contract that has not ended today. It aims well inside tol, since one more digit
// costs little.
func Price(ctx context.Context, d shape.Problem, tol float64) (Estimate, error) {
	m := law.NewMarket(d.Rate, d.Yield, d.Vol)
	p := &pricer{ctx: ctx, Problem: d, market: m, maxDiscount: m.MaxDiscount(d.Expiry), boundaries: map[*shape.Phase]*kim.Boundary{}}
	size := d.Spot
	for _, phase := range d.Phases {
		size = max(size, math.Abs(phase.Cash), phase.Units*max(d.Spot, phase.Strike))
	}
	p.tol = max(min(tol/200, numeric.Tolerance*d.Spot), numeric.Rounding*size)
	// The phases' boundaries share half the tolerance.
	boundaryError, err := p.solveBoundaries(min(tol/(2*size*p.maxDiscount*float64(len(d.Phases))), kim.Tolerance))
	if err != nil {
		return Estimate{}, err
	}
	value := p.value(d.Start, d.Spot, 0)
	if p.err != nil {
		return Estimate{}, p.err
	}
	// The Gauss and Kronrod rules can agree by chance, so the integrals' tolerance is counted too.
	absErr := boundaryError + size*p.maxDiscount*law.Rounding(d.Vol, d.Expiry) + 50*p.tol
	return value.plus(Estimate{d.Paid, absErr}), nil
}

// spend counts work, and reports whether the pricer may go on.
func (p *pricer) spend(work float64) bool {
	if p.work += work; p.err == nil {
		p.err = p.ctx.Err()
	}
	if p.work > maxWork && p.err == nil {
		p.err = shape.Refuse("the integrals are too many or too deeply nested")
	}
	return p.err == nil
}

// value returns the value of entering a phase, which may be nil, at a spot and time.
func (p *pricer) value(phase *shape.Phase, spot, t float64) Estimate {
	if phase == nil || !p.spend(1) {
		return Estimate{}
	}
	if phase.Watches(t) {
		if e := phase.Fired(spot, t); e != nil {
			return p.value(e.Next, spot, t).plus(Estimate{Value: e.Pay})
		}
	}
	held := p.held(phase, spot, t)
	switch {
	case len(phase.Exits) == 0 || t >= phase.Close:
		return held
	case p.reflects(phase, t):
		return held.plus(p.reflectedGain(phase, origin{spot, t}, spot, []law.Passage{{}}))
	case len(phase.Dates) > 0:
		return held.plus(p.observedGain(phase, origin{spot, t}))
	case t < phase.Open:
		return held.plus(p.lateGain(phase, origin{spot, t}))
	}
	return held.plus(p.watchedGain(phase, origin{spot, t}))
}

// origin is the spot and time from which a motion is measured.
type origin struct{ spot, time float64 }

// held returns the value of a phase without its exits.
func (p *pricer) held(phase *shape.Phase, spot, t float64) Estimate {
	life := max(0, p.Expiry-t)
	switch b := p.boundaries[phase]; {
	case phase.Units == 0:
		return Estimate{Value: phase.Cash * math.Exp(-p.Rate*life)}
	case life == 0:
		return Estimate{Value: phase.Intrinsic(spot)}
	case b == nil:
		p.spend(europeanWork)
		return Estimate{Value: phase.Units * p.market.European(phase.Sign, spot, phase.Strike, life)}
	case b.KnocksOut():
		return p.heldAfter(phase, origin{spot, t}, []law.Passage{{}})
	default:
		p.spend(premiumWork)
		value, absErr := b.Value(spot, phase.Strike, life, p.tol/phase.Units)
		return Estimate{value, absErr}.times(phase.Units)
	}
}

// gain returns what the holder gains as an exit fires at a spot and time. A
// holder who may exercise can do so just before.
func (p *pricer) gain(phase *shape.Phase, e *shape.Exit, spot, t float64) Estimate {
	exit := p.value(e.Next, spot, t).plus(Estimate{Value: e.Pay})
	if phase.American {
		exit.Value = max(exit.Value, phase.Intrinsic(spot))
	}
	return exit.plus(p.held(phase, spot, t).times(-1))
}
