package clause_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

var expr = clause.Expr

func set(name string, value boundary.Func) []products.Assignment {
	return []products.Assignment{{Name: name, Value: value}}
}

func oneYear(s products.State) products.Contract {
	s.Name = "live"
	return products.Contract{Expiry: 1, Start: &s}
}

// phoenix returns the note of examples/phoenix.yaml, given its three functions.
func phoenix(payoff, accrued, owed boundary.Func) products.Contract {
	quarterly := []float64{0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2}
	return products.Contract{Expiry: 2, Start: &products.State{Name: "note", Payoff: payoff, Triggers: []products.Trigger{
		{Barrier: boundary.OnEach(quarterly...), Set: set("owed", accrued), Stay: true},
		{Barrier: boundary.UpTo(80).ObservedOn(quarterly...), Pay: owed, Set: set("owed", boundary.Constant(0)), Stay: true},
		{Barrier: boundary.UpTo(105).ObservedOn(quarterly...), Pay: boundary.Constant(100)},
	}}}.Remembering("owed", 0)
}

// phoenixes returns that note from its file, and from expressions.
func phoenixes(t testing.TB) (file solvers.Problem, inGo products.Contract) {
	t.Helper()
	f, err := clause.Open("../examples/phoenix.yaml")
	require.NoError(t, err)
	file, err = f.Problem()
	require.NoError(t, err)
	inGo, err = clause.Compile(phoenix(expr("S < 65 ? S : 100"), expr("owed + coupon"), expr("owed")), file.Market, map[string]float64{"coupon": 2})
	require.NoError(t, err)
	return file, inGo
}

func assertSame(t *testing.T, file solvers.Problem, inGo products.Contract, s solvers.Settings, name string) solvers.Result {
	t.Helper()
	want, err := solvers.Price(t.Context(), file.Contract, file.Market, s)
	require.NoError(t, err, name)
	got, err := solvers.Price(t.Context(), inGo, file.Market, s)
	require.NoError(t, err, name)
	assert.Equal(t, want, got, "%s: the price, its error and its work", name)
	return got
}

func TestAPhoenixInGoIsThatOfItsFile(t *testing.T) {
	file, inGo := phoenixes(t)
	r := assertSame(t, file, inGo, solvers.Settings{Greeks: true}, "phoenix")
	assert.InDelta(t, 96.6066896, r.Price, r.Error) // by Gauss quadrature from date to date
}

func TestEveryTermCompilesAsInAFile(t *testing.T) {
	const (
		flat = "market: {spot: 100, rate: 5%, vol: 30%, hazard: 2%}\n"
		pair = "market: {rate: 5%, assets: {A: {spot: 100, vol: 30%}, B: {spot: 50, vol: 20%}}, correlation: 0.5}\nunderlying: A - 2 * B\n"
	)
	dates := []float64{0.25, 0.5, 0.75}
	ping, pong := &products.State{Name: "live", Coupon: expr("1")}, &products.State{Name: "off"}
	ping.Triggers = []products.Trigger{{Barrier: boundary.Barrier{Kind: boundary.Down, Level: expr("K - 10")}, Then: pong}}
	pong.Triggers = []products.Trigger{{Barrier: boundary.UpTo(110), Then: ping}}
	for source, c := range map[string]products.Contract{
		flat + `states: {live: {payoff: 'max(K - S, 0) * (1 + t)', exercise: american}}`: oneYear(*products.American(expr("max(K - S, 0) * (1 + t)"), 1).Start),
		flat + `states: {live: {payoff: 'max(K + 9 * t - S, 0)', exercise: [0.25, 0.5, 0.75]}}`: oneYear(products.State{
			Payoff: expr("max(K + 9 * t - S, 0)"), Exercise: &boundary.Obstacle{Value: expr("max(K + 9 * t - S, 0)"), Dates: dates},
		}),
		flat + `states: {live: {payoff: 'max(S, K)', cap: 'max(S, 115)', coupon: 3% * K * (t < 6m), recovery: 40% * K}}`: oneYear(products.State{
			Payoff: expr("max(S, K)"), Cap: &boundary.Obstacle{Value: expr("max(S, 115)")}, Coupon: expr("3% * K * (t < 6m)"), Recovery: expr("40% * K"),
		}),
		flat + `states: {live: {payoff: S, triggers: [{up: 120 * exp(0.1 * t), pay: K * (expiry - t)}, {intensity: 10 / S, pay: 1}]}}`: oneYear(products.State{
			Payoff: expr("S"), Triggers: []products.Trigger{
				{Barrier: boundary.Barrier{Kind: boundary.Up, Level: expr("120 * exp(0.1 * t)")}, Pay: expr("K * (expiry - t)")},
				{Barrier: boundary.AtRandom(expr("10 / S")), Pay: expr("1")},
			},
		}),
		flat + `states: {live: {triggers: [{at: [0.25, 0.5, 0.75], if: S > K + 8 * t and S < 130, pay: 5, then: stay}]}}`: oneYear(products.State{
			Triggers: []products.Trigger{{Barrier: boundary.OnEach(dates...), If: new(expr("S > K + 8 * t and S < 130")), Pay: expr("5"), Stay: true}},
		}),
		"market: {spot: 100, rate: 5%, vol: 30%}\nvariables: {peak: 100}\n" + `states: {live: {payoff: peak - S, triggers: [{if: S > peak, set: {peak: S}, then: stay}]}}`: oneYear(products.State{
			Payoff: expr("peak - S"), Triggers: []products.Trigger{{Barrier: boundary.AtAnyTime(), If: new(expr("S > peak")), Set: set("peak", expr("S")), Stay: true}},
		}).Remembering("peak", 100),
		flat + `states: {live: {coupon: 1, triggers: [{down: K - 10, then: "off"}]}, "off": {triggers: [{up: 110, then: live}]}}`: {Expiry: 1, Start: ping},
		pair + `states: {live: {payoff: 'max(S, 0) + B / K', triggers: [{watch: B, down: 40}]}}`: oneYear(products.State{
			Payoff: expr("max(S, 0) + B / K"), Triggers: []products.Trigger{{Barrier: boundary.DownTo(40).Watching(expr("B"))}},
		}).On(expr("A - 2 * B")),
	} {
		f, err := clause.Read(strings.NewReader("params: {K: 100}\nexpiry: 1\n" + source))
		require.NoError(t, err, source)
		file, err := f.Problem()
		require.NoError(t, err, source)
		inGo, err := clause.Compile(c, file.Market, map[string]float64{"K": 100})
		require.NoError(t, err, source)
		assertSame(t, file, inGo, solvers.Settings{Steps: 16}, source)
		assert.ErrorContains(t, c.Validate(), "pass the contract through clause.Compile", "the contract itself is left as it was")
	}
}

func TestParamsKeepEveryBitAndGoFunctionsStay(t *testing.T) {
	double := boundary.OfSpace(func(s float64) float64 { return 2 * s })
	for _, x := range []float64{math.Pi, -1. / 3, 1200, 1.2, 2027.0618, 1e300, 1e-300, 0} {
		c, err := clause.Compile(oneYear(products.State{Payoff: double, Coupon: expr("x")}), market.BlackScholes(100, 0, 0, 0.2), map[string]float64{"x": x})
		require.NoError(t, err)
		assert.Equal(t, boundary.Constant(x), c.Start.Coupon)
		assert.Equal(t, 6.0, c.Start.Payoff.At(3, 0))
	}
}

func TestAnErrorNamesItsPlaceInTheText(t *testing.T) {
	m, params := market.BlackScholes(100, 0, 0, 0.2), map[string]float64{"K": 100}
	for text, want := range map[string]string{
		"max(K - SS, 0)":        `column 9: unknown name "SS"`,
		"  30% × K + * 2":       `column 13: "  30% × K + * 2": unexpected "*"`,
		"1 + mox(S, 0)":         `column 5: unknown function "mox"`,
		"S + max(exp(S, 2), 1)": "column 9: ",
		"S > K AND 2S > K":      `column 11: `,
		"max(S - K, 0":          "column 12: ",
		"log(K - S)":            "gives ",
		"":                      "the value is missing",
	} {
		_, err := clause.Compile(oneYear(products.State{Payoff: expr(text)}), m, params)
		assert.ErrorContains(t, err, `state "live": payoff: `+want)
	}
	level := func(text string) products.Contract {
		return oneYear(products.State{Triggers: []products.Trigger{{Name: "out", Barrier: boundary.Barrier{Kind: boundary.Up, Level: expr(text)}}}})
	}
	pair := market.Correlated(market.Flat(0), 0, market.Asset{Name: "A", Spot: 100, Vol: m.Vol}, market.Asset{Name: "B", Spot: 100, Vol: m.Vol})
	for _, c := range []struct {
		contract products.Contract
		market   market.Market
		params   map[string]float64
		want     string
	}{
		{level("K + S"), m, params, `state "live": trigger 1 "out": level: column 5: cannot depend on the spot S`},
		{level("70%"), m, nil, "a percentage, but of what?"},
		{level("K"), m, map[string]float64{"K": math.NaN()}, `params: "K" must be finite`},
		{level("t"), m, map[string]float64{"t": 1}, `params: "t" cannot be a param`},
		{level("K").Remembering("K", 1), m, params, `params: "K" is already the name of a variable`},
		{level("K"), market.Market{}, params, "spot"},
		{products.Contract{Expiry: 1}, m, nil, "start"},
		{level("K").On(expr("A")), m, params, "underlying: needs a market with assets"},
		{level("K"), pair, params, "underlying"},
		{level("K").On(expr("min(A, C)")), pair, params, `underlying: column 8: unknown name "C"`},
		{level("K").On(expr("A + S")), pair, params, "cannot depend on S, which it defines"},
		{level("K").On(products.Basket(map[string]float64{"C": 1})), pair, params, `"C"`},
	} {
		_, err := clause.Compile(c.contract, c.market, c.params)
		assert.ErrorContains(t, err, c.want)
	}
}

func BenchmarkPhoenix(b *testing.B) {
	file, inGo := phoenixes(b)
	payoff := boundary.OfSpace(func(s float64) float64 {
		if s < 65 {
			return s
		}
		return 100
	})
	accrued := boundary.OfVariables(func(_, _ float64, v []float64) float64 { return v[0] + 2 }, "owed")
	owed := boundary.OfVariables(func(_, _ float64, v []float64) float64 { return v[0] }, "owed")
	for _, c := range []struct {
		name     string
		contract products.Contract
	}{
		{"file", file.Contract},
		{"expressions", inGo},
		{"closures", phoenix(payoff, accrued, owed)},
		{"declared closures", phoenix(payoff, accrued.DependingOn(false, false), owed.DependingOn(false, false))},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				_, err := solvers.Price(b.Context(), c.contract, file.Market, solvers.Settings{Workers: 1})
				require.NoError(b, err)
			}
		})
	}
}
