package calibrate_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/calibrate"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
)

// The prices are those of the BENCHOP-SLV project (von Sydow and others 2019), which Hagan's formula misses by tens of basis points.
func TestSABRIsRecoveredFromPublishedPrices(t *testing.T) {
	const spot, expiry = 0.5, 2
	var quotes []market.Quote
	for i, call := range []float64{0.2213832, 0.1938367, 0.1662408} {
		k := 0.1 * math.Sqrt2 * float64(i-1)
		strike := spot * math.Exp(k)
		quotes = append(quotes, market.Quote{Expiry: expiry, Strike: strike, Vol: black.Deviation(k, (call-max(spot-strike, 0))/spot, 1) / math.Sqrt2})
	}
	r, err := calibrate.Fit(t.Context(), calibrate.SABR, market.Market{Spot: spot}, quotes)
	require.NoError(t, err)
	s, _ := r.Market.Vol.SABR()
	assert.InDeltaSlice(t, []float64{0.5, 0.5, 0.4, 0}, []float64{s.Alpha, s.Beta, s.Nu, s.Rho}, 0.01)
	assert.Less(t, r.RMS, 2e-5)
	assert.Equal(t, calibrate.Parameter{Name: "sabr.beta", Value: 0.5}, r.Parameters[1])

	_, err = calibrate.FitSABR(t.Context(), 1.5, market.Market{Spot: spot}, quotes)
	assert.ErrorContains(t, err, "beta: must be from 0 to 1")
	_, err = calibrate.FitSABR(t.Context(), 1, market.Market{Spot: spot, Default: market.Default{Hazard: boundary.Constant(0.03)}}, quotes)
	assert.ErrorContains(t, err, "hazard")
}
