package market

import (
	"cmp"
	"fmt"
	"math"
)

// DeltaConvention is the delta by which an FX market quotes its smile. With k = ln(K/F), s = vol·√expiry,
// d± = −k/s ± s/2, and φ = 1 for a call or −1 for a put, the deltas are
//
//	ForwardDelta           φ·N(φd₊)
//	AdjustedForwardDelta   φ·N(φd₋)·K/F
//
// A spot delta is the forward one times the foreign discount factor. An adjusted delta includes the premium, which is
// paid in the foreign currency.
type DeltaConvention string

// The conventions.
const (
	SpotDelta            DeltaConvention = "spot"
	ForwardDelta         DeltaConvention = "forward"
	AdjustedSpotDelta    DeltaConvention = "spot-adjusted"
	AdjustedForwardDelta DeltaConvention = "forward-adjusted"
)

// ATMConvention says which strike is at the money.
type ATMConvention string

// The conventions. At the delta-neutral strike, the deltas of a call and a put cancel.
const (
	DeltaNeutralATM ATMConvention = "delta-neutral"
	ForwardATM      ATMConvention = "forward"
)

// SmileConvention says which strikes the quotes of a smile by delta stand for. It has no default.
type SmileConvention struct {
	Delta DeltaConvention
	ATM   ATMConvention
}

// Quote returns the quote of the option that has a delta at its own vol, on the forwards of a valid market. The delta is
// a fraction: 0.25 for a call, −0.25 for a put, and 0 for the option at the money.
//
// An adjusted call delta rises with the strike and then falls. The strike is the one on the falling side, as is standard,
// and a delta above the peak is an error. The foreign discount factor is Forward × Discount / Spot, and so takes in any dividends.
func (c SmileConvention) Quote(m Market, expiry, delta, vol float64) (Quote, error) {
	err := cmp.Or(c.validate(), positive("expiry", expiry), positive("vol", vol))
	if err != nil {
		return Quote{}, err
	}
	forward, scale := m.Forward(expiry), 1.0
	if c.Delta == SpotDelta || c.Delta == AdjustedSpotDelta {
		scale = forward * m.atHome().Discount(expiry) / m.Spot
	}
	o := deltaCurve{vol * math.Sqrt(expiry), math.Copysign(1, delta), c.Delta == AdjustedSpotDelta || c.Delta == AdjustedForwardDelta}
	var k float64
	switch {
	case !(forward > 0):
		return Quote{}, positive("the forward", forward)
	case !(math.Abs(delta) < 1):
		return Quote{}, fmt.Errorf("delta: must be between -1 and 1, not %v", delta)
	case delta != 0:
		var most float64
		if k, most = o.moneyness(math.Abs(delta) / scale); math.Abs(delta) >= most*scale {
			return Quote{}, fmt.Errorf("no strike has a %s delta of %v at a vol of %.4g%%: the largest in size is %.4g", c.Delta, delta, 100*vol, o.sign*most*scale)
		}
	case c.ATM == DeltaNeutralATM && o.adjusted:
		k = -o.deviation * o.deviation / 2
	case c.ATM == DeltaNeutralATM:
		k = o.deviation * o.deviation / 2
	}
	q := Quote{expiry, forward * math.Exp(k), vol}
	return q, positive("strike", q.Strike)
}

func (c SmileConvention) validate() error {
	switch {
	case c.Delta != SpotDelta && c.Delta != ForwardDelta && c.Delta != AdjustedSpotDelta && c.Delta != AdjustedForwardDelta:
		return fmt.Errorf("delta: must be spot, forward, spot-adjusted or forward-adjusted, not %q", c.Delta)
	case c.ATM != DeltaNeutralATM && c.ATM != ForwardATM:
		return fmt.Errorf("atm: must be delta-neutral or forward, not %q", c.ATM)
	}
	return nil
}

// deltaCurve is the size of a call's or a put's forward delta, as a function of k.
type deltaCurve struct {
	deviation, sign float64
	adjusted        bool
}

func (o deltaCurve) at(k float64) float64 {
	if s := o.deviation; !o.adjusted {
		return normal(o.sign * (s/2 - k/s))
	}
	return math.Exp(k) * normal(o.sign*o.lowerD(k))
}

func (o deltaCurve) lowerD(k float64) float64 { return -k/o.deviation - o.deviation/2 }

// moneyness returns the k at which the curve has a size, provided that this is below the most that it reaches.
func (o deltaCurve) moneyness(size float64) (k, most float64) {
	const tail = 30 // deviations, beyond which N is 0 or 1
	s := o.deviation
	lo, hi, most := -s*(tail+s), s*(tail+s), 1.0
	switch {
	case o.adjusted && o.sign < 0: // it grows like K/F
		hi, most = hi+max(math.Log(size), 0), math.Inf(1)
	case o.adjusted: // it peaks where s·N(d₋) = n(d₋)
		lo = crossing(lo, s*s, func(k float64) bool {
			d := o.lowerD(k)
			return s*normal(d) < math.Exp(-d*d/2)/(math.Sqrt2*math.SqrtPi)
		})
		most = o.at(lo)
	}
	return crossing(lo, hi, func(k float64) bool { return o.sign*o.at(k) < o.sign*size }), most
}

// crossing returns the point at which a test turns true, by bisection.
func crossing(lo, hi float64, past func(float64) bool) float64 {
	for range 64 {
		if mid := (lo + hi) / 2; past(mid) {
			hi = mid
		} else {
			lo = mid
		}
	}
	return (lo + hi) / 2
}

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
