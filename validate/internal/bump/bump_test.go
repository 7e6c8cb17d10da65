package bump_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
)

func planFor(t *testing.T, c products.Contract, m market.Market) *bump.Plan {
	plan, err := bump.NewPlan(solvers.Problem{Contract: c, Market: m}, market.StickyLocalVol)
	require.NoError(t, err)
	return plan
}

// pricerOf has a price for each of some seeds.
func pricerOf(seeds int, price func(by float64) float64) bump.Pricer {
	at := func(_ bump.Input, by float64) (p bump.Point, _ error) {
		for range seeds {
			p.By, p.Prices = by, append(p.Prices, price(by))
		}
		return p, nil
	}
	base, _ := at(bump.Spot, 0)
	return bump.Pricer{Base: base.Prices, At: at}
}

var flat = market.BlackScholes(100, 0.05, 0, 0.2)

func TestCentralDifferencesAreOfFourthOrder(t *testing.T) {
	plan, f := planFor(t, products.European(products.Put(100), 1), flat), pricerOf(1, func(by float64) float64 { return math.Exp(by / 10) })
	wide, err := plan.Along(bump.Spot, f, 0.2)
	require.NoError(t, err)
	narrow, _ := plan.Along(bump.Spot, f, 0.1)
	for i, truth := range []float64{0.1, 0.01} {
		assert.InDelta(t, 4, math.Log2((wide[i].Value-truth)/(narrow[i].Value-truth)), 0.05)
		assert.InDelta(t, truth, wide[i].Value, wide[i].Error)
	}
}

func TestNoStencilSpansABarrier(t *testing.T) {
	for _, level := range []float64{80, 95, 99.99} {
		plan := planFor(t, products.European(products.Call(100), 1).KnockOut(boundary.DownTo(level)), flat)
		d, err := plan.Along(bump.Spot, pricerOf(1, func(by float64) float64 { return max(math.Exp(by/20), math.Exp((level-100)/20)) }), 0.2, 0.4)
		require.NoError(t, err)
		assert.InDelta(t, 0.05, d[0].Value, min(d[0].Error, 1e-4))
		assert.InDelta(t, 0.0025, d[1].Value, min(d[1].Error, 1e-4))
	}
}

func TestNoStencilSpansAnExerciseBoundary(t *testing.T) {
	along := func(edge float64) (bump.Derivatives, error) {
		f := pricerOf(1, func(by float64) float64 { return 20 - by + math.Pow(max(by-edge, 0), 2)/100 })
		f.Jitter = 1e-9
		return planFor(t, products.American(products.Put(120), 1), flat).Along(bump.Spot, f, 0.2)
	}
	for edge, gamma := range map[float64]float64{-0.5: 0.02, 9: 0} {
		d, err := along(edge)
		require.NoError(t, err)
		assert.InDelta(t, gamma, d[1].Value, 1e-9)
	}
	_, err := along(0.5)
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)
}

func TestTheSpreadOfSeedsCoversAsThreeStandardErrorsDo(t *testing.T) {
	random, plan, misses := rand.New(rand.NewPCG(1, 2)), planFor(t, products.European(products.Put(100), 1), flat), 0
	for range 4000 {
		d, _ := plan.Along(bump.Vol, pricerOf(8, func(by float64) float64 { return by + random.NormFloat64() }), 0.3)
		if math.Abs(d[0].Value-1) > d[0].Noise {
			misses++
		}
	}
	assert.InDelta(t, 0.0027*4000, misses, 9)
}

// The PDE reads its Greeks off one solution, and so checks how each input is moved.
func TestMovesDefineTheGreeksAsThePDEDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a hundred fine solves")
	}
	put, curved := products.European(products.Put(100), 1), flat
	curved.Rate = market.Stepped(market.Step{Until: 0.3, Value: 0.01}, market.Step{Until: 0.6, Value: 0.08})
	curved.Vol = market.TermVol(market.Varying(func(t float64) float64 { return 0.2 + t/5 }))
	curved.Dividends = []market.Dividend{{Time: 0.5, Amount: 3}}
	local := flat
	local.Vol = market.LocalVol(func(spot, t float64) float64 { return (0.2 + t/10) * math.Pow(100/(50+spot/2), 0.5) })
	for name, p := range map[string]solvers.Problem{
		"curves":  {Contract: put, Market: curved},
		"local":   {Contract: put, Market: local},
		"window":  {Contract: put.KnockIn(boundary.DownTo(90).During(0, 0.5)), Market: flat},
		"growing": {Contract: put.KnockOut(boundary.UpTo(101).Growing(-0.05)), Market: flat},
		"daily":   {Contract: products.European(products.Put(100), 0.02).KnockOut(boundary.UpTo(101).Observed(10)), Market: flat},
		"breach":  {Contract: put.KnockIn(boundary.DownTo(100.1)), Market: flat},
	} {
		plan := planFor(t, p.Contract, p.Market)
		price := func(p solvers.Problem) solvers.Result {
			r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 5e-6})
			require.NoError(t, err, name)
			return r
		}
		own, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Greeks: true})
		require.NoError(t, err)
		f := bump.Pricer{Base: []float64{price(plan.Rest).Price}, Jitter: 5e-6, At: func(in bump.Input, by float64) (bump.Point, error) {
			moved, err := plan.Moved(in, by)
			require.NoError(t, err, name)
			return bump.Point{By: by, Prices: []float64{price(moved).Price}}, nil
		}}
		g, e := own.Greeks, own.GreekErrors
		for in, want := range map[bump.Input][2]float64{bump.Spot: {g.Delta, e.Delta}, bump.Time: {g.Theta, e.Theta}, bump.Vol: {g.Vega, e.Vega}, bump.Rate: {g.Rho, e.Rho}} {
			d, err := plan.Along(in, f, 0.1)
			require.NoError(t, err, name)
			assert.InDelta(t, want[0], d[0].Value, want[1]+d[0].Error, "%s: %v", name, in)
			assert.Less(t, d[0].Error, 0.05*math.Abs(want[0]), "%s: %v", name, in)
		}
	}
}

func TestTheSpotIsNotMovedWhereDeltaHoldsALeverageFunction(t *testing.T) {
	const smile = "implied_vols: [[1, 90, 0.22], [1, 100, 0.2], [1, 110, 0.19]]"
	for _, c := range []struct {
		vols   string
		sticky market.Sticky
		held   bool
	}{
		{smile, market.StickyLocalVol, true},
		{smile, market.StickyStrike, false},
		{smile + ", mixing: 0", market.StickyLocalVol, false},
		{"implied_vols: [[1, 0.2]]", market.StickyLocalVol, true},
		{"implied_vols: [[1, 0.2]], cash_dividends: [[0.5, 1]]", market.StickyMoneyness, false},
	} {
		f, err := clause.Read(strings.NewReader("expiry: 1\nstates: {live: {payoff: S}}\n" +
			"market: {spot: 100, rate: 4%, heston: {v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.5, rho: -0.7}, " + c.vols + "}"))
		require.NoError(t, err)
		p, err := f.Problem()
		require.NoError(t, err)
		plan, err := bump.NewPlan(p, c.sticky)
		require.NoError(t, err)
		_, err = plan.Along(bump.Spot, pricerOf(1, math.Exp), bump.Wide)
		assert.Equal(t, c.held, errors.Is(err, solvers.ErrNotApplicable), c)
		_, err = plan.Along(bump.Vol, pricerOf(1, math.Exp), bump.Wide)
		assert.NoError(t, err, c)
	}
}
