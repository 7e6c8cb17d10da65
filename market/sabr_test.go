package market_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/market"
)

func TestVegaMovesSABRsVolatilityAtTheSpot(t *testing.T) {
	m := market.Market{Spot: 400, Vol: market.SABRVol(market.SABR{Alpha: 4, Beta: 0.5, Nu: 0.4})}
	assert.InDelta(t, 0.21, m.VolShifted(0.01).Vol.At(400, 0), 1e-15)
	assert.InDelta(t, 0.42, m.VolShifted(0.01).Vol.At(100, 1), 1e-15)
}

func TestBadSABRParametersAreNamed(t *testing.T) {
	for want, s := range map[string]market.SABR{
		"sabr: alpha:": {Alpha: -1}, "sabr: beta:": {Beta: 1.1}, "sabr: nu:": {Nu: math.NaN()}, "sabr: rho:": {Rho: -2},
	} {
		assert.ErrorContains(t, market.Market{Spot: 1, Vol: market.SABRVol(s)}.Validate(), want)
	}
	assert.ErrorContains(t, market.Market{Spot: 1, Vol: market.SABRVol(market.SABR{Alpha: -1, Beta: 1})}.Validate(), "sabr: alpha:")
}
