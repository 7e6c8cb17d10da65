package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mathext"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func underSABR(spot, rate float64, s market.SABR) market.Market {
	return market.Market{Spot: spot, Rate: market.Flat(rate), Vol: market.SABRVol(s)}
}

// The prices are those of the BENCHOP-SLV project (von Sydow and others 2019). Its second set is good to about 1.5e-6.
func TestSABRGivesThePublishedPrices(t *testing.T) {
	for _, c := range []struct {
		spot, expiry, accuracy float64
		model                  market.SABR
		prices                 [3]float64
	}{
		{0.5, 2, 5e-8, market.SABR{Alpha: 0.5, Beta: 0.5, Nu: 0.4}, [3]float64{0.2213832, 0.1938367, 0.1662408}},
		{0.07, 10, 1.5e-6, market.SABR{Alpha: 0.4, Beta: 0.5, Nu: 0.8, Rho: -0.6}, [3]float64{0.0524503, 0.0465858, 0.0392915}},
	} {
		m := underSABR(c.spot, 0, c.model)
		for i, want := range c.prices[:fewer(3)] {
			strike := c.spot * math.Exp(0.1*math.Sqrt(c.expiry)*float64(i-1))
			requirePrice(t, products.European(products.Call(strike), c.expiry), m, want, c.accuracy)
		}
		put := price(t, solvers.Problem{Contract: products.European(products.Put(c.spot), c.expiry), Market: m}, solvers.Settings{Method: solvers.MonteCarlo{Paths: fewer(1 << 13)}})
		assert.InDelta(t, c.prices[1], put.Price, put.Error)
	}
}

func TestSABRAgreesWithSimulationOnClauses(t *testing.T) {
	const in = "market: {spot: 100, rate: 5%, yield: 1%, sabr: {alpha: 2.5, beta: 0.5, nu: 0.6, rho: -0.5}, cash_dividends: [[4m, 2]]}\nexpiry: 9m\n"
	contracts := []string{
		`states: {a: {triggers: [{down: 85 * exp(0.1 * t), then: b}]}, b: {payoff: "max(100 - S, 0)", exercise: {periods: 3}}}`,
		`states: {a: {payoff: "min(S, 100)", coupon: "5 * (S > 80)", triggers: [{up: 105, observations: 3, count: 2, pay: 103}]}}`,
		"variables: {sum: 0}\n" + `states: {a: {payoff: "max(100 - sum / 3, 0)", triggers: [{at: {every: 3m}, set: {sum: sum + S}, then: stay}]}}`,
	}
	for _, text := range contracts[:fewer(len(contracts))] {
		p := problemOf(t, in+text)
		mesh := price(t, p, solvers.Settings{Method: solvers.PDE{}, Tolerance: 0.02})
		paths := price(t, p, solvers.Settings{Method: solvers.MonteCarlo{Paths: fewer(1 << 13)}, Steps: 48})
		assert.Equal(t, solvers.OK, mesh.Status, mesh.Message)
		assert.InDelta(t, paths.Price, mesh.Price, paths.Error+mesh.Error, text)
	}
}

func TestATermThatJumpsAtZeroCountsAbsorptionAsError(t *testing.T) {
	// With ν = 0 the spot is a CEV process, which is absorbed by the time T with the chance Q(1/(2b), 1/(2b²σ²T)), for b = 1 − β.
	const in = "market: {spot: 100, rate: 0, sabr: {alpha: 6, beta: 0.5, nu: 0, rho: 0}}\nexpiry: 2\n"
	absorbed := mathext.GammaIncRegComp(1, 2/(0.6*0.6*2))
	r := price(t, problemOf(t, in+`states: {s: {payoff: "100 * (S <= 0)"}}`), solvers.Settings{Tolerance: 0.01})
	assert.Equal(t, solvers.Inexact, r.Status)
	assert.Contains(t, r.Message, "at a spot of 0")
	assert.InDelta(t, 100*absorbed, r.Price, r.Error)

	p := problemOf(t, in+`states: {s: {triggers: [{down: 1e-6, pay: 100}]}}`)
	requirePrice(t, p.Contract, p.Market, 100*absorbed, 2e-5)
}

// onlyHeston is a method that knows one stochastic volatility.
type onlyHeston struct{ solvers.PDE }

func (onlyHeston) Supports(feature string) bool { return feature == "heston" }

func TestSABRIsRefusedByMethodsThatDoNotListIt(t *testing.T) {
	for _, method := range []solvers.Method{solvers.Binomial{}, solvers.Trinomial{}, onlyHeston{}} {
		for _, beta := range []float64{0.5, 1} {
			m := underSABR(1, 0.03, market.SABR{Alpha: 0.2, Beta: beta, Nu: 0.4})
			_, err := solvers.Price(t.Context(), products.American(products.Put(1), 1).KnockIn(boundary.DownTo(0.9)), m, solvers.Settings{Method: method})
			assert.ErrorIs(t, err, solvers.ErrNotApplicable)
		}
	}
}

func TestSimulationRefusesALevelThatItsBridgeWouldMiss(t *testing.T) {
	p := problemOf(t, "market: {spot: 0.03, rate: 0, sabr: {alpha: 0.012, beta: 0, nu: 0.3, rho: 0}}\nexpiry: 10\nstates: {s: {triggers: [{down: 0.001, pay: 1}]}}")
	r := price(t, p, solvers.Settings{Tolerance: 1e-3})
	assert.InDelta(t, 0.397129, r.Price, r.Error+1e-6) // from a separate solver
	_, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{}})
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)
}
