package clausefile_test

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

const knockIn = `params: {K: 100, H: 90}
market: {spot: 100, rate: 0.05, yield: 0.02, vol: 0.3}
expiry: 1
start: dormant
states:
  dormant:
    triggers:
      - {down: H, window: [0, 0.5], then: live}
  live:
    payoff: max(K - S, 0)
    exercise: american
`

// edited returns knockIn with each old text replaced by the new one that follows it.
func edited(t testing.TB, oldNew ...string) string {
	t.Helper()
	source := knockIn
	for i := 0; i < len(oldNew); i += 2 {
		require.Contains(t, source, oldNew[i])
		source = strings.Replace(source, oldNew[i], oldNew[i+1], 1)
	}
	return source
}

// withStates returns a file with the params, market and expiry of knockIn.
func withStates(states string) string {
	head, _, _ := strings.Cut(knockIn, "start:")
	return head + "states: " + states
}

func rows(source string, set ...read.Override) ([]read.Row, error) {
	return evaluate(source, read.Options{Set: set})
}

func evaluate(source string, o read.Options) ([]read.Row, error) {
	f, err := clausefile.Read(strings.NewReader(source))
	if err != nil {
		return nil, err
	}
	all, _, err := f.Evaluate(o)
	return all, err
}

func problem(t testing.TB, source string, set ...read.Override) solvers.Problem {
	t.Helper()
	all, err := rows(source, set...)
	require.NoError(t, err)
	require.Len(t, all, 1)
	return solvers.Problem{Contract: all[0].Contract, Market: all[0].Market}
}

func price(t testing.TB, p solvers.Problem, s solvers.Settings) solvers.Result {
	t.Helper()
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, s)
	require.NoError(t, err)
	return r
}

func set(name string, values ...string) read.Override {
	return read.Override{Name: name, Values: values}
}

func builtIn() map[string]products.Contract {
	put, call := products.American(products.Put(100), 1), products.European(products.Call(100), 1)
	const livePut = `b: {payoff: "max(0, K - S)", exercise: american}}`
	return map[string]products.Contract{
		`{a: {payoff: (S - K) * (S > K)}}`:                                               call,
		`{a: {payoff: "S < K ? K - S : 0", exercise: [3m, 0.5]}}`:                        products.Bermudan(products.Put(100), 1, 0.25, 0.5),
		`{a: {payoff: 2, triggers: [{down: H, then: b}]}, ` + livePut:                    put.KnockInWithRebate(2, boundary.DownTo(90)),
		`{a: {triggers: [{touch: 110, window: [3m, 1y], then: b}]}, ` + livePut:          put.KnockIn(boundary.Touching(110).During(0.25, 1)),
		`{a: {triggers: [{down: H * exp(0.1 * t), then: b}]}, ` + livePut:                put.KnockIn(boundary.DownTo(90).Growing(0.1)),
		`{a: {triggers: [{down: H, observations: 4, then: b}]}, ` + livePut:              put.KnockIn(boundary.DownTo(90).Observed(4)),
		`{a: {triggers: [{down: H, observations: [3m]}], payoff: max(S, K) - K}}`:        call.KnockOut(boundary.DownTo(90).ObservedOn(0.25)),
		`{a: {triggers: [{down: H, parisian: 3m, then: b}]}, ` + livePut:                 put.KnockIn(boundary.DownTo(90).Lasting(0.25)),
		`{a: {triggers: [{at: 6m, then: b}]}, ` + livePut:                                put.KnockIn(boundary.On(0.5)),
		`{a: {payoff: max(S - K, 0), triggers: [{down: H, pay: 1}, {up: 130, pay: 1}]}}`: call.KnockOutWithRebate(1, boundary.DownTo(90), boundary.UpTo(130)),
	}
}

func flatMarket() market.Market { return market.BlackScholes(100, 0.05, 0.02, 0.3) }

func TestAFileOfABuiltInContractIsThatContract(t *testing.T) {
	for states, c := range builtIn() {
		s := solvers.Settings{Tolerance: 1e-3}
		assert.Equal(t, price(t, solvers.Problem{Contract: c, Market: flatMarket()}, s), price(t, problem(t, withStates(states)), s), states)
	}
}

func TestKinksAndJumpsConvergeLikeACall(t *testing.T) {
	call := func(k float64) (price, digital float64) {
		d := (math.Log(100/k) + 0.03 - 0.045) / 0.3
		cdf := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
		digital = math.Exp(-0.05) * cdf(d)
		return 100*math.Exp(-0.02)*cdf(d+0.3) - k*digital, digital
	}
	low, aboveLow := call(93.7)
	high, aboveHigh := call(117.3)
	for payoff, want := range map[string]float64{
		"max(S - 93.7, 0)":                                  low,
		"20 * (S > 117.3)":                                  20 * aboveHigh,
		"min(max(S - 93.7, 0), 117.3 - 93.7)":               low - high,
		"93.7 < S <= 117.3 ? 20 : 0":                        20 * (aboveLow - aboveHigh),
		"log(S / 93.7) * log(S / 117.3) < 0 ? 20 : 0":       20 * (aboveLow - aboveHigh),
		"(abs(S - 93.7) + S - 93.7) / 2 + 9 * (S >= 117.3)": low + 9*aboveHigh,
	} {
		p := problem(t, withStates(fmt.Sprintf("{a: {payoff: %q}}", payoff)))
		r := price(t, p, solvers.Settings{})
		assert.Equal(t, solvers.OK, r.Status, payoff)
		assert.InDelta(t, want, r.Price, r.Error, payoff)
		miss := func(nodes int) float64 {
			return price(t, p, solvers.Settings{Nodes: nodes, Steps: nodes / 4}).Price - want
		}
		assert.InDelta(t, 2, math.Log2(miss(256)/miss(512)), 0.2, "the order for %s", payoff)
	}
}

func TestABermudanWithAMovingJumpReachesTheTolerance(t *testing.T) {
	p := problem(t, withStates(`{a: {payoff: 10 * (S > 105 + 20 * t), exercise: [3m, 6m]}}`))
	got, want := price(t, p, solvers.Settings{}), price(t, p, solvers.Settings{Method: solvers.Trinomial{}, Steps: 2000})
	assert.Equal(t, solvers.OK, got.Status)
	assert.InDelta(t, want.Price, got.Price, want.Error+got.Error)
}

func TestFilesAsPeopleWriteThem(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(knockIn)
	require.NoError(t, err)
	want := problem(t, knockIn)
	for name, source := range map[string]string{
		"BOM and CRLF":   "\ufeff" + strings.ReplaceAll(knockIn, "\n", "\r\n"),
		"CR":             strings.ReplaceAll(knockIn, "\n", "\r"),
		"UTF-16":         utf16,
		"Windows-1252":   "# \xe9ch\xe9ance\n" + knockIn,
		"pasted":         "```yaml\n" + edited(t, "K - S", "K − S", "    payoff", "\u00a0   payoff", "then: live", "then: ｌｉｖｅ") + "```\n",
		"case":           edited(t, "market", "Market", "down", "DOWN", "then: live", "Then: Live", "american", "American", "max(K - S", "MAX(k - s"),
		"other names":    edited(t, "spot", "S", "rate", "r", "yield", "dividend yield", "vol", "sigma", "expiry", "maturity"),
		"percents":       edited(t, "0.05", "500bp", "0.02", "2 %", "0.3", "30%", "H: 90", "H: 90% * K"),
		"tenors":         edited(t, "expiry: 1", "expiry: 365d", "0.5]", "expiry - 6m]"),
		"dates":          edited(t, "expiry: 1", "expiry: 21/12/2027\nvaluation_date: 2026-12-21"),
		"decimal commas": edited(t, "0.3", `"0,3"`),
		"leading zeros":  edited(t, "H: 90", "H: 090", "K: 100", "K: 0100 * 1"),
		"no start":       edited(t, "start: dormant\n", ""),
		"JSON": `// a comment
{"params": {"K": 100}, "market": {"spot": 100, "rate": 0.05, "yield": 0.02, "vol": 0.3}, "expiry": 1, "states": {
	"dormant": {"triggers": [{"down": 90, "window": [0, 0.5], "then": "live", "pay": null}]},
	"live": {"payoff": "max(K - S, 0)", "exercise": "american"}}}`,
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, problem(t, source)) })
	}
}

func TestArithmeticIsNotADate(t *testing.T) {
	for source, want := range map[string]float64{
		"100*max(S-50, 0)*1.25/2050": 100 * 50 * 1.25 / 2050, "1.25/2050": 1.25 / 2050, "1.5/12": 0.125, "1 / 12 / 2050": 1.0 / 12 / 2050,
		"S*3-1/2000": 300 - 1.0/2000, "S - 2050 - 10 - 15": -1975, "365 * (2027-12-21 - 2027-10-15)": 67,
		"t < 21/12/2028 ? 1 : 2": 1, "S != 1": 1, "!(S > 120)": 1,
	} {
		head := "{today: 2026-12-21, market: {spot: 100, rate: 0, vol: 0.2}, expiry: 1, "
		files := []string{head + "states: {a: {payoff: " + strconv.Quote(source) + "}}}"}
		if !strings.ContainsAny(source, "St") {
			files = append(files, head+"params: {x: "+source+"}, states: {a: {payoff: 1 * x}}}")
		}
		for _, file := range files {
			assert.InDelta(t, want, problem(t, file).Contract.Start.Payoff.At(100, 1), 1e-12, file)
		}
	}
}

func TestTwoSpellingsOfATimeAreOneNumber(t *testing.T) {
	b := problem(t, edited(t, "window: [0, 0.5]", "window: [3 * 0.1, 0.7 + 0.1], observations: [0.3, 0.8]")).Contract.Start.Triggers[0].Barrier
	assert.Equal(t, []float64{b.Window.Start, b.Window.End}, b.Dates)
}

func TestMarkets(t *testing.T) {
	steps := market.Stepped(market.Step{Until: 0.5, Value: 0.04}, market.Step{Until: 1, Value: 0.06})
	m := problem(t, edited(t, "0.05", "[[6m, 4%], [1y, 6%]]", "0.02", `"t < 6m ? 4% : 6%"`,
		"0.3", "0.3 * sqrt(100 / S), cash_dividends: [[3m, 1.5], [9m, 2]]")).Market
	assert.Equal(t, steps, m.Rate)
	assert.Equal(t, steps, m.Yield)
	assert.InDelta(t, 0.6, m.Vol.At(25, 0), 1e-15)
	assert.True(t, m.Vol.PiecewiseConstant(), "a vol without t is not evaluated at every step")
	assert.Equal(t, []market.Dividend{{Time: 0.25, Amount: 1.5}, {Time: 0.75, Amount: 2}}, m.Dividends)
	assert.Equal(t, m.Dividends, problem(t, knockIn, set("cash_dividends", "3m:1.5 9m:2")).Market.Dividends)
}

func TestToday(t *testing.T) {
	o := read.Options{Style: text.Style{Today: time.Date(2027, 3, 4, 0, 0, 0, 0, time.UTC), Order: text.MonthFirst}}
	all, err := evaluate(edited(t, "expiry: 1", "expiry: 03/03/2028"), o)
	require.NoError(t, err)
	assert.InDelta(t, 1, all[0].Contract.Expiry, 1e-15)
	_, err = evaluate(knockIn+"valuation_date: 04/03/2027", o)
	assert.ErrorContains(t, err, "line 12: valuation_date: 2027-04-03 is not the date of --today")
}

func TestOverrides(t *testing.T) {
	assert.Equal(t, problem(t, edited(t, "K: 100", "K: 95", "0.3", "0.2", "expiry: 1", "expiry: 2")),
		problem(t, knockIn, set("k", "95"), set("sigma", "20%"), set("T", "2y")))

	derived := edited(t, "H: 90", "H: 90% * K") + "expected: 9.80\n"
	all, err := rows(derived, set("K", "100", "-10"), set("rate", "0.05"), set("vol", "30%", "40%"))
	require.NoError(t, err)
	require.Len(t, all, 4)
	want := problem(t, knockIn)
	assert.Equal(t, read.Row{Index: 1, Quantity: 1, Label: "K=100 vol=30%", Set: []string{"100", "0.05", "30%"}, Problem: solvers.Problem{Contract: want.Contract, Market: want.Market}, Written: all[0].Written}, all[0])
	assert.Equal(t, market.FlatVol(0.4), all[1].Market.Vol)
	assert.ErrorContains(t, all[2].Err, "line 8: down: must be positive", "a row fails alone")

	all, err = rows(derived)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{9.8, 0.005}, []float64{all[0].Expected, all[0].Accuracy}, 1e-15)

	for message, overrides := range map[string][]read.Override{
		`--set "vool": no param or market field has this name; did you mean "vol"?`: {set("vool", "0.2")},
		`--set "sigma": it is set twice`:                                            {set("vol", "0.2"), set("sigma", "0.2")},
		"--set vol: 30":                                                             {set("vol", "30")},
		"limit of 10000 rows":                                                       {set("K", make([]string, 101)...), set("H", make([]string, 100)...)},
	} {
		_, err := rows(knockIn, overrides...)
		assert.ErrorContains(t, err, message)
	}
}

// BenchmarkSolve compares a contract from a file with the same one built in Go. An
// opaque payoff is a put in a form that is not seen to be one.
func BenchmarkSolve(b *testing.B) {
	inGo := products.American(products.Put(100), 1).KnockIn(boundary.DownTo(90).During(0, 0.5))
	for name, p := range map[string]solvers.Problem{
		"go":     {Contract: inGo, Market: flatMarket()},
		"file":   problem(b, knockIn),
		"opaque": problem(b, edited(b, "max(K - S, 0)", "max(K - exp(log(S)), 0)")),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				price(b, p, solvers.Settings{Workers: 1})
			}
		})
	}
}

func BenchmarkRead(b *testing.B) {
	for b.Loop() {
		problem(b, knockIn)
	}
}

func TestEachRowOfASweepHasItsOwnLocalVol(t *testing.T) {
	const source = `
params: {a: 0.1, K: 100}
market: {spot: 100, rate: 5%, vol: a * (S / 100)^(-0.3 * t)}
expiry: 1y
states: {live: {payoff: "max(K - S, 0)"}}`
	swept, err := rows(source, set("a", "0.2", "0.3"), set("K", "90", "95"))
	require.NoError(t, err)
	require.Len(t, swept, 4)
	for i, row := range swept {
		assert.InEpsilon(t, (0.2+0.1*float64(i/2))*math.Pow(2, -0.3), row.Market.Vol.At(200, 1), 1e-14)
	}
}
