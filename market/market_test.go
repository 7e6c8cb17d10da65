package market_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

// edit changes one term of a sound market.
type edit func(*market.Market)

func (e edit) market() market.Market {
	m := market.BlackScholes(100, 0.05, 0.02, 0.3)
	e(&m)
	return m
}

func spot(s float64) edit          { return func(m *market.Market) { m.Spot = s } }
func rate(c market.Curve) edit     { return func(m *market.Market) { m.Rate = c } }
func yield(c market.Curve) edit    { return func(m *market.Market) { m.Yield = c } }
func vol(v market.Volatility) edit { return func(m *market.Market) { m.Vol = v } }

// dividends takes alternating times and amounts.
func dividends(pairs ...float64) edit {
	return func(m *market.Market) {
		for i := 0; i < len(pairs); i += 2 {
			m.Dividends = append(m.Dividends, market.Dividend{Time: pairs[i], Amount: pairs[i+1]})
		}
	}
}

func yearlyDividends(n int) edit {
	return func(m *market.Market) {
		for i := range n {
			dividends(float64(i+1), 1)(m)
		}
	}
}

func TestUnusualMarketsAreValid(t *testing.T) {
	for name, e := range map[string]edit{
		"nothing but a spot":       func(m *market.Market) { *m = market.Market{Spot: 1} },
		"negative rate":            rate(market.Flat(-0.01)),
		"negative yield":           yield(steps(1, -0.02, 2, 0.01)),
		"last step without an end": rate(steps(1, 0.02, math.Inf(1), 0.03)),
		"rate function":            rate(market.Varying(math.Sin, 0, 0.5)),
		"vol function, lowered":    vol(market.TermVol(market.Varying(math.Exp)).Shifted(-0.01)),
		"local vol, lowered":       vol(market.SpotVol(math.Sqrt).Shifted(-0.01)),
		"dividend of nothing":      dividends(0.5, 0),
		"dividend above the spot":  dividends(0.5, 500),
		"most dividends":           yearlyDividends(market.MaxDividends),
	} {
		assert.NoError(t, e.market().Validate(), name)
	}
}

func TestBadMarketsNameTheField(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		edit edit
		want string
	}{
		{spot(0), "spot: must be positive and finite, not 0"},
		{spot(-1), "spot: must be positive and finite, not -1"},
		{spot(nan), "spot: must be positive and finite, not NaN"},
		{spot(inf), "spot: must be positive and finite, not +Inf"},
		{rate(market.Flat(nan)), "rate: must be finite, not NaN"},
		{rate(steps()), "rate: a term structure needs at least one step"},
		{rate(steps(0, 0.05)), "rate: times must be after today and ascending, but 0 follows 0"},
		{rate(steps(2, 0.05, 1, 0.05)), "rate: times must be after today and ascending, but 1 follows 2"},
		{rate(steps(nan, 0.05)), "rate: times must be after today and ascending, but NaN follows 0"},
		{rate(market.Varying(math.Sin, 1, nan)), "rate: a stated date must be finite, not NaN"},
		{rate(market.Varying(math.Sin).Shifted(nan)), "rate: the shift must be finite, not NaN"},
		{yield(market.Flat(-inf)), "yield: must be finite, not -Inf"},
		{yield(steps(1, 0.02, 2, nan)), "yield: up to time 2: must be finite, not NaN"},
		{vol(market.FlatVol(-0.3)), "vol: must not be negative, not -0.3"},
		{vol(market.FlatVol(nan)), "vol: must be finite, not NaN"},
		{vol(market.TermVol(steps(1, 0.75, 2, 0.25)).Shifted(-0.5)), "vol: up to time 2: must not be negative, not -0.25"},
		{vol(market.LocalVol(ratio, nan)), "vol: a stated date must be finite, not NaN"},
		{vol(market.LocalVol(ratio).Shifted(inf)), "vol: the shift must be finite, not +Inf"},
		{dividends(0, 1), "cash_dividends: times must be after today and ascending, but 0 follows 0"},
		{dividends(0.5, 1, 0.5, 1), "cash_dividends: times must be after today and ascending, but 0.5 follows 0.5"},
		{dividends(nan, 1), "cash_dividends: times must be after today and ascending, but NaN follows 0"},
		{dividends(inf, 1), "cash_dividends: times must be after today and ascending, but +Inf follows 0"},
		{dividends(0.5, -1), "cash_dividends: the amount at time 0.5 must be finite and not negative, not -1"},
		{dividends(0.5, nan), "cash_dividends: the amount at time 0.5 must be finite and not negative, not NaN"},
		{yearlyDividends(market.MaxDividends + 1), "cash_dividends: 2001 is over the limit of 2000"},
	} {
		assert.EqualError(t, c.edit.market().Validate(), c.want)
	}
}

func TestOnlyConstantTermsAreBlackScholes(t *testing.T) {
	const horizon = 1
	r, q, sigma, ok := dividends(1.5, 2).market().AsBlackScholes(horizon)
	assert.True(t, ok, "a dividend after the horizon does not count")
	assert.Equal(t, []float64{0.05, 0.02, 0.3}, []float64{r, q, sigma})

	for name, e := range map[string]edit{
		"rate":     rate(steps(0.5, 0.01, 1, 0.02)),
		"yield":    yield(market.Varying(math.Sin)),
		"term vol": vol(market.TermVol(steps(0.5, 0.1, 1, 0.2))),
		"spot vol": vol(market.SpotVol(math.Sqrt)),
		"dividend": dividends(horizon, 2),
	} {
		_, _, _, ok := e.market().AsBlackScholes(horizon)
		assert.False(t, ok, name)
	}
}

func TestDividendsUntilIncludesTheHorizon(t *testing.T) {
	m := yearlyDividends(3).market()
	for horizon, n := range map[float64]int{0.5: 0, 1: 1, 2.5: 2, 9: 3} {
		assert.Equal(t, m.Dividends[:n], m.DividendsUntil(horizon))
	}
}

func TestAppendingToDividendsLeavesTheMarketAlone(t *testing.T) {
	m := yearlyDividends(3).market()
	assert.Len(t, append(m.DividendsUntil(1), market.Dividend{Time: 1.5}), 2)
	assert.Equal(t, yearlyDividends(3).market(), m)
}
