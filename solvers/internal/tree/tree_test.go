package tree

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/lattice"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

const strike, level = 100, 90

// terms are those of a call in a flat market, for the closed forms.
type terms struct{ spot, expiry, rate, yield, vol float64 }

var usual = terms{spot: 104, expiry: 1, rate: 0.05, yield: 0.02, vol: 0.3}

func (c terms) market() market.Market { return market.BlackScholes(c.spot, c.rate, c.yield, c.vol) }

func (c terms) call() float64 {
	normal := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }
	forward, deviation := c.spot*math.Exp((c.rate-c.yield)*c.expiry), c.vol*math.Sqrt(c.expiry)
	d := math.Log(forward/strike)/deviation + deviation/2
	return math.Exp(-c.rate*c.expiry) * (forward*normal(d) - strike*normal(d-deviation))
}

// downAndIn is the call reflected in a barrier below the strike (Merton 1973).
func (c terms) downAndIn() float64 {
	weight := math.Pow(level/c.spot, 2*(c.rate-c.yield)/(c.vol*c.vol)-1)
	c.spot = level * level / c.spot
	return weight * c.call()
}

func call() products.Contract { return products.European(products.Call(strike), usual.expiry) }

func price(t *testing.T, tree lattice.Tree, c products.Contract, m market.Market, r pricing.Request) (pricing.Estimate, error) {
	t.Helper()
	compiled, err := model.Compile(c, m)
	require.NoError(t, err)
	return Price(t.Context(), tree, compiled, r)
}

func with(change func(*market.Market)) market.Market {
	m := usual.market()
	change(&m)
	return m
}

func TestPricesAreWithinTheirErrorsOfClosedForms(t *testing.T) {
	const hazard, retained, recovery, coupon = 0.04, 0.25, 30, 5
	annuity := func(rate float64) float64 { return -math.Expm1(-rate*usual.expiry) / rate }
	recovering, paying, lagged := call(), call(), call()
	recovering.Start.Recovery, paying.Start.Coupon = boundary.Constant(recovery), boundary.Constant(coupon)
	lagged.Start.Triggers = []products.Trigger{{Barrier: boundary.Barrier{Kind: boundary.Date, Dates: []float64{0.5}}, Pay: boundary.Constant(10), Lag: 2}}
	surviving, noYield, afterDividend := usual, usual, usual
	surviving.rate, surviving.yield = usual.rate+hazard, usual.yield+hazard*retained
	noYield.yield, afterDividend.spot = 0, usual.spot-3

	for name, c := range map[string]struct {
		contract products.Contract
		market   market.Market
		want     float64
	}{
		"call":         {call(), usual.market(), usual.call()},
		"down-and-in":  {call().KnockIn(boundary.DownTo(level)), usual.market(), usual.downAndIn()},
		"down-and-out": {call().KnockOut(boundary.DownTo(level)), usual.market(), usual.call() - usual.downAndIn()},
		"coupon":       {paying, usual.market(), usual.call() + coupon*annuity(usual.rate)},
		"late payment": {lagged, usual.market(), 10 * math.Exp(-usual.rate*2.5)},
		"American call that is never exercised": {
			products.American(products.Call(strike), usual.expiry), noYield.market(), noYield.call(),
		},
		"default": {
			recovering, with(func(m *market.Market) {
				m.Default = market.Default{Hazard: boundary.Constant(hazard), Retained: retained}
			}),
			surviving.call() + hazard*recovery*annuity(surviving.rate),
		},
		"stepped rate with the usual mean": {
			call(), with(func(m *market.Market) {
				m.Rate = market.Stepped(market.Step{Until: 0.25, Value: 0.11}, market.Step{Until: 1, Value: 0.03})
			}),
			usual.call(),
		},
		"cash dividend at once": {
			call(), with(func(m *market.Market) { m.Dividends = []market.Dividend{{Time: 1e-6, Amount: 3}} }), afterDividend.call(),
		},
	} {
		for _, walk := range []lattice.Walk{lattice.Trinomial, lattice.Anchored, lattice.CRR} {
			e, err := price(t, lattice.Tree{Walk: walk}, c.contract, c.market, pricing.Request{Tolerance: 5e-3})
			require.NoError(t, err, "%s, walk %d", name, walk)
			assert.InDelta(t, c.want, e.Price, e.Error, "%s, walk %d", name, walk)
			assert.LessOrEqual(t, e.Error, 5e-3, "%s, walk %d", name, walk)
			assert.False(t, e.Inexact, "%s, walk %d", name, walk)
		}
	}
}

func TestErrorsFallAtTheirOrdersInTheStep(t *testing.T) {
	order := func(tree lattice.Tree) float64 {
		var off [2]float64
		for i, steps := range []int{128, 512} {
			e, err := price(t, tree, call(), usual.market(), pricing.Request{Steps: steps})
			require.NoError(t, err)
			off[i] = math.Abs(e.Price - usual.call())
		}
		return math.Log2(off[0]/off[1]) / 2
	}
	for _, walk := range []lattice.Walk{lattice.Anchored, lattice.CRR} {
		assert.InDelta(t, 1, order(lattice.Tree{Walk: walk, NoExtrapolation: true}), 0.1, "walk %d", walk)
		assert.Greater(t, order(lattice.Tree{Walk: walk}), 1.8, "walk %d, extrapolated", walk)
	}
	assert.Greater(t, order(lattice.Tree{}), 1.8, "trinomial, extrapolated")
}

func TestFirstPassageGreeksAreWithinTheirErrorsOfTheClosedForm(t *testing.T) {
	const h = 1e-3
	bumped := func(field func(*terms) *float64, by float64) float64 {
		c := usual
		*field(&c) += by
		return c.downAndIn()
	}
	slope := func(field func(*terms) *float64) float64 { return (bumped(field, h) - bumped(field, -h)) / (2 * h) }
	spot := func(c *terms) *float64 { return &c.spot }
	want := pricing.Greeks{
		Delta: slope(spot), Gamma: (bumped(spot, h) - 2*usual.downAndIn() + bumped(spot, -h)) / (h * h),
		Theta: -slope(func(c *terms) *float64 { return &c.expiry }),
		Vega:  slope(func(c *terms) *float64 { return &c.vol }),
		Rho:   slope(func(c *terms) *float64 { return &c.rate }),
	}
	e, err := price(t, lattice.Tree{Walk: lattice.Anchored}, call().KnockIn(boundary.DownTo(level)), usual.market(), pricing.Request{Steps: 600, Greeks: true})
	require.NoError(t, err)
	require.NotNil(t, e.Greeks)
	for i, greek := range pricing.Fields(&want) {
		got := *pricing.Fields(e.Greeks)[i]
		assert.InDelta(t, *greek, got, *pricing.Fields(e.GreekErrors)[i], "Greek %d", i)
		assert.InEpsilon(t, *greek, got, 1e-3, "Greek %d", i)
	}
}

func TestWhatATreeCannotPriceIsRefused(t *testing.T) {
	chosen := call().KnockOut(boundary.DownTo(level))
	chosen.Start.Triggers[0].By = products.Holder
	for reason, c := range map[string]struct {
		walk     lattice.Walk
		contract products.Contract
		change   func(*market.Market)
	}{
		"stochastic volatility": {change: func(m *market.Market) {
			m.Vol = market.HestonVol(market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.3})
		}},
		"jumps": {change: func(m *market.Market) { m.Jumps = market.Jumps{Intensity: 1, Size: market.Merton{Vol: 0.1}} }},
		"proportional dividends": {change: func(m *market.Market) {
			m.ProportionalDividends = []market.ProportionalDividend{{Time: 0.5, Fraction: 0.1}}
		}},
		"a hazard that depends on the spot": {change: func(m *market.Market) {
			m.Default.Hazard = boundary.OfSpace(func(s float64) float64 { return 2 / (1 + s) })
		}},
		"a binomial tree cannot hold a volatility that is not constant": {walk: lattice.CRR, change: func(m *market.Market) {
			m.Vol = market.SpotVol(func(s float64) float64 { return 0.2 + 10/(100+s) })
		}},
		"only on dates": {contract: chosen, change: func(*market.Market) {}},
	} {
		if c.contract.Start == nil {
			c.contract = call()
		}
		_, err := price(t, lattice.Tree{Walk: c.walk}, c.contract, with(c.change), pricing.Request{Steps: 50})
		assert.ErrorIs(t, err, model.ErrNotApplicable, reason)
		assert.ErrorContains(t, err, reason)
	}
	_, err := price(t, lattice.Tree{}, call(), usual.market(), pricing.Request{Nodes: 100})
	assert.ErrorIs(t, err, model.ErrNotApplicable, "nodes without steps")

	_, err = price(t, lattice.Tree{}, call().KnockOut(boundary.DownTo(level).Lasting(0.01)), usual.market(), pricing.Request{Steps: 10})
	assert.ErrorIs(t, err, model.ErrNotApplicable, "the lattice's own refusal")
	assert.ErrorContains(t, err, "needs at least 300 steps")
}

func TestABadValueIsNamedInTheContractsTerms(t *testing.T) {
	m := with(func(m *market.Market) {
		m.Yield = market.Varying(func(t float64) float64 { return math.Sqrt(0.5 - t) })
	})
	layer := &lattice.Layer{Name: "live"}
	for want, bad := range map[string]lattice.ValueError{
		`state "live": exercise: cannot be +Inf, as it is at spot 80 and time 0.75`: {Layer: layer, Field: "Lower", Value: math.Inf(1)},
		`state "live": trigger 2: pay: cannot be +Inf, as it is at time 0.75`:       {Layer: layer, Field: "Add", Link: 1, Value: math.Inf(1)},
		`yield: cannot be NaN, as it is at time 0.75`:                               {Field: "Growth"},
	} {
		bad.X, bad.T = 80, 0.75
		assert.EqualError(t, restate(&bad, m), want)
	}
}
