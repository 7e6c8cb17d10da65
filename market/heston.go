package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Heston is a variance v that reverts to Theta from V0 (Heston 1993):
//
//	dS/S = (rate − yield) dt + √v dW,   dv = Kappa (Theta − v) dt + Xi √v dZ,   dW dZ = Rho dt.
//
// Feller's condition, 2 Kappa Theta ≥ Xi², need not hold.
type Heston struct{ V0, Kappa, Theta, Xi, Rho float64 }

// factor is a stochastic variance.
type factor struct {
	Heston
	leveraged bool
	mixing    float64
}

// HestonVol returns a stochastic volatility. With [Jumps] it is Bates's model.
// Its At is the root of the mean variance, and Shifted moves √V0.
func HestonVol(h Heston) Volatility {
	mean := func(t float64) float64 { return math.Sqrt(h.V0 + (h.V0-h.Theta)*math.Expm1(-h.Kappa*t)) }
	return Volatility{term: Varying(mean), factor: &factor{Heston: h, mixing: 1}}
}

// LeveragedVol returns the local-stochastic volatility L(S, t)·√v, where v follows h
// with its Xi scaled by mixing. A solver fits the leverage L so that European
// options cost what they do under target, which has no factor of its own. So a
// mixing of 0 is target itself. At and Shifted are those of target.
func LeveragedVol(h Heston, target Volatility, mixing float64) Volatility {
	if target.factor != nil {
		target = TermVol(Curve{term: &term{quoted: &quotation{key: keyImplied, err: errors.New("the target of a leverage must not be stochastic")}}})
	}
	target.factor = &factor{Heston: h, leveraged: true, mixing: mixing}
	return target
}

// Heston returns the variance of a stochastic volatility, with its Xi already
// scaled by any mixing.
func (v Volatility) Heston() (h Heston, ok bool) {
	if v.factor == nil {
		return Heston{}, false
	}
	h = v.factor.Heston
	h.Xi *= v.factor.mixing
	return h, true
}

// LeverageTarget returns the target of a volatility made by [LeveragedVol].
func (v Volatility) LeverageTarget() (target Volatility, ok bool) {
	if v.factor == nil || !v.factor.leveraged {
		return Volatility{}, false
	}
	v.factor = nil
	return v, true
}

// shiftedFactor is Shifted for a stochastic volatility.
func (v Volatility) shiftedFactor(by float64) Volatility {
	if target, ok := v.LeverageTarget(); ok {
		return LeveragedVol(v.factor.Heston, target.Shifted(by), v.factor.mixing)
	}
	h := v.factor.Heston
	root := math.Sqrt(h.V0) + by
	h.V0 = root * math.Abs(root) // negative, and so refused, if the root is
	return HestonVol(h)
}

func (f *factor) validate() error {
	if f == nil {
		return nil
	}
	err := cmp.Or(notNegative("v0", f.V0), notNegative("kappa", f.Kappa), notNegative("theta", f.Theta), notNegative("xi", f.Xi))
	switch {
	case err != nil:
		return fmt.Errorf("heston: %w", err)
	case !(math.Abs(f.Rho) <= 1):
		return fmt.Errorf("heston: rho: must be from -1 to 1, not %v", f.Rho)
	case f.leveraged && f.V0 == 0:
		return errors.New("heston: v0: must be positive, or no leverage gives the spot a volatility today")
	}
	return notNegative("mixing", f.mixing)
}
