package formula

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Estimate is the value of a formula that needs numerical work.
type Estimate struct {
	Price float64
	// Error is a cautious estimate of the numerical error in Price. It leaves out
	// the bias of a formula that is not exact.
	Error float64
	// Exact says that the formula and its American part are exact for these terms.
	Exact bool
	// Formula names the source and equation used.
	Formula string
}

// American values American calls and puts. The formulas for knock-ins call it
// with their own terms at other spots and shorter lives.
type American interface {
	Value(Terms) (Estimate, error)
}

// Kim is a solution of the early-exercise integral equation (Kim 1990), which for
// a put is
//
//	P(S, T) = p(S, T) + ∫₀ᵀ [rX e^(−rt) N(−d₂) − qS e^(−qt) N(−d₁)] dt,
//
// with d₁ and d₂ struck at S*(T − t). The boundary is a polynomial fixed by
// collocation (Andersen, Lake and Offengenden 2016). A Kim is safe to use
// concurrently.
type Kim struct {
	terms    Terms
	boundary *kim.Boundary
}

// SolveKim finds the exercise boundary for lives up to t.Expiry. It is exact up to
// the error it reports, for which it aims at tol, or at 5e-8 of the spot or strike
// if tol is 0 or larger than that. It does not apply where there are two
// boundaries: to a put with q < r < 0, or a call with r < q < 0.
func SolveKim(t Terms, tol float64) (*Kim, error) {
	if err := cmp.Or(t.validate(), solvers.Settings{Tolerance: tol}.Validate()); err != nil {
		return nil, err
	}
	relative := min(kim.Tolerance, cmp.Or(tol/(4*max(t.Spot, t.Strike)), kim.Tolerance))
	b, err := kim.Solve(t.law(), t.sign(), t.Expiry, relative)
	if err != nil {
		return nil, shape.Refuse("%w", err)
	}
	return &Kim{t, b}, nil
}

// Value returns the price of the American option. The terms may differ from those
// solved for in spot and strike, and by an earlier expiry.
func (k *Kim) Value(t Terms) (Estimate, error) {
	p, err := newPart(t, k)
	if err != nil {
		return Estimate{}, err
	}
	value, absErr := p.value(t.Spot, t.Expiry, 1)
	return p.estimate(value, absErr, true, "Kim integral equation")
}

// Boundary returns S*(life), for a life from 0 to the expiry solved for. If early
// exercise never pays, that is +Inf for a call and 0 for a put.
func (k *Kim) Boundary(life float64) (float64, error) {
	if k.boundary == nil || !(life >= 0 && life <= k.terms.Expiry) {
		return 0, fmt.Errorf("life: must be from 0 to the expiry solved for, %v, not %v", k.terms.Expiry, life)
	}
	return k.terms.Strike * math.Exp(k.boundary.LogLevel(life)), nil
}

// CriticalLife returns Dai and Kwok's (2004) τ_H, the root of S*(τ) = level: the
// longest life with which the option is exercised there. It is 0 if there is
// none, and at most the expiry solved for.
func (k *Kim) CriticalLife(level float64) float64 {
	if k.boundary == nil {
		return 0
	}
	return k.boundary.Life(math.Log(level / k.terms.Strike))
}

// covers returns an error unless the boundary is that of the given terms.
func (k *Kim) covers(t Terms) error {
	own := k.terms
	own.Spot, own.Strike, own.Expiry = t.Spot, t.Strike, min(own.Expiry, t.Expiry)
	if own != t {
		return errors.New("the integral equation was solved for another type, rate, yield or volatility, or a shorter life")
	}
	return nil
}

// BoundaryLimits returns S*(0⁺) and S*(∞), between which the exercise boundary
// lies (Dai and Kwok 2004, eq. 6). For a call they are X·max(1, r/q) and
// X·μ₊/(μ₊ − 1). They are exact wherever [SolveKim] applies.
func BoundaryLimits(t Terms) (expiring, perpetual float64, err error) {
	if err := t.validate(); err != nil {
		return 0, 0, err
	}
	if expiring, perpetual, err = kim.Limits(t.law(), t.sign()); err != nil {
		return 0, 0, shape.Refuse("%w", err)
	}
	return t.Strike * math.Exp(expiring), t.Strike * math.Exp(perpetual), nil
}

// AmericanFunc makes a function an [American].
type AmericanFunc func(Terms) (Estimate, error)

// Value calls f.
func (f AmericanFunc) Value(t Terms) (Estimate, error) { return f(t) }

// ByMethod returns an American part that is priced under the given settings: by
// the PDE, a lattice or any other [solvers.Method].
func ByMethod(ctx context.Context, s solvers.Settings) American {
	return AmericanFunc(func(t Terms) (Estimate, error) {
		if err := t.validate(); err != nil {
			return Estimate{}, err
		}
		r, err := solvers.Price(ctx, products.American(t.Payoff(), t.Expiry), t.Market(), s)
		return Estimate{r.Price, r.Error, r.Status != solvers.Approximate, r.Message}, err
	})
}

// part supplies the values of the American vanilla to one formula. It keeps the first error that it meets.
type part struct {
	Terms
	american American
	// kim is set if that is the American part.
	kim   *Kim
	exact bool
	err   error
}

func newPart(t Terms, a American) (*part, error) {
	if err := t.validate(); err != nil {
		return nil, err
	}
	k, isKim := a.(*Kim)
	var err error
	switch {
	case a == nil || isKim && k == nil:
		k, err = SolveKim(t, 0)
	case isKim:
		err = k.covers(t)
	}
	return &part{Terms: t, american: a, kim: k, exact: true}, err
}

// tolerance returns the tolerance of an integral.
func (p *part) tolerance() float64 { return numeric.Tolerance * p.Spot }

// value returns weight times the American value, and the error of that.
func (p *part) value(spot, life, weight float64) (value, absErr float64) {
	switch {
	case life <= 0:
		return weight * p.intrinsic(spot), 0
	case p.err != nil || weight == 0:
		return 0, 0
	case p.kim != nil:
		value, absErr = p.kim.boundary.Value(spot, p.Strike, life, p.tolerance()/math.Abs(weight))
	default:
		t := p.Terms
		t.Spot, t.Expiry = spot, life
		var e Estimate
		e, p.err = p.american.Value(t)
		value, absErr, p.exact = e.Price, e.Error, p.exact && e.Exact
	}
	return weight * value, math.Abs(weight) * absErr
}

// criticalLife returns τ_H. It always uses the integral equation, whatever the American part is.
func (p *part) criticalLife(level float64) float64 {
	k := p.kim
	if k == nil {
		var err error
		if k, err = SolveKim(p.Terms, 0); err != nil {
			p.err = cmp.Or(p.err, err)
			return 0
		}
	}
	return min(p.Expiry, k.boundary.Life(math.Log(level/p.Strike)))
}

// estimate completes a price with its error. The exercise boundary's error is counted once, however the
// values were weighted, since no path earns the carry twice.
func (p *part) estimate(price, absErr float64, exact bool, formula string) (Estimate, error) {
	price, err := finite(max(0, price))
	if err = cmp.Or(p.err, err); err != nil {
		return Estimate{}, err
	}
	fixed := max(p.Spot, p.Strike) * law.Rounding(p.Vol, p.Expiry)
	if p.kim != nil {
		fixed += p.kim.boundary.Error(p.Spot, p.Strike)
	}
	return Estimate{price, absErr + 50*p.tolerance() + fixed*p.law().MaxDiscount(p.Expiry), exact && p.exact, formula}, nil
}
