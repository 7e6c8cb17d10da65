package market_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/market"
)

func threeAssets() market.Market {
	return market.Correlated(market.Flat(0.03), 0.5,
		market.Asset{Name: "A", Spot: 100, Vol: market.FlatVol(0.25)},
		market.Asset{Name: "B", Spot: 50, Yield: market.Flat(0.01), Vol: market.FlatVol(0.5)},
		market.Asset{Name: "C", Spot: 20},
	)
}

func TestBadAssetsNameTheField(t *testing.T) {
	require.NoError(t, threeAssets().Validate())
	require.NoError(t, market.Market{Assets: threeAssets().Assets[:1]}.Validate(), "one asset needs no correlation")
	for message, spoil := range map[string]edit{
		"assets: 101 is over the limit of 100":     func(m *market.Market) { m.Assets = make([]market.Asset, 101) },
		"assets: cannot go with jumps":             func(m *market.Market) { m.Jumps.Intensity = 1 },
		"so the market must have none":             spot(100),
		"rate: ":                                   rate(market.Flat(math.NaN())),
		"assets: number 2 has no name":             func(m *market.Market) { m.Assets[1].Name = "" },
		`assets: two are called "A"`:               func(m *market.Market) { m.Assets[2].Name = "A" },
		"assets: B: spot: must be positive":        func(m *market.Market) { m.Assets[1].Spot = 0 },
		"assets: C: vol: cannot be stochastic":     func(m *market.Market) { m.Assets[2].Vol = market.HestonVol(market.Heston{V0: 0.04}) },
		"a row and a column for each of the 3":     func(m *market.Market) { m.Correlation[2] = m.Correlation[2][:2] },
		"of B with itself must be 1":               func(m *market.Market) { m.Correlation[1][1] = 0.9 },
		"A and C: must be from -1 to 1, not NaN":   func(m *market.Market) { m.Correlation[0][2] = math.NaN() },
		"A and B: must be symmetric":               func(m *market.Market) { m.Correlation[1][0] = 0.4 },
		"nearest valid matrix is [[1, -0.5, -0.5]": func(m *market.Market) { *m = market.Correlated(m.Rate, -0.6, m.Assets...) },
		"correlation: means nothing without":       func(m *market.Market) { m.Assets, m.Spot = nil, 100 },
	} {
		m := threeAssets()
		spoil(&m)
		assert.ErrorContains(t, m.Validate(), message)
	}
}

func TestEachAssetIsAMarketOfItsOwn(t *testing.T) {
	m := threeAssets()
	assert.Equal(t, market.BlackScholes(50, 0.03, 0.01, 0.625), m.VolShifted(0.125).Alone(1))
	assert.Equal(t, threeAssets(), m, "a shift leaves the market as it was")
	_, _, _, flat := m.AsBlackScholes(1)
	assert.False(t, flat)
}
