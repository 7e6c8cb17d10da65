package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// Market is the state of the world today. Treat it as immutable once priced.
type Market struct {
	Spot float64
	// Rate discounts. Yield is the dividend yield or the foreign rate.
	Rate, Yield Curve
	// LocalYield is a further yield that may depend on the spot, as a decrement index's does. If it takes the
	// spot to 0, the spot stays there.
	LocalYield boundary.Func
	Vol        Volatility
	// Dividends are in ascending order of time. Those after a contract's expiry
	// do not affect it.
	Dividends             []Dividend
	ProportionalDividends []ProportionalDividend
	Jumps                 Jumps
	Default               Default
	// Quanto is nil unless the asset is in a foreign currency.
	Quanto *Quanto

	// Assets, if not empty, take the place of every field above but Rate. A contract then needs an Underlying.
	// Correlation is the matrix of the correlations between their Brownian motions, in the same order.
	Assets      []Asset
	Correlation [][]float64
}

var errLocalYield = errors.New("yield: cannot depend on the spot with implied_vols, which are quoted on a known forward")

// BlackScholes returns a market with constant rate, yield and volatility.
func BlackScholes(spot, rate, yield, vol float64) Market {
	return Market{Spot: spot, Rate: Flat(rate), Yield: Flat(yield), Vol: FlatVol(vol)}
}

// AsBlackScholes returns the terms of a market whose rate, yield and volatility
// are constant and which has no jumps, default, quanto or local yield, and no dividend up to horizon.
func (m Market) AsBlackScholes(horizon float64) (rate, yield, vol float64, ok bool) {
	rate, flatRate := m.Rate.AsFlat()
	yield, flatYield := m.Yield.AsFlat()
	vol, flatVol := m.Vol.AsFlat()
	continuous := len(m.DividendsUntil(horizon)) == 0 && len(m.ProportionalDividendsUntil(horizon)) == 0 && m.Jumps.Intensity == 0 && len(m.Assets) == 0
	return rate, yield, vol, flatRate && flatYield && flatVol && continuous && !m.Default.Possible() && m.Quanto == nil && m.LocalYield == boundary.Func{}
}

// Validate returns an error that names the first field no method could use.
// The values of a Go function are checked when a solver evaluates it.
func (m Market) Validate() error {
	if len(m.Assets) > 0 {
		return m.validateAssets()
	}
	if len(m.Correlation) > 0 {
		return errors.New("correlation: means nothing without assets")
	}
	if !(m.Spot > 0) || !finite(m.Spot) {
		return fmt.Errorf("spot: must be positive and finite, not %v", m.Spot)
	}
	var factor, conflict error
	if m.Vol.Stochastic() {
		factor = m.Vol.factor.validate()
	}
	switch {
	case m.LocalYield.Variables() != nil:
		conflict = fmt.Errorf("yield: cannot depend on a contract's variable %q", m.LocalYield.Variables()[0])
	case m.LocalYield != boundary.Func{} && m.Vol.implied():
		conflict = errLocalYield
	case m.Jumps.Intensity > 0 && m.Vol.implied():
		conflict = errors.New("jumps: implied_vols already hold the price of any jumps, which would count twice; give the diffusion's own vol")
	}
	return cmp.Or(
		in(m.Rate.quotedAs("rate"), m.Rate.validate(math.Inf(-1))), in(m.Yield.quotedAs("yield"), m.Yield.validate(math.Inf(-1))),
		factor, in(m.Vol.term.quotedAs("vol"), m.Vol.validate()), in("jumps", m.Jumps.validate()), conflict,
		in("proportional_dividends", validDividends(m.ProportionalDividends)), m.Default.validate(),
		in("quanto", m.Quanto.validate(m.Vol)), in("cash_dividends", validDividends(m.Dividends)),
	)
}
