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
	chosen := priceChosen(ctx, p, s, nil)
	if chosen.Err != nil {
		return failure(fmt.Errorf("greeks: %w", chosen.Err))
	}
	r.Greeks, r.GreekErrors = chosen.Greeks, chosen.GreekErrors
	return r
}

// priceChosen prices a problem with Greeks, given the first of today's choices. Each further one is
// made by pricing both of its outcomes. If those are equal within their errors, the errors of the
// Greeks cover both.
func priceChosen(ctx context.Context, p Problem, s Settings, choices []bool) Result {
	const mostChoices = 8 // each may double the work
	today, err := settle.Today(p.Contract, p.Market, choices...)
	switch {
	case err != nil:
		return failure(err)
	case today.Chooser == products.Automatic:
		return priceRest(ctx, &today, p, s)
	case len(choices) == mostChoices:
		return failure(fmt.Errorf("%w: more than %d choices are open today", ErrNotApplicable, mostChoices))
	}
	best, other := priceChosen(ctx, p, s, append(choices, false)), priceChosen(ctx, p, s, append(choices, true))
	if err := cmp.Or(best.Err, other.Err); err != nil {
		return failure(err)
	}
	if (other.Price > best.Price) == (today.Chooser == products.Holder) {
		best, other = other, best
	}
	if math.Abs(best.Price-other.Price) <= best.Error+other.Error && best.GreekErrors != nil && other.GreekErrors != nil {
		for i, err := range best.GreekErrors.fields() {
			*err = max(*err, math.Abs(*best.Greeks.fields()[i]-*other.Greeks.fields()[i])+*other.GreekErrors.fields()[i])
		}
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
	if r.Err != nil {
		return r
	}
	r.Price += today.Paid
	for i := 0; i < len(today.Fired) && r.Greeks != nil; i++ {
		addPayment(&r, &today.Fired[i], p)
	}
	return vetted(r)
}

// addPayment adds the Greeks of one of today's payments. Until it is made it is a zero-coupon bond. Its
// size is fixed, unless a party chooses it: then it follows the spot, as an exercise value does.
func addPayment(r *Result, f *settle.Firing, p Problem) {
	if f.Lag > 0 {
		r.Greeks.Theta += p.Market.Rate.At(0) * f.Value
		r.Greeks.Rho -= f.Lag * f.Value
	}
	if f.By == products.Automatic || !f.Pay.VariesInSpace() {
		return
	}
	const rounding, bump = 0x1p-52, 0x1p-13 // the fourth root of the rounding error is the best bump for a second difference
	discount := p.Market.Discount(f.Lag)
	p.Market.Spot = settle.Spot(p.Contract, p.Market)
	d := differences{
		price:     func(m market.Market) (float64, error) { return discount * f.Pay.At(m.Spot, 0), nil },
		exercised: func(_, _ float64) bool { return false },
		base:      f.Value, noise: rounding * (math.Abs(f.Value) + p.Market.Spot),
	}
	h, side := bump*p.Market.Spot, 0.0
	breaks, _ := f.Pay.Breaks()
	for _, x := range breaks { // the differences must not straddle one
		if gap := p.Market.Spot - x; gap != 0 && math.Abs(gap) <= 2*h {
			side = math.Copysign(1, gap)
		}
	}
	delta, gamma := d.along(h, side, p.Market, spotShifted)
	r.Greeks.Delta, r.Greeks.Gamma = r.Greeks.Delta+delta.value, r.Greeks.Gamma+gamma.value
	if e := r.GreekErrors; e != nil {
		e.Delta, e.Gamma = e.Delta+delta.err, e.Gamma+gamma.err
	}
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
	}
	return e
}
