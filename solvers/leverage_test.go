package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// wildVariance fails Feller's condition by a factor of ten.
var wildVariance = market.Heston{V0: 0.04, Kappa: 1, Theta: 0.05, Xi: 1, Rho: -0.8}

func leveraged(m market.Market, h market.Heston) market.Market {
	m.Vol = market.LeveragedVol(h, m.Vol, 1)
	return m
}

func TestAVanillaUnderALeverageFunctionCostsWhatItsQuoteSays(t *testing.T) {
	quoted := func(spot float64, vols ...market.Pillar) market.Market {
		return market.Market{Spot: spot, Rate: market.Flat(0.04), Vol: market.ImpliedVols(vols...)}
	}
	curved := quoted(5000, market.Pillar{Time: 0.1, Value: 0.35}, market.Pillar{Time: 1, Value: 0.2})
	curved.Rate = market.ZeroRates(market.Pillar{Time: 0.3, Value: 0.01}, market.Pillar{Time: 1, Value: 0.05})
	curved.ProportionalDividends = []market.ProportionalDividend{{Time: 0.6, Fraction: 0.05}}
	cases := []struct {
		contract products.Contract
		target   market.Market
		variance market.Heston
	}{
		{products.European(products.Put(100), 2), quoted(100, market.Pillar{Time: 2, Value: 0.25}), wildVariance},
		{products.European(products.Call(5600), 1), curved, wildVariance},
		{products.European(products.Call(1.3), 5), quoted(1.1, market.Pillar{Time: 5, Value: 0.2}), market.Heston{V0: 0.02, Kappa: 0.5, Theta: 0.04, Xi: 1.2, Rho: -0.7}},
		{products.European(products.Put(100.05), 0.25), quoted(100, market.Pillar{Time: 1, Value: 0.3}), market.Heston{V0: 0.01, Kappa: 2, Theta: 0.09, Xi: 1, Rho: 0.5}},
	}
	for i, c := range cases[:fewer(len(cases))] {
		exactly := byFormula
		exactly.Greeks = true
		want := price(t, solvers.Problem{Contract: c.contract, Market: c.target}, exactly)
		got := price(t, solvers.Problem{Contract: c.contract, Market: leveraged(c.target, c.variance)}, withGreeks(2e-4*c.target.Spot))
		assert.Equal(t, solvers.OK, got.Status, i)
		assert.InDelta(t, want.Price, got.Price, got.Error, i)
		assert.InDelta(t, want.Greeks.Vega, got.Greeks.Vega, got.GreekErrors.Vega+want.GreekErrors.Vega, i)
		assert.InDelta(t, want.Greeks.Rho, got.Greeks.Rho, got.GreekErrors.Rho+want.GreekErrors.Rho, i)
		assert.Less(t, got.GreekErrors.Vega, 0.01*want.Greeks.Vega, i)
	}
}

// No formula allows for these, so the truth is the price under the target, which takes no density and no second factor.
func TestALeverageFunctionAllowsForCashDividendsAndDefault(t *testing.T) {
	m := standardMarket()
	m.Dividends = []market.Dividend{{Time: 0.3, Amount: 4}}
	m.Default.Hazard = boundary.OfSpace(func(spot float64) float64 { return 10 / (20 + spot) })
	call := products.European(products.Call(105), 1)
	want := price(t, solvers.Problem{Contract: call, Market: m}, onMesh(1e-4))
	got := price(t, solvers.Problem{Contract: call, Market: leveraged(m, wildVariance)}, onMesh(2e-2))
	assert.Equal(t, solvers.OK, got.Status)
	assert.InDelta(t, want.Price, got.Price, got.Error+want.Error)
}

// With ρ = −1 the variance is all but 0 wherever the spot has risen, and the fit cannot give it a flat smile.
func TestWhatALeverageFunctionMissesIsInTheError(t *testing.T) {
	put := products.European(products.Put(130), 2)
	target := market.BlackScholes(100, 0.04, 0, 0.25)
	want := price(t, solvers.Problem{Contract: put, Market: target}, byFormula).Price
	m := leveraged(target, market.Heston{V0: 0.01, Kappa: 0.1, Theta: 0.01, Xi: 2, Rho: -1})
	got := price(t, solvers.Problem{Contract: put, Market: m}, solvers.Settings{Nodes: 96, Steps: 128})
	assert.Greater(t, math.Abs(got.Price-want), 0.5)
	assert.InDelta(t, want, got.Price, got.Error)
}

func TestAPriceUnderALeverageFunctionIsTheSameInAnyBook(t *testing.T) {
	m := leveraged(standardMarket(), wildVariance)
	book := []solvers.Problem{
		{Contract: products.European(products.Put(90), 0.7), Market: m},
		{Contract: products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90)), Market: m},
	}
	with := func(portable bool, workers int) solvers.Settings {
		return solvers.Settings{Method: solvers.PDE{Portable: portable}, Nodes: 48, Steps: 32, Workers: workers, Greeks: true}
	}
	together, alone := solvers.PriceAll(t.Context(), book, with(false, 2))[1], price(t, book[1], with(true, 1))
	assert.Equal(t, alone.Price, together.Price)
	assert.Equal(t, alone.Greeks, together.Greeks)
}

func TestAStickyStrikeGivesBlacksDeltaUnderALeverageFunction(t *testing.T) {
	if testing.Short() {
		t.Skip("it calibrates five times")
	}
	const terms = "implied_vols: [[1y, 25%]]}\nexpiry: 0.5\nstates: {a: {payoff: 'max(100 - S, 0)'}}"
	s := solvers.Settings{Greeks: true, Sticky: market.StickyStrike, Tolerance: 0.005}
	r := price(t, reference.Problem("market: {spot: 100, rate: 3%, heston: {v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.5, rho: -0.7}, "+terms), s)
	assert.InDelta(t, price(t, reference.Problem("market: {spot: 100, rate: 3%, "+terms), s).Greeks.Delta, r.Greeks.Delta, r.GreekErrors.Delta)
	assert.Less(t, r.GreekErrors.Delta, 0.05)
}
