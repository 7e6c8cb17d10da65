package market_test

import (
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

func table(expiries, strikes []float64, vol func(expiry, strike float64) float64) []market.Quote {
	var quotes []market.Quote
	for _, expiry := range expiries {
		for _, strike := range strikes {
			quotes = append(quotes, market.Quote{Expiry: expiry, Strike: strike, Vol: vol(expiry, strike)})
		}
	}
	return quotes
}

func skewed() []market.Quote {
	return table([]float64{0.25, 1, 2}, []float64{70, 80, 90, 100, 110, 120, 135}, func(expiry, strike float64) float64 {
		x := math.Log(strike / 100)
		return 0.24 + (0.12*x*x-0.1*x)/math.Sqrt(expiry)
	})
}

func fitted(t testing.TB, m market.Market, quotes []market.Quote) market.Market {
	t.Helper()
	smile, err := market.FitSmile(m, quotes)
	require.NoError(t, err)
	m.Vol = smile.Vol()
	return m
}

// blackCall is the price that a quote stands for.
func blackCall(m market.Market, q market.Quote) float64 {
	forward := m.Forward(q.Expiry)
	return m.Discount(q.Expiry) * (forward*black.Price(math.Log(q.Strike/forward), q.Vol*math.Sqrt(q.Expiry)) + max(0, forward-q.Strike))
}

func call(q market.Quote) products.Contract {
	return products.European(boundary.Ramp(1, q.Strike), q.Expiry)
}

func TestThePDERepricesASmileWithCurvesAndDividends(t *testing.T) {
	m := market.Market{
		Spot: 100, Rate: market.ZeroRates(pillars(0.5, 0.02, 2, 0.05)...), Yield: market.Varying(func(t float64) float64 { return 0.01 * t }),
		Dividends: []market.Dividend{{Time: 0.1, Amount: 1.5}, {Time: 1, Amount: 2}},
	}
	m = fitted(t, m, skewed())
	for _, q := range m.Vol.Smile().Quotes() {
		assert.InDelta(t, q.Vol, q.Fitted, 1e-4, "%+v", q)
		assert.Empty(t, q.Arbitrage)
		r, err := solvers.Price(t.Context(), call(q.Quote), m, solvers.Settings{})
		require.NoError(t, err)
		q.Vol = q.Fitted
		assert.InDelta(t, blackCall(m, q.Quote), r.Price, 1e-4, "%+v", q)
	}
}

// shiftedLognormal is a market in which S + shift·exp(carry·t) is lognormal.
type shiftedLognormal struct{ shift, vol, rate, yield float64 }

// terms are those of an option on the lognormal sum.
func (s shiftedLognormal) terms(kind formula.Type, strike, expiry float64) formula.Terms {
	return formula.Terms{Type: kind, Spot: 100 + s.shift, Strike: strike + s.shift*math.Exp((s.rate-s.yield)*expiry), Expiry: expiry, Rate: s.rate, Yield: s.yield, Vol: s.vol}
}

func (s shiftedLognormal) quotes() []market.Quote {
	strikes := []float64{60, 65, 70, 75, 80, 85, 90, 95, 100, 105, 110, 120, 130, 140, 150}
	return table([]float64{1.0 / 12, 1.0 / 6, 0.25, 0.5, 0.75, 1, 1.5, 2}, strikes, func(expiry, strike float64) float64 {
		growth := math.Exp((s.rate - s.yield) * expiry)
		price := (100 + s.shift) / 100 * black.Price(math.Log((strike/growth+s.shift)/(100+s.shift)), s.vol*math.Sqrt(expiry))
		return black.Deviation(math.Log(strike/growth/100), price, 0.2) / math.Sqrt(expiry)
	})
}

func TestBarriersUnderAShiftedLognormalsQuotes(t *testing.T) {
	for _, s := range []shiftedLognormal{{100, 0.12, 0.03, 0.03}, {-40, 0.4, 0.02, 0.02}, {50, 0.15, 0.06, 0.01}} {
		own := market.BlackScholes(100, s.rate, s.yield, 0)
		own.Vol = market.LocalVol(func(spot, t float64) float64 { return s.vol * max(0, 1+s.shift*math.Exp((s.rate-s.yield)*t)/spot) })
		m, worst := fitted(t, own, s.quotes()), 0.0
		for _, expiry := range []float64{0.05, 0.6, 2} {
			for level, kind := range map[float64]formula.Type{70: formula.Put, 90: formula.Call, 110: formula.Put, 140: formula.Call} {
				b := boundary.Barrier{Kind: boundary.Up, Level: boundary.Constant(level)}
				if level < 100 {
					b.Kind = boundary.Down
				}
				contract := products.European(boundary.Ramp(float64(kind), 100), expiry).KnockIn(b)
				got, err := solvers.Price(t.Context(), contract, m, solvers.Settings{})
				require.NoError(t, err)
				// With carry the shifted level is not exponential, and no formula holds.
				b.Level = boundary.Constant(level + s.shift)
				want, err := formula.ReinerRubinstein(s.terms(kind, 100, expiry), formula.In, b, 0)
				if s.rate != s.yield {
					var r solvers.Result
					r, err = solvers.Price(t.Context(), contract, own, solvers.Settings{Tolerance: 1e-3})
					want = r.Price
				}
				require.NoError(t, err)
				worst = max(worst, math.Abs(got.Price-want))
			}
		}
		t.Logf("%+v: the worst error is %.1e", s, worst)
		assert.Less(t, worst, 3e-3, "%+v", s)
	}
}

func TestVegaAndRhoOfAQuotedOptionAreBlacks(t *testing.T) {
	m := fitted(t, market.BlackScholes(100, 0.04, 0.01, 0), skewed())
	for _, i := range []int{2, 8, 19} {
		const h = 1e-5
		q := skewed()[i]
		r, err := solvers.Price(t.Context(), call(q), m, solvers.Settings{Greeks: true})
		require.NoError(t, err)
		raised, dearer := q, m
		raised.Vol, dearer.Rate = q.Vol+h, m.Rate.Shifted(h)
		assert.InEpsilon(t, (blackCall(m, raised)-blackCall(m, q))/h, r.Greeks.Vega, 2e-3, "%+v", q)
		assert.InEpsilon(t, (blackCall(dearer, q)-blackCall(m, q))/h, r.Greeks.Rho, 2e-3, "%+v", q)
	}
}

func TestAShiftedSmileIsFittedOnceAndMovesEveryQuote(t *testing.T) {
	base := fitted(t, market.Market{Spot: 100}, skewed()).Vol
	var group sync.WaitGroup
	shifted := make([]market.Volatility, 4)
	for i := range shifted {
		group.Go(func() { shifted[i] = base.Shifted(0.05) })
	}
	group.Wait()
	assert.Len(t, slices.Compact(shifted), 1)
	for i, q := range shifted[0].Smile().Quotes() {
		assert.InDelta(t, skewed()[i].Vol+0.05, q.Fitted, 1e-4)
	}
}

func TestArbitrageIsNamedAndBendsTheSurfaceLittle(t *testing.T) {
	for name, c := range map[string]struct {
		spoilt []int
		by     float64
		kind   string
	}{
		"a dear quote":  {[]int{10}, 0.035, "butterfly"},
		"a wild quote":  {[]int{10}, 0.5, "vertical spread"},
		"a cheap quote": {[]int{17}, -0.05, "butterfly"},
		"a cheap year":  {[]int{14, 15, 16, 17, 18, 19, 20}, -0.09, "calendar spread"},
	} {
		quotes := skewed()
		for _, i := range c.spoilt {
			quotes[i].Vol += c.by
		}
		vol := fitted(t, market.Market{Spot: 100}, quotes).Vol
		least, most := 1.0, 0.0
		for i, q := range vol.Smile().Quotes() {
			if slices.Contains(c.spoilt, i) {
				assert.Equal(t, c.kind, q.Arbitrage, "%s: %+v", name, q)
			} else {
				assert.InDelta(t, q.Vol, q.Fitted, 0.01, "%s: %+v", name, q)
			}
			for spot := 1.0; spot < 1e4; spot *= 1.05 {
				least, most = min(least, vol.At(spot, q.Expiry)), max(most, vol.At(spot, q.Expiry))
			}
		}
		assert.Greater(t, least, 0.02, name)
		assert.Less(t, most, 1.5, name)
	}
}

func TestFewQuotesAndFlatOnesGiveAFlatVol(t *testing.T) {
	flat := func(_, _ float64) float64 { return 0.3 }
	for _, quotes := range [][]market.Quote{
		table([]float64{1}, []float64{100}, flat),
		table([]float64{1.0 / 365, 30}, []float64{1, 99, 99, 100, 100.001, 103}, flat),
	} {
		vol := fitted(t, market.BlackScholes(100, 0.03, 0, 0), quotes).Vol
		for _, spot := range []float64{0, 80, 100, 125, math.Inf(1)} {
			assert.InDelta(t, 0.3, vol.At(spot, 0), 1e-3)
			assert.InDelta(t, 0.3, vol.At(spot, 50), 1e-3)
		}
	}
}

func TestBadQuotesAreNamed(t *testing.T) {
	m := market.Market{Spot: 100, Dividends: []market.Dividend{{Time: 2, Amount: 150}}}
	for want, quotes := range map[string][]market.Quote{
		"there are no quotes":                              nil,
		"expiry 0, strike 100: expiry must be positive":    {{Strike: 100, Vol: 0.2}},
		"expiry 1, strike 100: vol must be positive":       {{Expiry: 1, Strike: 100, Vol: math.NaN()}},
		"expiry 1, strike 100: a vol of 20 is too large":   {{Expiry: 1, Strike: 100, Vol: 20}},
		"expiry 1, strike 100: it is quoted twice":         {{Expiry: 1, Strike: 100, Vol: 0.2}, {Expiry: 1, Strike: 100, Vol: 0.3}},
		"expiry 3, strike 100: the forward must be":        {{Expiry: 3, Strike: 100, Vol: 0.2}},
		"1 of the 1 strikes are too far from the spot, 10": {{Expiry: 1, Strike: 1, Vol: 0.2}},
	} {
		_, err := market.FitSmile(m, quotes)
		assert.ErrorContains(t, err, "implied_vols: "+want)
	}
}

func BenchmarkFitSmile(b *testing.B) {
	s := shiftedLognormal{50, 0.15, 0.06, 0.01}
	for b.Loop() {
		fitted(b, market.BlackScholes(100, s.rate, s.yield, 0), s.quotes())
	}
}
