package validate

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Supports implements [solvers.Supporter].
func (ClosedForm) Supports(feature string) bool {
	return feature == "jumps" || feature == "heston" || feature == "proportional-dividends"
}

// priceIn returns the value of one unit in a market that is not Black-Scholes.
func (o option) priceIn(m market.Market) (formula.Estimate, error) {
	_, kou := m.Jumps.Size.(market.Kou)
	_, stochastic := m.Vol.Heston()
	switch {
	case len(o.barriers) == 0 && o.Type != 0:
		return o.vanillaIn(m)
	case len(o.barriers) == 1 && o.Type == 0 && kou:
		return o.kouTouch(m)
	case len(o.barriers) == 1 && o.Type != 0 && stochastic && !o.american && o.rebate == 0:
		return formula.PutCallSymmetry(o.Type, o.Strike, o.Expiry, o.knock, o.first(), m)
	case len(m.DividendsUntil(o.Expiry)) > 0:
		return formula.Estimate{}, shape.ErrCashDividends
	}
	return formula.Estimate{}, shape.Refuse("the formulas need a constant rate, yield and volatility and no jumps, except for a European call or put, a one-touch under Kou's jumps, or a European barrier under a symmetric smile")
}

func (o option) vanillaIn(m market.Market) (formula.Estimate, error) {
	price := formula.MertonSeries
	_, kou := m.Jumps.Size.(market.Kou)
	if _, stochastic := m.Vol.Heston(); stochastic || kou {
		price = formula.Fourier
	}
	e, err := price(o.Type, o.Strike, o.Expiry, m)
	switch {
	case err != nil || !o.american || o.Expiry == 0:
		return e, err
	case !neverEarly(o.Type, o.Expiry, m):
		return formula.Estimate{}, shape.Refuse("the formulas for early exercise need a constant rate, yield and volatility, and no jumps or dividends")
	}
	e.Formula += ", as early exercise never pays"
	return e, nil
}

// neverEarly reports whether early exercise can never pay, whatever the distribution of the spot.
func neverEarly(t formula.Type, expiry float64, m market.Market) bool {
	rate, flatRate := m.Rate.AsFlat()
	yield, flatYield := m.Yield.AsFlat()
	sign := float64(t)
	return flatRate && flatYield && sign*rate >= 0 && sign*yield <= 0 && (t == formula.Put || len(m.ProportionalDividendsUntil(expiry)) == 0)
}

// kouTouch is cashOnly under Kou's jumps.
func (o option) kouTouch(m market.Market) (formula.Estimate, error) {
	hit, errHit := formula.KouHitProbability(o.first(), o.Expiry, m)
	e, err := formula.KouOneTouch(o.first(), o.Expiry, m)
	discount := m.Discount(o.Expiry)
	if o.knock == formula.In {
		e.Price, e.Error = discount*(hit.Price*o.cash+(1-hit.Price)*o.rebate), discount*hit.Error*math.Abs(o.cash-o.rebate)
	} else {
		e.Price, e.Error = discount*(1-hit.Price)*o.cash+e.Price*o.rebate, discount*hit.Error*math.Abs(o.cash)+e.Error*math.Abs(o.rebate)
	}
	return e, cmp.Or(errHit, err)
}
