package market_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
)

// The strikes are those of QuantLib 1.29's BlackDeltaCalculator: 10P, 25P, delta-neutral, 25C, 10C and the forward.
func TestStrikesByDeltaAreQuantLibs(t *testing.T) {
	type terms struct{ spot, expiry, rate, yield, vol float64 }
	short, long := terms{1.2, 1, 0.04, 0.02, 0.09}, terms{150, 5, -0.001, 0.05, 0.25}
	for _, c := range []struct {
		terms
		delta   market.DeltaConvention
		strikes [6]float64
	}{
		{short, market.SpotDelta, [...]float64{1.0964309869, 1.1584585341, 1.2292098404, 1.3042821882, 1.3780683416, 1.224241608}},
		{short, market.ForwardDelta, [...]float64{1.0953039624, 1.1568114603, 1.2292098404, 1.3061392315, 1.3794863194, 1.224241608}},
		{short, market.AdjustedSpotDelta, [...]float64{1.0940111333, 1.1540436139, 1.2192934563, 1.2991904341, 1.3750360756, 1.224241608}},
		{short, market.AdjustedForwardDelta, [...]float64{1.0929091084, 1.1524698215, 1.2192934563, 1.301123297, 1.3764800641, 1.224241608}},
		{long, market.SpotDelta, [...]float64{72.094233528, 104.79497438, 135.8953758, 176.22556114, 256.15853391, 116.23747469}},
		{long, market.ForwardDelta, [...]float64{66.385336123, 93.208047189, 135.8953758, 198.13260465, 278.18723596, 116.23747469}},
		{long, market.AdjustedSpotDelta, [...]float64{65.516921165, 88.822747112, 99.423180838, 141.59802736, 232.65400758, 116.23747469}},
		{long, market.AdjustedForwardDelta, [...]float64{60.951423741, 81.142159302, 99.423180838, 168.61820749, 255.85445445, 116.23747469}},
	} {
		m := market.BlackScholes(c.spot, c.rate, c.yield, 0)
		// Only the curves up to the expiry count, and a quanto's options are in their own currency.
		curved := market.Market{Spot: c.spot, Rate: market.Flat(0.5), Quanto: &market.Quanto{Rate: c.rate},
			Yield: market.ZeroRates(market.Pillar{Time: 0.3, Value: 0.1}, market.Pillar{Time: c.expiry, Value: c.yield})}
		for i, delta := range []float64{-0.1, -0.25, 0, 0.25, 0.1, 0} {
			convention := market.SmileConvention{Delta: c.delta, ATM: market.DeltaNeutralATM}
			if i == 5 {
				convention.ATM = market.ForwardATM
			}
			for _, m := range []market.Market{m, curved} {
				q, err := convention.Quote(m, c.expiry, delta, c.vol)
				require.NoError(t, err)
				assert.InEpsilon(t, c.strikes[i], q.Strike, 2e-9, "%v %v", convention, delta)
			}
		}
	}
}

// An adjusted delta is the change in the premium with the spot, less that premium in the foreign currency.
func TestAnAdjustedStrikeHasItsDeltaOnTheFallingSide(t *testing.T) {
	random, convention := rand.New(rand.NewPCG(1, 2)), market.SmileConvention{Delta: market.AdjustedForwardDelta, ATM: market.ForwardATM}
	for range 200 {
		vol, delta := 0.02+0.5*random.Float64(), math.Copysign(0.02+0.35*random.Float64(), random.NormFloat64())
		q, err := convention.Quote(market.Market{Spot: 1}, 1, delta, vol)
		require.NoError(t, err)
		deltaAt := func(strike float64) float64 {
			const h = 1e-6
			price := func(f float64) float64 {
				return f*black.Price(math.Log(strike/f), vol) + max(math.Copysign(1, delta)*(f-strike), 0)
			}
			return (price(1+h)-price(1-h))/(2*h) - price(1)
		}
		assert.InDelta(t, delta, deltaAt(q.Strike), 1e-7)
		assert.Less(t, deltaAt(1.001*q.Strike), delta)
	}
}

func TestADeltaWithNoStrikeIsRefused(t *testing.T) {
	for want, c := range map[string]struct {
		convention market.DeltaConvention
		delta, vol float64
	}{
		"no strike has a forward-adjusted delta of 0.25": {market.AdjustedForwardDelta, 0.25, 0.6},
		"the largest in size is -0.2231":                 {market.SpotDelta, -0.25, 0.1}, // exp(−1.5)
		"must be between -1 and 1":                       {market.SpotDelta, 25, 0.1},
		"vol must be positive":                          {market.SpotDelta, 0.25, -0.1},
		"delta: must be spot":                            {"", 0.25, 0.1},
	} {
		_, err := market.SmileConvention{Delta: c.convention, ATM: market.ForwardATM}.Quote(market.BlackScholes(1, 0, 0.15, 0), 10, c.delta, c.vol)
		assert.ErrorContains(t, err, want)
	}
}
