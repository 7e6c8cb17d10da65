package market_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tripline-quant/tripline/market"
)

// pillars takes alternating times and values.
func pillars(pairs ...float64) []market.Pillar {
	all := make([]market.Pillar, len(pairs)/2)
	for i := range all {
		all[i] = market.Pillar{Time: pairs[2*i], Value: pairs[2*i+1]}
	}
	return all
}

// mean averages a function that is constant in each quarter of a year.
func mean(f func(t float64) float64, until float64) float64 {
	sum := 0.0
	for t := 0.125; t < until; t += 0.25 {
		sum += f(t) / 4
	}
	return sum / until
}

func TestQuotedCurvesGiveBackTheirQuotes(t *testing.T) {
	quotes := pillars(0.25, 0.3, 1, 0.2, 3, 0.25)
	zero, factors := market.ZeroRates(quotes...), market.DiscountFactors(pillars(0, 1, 0.25, math.Exp(-0.075), 1, math.Exp(-0.2), 3, math.Exp(-0.75))...)
	for _, q := range quotes {
		assert.InDelta(t, q.Value, mean(zero.At, q.Time), 1e-15)
		assert.InDelta(t, q.Value, mean(factors.At, q.Time), 1e-15)
		for _, shift := range []float64{0, 0.01} {
			v := market.ImpliedVols(quotes...).Shifted(shift)
			variance := mean(func(t float64) float64 { return math.Pow(v.At(1, t), 2) }, q.Time)
			assert.InDelta(t, q.Value+shift, math.Sqrt(variance), 1e-15)
		}
	}
	assert.InDelta(t, 0.275, zero.At(10), 1e-15, "the last forward rate holds")
}

func TestLoweredQuotesKeepTotalVarianceFromFalling(t *testing.T) {
	v := market.ImpliedVols(pillars(1, 0.2, 4, 0.1)...).Shifted(-0.01)
	require.NoError(t, vol(v).market().Validate())
	assert.InDelta(t, 0, v.At(1, 2), 1e-8)
}

var heston = market.Heston{V0: 0.04, Kappa: 2, Theta: 0.09, Xi: 0.5, Rho: -0.7}

func jumps(intensity float64, size market.JumpSize) edit {
	return func(m *market.Market) { m.Jumps = market.Jumps{Intensity: intensity, Size: size} }
}

func proportional(time, fraction float64) edit {
	return func(m *market.Market) {
		m.ProportionalDividends = []market.ProportionalDividend{{Time: time, Fraction: fraction}}
	}
}

func TestBadQuotesAndModelsNameTheField(t *testing.T) {
	for want, e := range map[string]edit{
		"discount_factors: at time 2: must be positive, not 0":   rate(market.DiscountFactors(pillars(1, 0.9, 2, 0)...)),
		"discount_factors: at time 0: must be 1, not 0.9":        rate(market.DiscountFactors(pillars(0, 0.9, 2, 0.8)...)),
		"zero_rates: needs at least one time after today":        rate(market.ZeroRates()),
		"zero_rates: at time 1: must be finite, not NaN":         rate(market.ZeroRates(pillars(1, math.NaN())...)),
		"zero_yields: times must be after today and ascending":   yield(market.ZeroRates(pillars(2, 0.01, 1, 0.01)...)),
		"implied_vols: total variance, vol² × expiry, falls":     vol(market.ImpliedVols(pillars(1, 0.3, 2, 0.2)...).Shifted(0.01)),
		"implied_vols: at time 1: must not be negative":          vol(market.ImpliedVols(pillars(1, -0.3)...)),
		"implied_vols: the target of a leverage must not be":     vol(market.LeveragedVol(heston, market.HestonVol(heston), 1)),
		"proportional_dividends: the fraction at time 1 must be": proportional(1, 2),
		"proportional_dividends: times must be after today":      proportional(0, 0.02),
		"jumps: intensity: must be finite and not negative":      jumps(-1, market.Merton{}),
		"jumps: intensity: needs the size of a jump":             jumps(1, nil),
		"jumps: the size must be a Merton or a Kou value":        jumps(1, &market.Merton{}),
		"jumps: vol: must be finite and not negative":            jumps(1, market.Merton{Vol: -0.1}),
		"jumps: the mean spot after a jump is too large":         jumps(1, market.Merton{Vol: 40}),
		"jumps: up_probability: must be from 0 to 1, not 1.5":    jumps(1, market.Kou{UpProbability: 1.5, UpMean: 0.1, DownMean: 0.1}),
		"jumps: up_mean: must be below 1":                        jumps(1, market.Kou{UpProbability: 0.5, UpMean: 1, DownMean: 0.1}),
		"jumps: up_mean: must be positive":                       jumps(1, market.Kou{UpProbability: 0.5, DownMean: 0.1}),
		"jumps: down_mean: must be positive":                     jumps(1, market.Kou{DownMean: -0.1}),
		"heston: rho: must be from -1 to 1, not -70":             vol(market.HestonVol(market.Heston{Rho: -70})),
		"heston: v0: must be finite and not negative":            vol(market.HestonVol(heston).Shifted(-0.3)),
		"heston: v0: must be positive":                           vol(market.LeveragedVol(market.Heston{}, market.FlatVol(0.2), 1)),
		"mixing: must be finite and not negative":                vol(market.LeveragedVol(heston, market.FlatVol(0.2), -1)),
	} {
		assert.ErrorContains(t, e.market().Validate(), want)
	}
}

func TestModelsAreNotBlackScholes(t *testing.T) {
	for name, e := range map[string]edit{
		"jumps":        jumps(1, market.Kou{DownMean: 0.1}),
		"proportional": proportional(1, 0.02),
		"heston":       vol(market.HestonVol(heston)),
		"leverage":     vol(market.LeveragedVol(heston, market.FlatVol(0.2), 1)),
	} {
		require.NoError(t, e.market().Validate(), name)
		_, _, _, ok := e.market().AsBlackScholes(1)
		assert.False(t, ok, name)
	}
}

func TestMomentsOfJumpsMatchTheirDensities(t *testing.T) {
	for size, density := range map[market.JumpSize]func(float64) float64{
		market.Merton{Mean: -0.1, Vol: 0.2}: func(x float64) float64 {
			return math.Exp(-(x+0.1)*(x+0.1)/0.08) / math.Sqrt(0.08*math.Pi)
		},
		market.Kou{UpProbability: 0.3, UpMean: 0.05, DownMean: 0.1}: func(x float64) float64 {
			if x > 0 {
				return 6 * math.Exp(-20*x)
			}
			return 7 * math.Exp(10*x)
		},
	} {
		expect := func(f func(float64) float64) float64 {
			return quad.Fixed(func(x float64) float64 { return f(x)*density(x) + f(-x)*density(-x) }, 0, 4, 100, nil, 0)
		}
		mean, variance := size.MeanAndVariance()
		assert.InDelta(t, expect(func(x float64) float64 { return x }), mean, 1e-12)
		assert.InDelta(t, expect(func(x float64) float64 { return (x - mean) * (x - mean) }), variance, 1e-12)
		assert.InDelta(t, 2*expect(math.Expm1), market.Jumps{Intensity: 2, Size: size}.Compensator(), 1e-12)
	}
	assert.True(t, math.IsInf(market.Kou{DownMean: 0.1}.Moment(-11), 1))
}

func TestShiftsOfStochasticVolatility(t *testing.T) {
	h, _ := market.HestonVol(heston).Shifted(0.1).Heston()
	assert.InDelta(t, 0.09, h.V0, 1e-15)

	v := market.LeveragedVol(heston, market.FlatVol(0.25), 0.5).Shifted(0.25)
	h, _ = v.Heston()
	target, _ := v.LeverageTarget()
	assert.Equal(t, market.Heston{V0: 0.04, Kappa: 2, Theta: 0.09, Xi: 0.25, Rho: -0.7}, h)
	assert.Equal(t, market.FlatVol(0.5), target)
}
