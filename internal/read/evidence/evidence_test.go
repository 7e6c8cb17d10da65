package evidence_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read/evidence"
)

// chain returns calls and puts within three standard deviations of the spot, priced by the Black-Scholes formula.
func chain(spot, vol, rate, years float64) (rows []evidence.Option) {
	normal := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	deviation := vol * math.Sqrt(years)
	for z := -3.0; z <= 3; z += 0.5 {
		strike := spot * math.Exp(z*min(deviation, 0.3))
		d, discounted := (math.Log(spot/strike)+rate*years)/deviation+deviation/2, strike*math.Exp(-rate*years)
		call := spot*normal(d) - discounted*normal(d-deviation)
		for _, o := range []evidence.Option{{Price: call}, {Put: true, Price: call - spot + discounted}} {
			o.Spot, o.Strike, o.Years, o.Vol = spot, strike, years, vol
			rows = append(rows, o)
		}
	}
	return rows
}

func TestQuotesRecoverTheUnitsOfAnyChain(t *testing.T) {
	random := rand.New(rand.NewPCG(23, 23))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	for range 400 {
		spot, vol, years := between(100, 1e5), between(0.005, 12), between(0.001, 2)
		years = min(years, 2/vol/vol)
		rows := chain(spot, vol, min(0.06, vol/4)*random.Float64(), years)
		want := evidence.Units{Thousandths: random.IntN(2) == 0, Percent: random.IntN(2) == 0, InCoin: random.IntN(2) == 0, Quoted: true}
		for i := range rows {
			rows[i].Strike *= map[bool]float64{false: 1, true: 1000}[want.Thousandths]
			rows[i].Vol *= map[bool]float64{false: 1, true: 100}[want.Percent]
			rows[i].Price /= map[bool]float64{false: 1, true: spot}[want.InCoin]
		}
		got := evidence.Weigh(rows, evidence.Units{Thousandths: true, InCoin: random.IntN(2) == 0})
		require.Equal(t, want, got, "spot %v, vol %v, years %v", spot, vol, years)
		assert.Equal(t, want, got.Check(rows[12]), "at the money: spot %v, vol %v, years %v", spot, vol, years)
	}
}

func TestWithoutQuotesAUnitIsRightOrInDoubt(t *testing.T) {
	for _, vol := range []float64{0.04, 0.08, 0.3, 1.5, 4, 8} {
		for _, years := range []float64{0.0005, 1.0 / 365, 7.0 / 365, 0.05} {
			for _, factor := range []float64{1, 100} {
				rows := chain(100, vol, 0, years)
				for i := range rows {
					rows[i].Vol, rows[i].Price = vol*factor, 0
				}
				u := evidence.Weigh(rows, evidence.Units{})
				assert.Equal(t, evidence.Units{Percent: factor == 100}, u, "vol %v × %v, years %v", vol, factor, years)
			}
		}
	}
	assert.NotEmpty(t, evidence.Weigh([]evidence.Option{{Spot: 24, Strike: 24, Years: 0.003, Vol: 4}}, evidence.Units{}).VolDoubt)
}

func TestAQuoteAboveItsBoundBearsOutNoVol(t *testing.T) {
	u := evidence.Weigh([]evidence.Option{{Spot: 24000, Strike: 15000, Years: 1.0 / 365, Vol: 370, Price: 8950}}, evidence.Units{})
	assert.Equal(t, evidence.Units{Percent: true}, u)
}
