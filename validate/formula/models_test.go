package formula_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

func jumping(m market.Market, intensity float64, size market.JumpSize) market.Market {
	m.Jumps = market.Jumps{Intensity: intensity, Size: size}
	return m
}

func stochastic(spot, rate float64, h market.Heston) market.Market {
	return market.Market{Spot: spot, Rate: market.Flat(rate), Vol: market.HestonVol(h)}
}

func TestFourierGivesPublishedCalls(t *testing.T) {
	for source, c := range map[string]struct {
		market                       market.Market
		strike, expiry, want, within float64
	}{
		"BENCHOP 2015, Heston":   {stochastic(100, 0.03, market.Heston{V0: 0.0225, Kappa: 2, Theta: 0.0225, Xi: 0.25, Rho: -0.5}), 100, 1, 7.3798325, 1e-7},
		"BENCHOP 2015, Merton":   {jumping(market.BlackScholes(100, 0.03, 0, 0.15), 0.4, market.Merton{Mean: -0.5, Vol: 0.4}), 100, 1, 14.3362509, 1e-7},
		"Surkov 2009, table 6.2": {jumping(market.BlackScholes(100, 0, 0, 0.2), 0.2, market.Kou{UpProbability: 0.5, UpMean: 1.0 / 3, DownMean: 0.5}), 110, 1, 7.2799338, 1e-7},
		"Andersen 2008, case I":  {stochastic(100, 0, market.Heston{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}), 100, 10, 13.0847, 1e-4},
		"Andersen 2008, case II": {stochastic(100, 0, market.Heston{V0: 0.04, Kappa: 0.3, Theta: 0.04, Xi: 0.9, Rho: -0.5}), 100, 15, 16.6492, 1e-4},
		"no variance at all":     {stochastic(100, 0, market.Heston{Kappa: 1, Xi: 1}), 90, 1, 10, 1e-12},
	} {
		e, err := formula.Fourier(formula.Call, c.strike, c.expiry, c.market)
		require.NoError(t, err, source)
		assert.InDelta(t, c.want, e.Price, c.within, source)
		assert.Less(t, e.Error, 1e-9, source)
	}
}

func TestMertonsSeriesAndFourierAgreeWithinTheirErrors(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for i := range 100 {
		m := jumping(market.Market{Spot: 100}, 0.01*math.Pow(5000, random.Float64()), market.Merton{Mean: random.NormFloat64() / 4, Vol: random.Float64() / 3})
		m.Rate = market.ZeroRates(market.Pillar{Time: 0.5, Value: 0.02}, market.Pillar{Time: 2, Value: 0.05})
		m.Vol = market.TermVol(market.Stepped(market.Step{Until: 0.3, Value: 0.05}, market.Step{Until: 1, Value: 0.05 + random.Float64()/2}))
		m.ProportionalDividends = []market.ProportionalDividend{{Time: 0.2, Fraction: 0.03}}
		if i == 0 {
			m.Vol = market.FlatVol(0)
		}
		kind, strike, expiry := formula.Type(1-i%2*2), 100*math.Exp(random.NormFloat64()/3), 0.01*math.Pow(2000, random.Float64())
		series, err := formula.MertonSeries(kind, strike, expiry, m)
		require.NoError(t, err)
		integral, err := formula.Fourier(kind, strike, expiry, m)
		require.NoError(t, err)
		assert.InDelta(t, series.Price, integral.Price, series.Error+integral.Error, "%+v, strike %v, expiry %v", m.Jumps, strike, expiry)
	}
}

func TestKouAndWangsPublishedProbabilities(t *testing.T) {
	// Kou and Wang 2003, table 1: the log spot drifts at ±0.1 and must rise by 0.3.
	for drift, want := range map[float64]float64{0.1: 0.25584, -0.1: 0.06122} {
		m := jumping(market.BlackScholes(100, 0, 0, 0.2), 3, market.Kou{UpProbability: 0.5, UpMean: 0.02, DownMean: 0.03})
		m.Rate = market.Flat(drift + 0.02 + m.Jumps.Compensator())
		e, err := formula.KouHitProbability(boundary.Barrier{Kind: boundary.Up, Level: boundary.Constant(100 * math.Exp(0.3))}, 1, m)
		require.NoError(t, err)
		assert.InDelta(t, want, e.Price, 1e-5)
	}
}

func TestKousOneTouchWithRareJumpsIsBlackScholes(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for i := range 100 {
		terms := formula.Terms{Spot: 100, Expiry: 0.01 * math.Pow(2000, random.Float64()), Rate: random.NormFloat64() / 20, Yield: 0.02, Vol: 0.01 * math.Pow(80, random.Float64())}
		b := boundary.Barrier{Kind: boundary.Up, Level: boundary.Exponential(100*math.Exp(random.NormFloat64()*terms.Vol*math.Sqrt(terms.Expiry)), 0.03)}
		if i%2 == 0 {
			b.Kind = boundary.Down
		}
		want, err := formula.OneTouch(terms, b)
		require.NoError(t, err)
		e, err := formula.KouOneTouch(b, terms.Expiry, jumping(terms.Market(), 1e-13, market.Kou{UpProbability: float64(i%3) / 2, UpMean: 0.1, DownMean: 0.2}))
		require.NoError(t, err)
		assert.InDelta(t, want, e.Price, e.Error+1e-12, "%+v", terms)
		assert.Less(t, e.Error, 1e-7)
	}
}

func TestModelFormulasRefuseOtherMarkets(t *testing.T) {
	h := market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.5}
	for name, m := range map[string]market.Market{
		"local vol":     {Spot: 100, Vol: market.SpotVol(math.Sqrt)},
		"leverage":      {Spot: 100, Vol: market.LeveragedVol(h, market.FlatVol(0.2), 1)},
		"cash dividend": {Spot: 100, Vol: market.HestonVol(h), Dividends: []market.Dividend{{Time: 0.5, Amount: 1}}},
	} {
		_, err := formula.Fourier(formula.Put, 100, 1, m)
		assert.ErrorIs(t, err, solvers.ErrNotApplicable, name)
	}
	_, err := formula.MertonSeries(formula.Put, 100, 1, stochastic(100, 0, h))
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)
	_, err = formula.KouOneTouch(boundary.Barrier{Kind: boundary.Up, Level: boundary.Constant(110)}, 1, jumping(stochastic(100, 0, h), 1, market.Kou{DownMean: 0.1}))
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)
}
