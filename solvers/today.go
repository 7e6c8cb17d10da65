package solvers

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// withPendingGreeks gives Greeks to a result that a method has left without them, because a payment or a choice of today's is pending.
func withPendingGreeks(ctx context.Context, p Problem, s Settings, r Result) Result {
	if today, err := settle.Today(p.Contract, p.Market); err != nil || !today.Pending() {
		return r
	}
	s.Profile, s.Boundaries, s.Surface = false, false, false
	chosen := priceChosen(p, nil, func(today *settle.Settlement) Result { return priceRest(ctx, today, p, s) })
	if chosen.Err != nil {
		return failure(fmt.Errorf("greeks: %w", chosen.Err))
	}
	r.Greeks, r.GreekErrors = chosen.Greeks, chosen.GreekErrors
	return r
}

// priceChosen prices a problem once it is settled, given the first of today's choices. Each further one is
// made by pricing both of its outcomes. If those are equal within their errors, the errors of the
// Greeks and of any other sensitivities cover both.
func priceChosen(p Problem, choices []bool, price func(*settle.Settlement) Result) Result {
	const mostChoices = 8 // each may double the work
	today, err := settle.Today(p.Contract, p.Market, choices...)
	switch {
	case err != nil:
		return failure(err)
	case today.Chooser == products.Automatic:
		return price(&today)
	case len(choices) == mostChoices:
		return failure(fmt.Errorf("%w: more than %d choices are open today", ErrNotApplicable, mostChoices))
	}
	best, other := priceChosen(p, append(choices, false), price), priceChosen(p, append(choices, true), price)
	if err := cmp.Or(best.Err, other.Err); err != nil {
		return failure(err)
	}
	if (other.Price > best.Price) == (today.Chooser == products.Holder) {
		best, other = other, best
	}
	if math.Abs(best.Price-other.Price) > best.Error+other.Error {
		return best
	}
	cover := func(err *float64, value, other, otherErr float64) { *err = max(*err, math.Abs(value-other)+otherErr) }
	for i := 0; i < len(best.GreekErrors.fields()) && other.GreekErrors != nil; i++ {
		cover(best.GreekErrors.fields()[i], *best.Greeks.fields()[i], *other.Greeks.fields()[i], *other.GreekErrors.fields()[i])
	}
	for i, o := range other.sensitivities {
		b := &best.sensitivities[i]
		cover(&b.SlopeError, b.Slope, o.Slope, o.SlopeError)
		cover(&b.CurvatureError, b.Curvature, o.Curvature, o.CurvatureError)
		b.Err = cmp.Or(b.Err, o.Err)
	}
	return best
}

func (g *Greeks) fields() []*float64 { return pricing.Fields((*pricing.Greeks)(g)) }

// priceRest prices what remains of a problem after today's triggers, and adds what they pay.
func priceRest(ctx context.Context, today *settle.Settlement, p Problem, s Settings) Result {
	r := Result{Status: OK}
	if today.Rest.Start != nil {
		r, _ = Price(ctx, today.Rest, p.Market, s) // the result holds any error
	} else if s.Greeks {
		r.Greeks, r.GreekErrors = new(Greeks), new(Greeks)
	}
	return withPayments(r, today, p, nil)
}

// withPayments adds what today's triggers pay to the result of the rest of a problem, which has a sensitivity to each of the inputs.
//
// Until a payment is made it is a zero-coupon bond. Its size is fixed, unless a party chooses it: then it
// follows the spot, as an exercise value does.
func withPayments(r Result, today *settle.Settlement, p Problem, inputs []market.Input) Result {
	if r.Err != nil {
		return r
	}
	r.Price += today.Paid
	for i := range today.Fired {
		f := &today.Fired[i]
		if r.Greeks != nil {
			spot, moved := settle.Spot(p.Contract, p.Market), paymentSensitivity(f, p, market.Input{Kind: market.Spot})
			r.Greeks.Delta, r.Greeks.Gamma, r.Greeks.Rho = r.Greeks.Delta+moved.Slope/spot, r.Greeks.Gamma+moved.Curvature/(spot*spot), r.Greeks.Rho-f.Lag*f.Value
			if e := r.GreekErrors; e != nil {
				e.Delta, e.Gamma = e.Delta+moved.SlopeError/spot, e.Gamma+moved.CurvatureError/(spot*spot)
			}
			if f.Lag > 0 {
				r.Greeks.Theta += p.Market.Rate.At(0) * f.Value
			}
		}
		for k, in := range inputs {
			to, own := &r.sensitivities[k], pricing.WithMixed(in, func(in market.Input) pricing.Sensitivity { return paymentSensitivity(f, p, in) })
			to.Slope, to.SlopeError, to.Curvature, to.CurvatureError = to.Slope+own.Slope, to.SlopeError+own.SlopeError, to.Curvature+own.Curvature, to.CurvatureError+own.CurvatureError
		}
	}
	return vetted(r)
}

// paymentSensitivity returns that of one of today's payments.
func paymentSensitivity(f *settle.Firing, p Problem, in market.Input) pricing.Sensitivity {
	const rounding, bump = 0x1p-52, 0x1p-13 // the fourth root of the rounding error is the best bump for a second difference
	m, spot, side := p.Market, settle.Spot(p.Contract, p.Market), 0.0
	d := differences{exercised: never, base: f.Value, noise: rounding * (math.Abs(f.Value) + spot)}
	switch discount := m.Discount(f.Lag); {
	case in.Kind == market.Rate && f.Lag > 0:
		m = market.Market{Spot: 1, Rate: m.Rate}
		d.price = func(m market.Market) (float64, error) { return f.Value / discount * m.Discount(f.Lag), nil }
	case in.Kind == market.Spot && f.By != products.Automatic && f.Pay.VariesInSpace():
		in.Sticky = market.StickyLocalVol
		d.price = func(m market.Market) (float64, error) { return discount * f.PayIn(m), nil }
		breaks, _ := f.Pay.Breaks()
		for _, x := range breaks { // the differences must not straddle one
			if gap := spot - x; gap != 0 && math.Abs(gap) <= 2*bump*spot {
				side = math.Copysign(1, gap)
			}
		}
	default:
		return pricing.Sensitivity{}
	}
	return d.sensitivity(bump, side, m, in)
}

// eventsToday returns an event for the plain triggers that hold today, and one for each other that fires.
// A contract that expires now is one event, which has its whole price.
func eventsToday(p Problem, price float64) (events []Event) {
	if p.Contract.Expiry == 0 {
		return []Event{{State: p.Contract.Start.Name, Kind: "today", Probability: 1, Value: price}}
	}
	if rest, paid := p.Contract.Settled(p.Market.Spot); paid != 0 || rest.Start != p.Contract.Start {
		events = []Event{{State: p.Contract.Start.Name, Kind: "today", Probability: 1, Value: paid}}
	}
	today, _ := settle.Today(p.Contract, p.Market) // it has been priced, so this does not fail
	for _, f := range today.Fired {
		events = append(events, Event{State: f.State, Kind: "trigger", Trigger: f.Number, Probability: 1, Value: f.Value})
	}
	return events
}

// immediate prices a model that has ended, or expires now, given its value at a spot.
func immediate(spot float64, greeks bool, value func(spot float64) float64) pricing.Estimate {
	e := pricing.Estimate{Price: value(spot)}
	if !pricing.Finite(e.Price) {
		e.Err = fmt.Errorf("payoff: what is due today is %v at spot %v", e.Price, spot)
	}
	if h := spot * 0x1p-26; greeks {
		below, above := (e.Price-value(spot-h))/h, (value(spot+h)-e.Price)/h
		e.Greeks = &pricing.Greeks{Delta: (below + above) / 2}
		e.GreekErrors = &pricing.Greeks{Delta: math.Abs(above-below)/2 + 0x1p-51*math.Abs(e.Price)/h}
		// A second difference needs a wider step. At a kink it grows as the step shrinks, and gamma is then 0 on either side.
		second := func(h float64) float64 { return (value(spot+h) - 2*e.Price + value(spot-h)) / (h * h) }
		h = spot * 0x1p-13
		rounding := 0x1p-49 * (math.Abs(e.Price) + math.Abs(e.Greeks.Delta)*spot) / (h * h)
		if near, far := second(h), second(2*h); math.Abs(near) > rounding && math.Abs(near-far) < math.Abs(near)/8 {
			e.Greeks.Gamma, e.GreekErrors.Gamma = near, math.Abs(near-far)+rounding
		}
	}
	return e
}
