package solvers_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func ExampleMonteCarlo() {
	// A put that comes alive when the spot is 15% below its high, seen monthly.
	drawdown := boundary.When(func(_, spot []float64) bool {
		return spot[len(spot)-1] <= 0.85*slices.Max(spot)
	})
	contract := products.American(products.Put(100), 1).KnockIn(drawdown.Observed(12))
	m := market.BlackScholes(100, 0.05, 0.02, 0.3)
	r, err := solvers.Price(context.Background(), contract, m, solvers.Settings{Method: solvers.MonteCarlo{Paths: 20_000}})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.2f ± %.2f\n", r.Price, r.Error)
	// Output: 10.46 ± 0.02
}

// Quasi-random points stratify a digital so well that their replicates could all agree.
func TestMonteCarloErrorCoversAJumpInThePayoff(t *testing.T) {
	m, misses := standardMarket(), 0
	for seed := range uint64(fewer(200)) {
		strike := 70 + float64(seed)/2
		digital := boundary.OfSpace(func(spot float64) float64 { return math.Ceil(min(max(spot-strike, 0), 1)) }).WithBreaks(strike)
		r := price(t, solvers.Problem{Contract: products.European(digital, 1), Market: m}, solvers.Settings{Method: solvers.MonteCarlo{Paths: 8192, Seed: seed}})
		truth := math.Exp(-0.05) * math.Erfc(-(math.Log(100/strike)+0.03-0.045)/0.3/math.Sqrt2) / 2
		if math.Abs(r.Price-truth) > r.Error {
			misses++
		}
	}
	assert.LessOrEqual(t, misses, 1)
}

func simulated(t *testing.T, c products.Contract, m market.Market, paths int) solvers.Result {
	t.Helper()
	r, err := solvers.Price(t.Context(), c, m, solvers.Settings{Method: solvers.MonteCarlo{Paths: paths}})
	require.NoError(t, err)
	return r
}

// If errors are three standard errors, and there is no bias, the misses have a root
// mean square of a third of them.
func TestMonteCarloErrorIsThreeStandardErrors(t *testing.T) {
	var squares, n float64
	for _, name := range []string{"beyond", "clauses", "edges", "stress"} {
		for i, row := range reference.Rows(name) {
			if name != "edges" && (i+1)%3 != 0 && (name != "beyond" || testing.Short()) {
				continue
			}
			if row.Problem.Contract.Start.Exercise != nil && (i%4 != 0 || testing.Short()) { // decisions take a hundred times as long
				continue
			}
			r, err := solvers.Price(t.Context(), row.Problem.Contract, row.Problem.Market,
				solvers.Settings{Method: solvers.MonteCarlo{Paths: 8000, Seed: uint64(n)}})
			require.NoError(t, err, row.ID)
			miss := (r.Price - row.Expected) / (r.Error + row.Accuracy)
			assert.Less(t, math.Abs(miss), 4.0/3, row.ID)
			squares, n = squares+miss*miss, n+1
		}
	}
	assert.InDelta(t, 1, 3*math.Sqrt(squares/n), 0.25)
}

func TestMonteCarloAgreesWithThePDE(t *testing.T) {
	put, call := products.American(products.Put(100), 1), products.European(products.Call(100), 1)
	cash := products.European(boundary.Constant(10), 1)
	flat := standardMarket()
	stepped, smooth, local, paying, ruinous := flat, flat, flat, flat, flat
	stepped.Rate = market.Stepped(market.Step{Until: 0.3, Value: 0.2}, market.Step{Until: 1, Value: -0.02})
	stepped.Vol = market.TermVol(market.Stepped(market.Step{Until: 0.5, Value: 0.1}, market.Step{Until: 1, Value: 0.5}))
	smooth.Yield = market.Varying(func(t float64) float64 { return 0.3 * t })
	smooth.Vol = market.TermVol(market.Varying(func(t float64) float64 { return 0.5 - 0.4*t }))
	local.Vol = market.SpotVol(func(spot float64) float64 { return 3 / math.Sqrt(spot) })
	paying.Dividends = []market.Dividend{{Time: 0.25, Amount: 8}, {Time: 1, Amount: 8}}
	ruinous.Dividends = []market.Dividend{{Time: 0.5, Amount: 90}}
	curved := boundary.Barrier{Kind: boundary.Up, Level: boundary.OfTime(func(t float64) float64 { return 115 + 100*t*t })}
	jumping := boundary.Barrier{Kind: boundary.Down, Level: boundary.OfTime(func(t float64) float64 { return 70 + 25*math.Floor(t/0.6) })}
	sinking := boundary.DownTo(90).Growing(-0.1)
	accruing := products.Contract{Expiry: 1, Start: &products.State{Coupon: products.Call(90)}}
	game := products.American(products.Put(100), 1)
	game.Start.Cap = &boundary.Obstacle{Value: boundary.OfSpace(func(spot float64) float64 { return max(100-spot, 0) + 4 })}

	for name, p := range map[string]solvers.Problem{
		"term structures":        {Contract: call.KnockOutWithRebate(3, boundary.DownTo(92)), Market: stepped},
		"smooth curves":          {Contract: call.KnockOut(boundary.DownTo(90)), Market: smooth},
		"local vol":              {Contract: put.KnockIn(boundary.UpTo(110)), Market: local},
		"dividends":              {Contract: put.KnockIn(boundary.DownTo(85)), Market: paying},
		"dividends on dates":     {Contract: put.KnockIn(boundary.DownTo(85).Observed(4)), Market: paying},
		"dividends and a clock":  {Contract: cash.KnockOut(boundary.UpTo(95).Lasting(0.3)), Market: paying},
		"dividends past a touch": {Contract: cash.KnockOut(boundary.Touching(92).During(0.24, 0.26)), Market: paying},
		"a dividend over spot":   {Contract: products.European(products.Put(50), 1).KnockOut(boundary.UpTo(120)), Market: ruinous},
		"a curved level":         {Contract: call.KnockOutWithRebate(5, curved), Market: flat},
		"a level that jumps":     {Contract: put.KnockIn(jumping), Market: flat},
		"a narrow corridor":      {Contract: cash.KnockOutWithRebate(1, boundary.DownTo(99)).KnockOutWithRebate(7, boundary.UpTo(102)), Market: flat},
		"the first listed wins":  {Contract: cash.KnockOutWithRebate(1, boundary.UpTo(110)).KnockOutWithRebate(7, boundary.UpTo(110)), Market: flat},
		"a clock and a barrier":  {Contract: call.KnockOut(boundary.DownTo(95).Lasting(0.1).During(0.2, 0.8), boundary.DownTo(85)), Market: flat},
		"a coupon until a touch": {Contract: accruing.KnockOut(boundary.Touching(120)).KnockIn(boundary.On(0.3)), Market: flat},
		"a Bermudan delivered":   {Contract: products.Bermudan(products.Put(110), 1, 0.25, 0.5).KnockIn(boundary.DownTo(95).Observed(4)), Market: paying},
		"a knock-out delivered":  {Contract: put.KnockOut(boundary.DownTo(80)).KnockIn(boundary.UpTo(105)), Market: flat},
		"delivered dead":         {Contract: put.KnockOutWithRebate(2, sinking).KnockIn(sinking), Market: flat},
		"delivered after a date": {Contract: put.KnockOut(boundary.DownTo(95).ObservedOn(0.5)).KnockIn(boundary.DownTo(90).During(0.5, 1)), Market: flat},
		"a game delivered":       {Contract: game.KnockIn(boundary.UpTo(105)), Market: flat},
	} {
		t.Run(name, func(t *testing.T) {
			want, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 5e-3})
			require.NoError(t, err)
			got := simulated(t, p.Contract, p.Market, 30_000)
			assert.InDelta(t, want.Price, got.Price, got.Error+want.Error)
			assert.Less(t, got.Error, 0.05*want.Price)
		})
	}
}

func TestMonteCarloAverageWithoutVolatility(t *testing.T) {
	// The spot is 100·exp(g·t), so its average is the spot times (1 − exp(−g·period))/(g·period).
	const g, period = 0.2, 0.25
	fires := math.Log(1.1*g*period/-math.Expm1(-g*period)) / g
	trigger := boundary.UpTo(110).Averaged(period)
	for stay, barrier := range map[float64]boundary.Barrier{0: trigger, 0.1: trigger.Lasting(0.1)} {
		c := products.European(boundary.Func{}, 1).KnockOutWithRebate(1, barrier)
		r := simulated(t, c, market.BlackScholes(100, g, 0, 0), 1000)
		assert.InDelta(t, fires+stay, -math.Log(r.Price)/g, 1e-3)
	}
}

func TestMonteCarloAverageSinceToday(t *testing.T) {
	// With little volatility and no drift, the mean over a year is nearly normal with
	// a deviation of vol/√3.
	const vol = 0.01
	level := 100 * (1 + vol/math.Sqrt(3))
	c := products.European(boundary.Constant(1), 1).KnockIn(boundary.UpTo(level).Averaged(2).Observed(1))
	r := simulated(t, c, market.BlackScholes(100, 0, 0, vol), 50_000)
	assert.InDelta(t, math.Erfc(1/math.Sqrt2)/2, r.Price, r.Error)
}

func TestMonteCarloPathFunction(t *testing.T) {
	put, m := products.American(products.Put(100), 1), standardMarket()
	below := boundary.When(func(_, spot []float64) bool { return spot[len(spot)-1] <= 80 })
	for _, observations := range []int{0, 4} {
		want, err := solvers.Price(t.Context(), put.KnockIn(boundary.DownTo(80).Observed(observations)), m, solvers.Settings{})
		require.NoError(t, err)
		got := simulated(t, put.KnockIn(below.Observed(observations)), m, 20_000)
		assert.InDelta(t, want.Price, got.Price, got.Error, "the error covers what is missed between steps")
	}
}

func TestMonteCarloRunsTwoClocksAtOnce(t *testing.T) {
	// The longer stay beyond the farther level can never come first.
	call, m := products.European(products.Call(100), 1), standardMarket()
	first := boundary.UpTo(110).Lasting(0.1)
	want, err := solvers.Price(t.Context(), call.KnockOut(first), m, solvers.Settings{Tolerance: 5e-3})
	require.NoError(t, err)
	got := simulated(t, call.KnockOut(boundary.UpTo(120).Lasting(0.2), first), m, 20_000)
	assert.InDelta(t, want.Price, got.Price, got.Error+want.Error)

	// With no drift, stays longer than d come at a rate in proportion to 1/√d.
	race := products.European(boundary.Func{}, 1).
		KnockOut(boundary.UpTo(100).Lasting(0.004)).KnockOutWithRebate(1, boundary.DownTo(100).Lasting(0.001))
	got = simulated(t, race, market.BlackScholes(100, 0, -0.045, 0.3), 50_000)
	assert.InDelta(t, 2.0/3, got.Price, got.Error)
}

func TestMonteCarloErrorCoversWhatNoPathMet(t *testing.T) {
	c, m := products.European(products.Call(400), 1), standardMarket()
	want, err := solvers.Price(t.Context(), c, m, solvers.Settings{Tolerance: 1e-6})
	require.NoError(t, err)
	got := simulated(t, c, m, 2000)
	assert.Zero(t, got.Price)
	assert.Greater(t, got.Error, want.Price)
}

func TestMonteCarloErrorCoversATriggerThatNoPathMet(t *testing.T) {
	for _, barrier := range []boundary.Barrier{boundary.UpTo(430), boundary.UpTo(300).Lasting(0.3), boundary.AtRandom(boundary.Constant(2e-6))} {
		c := products.European(products.Put(90), 1).KnockOutWithRebate(1e5, barrier)
		want, got := price(t, solvers.Problem{Contract: c, Market: standardMarket()}, solvers.Settings{Tolerance: 1e-2}), simulated(t, c, standardMarket(), 8192)
		assert.InDelta(t, want.Price, got.Price, got.Error)
	}
}

func TestMonteCarloDependsOnItsSeedAlone(t *testing.T) {
	c := products.American(products.Put(100), 0.5).KnockIn(boundary.DownTo(90).Averaged(0.25))
	price := func(seed uint64, workers int) solvers.Result {
		r, err := solvers.Price(t.Context(), c, standardMarket(),
			solvers.Settings{Method: solvers.MonteCarlo{Seed: seed}, Tolerance: 0.1, Workers: workers})
		require.NoError(t, err)
		return r
	}
	one := price(1, 1)
	assert.Equal(t, solvers.OK, one.Status)
	assert.LessOrEqual(t, one.Error, 0.1)
	assert.Equal(t, one, price(1, 5))
	assert.NotEqual(t, one.Price, price(2, 1).Price)
}

func TestMonteCarloSaysWhenTheToleranceIsOutOfReach(t *testing.T) {
	c := products.European(products.Call(100), 1).KnockOut(boundary.DownTo(90))
	assert.Equal(t, solvers.OK, simulated(t, c, standardMarket(), 0).Status, "by default it takes what it can reach")
	r, err := solvers.Price(t.Context(), c, standardMarket(), solvers.Settings{Method: solvers.MonteCarlo{}, Tolerance: 1e-4})
	require.NoError(t, err)
	assert.Equal(t, solvers.Inexact, r.Status)
	assert.Contains(t, r.Message, "within reach")
}

func TestMonteCarloGreeks(t *testing.T) {
	c, m := products.European(products.Call(100), 1), standardMarket()
	want, err := solvers.Price(t.Context(), c, m, solvers.Settings{Greeks: true})
	require.NoError(t, err)
	got, err := solvers.Price(t.Context(), c, m, solvers.Settings{Greeks: true, Method: solvers.MonteCarlo{Paths: 100_000}})
	require.NoError(t, err)
	assert.InEpsilon(t, want.Greeks.Delta, got.Greeks.Delta, 0.01)
	assert.InEpsilon(t, want.Greeks.Gamma, got.Greeks.Gamma, 0.1)
	assert.InEpsilon(t, want.Greeks.Vega, got.Greeks.Vega, 0.01)
}

func TestMonteCarloRefusals(t *testing.T) {
	american, european := products.American(products.Put(100), 1), products.European(products.Put(100), 1)
	average, flat, wild, hollow := boundary.DownTo(90).Averaged(0.1), standardMarket(), standardMarket(), standardMarket()
	wild.Vol, hollow.Vol = market.FlatVol(2.9), market.SpotVol(func(spot float64) float64 { return math.Sqrt(spot-90) / 10 })
	root := boundary.OfSpace(func(spot float64) float64 { return math.Sqrt(spot - 90) })
	for message, p := range map[string]solvers.Problem{
		"a sample misses the paths that matter": {Contract: european, Market: wild},
		"too close together":                    {Contract: european.KnockOut(boundary.UpTo(100).Lasting(0.5), boundary.UpTo(100.00001).Lasting(0.4)), Market: flat},
		"vol: is NaN at spot":                   {Contract: european, Market: hollow},
		`state "live": payoff: is NaN at spot`:  {Contract: products.European(root, 1), Market: flat},
	} {
		_, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.MonteCarlo{}})
		assert.ErrorContains(t, err, message)
	}

	_, err := solvers.Price(t.Context(), european, flat, solvers.Settings{Method: solvers.MonteCarlo{Paths: math.MaxInt}})
	assert.ErrorContains(t, err, "over the limit")
	_, err = solvers.Price(t.Context(), american.KnockIn(average), flat, solvers.Settings{Method: solvers.PDE{}})
	assert.ErrorContains(t, err, "--method monte-carlo")
}

func TestMonteCarloStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := products.European(products.Put(100), 1).KnockIn(boundary.When(func(_, _ []float64) bool {
		cancel()
		return false
	}))
	_, err := solvers.Price(ctx, c, standardMarket(), solvers.Settings{Method: solvers.MonteCarlo{}})
	assert.ErrorIs(t, err, context.Canceled)
}

func BenchmarkMonteCarlo(b *testing.B) {
	put := products.American(products.Put(100), 1)
	for name, barrier := range map[string]boundary.Barrier{
		"barrier": boundary.DownTo(90), "parisian": boundary.DownTo(90).Lasting(0.1), "average": boundary.DownTo(90).Averaged(0.1),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, err := solvers.Price(b.Context(), put.KnockIn(barrier), standardMarket(),
					solvers.Settings{Method: solvers.MonteCarlo{Paths: 100_000}, Workers: 1})
				require.NoError(b, err)
			}
		})
	}
}
