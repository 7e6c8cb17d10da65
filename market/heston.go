package market

import (
	"cmp"
	"errors"
	"math"
)

// Heston is a variance v that reverts to Theta from V0 (Heston 1993):
//
//	dS/S = (rate − yield) dt + √v dW,   dv = Kappa (Theta − v) dt + Xi √v dZ,   dW dZ = Rho dt.
//
// Feller's condition, 2 Kappa Theta ≥ Xi², need not hold.
type Heston struct{ V0, Kappa, Theta, Xi, Rho float64 }

// variance is the [factor] of Heston's model, with or without a leverage function.
type variance struct {
	Heston
	leveraged bool
	mixing    float64
}

// HestonVol returns a stochastic volatility. With [Jumps] it is Bates's model.
// Its At is the square root of the expected variance, and Shifted moves √V0.
func HestonVol(h Heston) Volatility {
	mean := func(t float64) float64 { return math.Sqrt(h.V0 + (h.V0-h.Theta)*math.Expm1(-h.Kappa*t)) }
	return Volatility{term: Varying(mean), factor: &variance{Heston: h, mixing: 1}}
}

// LeveragedVol returns the local-stochastic volatility L(S, t)·√v, where v follows h
// with its Xi scaled by mixing. A solver fits the leverage function L so that European
// options cost what they do under target, which must not be stochastic. So a
// mixing of 0 gives target itself. At and Shifted are those of target.
func LeveragedVol(h Heston, target Volatility, mixing float64) Volatility {
	if target.Stochastic() {
		target = TermVol(Curve{term: &term{quoted: &quotation{key: keyImplied, err: errors.New("the target of a leverage must not be stochastic")}}})
	}
	target.factor = &variance{Heston: h, leveraged: true, mixing: mixing}
	return target
}

// Heston returns the parameters of a volatility made by [HestonVol] or [LeveragedVol], with Xi already
// scaled by any mixing.
func (v Volatility) Heston() (h Heston, ok bool) {
	f, ok := v.factor.(*variance)
	if !ok {
		return Heston{}, false
	}
	h = f.Heston
	h.Xi *= f.mixing
	return h, true
}

// LeverageTarget returns the target of a volatility made by [LeveragedVol].
func (v Volatility) LeverageTarget() (target Volatility, ok bool) {
	if f, ok := v.factor.(*variance); !ok || !f.leveraged {
		return Volatility{}, false
	}
	v.factor = nil
	return v, true
}

func (f *variance) shifted(v Volatility, by, _ float64) Volatility {
	if target, ok := v.LeverageTarget(); ok {
		return LeveragedVol(f.Heston, target.Shifted(by), f.mixing)
	}
	h := f.Heston
	root := math.Sqrt(h.V0) + by
	h.V0 = root * math.Abs(root) // a negative root gives a negative V0, which Validate refuses
	return HestonVol(h)
}

func (f *variance) validate() error {
	err := cmp.Or(notNegative("v0", f.V0), notNegative("kappa", f.Kappa), notNegative("theta", f.Theta), notNegative("xi", f.Xi), correlation("rho", f.Rho))
	if err == nil && f.leveraged && f.V0 == 0 {
		err = errors.New("v0: must be positive, or no leverage gives the spot a volatility today")
	}
	return cmp.Or(in("heston", err), notNegative("mixing", f.mixing))
}
