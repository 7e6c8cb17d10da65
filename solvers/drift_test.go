package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// The price is from Haug's Complete Guide to Option Pricing Formulas.
func TestQuantoPutHasItsPublishedPriceByEveryMethod(t *testing.T) {
	p := problemOf(t, `
market: {spot: 100, rate: 8%, yield: 4%, vol: 20%, quanto: {rate: 5%, vol: 10%, correlation: 0.3}}
expiry: 0.5
states: {s: {payoff: "max(105 - S, 0)"}}`)
	for _, method := range []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.Trinomial{}, solvers.MonteCarlo{Paths: 1 << 12}} {
		r := price(t, p, solvers.Settings{Method: method, Tolerance: 1e-3, Greeks: true})
		assert.InDelta(t, 8.1636, r.Price, r.Error+5e-5, method.Name())
		assert.InDelta(t, -0.5*8.1636, r.Greeks.Rho, r.GreekErrors.Rho+5e-5, "the rate only discounts")
	}
}

// With no correlation, a quanto is the option in the asset's own currency but for its discounting.
func TestAQuantosSmileIsQuotedOnItsOwnForward(t *testing.T) {
	m := market.Market{Spot: 100, Rate: market.Flat(0.08), Quanto: &market.Quanto{Rate: 0.01, Vol: 0.1}}
	smile, err := market.FitSmile(m, []market.Quote{{Expiry: 1, Strike: 80, Vol: 0.3}, {Expiry: 1, Strike: 100, Vol: 0.25}, {Expiry: 1, Strike: 120, Vol: 0.22}})
	require.NoError(t, err)
	m.Vol = smile.Vol()
	put := products.European(products.Put(80), 1)
	want := math.Exp(-0.07) * price(t, solvers.Problem{Contract: put, Market: market.BlackScholes(100, 0.01, 0, 0.3)}, solvers.Settings{}).Price
	r := price(t, solvers.Problem{Contract: put, Market: m}, solvers.Settings{Greeks: true})
	assert.InDelta(t, want, r.Price, 5e-3)
	assert.InDelta(t, -r.Price, r.Greeks.Rho, r.GreekErrors.Rho+r.Error)
}

// With no volatility, an index that loses 50 points a year gets to 0 after 20 years. Volatility changes that little while it is low.
func TestADecrementIndexStopsAtZero(t *testing.T) {
	p := problemOf(t, `
market: {spot: 1000, rate: 0, yield: 50 / S, vol: 2%}
expiry: 30
states: {s: {payoff: "max(800 - S, 0)"}}`)
	for _, s := range []solvers.Settings{{Tolerance: 0.01}, {Method: solvers.MonteCarlo{Paths: 1 << 10}}} {
		r := price(t, p, s)
		assert.InDelta(t, 800, r.Price, r.Error+1e-6)
		assert.Less(t, r.Error, 5.0)
	}
	_, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.Trinomial{}})
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)

	p.Market.Vol = market.ImpliedVols(market.Pillar{Time: 1, Value: 0.2})
	assert.ErrorContains(t, p.Market.Validate(), "yield: cannot depend on the spot with implied_vols")
}
