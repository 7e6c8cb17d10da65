package calibrate_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/calibrate"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/validate/formula"
)

func quotesOf(t testing.TB, m market.Market) (quotes []market.Quote) {
	t.Helper()
	for _, expiry := range []float64{1.0 / 12, 0.25, 0.5, 1, 2, 4} {
		for z := -2.0; z <= 2; z += 0.5 {
			k, kind := z*0.22*math.Sqrt(expiry), formula.Call
			if k < 0 {
				kind = formula.Put
			}
			forward := m.Forward(expiry)
			e, err := formula.Fourier(kind, forward*math.Exp(k), expiry, m)
			require.NoError(t, err)
			vol := black.Deviation(k, e.Price/m.Discount(expiry)/forward, 0.2) / math.Sqrt(expiry)
			quotes = append(quotes, market.Quote{Expiry: expiry, Strike: forward * math.Exp(k), Vol: vol})
		}
	}
	return quotes
}

func TestKnownParametersAreRecovered(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	for round := range 3 {
		h := market.Heston{V0: between(0.015, 0.1), Kappa: between(0.5, 5), Theta: between(0.02, 0.09), Xi: between(0.2, 1.1), Rho: between(-0.9, 0.3)}
		vol, intensity := between(0.1, 0.3), between(0.2, 2)
		merton := market.Merton{Mean: between(-0.25, -0.03), Vol: between(0.05, 0.25)}
		kou := market.Kou{UpProbability: between(0.2, 0.6), UpMean: between(0.04, 0.15), DownMean: between(0.05, 0.25)}
		for _, c := range []struct {
			model calibrate.Model
			vol   market.Volatility
			jumps market.Jumps
			want  []float64
		}{
			{calibrate.Heston, market.HestonVol(h), market.Jumps{}, []float64{h.V0, h.Kappa, h.Theta, h.Xi, h.Rho}},
			{calibrate.Merton, market.FlatVol(vol), market.Jumps{Intensity: intensity, Size: merton}, []float64{vol, intensity, merton.Mean, merton.Vol}},
			{calibrate.Kou, market.FlatVol(vol), market.Jumps{Intensity: intensity, Size: kou}, []float64{vol, intensity, kou.UpProbability, kou.UpMean, kou.DownMean}},
			{calibrate.Bates, market.HestonVol(h), market.Jumps{Intensity: intensity, Size: merton}, []float64{h.V0, h.Kappa, h.Theta, h.Xi, h.Rho, intensity, merton.Mean, merton.Vol}},
		} {
			if testing.Short() && round > 0 {
				return
			}
			m := market.BlackScholes(100, 0.03, 0.01, 0)
			m.Vol, m.Jumps = c.vol, c.jumps
			quotes := quotesOf(t, m)
			r, err := calibrate.Fit(t.Context(), c.model, m, quotes)
			require.NoError(t, err)
			for i, p := range r.Parameters {
				assert.InEpsilon(t, c.want[i], p.Value, 1e-3, "%s: %s", c.model, p.Name)
			}
			assert.InDelta(t, quotes[7].Vol, quotesOf(t, r.Market)[7].Vol, 1e-6, "the market is the fitted one")
		}
	}
}

func TestWhatCannotBeFittedIsNamed(t *testing.T) {
	m := market.BlackScholes(100, 0.03, 0, 0.2)
	quotes := quotesOf(t, m)
	_, err := calibrate.Fit(t.Context(), calibrate.Bates, m, quotes[:7])
	assert.ErrorContains(t, err, "7 quotes cannot settle the 8 parameters")
	_, err = calibrate.Fit(t.Context(), "cev", m, quotes)
	assert.ErrorContains(t, err, `none named "cev"`)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = calibrate.Fit(ctx, calibrate.Heston, m, quotes)
	assert.ErrorIs(t, err, context.Canceled)
	m.Dividends = []market.Dividend{{Time: 0.5, Amount: 1}}
	_, err = calibrate.Fit(t.Context(), calibrate.Heston, m, quotes)
	assert.ErrorContains(t, err, "cash_dividends")
}
