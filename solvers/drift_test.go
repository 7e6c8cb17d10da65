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

// Under dS = (100 − S)dt + σ√S dW the mean stays at 100, and the spot returns from near 0.
func TestAYieldThatLiftsTheSpotDoesNotLetItBeAbsorbed(t *testing.T) {
	p := problemOf(t, `
market: {spot: 100, rate: 0, yield: 1 - 100 / S, vol: 1400% / sqrt(S)}
expiry: 3
states: {s: {payoff: S}}`)
	r := price(t, p, solvers.Settings{})
	assert.InDelta(t, 100, r.Price, r.Error)

	p.Contract = products.European(products.Put(30), 2)
	for _, method := range []solvers.Method{solvers.PDE{}, solvers.MonteCarlo{Paths: 1 << 12}} {
		r = price(t, p, solvers.Settings{Method: method})
		assert.InDelta(t, 3.9405534, r.Price, r.Error, "from the noncentral chi-squared law")
		assert.Less(t, r.Error, 1.0)
	}
}

// The fine and the coarse steps can share most of their bias here.
func TestASimulationOfASquareRootProcessIsCovered(t *testing.T) {
	p := problemOf(t, `
market: {spot: 100, rate: 3%, yield: -25 / S, vol: 50% * (S / 100)^-0.5}
expiry: 5y
states: {s: {payoff: "max(100 - S, 0)"}}`)
	r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{}})
	assert.InDelta(t, 4.785188, r.Price, r.Error, "from a separate Crank-Nicolson solver")
	assert.Less(t, r.Error, 0.2)
}

// The log spot is an Ornstein-Uhlenbeck process, so the call has Black's price.
func TestASimulationResolvesStrongMeanReversion(t *testing.T) {
	const kappa, vol = 20, 0.3
	p := problemOf(t, `
market: {spot: 100, rate: 0, vol: 30%, yield: 20 * log(S / 100)}
expiry: 2
states: {s: {payoff: "max(S - 100, 0)"}}`)
	variance := vol * vol / (2 * kappa)
	black := market.BlackScholes(100*math.Exp(-variance/2), 0, 0, math.Sqrt(variance/2))
	want := price(t, solvers.Problem{Contract: p.Contract, Market: black}, solvers.Settings{})
	r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 1 << 11}})
	assert.InDelta(t, want.Price, r.Price, r.Error)
	assert.Less(t, r.Error, 0.5)
}

// The prices are from separate Crank-Nicolson solvers, extrapolated, on meshes that reach 0 or come within exp(−600) of it.
func TestTheErrorAllowsForWhereALocalTermTakesTheSpot(t *testing.T) {
	for _, c := range []struct {
		market, expiry, state string
		want, accuracy        float64
		status                solvers.Status
	}{
		{`vol: 5%, yield: "S > 103 and S < 140 ? -50% : 0"`, "1y", `payoff: "max(S - 145, 0)"`, 0.14816, 1e-5, solvers.OK},
		{`vol: 3%, yield: "300% * log(S / (t < 1 ? 250 : 40))"`, "2y", `payoff: "max(44 - S, 0)"`, 0.137, 1e-3, solvers.OK},
		{`vol: 40% * 100 / S, yield: 20% * (1 - 100 / S)`, "5y", `payoff: "max(100 - S, 0)"`, 21.20598, 1e-5, solvers.OK},
		{`vol: 50% * (S / 100)^-0.51, yield: -15 / S`, "5y", `payoff: "max(100 - S, 0)"`, 11.372181, 1e-5, solvers.Inexact},
		{`vol: 25%, yield: 5 / S`, "10y", `payoff: "S > 0 ? 100 : 0"`, 67.5523, 1e-3, solvers.Inexact},
		{`vol: 25%, yield: 5 / S`, "1y", `payoff: "S > 0 ? 100 : 0"`, 100 * math.Exp(-0.03), 1e-9, solvers.OK},
		{`vol: 40% * (S / 100)^-0.5, hazard: 2% * (100 / S)^0.3`, "5y", "payoff: 100, recovery: 40", 78.706, 2e-3, solvers.Inexact},
		{`sabr: {alpha: 4, beta: 0.5, nu: 0.001, rho: 0}, hazard: "t > 3 ? 2% * (100 / S)^0.5 : 0"`, "5y", "payoff: 100, recovery: 40", 80.689, 1e-3, solvers.OK},
	} {
		p := problemOf(t, "market: {spot: 100, rate: 3%, "+c.market+"}\nexpiry: "+c.expiry+"\nstates: {s: {"+c.state+"}}")
		r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 0.02})
		require.NoError(t, err, c.market)
		assert.InDelta(t, c.want, r.Price, r.Error+c.accuracy, c.market)
		assert.Equal(t, c.status, r.Status, c.market)
	}
}

// The spot is a Brownian motion with a constant drift, absorbed at 0, so the prices are from the method of images.
func TestAQuantoIsAbsorbedAtZeroWhateverItsCorrelation(t *testing.T) {
	for correlation, want := range map[string]float64{"0.5": 21.002499, "-0.5": 17.009385} {
		p := problemOf(t, `
market: {spot: 100, rate: 3%, vol: 30% * 100 / S, quanto: {rate: 0, vol: 10%, correlation: `+correlation+`}}
expiry: 3y
states: {s: {payoff: "max(100 - S, 0)"}}`)
		for _, method := range []solvers.Method{solvers.PDE{}, solvers.MonteCarlo{Paths: 1 << 13}} {
			r := price(t, p, solvers.Settings{Method: method})
			assert.InDelta(t, want, r.Price, r.Error+1e-6, method.Name())
			assert.Less(t, r.Error, 1.0)
		}
		p.Market.Vol = market.SpotVol(func(spot float64) float64 { return 3.5 / math.Sqrt(spot) })
		r := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: 1 << 13}})
		assert.InDelta(t, price(t, p, solvers.Settings{}).Price, r.Price, r.Error)
	}
}

// The spot is a Brownian motion that is absorbed at 0. The truths are from the method of images.
func TestTermsThatAreSingularAtZeroAreCovered(t *testing.T) {
	const market = "market: {spot: 100, rate: 0, vol: 30% * 100 / S}\n"
	p := problemOf(t, market+`expiry: 5y
states: {s: {payoff: "max(100 - 10 * sqrt(S), 0)"}}`)
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{})
	require.NoError(t, err)
	assert.InDelta(t, 21.54451, r.Price, r.Error)
	assert.Less(t, r.Error, 0.05)

	p = problemOf(t, market+`expiry: 5y
variables: {coupon: 0}
states: {s: {payoff: "2000 * coupon", triggers: [{at: 5y, set: {coupon: "S > 0 ? 5% : 0"}, then: stay}]}}`)
	r, err = solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 0.01})
	require.NoError(t, err)
	assert.InDelta(t, 100*math.Erf(100/(30*math.Sqrt(10))), r.Price, r.Error, "the jump in a variable is small")

	p = problemOf(t, market+`expiry: 1y
states: {s: {payoff: "100 * (S > 0)"}}`)
	r = price(t, p, solvers.Settings{Tolerance: 5, Greeks: true})
	const z = 100.0 / 30
	assert.InDelta(t, 100*math.Erf(z/math.Sqrt2), r.Price, r.Error)
	assert.InDelta(t, z*math.Sqrt(2/math.Pi)*math.Exp(-z*z/2), r.Greeks.Delta, r.GreekErrors.Delta)
}

// The price is from a separate Crank-Nicolson solver, whose mesh comes within exp(−600) of 0.
func TestASteepCouponLosesForEveryYearAtZero(t *testing.T) {
	p := problemOf(t, `
market: {spot: 100, rate: 3%, vol: 30% * 100 / S}
expiry: 30y
states: {s: {payoff: 100, coupon: "8 * (S / 100)^0.72"}}`)
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{})
	require.NoError(t, err)
	assert.InDelta(t, 231.710576, r.Price, r.Error)
	assert.Less(t, r.Error, 0.01)
}
