package risk_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

// The histories have a close every week of a year, in this market. A second asset has the same terms.
const (
	weeks                         = 52
	rate, yield, vol, correlation = 0.08, 0.01, 0.3, 0.5

	oneAsset  = "market: {spot: 100, rate: 8%, yield: 1%, vol: 30%}\nexpiry: 1\n"
	twoAssets = "market: {rate: 8%, correlation: 0.5, assets: {A: {spot: 100, yield: 1%, vol: 30%}, B: {spot: 100, yield: 1%, vol: 30%}}}\nexpiry: 1\n"

	phoenix = "variables: {owed: 0}\nstates:\n  safe:\n    payoff: 100\n    triggers:\n" +
		"      - &a {at: [0.25, 0.5, 0.75, 1], set: {owed: owed + 4}, then: stay}\n      - &b {up: 95, observations: 4, pay: owed, lag: 0.2, set: {owed: 0}, then: stay}\n" +
		"      - &c {up: 110, observations: 4, pay: 100 * (1 + 0.2 * t), lag: 0.2}\n      - {down: 80, observations: 13, then: hit}\n" +
		"  hit: {payoff: 'min(S, 100)', triggers: [*a, *b, *c]}"
)

// lives are contracts whose past a weekly close, with its high or low, tells in full.
var lives = map[string]string{
	"Phoenix":       oneAsset + phoenix,
	"knock-in":      oneAsset + "states: {a: {payoff: 3, triggers: [{down: 88, pay: 2, then: b}]}, b: {payoff: 'max(100 - S, 0)'}}",
	"window":        oneAsset + "states: {a: {payoff: 'max(S - 95, 0)', triggers: [{up: 115, window: [0.25, 0.75], pay: S - 110, lag: 0.3}]}}",
	"count":         oneAsset + "states: {a: {payoff: 10, triggers: [{down: 95, observations: 13, count: 3, of: 4}]}}",
	"notice":        oneAsset + "states: {a: {coupon: 5, triggers: [{up: 105, observations: 13, then: b}]}, b: {coupon: 20 * t, triggers: [{wait: 0.25, pay: 'max(S - 100, 0)'}]}}",
	"average":       oneAsset + "variables: {sum: 0}\nstates: {a: {payoff: 'max(sum / 4 - 100, 0)', triggers: [{at: [0.25, 0.5, 0.75, 1], set: {sum: sum + S}, then: stay}]}}",
	"lookback":      oneAsset + "variables: {low: 100}\nstates: {a: {payoff: S - low, triggers: [{down: low, set: {low: S}, then: stay}]}}",
	"worst of two":  twoAssets + "underlying: min(A, B)\n" + phoenix,
	"outside level": twoAssets + "underlying: A\nstates: {a: {triggers: [{down: 88, watch: B, observations: 13, then: b}]}, b: {payoff: 'max(100 - S, 0)'}}",
}

// history draws the closes of a problem's assets up to a week, with each week's high and low. The first asset ends at the given quantile.
// Each extreme has its exact law, though the two are drawn apart.
func history(random *rand.Rand, p solvers.Problem, last int, quantile float64) (fixings []risk.Fixing) {
	const step = 1.0 / weeks
	names, left := []string{""}, distuv.UnitNormal.Quantile(quantile)*math.Sqrt(float64(last))
	if len(p.Market.Assets) > 0 {
		names = []string{"A", "B"}
	}
	logs := make([]float64, len(names))
	for _, name := range names {
		fixings = append(fixings, risk.Fixing{Asset: name, Close: 100})
	}
	for week := 1; week <= last; week++ {
		n := float64(last - week + 1)
		z := left/n + math.Sqrt(1-1/n)*random.NormFloat64()
		left -= z
		for i, name := range names {
			move := (rate-yield-vol*vol/2)*step + vol*math.Sqrt(step)*z
			extreme := func(side float64) float64 {
				return 100 * math.Exp(logs[i]+(move+side*math.Sqrt(move*move+2*vol*vol*step*random.ExpFloat64()))/2)
			}
			fixings = append(fixings, risk.Fixing{Time: float64(week) * step, Asset: name, Close: 100 * math.Exp(logs[i]+move), High: extreme(1), Low: extreme(-1)})
			logs[i], z = logs[i]+move, correlation*z+math.Sqrt(1-correlation*correlation)*random.NormFloat64()
		}
	}
	return fixings
}

// aged returns a problem at the last of some fixings, and what the cash that it has paid is worth at time 0.
func aged(t *testing.T, p solvers.Problem, fixings []risk.Fixing) (_ solvers.Problem, paid float64) {
	t.Helper()
	p.Market.Assets = slices.Clone(p.Market.Assets)
	if n := len(p.Market.Assets); n == 0 {
		p.Market.Spot = fixings[len(fixings)-1].Close
	} else {
		for i, f := range fixings[len(fixings)-n:] {
			p.Market.Assets[i].Spot = f.Close
		}
	}
	p, past, err := risk.Age(p, fixings[len(fixings)-1].Time, fixings)
	require.NoError(t, err)
	for _, e := range past.Events {
		if !e.Unpaid {
			paid += e.Amount * math.Exp(-rate*(e.Due-(e.Time-e.From)/2))
		}
	}
	return p, paid
}

func price(t testing.TB, p solvers.Problem, s solvers.Settings) solvers.Result {
	t.Helper()
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, s)
	require.NoError(t, err)
	return r
}

// worth returns the value at time 0 of the cash paid and the price at the last of some fixings.
func worth(t *testing.T, p solvers.Problem, fixings []risk.Fixing, tolerance float64) float64 {
	t.Helper()
	p, paid := aged(t, p, fixings)
	return paid + math.Exp(-rate*fixings[len(fixings)-1].Time)*price(t, p, solvers.Settings{Tolerance: tolerance, Workers: 1}).Price
}

func TestAgedPricesAndCashPaidAreAMartingale(t *testing.T) {
	for name, file := range lives {
		p := reference.Problem(file)
		// Week 26 is a date of most of the contracts, week 31 has cash that is unpaid, and after week 52 there is only cash.
		for week, pairs := range map[int]int{26: 400, 31: 400, weeks: 1000} {
			costly := len(p.Market.Assets) > 0 || name == "lookback" || name == "average"
			if testing.Short() && (costly || week != 31) || costly && week == 26 {
				continue
			} else if costly && week < weeks || testing.Short() {
				pairs /= 5
			}
			t.Run(fmt.Sprint(name, " in week ", week), func(t *testing.T) {
				random, first := rand.New(rand.NewPCG(1, uint64(week))), price(t, p, solvers.Settings{Tolerance: 0.02}).Price
				var mean, variance float64
				for stratum := range pairs {
					var two [2]float64
					for i := range two {
						two[i] = worth(t, p, history(random, p, week, (float64(stratum)+random.Float64())/float64(pairs)), 0.1)
					}
					mean, variance = mean+stat.Mean(two[:], nil)/float64(pairs), variance+stat.Variance(two[:], nil)/2/float64(pairs*pairs)
				}
				t.Logf("%.4f ± %.4f for %.4f", mean, math.Sqrt(variance), first)
				assert.InDelta(t, first, mean, 3*math.Sqrt(variance))
				assert.Less(t, math.Sqrt(variance), 0.08*first, "the test has no power")
			})
		}
	}
}

func TestAgeingInTwoStepsPaysWhatOneStepPays(t *testing.T) {
	files := map[string]string{
		"Parisian":         oneAsset + "states: {a: {payoff: 1, triggers: [{down: 97, parisian: 0.1, pay: 100 * t, then: b}]}, b: {payoff: 5}}",
		"moving average":   oneAsset + "states: {a: {payoff: 1, triggers: [{down: 95, average: 0.2, observations: 52, pay: 100 * t}]}}",
		"running count":    oneAsset + "states: {a: {triggers: [{up: 100, observations: 52, count: 9, pay: t, then: stay}]}}",
		"cycle with a lag": oneAsset + "states: {a: {triggers: [{down: 105, observations: 52, count: 2, pay: 10, lag: 0.1, then: a}]}}",
		"repeated wait":    oneAsset + "states: {a: {triggers: [{wait: 4 / 52, pay: 1, lag: 0.1, then: a}]}}",
		"cycle":            oneAsset + "states: {a: {triggers: [{up: 104, observations: 52, pay: t, then: b}]}, b: {triggers: [{wait: 5 / 52, pay: S / 100, then: a}]}}",
	}
	for name, file := range lives {
		files[name] = file
	}
	for name, file := range files {
		t.Run(name, func(t *testing.T) {
			p, random := reference.Problem(file), rand.New(rand.NewPCG(2, 0))
			assets := max(len(p.Market.Assets), 1)
			for week := 1; week < weeks; week++ {
				all := history(random, p, weeks, random.Float64())
				between, paid := aged(t, p, all[:(week+1)*assets])
				rest, then := slices.Clone(all[week*assets:]), float64(week)/weeks
				for i := range rest {
					rest[i].Time -= then
				}
				// A coupon is discounted from the middle of its period, which the step cuts in two.
				assert.InDelta(t, worth(t, p, all, 0), paid+math.Exp(-rate*then)*worth(t, between, rest, 0), map[bool]float64{true: 0.02, false: 1e-9}[name == "notice"], "week %d", week)
			}
		})
	}
}

func daily(closes ...float64) (fixings []risk.Fixing) {
	for day, x := range closes {
		fixings = append(fixings, risk.Fixing{Time: float64(day) / 365, Close: x})
	}
	return fixings
}

func TestAnEndedContractIsWorthItsUnpaidCash(t *testing.T) {
	p := reference.Problem(oneAsset + "states: {a: {payoff: 1, triggers: [{up: 105, observations: [2d], pay: S, lag: 30d}]}}")
	p, past, err := risk.Age(p, 4.0/365, daily(100, 101, 107, 90))
	require.NoError(t, err)
	require.Len(t, past.Events, 1)
	assert.Equal(t, risk.Event{State: "a", Kind: "trigger", Trigger: 1, From: 2.0 / 365, Time: 2.0 / 365, Amount: 107, Due: 2.0/365 + 30.0/365, Unpaid: true}, past.Events[0])
	r := price(t, p, solvers.Settings{Greeks: true})
	assert.InDelta(t, 107*math.Exp(-rate*28/365), r.Price, 1e-12)
	assert.InDelta(t, -28.0/365*r.Price, r.Greeks.Rho, 1e-6)
	assert.Zero(t, r.Greeks.Delta)
}

func TestAContinuousLevelUsesTheRangeAndOtherwiseSaysSo(t *testing.T) {
	p, closes := reference.Problem(oneAsset+"states: {a: {triggers: [{down: 90, pay: S}, {up: 110, pay: 1}]}}"), daily(100, 95, 99)
	_, past, err := risk.Age(p, 3.0/365, closes)
	require.NoError(t, err)
	assert.Empty(t, past.Events)
	assert.Contains(t, past.Notices[0], "closes alone")

	closes[1].Low, closes[1].High = 85, 101
	_, past, err = risk.Age(p, 3.0/365, closes)
	require.NoError(t, err)
	require.Len(t, past.Events, 1)
	assert.InDelta(t, 90, past.Events[0].Amount, 1e-12, "it fires on the level, as it does when it is priced")

	closes[1].High = 111
	_, _, err = risk.Age(p, 3.0/365, closes)
	assert.ErrorContains(t, err, "whether the high or the low came first")
}

func TestAnObservationTodayIsMadeOnTodaysSpot(t *testing.T) {
	p := reference.Problem(oneAsset + "states: {a: {triggers: [{up: 105, observations: [2d], pay: 7}]}}")
	p, _, err := risk.Age(p, 2.0/365, daily(100, 101, 120))
	require.NoError(t, err)
	assert.Zero(t, price(t, p, solvers.Settings{}).Price)
	p.Market.Spot = 106
	assert.InDelta(t, 7, price(t, p, solvers.Settings{}).Price, 1e-12)
}

func TestAMovingAverageKeepsItsPast(t *testing.T) {
	// The spot has been 80, and is 100 from today. Tomorrow's mean over ten days is about 83, or else 100 if the past is lost.
	for _, p := range []solvers.Problem{
		reference.Problem(oneAsset + "states: {a: {triggers: [{down: 90, average: 10d, observations: [13d], pay: 1}]}}"),
		reference.Problem(twoAssets + "underlying: A + 1e-9 * B\nstates: {a: {triggers: [{down: 90, average: 10d, observations: [13d], pay: 1}]}}"),
	} {
		fixings := daily(slices.Repeat([]float64{80}, 12)...)
		for i := 0; i < 12 && len(p.Market.Assets) > 0; i++ {
			fixings[i].Asset = "A"
			fixings = append(fixings, risk.Fixing{Time: fixings[i].Time, Asset: "B", Close: 100})
		}
		p, _, err := risk.Age(p, 12.0/365, fixings)
		require.NoError(t, err)
		assert.InDelta(t, math.Exp(-rate/365), price(t, p, solvers.Settings{Method: solvers.MonteCarlo{}, Tolerance: 0.01}).Price, 1e-6)
	}
}

func TestAStateThatIsEnteredAgainTodayDoesNotPayItsOldCashAgain(t *testing.T) {
	p := reference.Problem(oneAsset + "states: {a: {triggers: [{at: 1d, pay: 10, lag: 30d, then: stay}, {down: 102, observations: [1d, 2d], count: 2, then: a}]}}")
	p, _, err := risk.Age(p, 2.0/365, daily(100, 100))
	require.NoError(t, err)
	assert.InDelta(t, 10*math.Exp(-rate*29/365), price(t, p, solvers.Settings{}).Price, 1e-9)
}

func TestTheLastDayOfAWindowIsWatched(t *testing.T) {
	for _, end := range []string{"1.6d", "2d", "2.4d"} {
		_, past, err := risk.Age(reference.Problem(oneAsset+"states: {a: {payoff: 1, triggers: [{down: 90, window: [0, "+end+"]}]}}"), 4.0/365, daily(100, 100, 80, 100))
		require.NoError(t, err)
		assert.Len(t, past.Events, 1, end)
	}
}

func TestWhatMustBeAssumedIsSaid(t *testing.T) {
	ranged := func(day, low, high float64) risk.Fixing {
		return risk.Fixing{Time: day / 365, Close: (low + high) / 2, Low: low, High: high}
	}
	for _, c := range []struct {
		trigger, want string
		fixings       []risk.Fixing
	}{
		{"down: 90, window: [0, 20d]", "no close between time 0 and time 0.0547945", []risk.Fixing{ranged(29, 99, 101)}},
		{"down: 90", "closes alone", []risk.Fixing{{Time: 1.0 / 365, Close: 100, High: 101}}},
		{"down: 90, pay: S", "jumped over the level 90", []risk.Fixing{ranged(0, 99, 101), ranged(1, 79, 82)}},
		{"touch: 90", "jumped over the level 90", []risk.Fixing{ranged(0, 99, 101), ranged(1, 79, 82)}},
		{"down: 90, window: [1d, 1]", "before it was first watched", []risk.Fixing{ranged(0, 99, 101), ranged(1, 85, 105)}},
		{"intensity: 5%", "at random", daily(100, 100)},
		{"by: issuer, pay: 1", "taken as not used", daily(100, 100)},
	} {
		_, past, err := risk.Age(reference.Problem(oneAsset+"states: {a: {payoff: 1, triggers: [{"+c.trigger+"}]}}"), 30.0/365, c.fixings)
		require.NoError(t, err)
		assert.Contains(t, strings.Join(past.Notices, "\n"), c.want)
	}
}

func TestWhatCannotBeKnownIsRefused(t *testing.T) {
	_, _, err := risk.Age(reference.Problem(oneAsset+"states: {a: {triggers: [{down: 90, average: 30d, observations: [60d]}]}}"), 0.2,
		[]risk.Fixing{{Close: 100}, {Time: 60.0 / 365, Close: 88}})
	assert.ErrorContains(t, err, "which an average needs")
	_, _, err = risk.Age(reference.Problem(oneAsset+"states: {a: {triggers: [{wait: 0.5, pay: 1}]}}"), 0.2, nil)
	assert.ErrorContains(t, err, "nothing says when it began")
}

func TestBadHistoriesAreRefused(t *testing.T) {
	p := reference.Problem(oneAsset + "states: {a: {triggers: [{up: 105, observations: [2d], pay: 7}]}}")
	for want, fixings := range map[string][]risk.Fixing{
		"no close on time 0.00547945": daily(100, 101),
		"two closes":                  append(daily(100), daily(101)...),
		"must be positive":            daily(100, -1, 100),
		"between any low and high":    {{Close: 100, Low: 101}},
		"must be finite":              {{Time: math.NaN(), Close: 100}},
		`no asset "B"`:                {{Asset: "B", Close: 100}},
	} {
		_, _, err := risk.Age(p, 0.1, fixings)
		assert.ErrorContains(t, err, want)
	}
	_, _, err := risk.Age(p, -1, nil)
	assert.ErrorContains(t, err, "years")
	_, _, err = risk.Age(p, 2, nil)
	assert.ErrorContains(t, err, "before today")
}
