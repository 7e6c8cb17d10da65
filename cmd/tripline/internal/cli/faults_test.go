package cli_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inFolderOf moves to a new folder that has some files.
func inFolderOf(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

const (
	callStates = "expiry: 1\nstates: {a: {payoff: 'max(S - 100, 0)'}}\n"
	twoCalls   = "type,exercise,spot,strike,expiry,rate\ncall,european,100,100,1,5%\ncall,european,100,110,1,5%\n"
	exchange   = "market: {rate: 0, assets: {A: {spot: 100, vol: 20%}, B: {spot: 100, vol: 0}}, correlation: 0}\n" +
		"underlying: A - B\nexpiry: 1\nstates: {a: {payoff: 'max(S, 0)'}}\n"
)

func TestABrokenSharedTableStopsTheRun(t *testing.T) {
	for fault, table := range map[string]string{"missing": "", "no header": "a,b\nc,d\n", "bad cell": "expiry,vol\n6m,20%\n1y,2O%\n"} {
		files := map[string]string{
			"book.csv": twoCalls, "market.yaml": "implied_vols: q.csv", "portfolio.csv": "clause,spot\nflat.yaml,90\nflat.yaml,100\n",
			"flat.yaml": "market: {spot: 100, rate: 0, vol: 20%}\n" + callStates, "own.yaml": "market: {spot: 100, rate: 0, implied_vols: q.csv}\n" + callStates,
			"pair.yaml": exchange, "pairs.csv": "clause\npair.yaml\npair.yaml\n", "correlation.yaml": "correlation: q.csv",
		}
		if table != "" {
			files["q.csv"] = table
		}
		inFolderOf(t, files)
		for _, args := range []string{
			"price book.csv --market market.yaml", "price book.csv --market market.yaml --keep --set spot=90:110:10", "risk book.csv --market market.yaml",
			"validate book.csv --market market.yaml", "solve book.csv --market market.yaml --for strike --target 5",
			"price portfolio.csv --market market.yaml", "solve portfolio.csv --market market.yaml --for spot --target 5", "price pairs.csv --market correlation.yaml",
			"price own.yaml --set spot=90:110:10", "solve own.yaml --for spot --target 5", "solve flat.yaml --market market.yaml --for spot --target 5",
		} {
			run := tripline(t, "", strings.Fields(args)...)
			assert.Equal(t, 2, run.status, fault, args)
			assert.Empty(t, run.stdout, fault, args)
			assert.Equal(t, 1, strings.Count(run.stderr, "q.csv"), "%s: %s: %s", fault, args, run.stderr)
			assert.NotContains(t, run.stderr, "row 1", fault, args)
		}
	}
}

func TestAMistakeInAMarketFileStopsTheRunUnlessItDependsOnTheRow(t *testing.T) {
	for market, status := range map[string]int{
		"{rate: [], vol: 20%}": 2, "vol: 20": 2, "vol: sigma": 2, "{vol: 20%, mixing: 1}": 2, "{vol: 20%, zero_rates: [[1y, 4%], [6m, 3%]]}": 2,
		"vol: 0.3 - 0.1 * expiry": 1, "vol: -0.1 * expiry": 1,
	} {
		inFolderOf(t, map[string]string{"market.yaml": market, "book.csv": "type,spot,strike,expiry,rate\ncall,100,100,4,5%\ncall,100,100,1,5%\n"})
		run := tripline(t, "", "price", "book.csv", "--market", "market.yaml")
		assert.Equal(t, status, run.status, "%s: %s", market, run.stderr)
		assert.Equal(t, status == 2, run.stdout == "", market)
		assert.Equal(t, 1, strings.Count(run.stderr, "market.yaml"), run.stderr)
	}
}

func TestATableThatFailsOnlySomeRowsDoesNotStopTheRun(t *testing.T) {
	inFolderOf(t, map[string]string{
		"broken.yaml": "market: {spot: 100, rate: 5%, implied_vols: absent.csv}\n" + callStates, "flat.yaml": "market: {spot: 100, rate: 5%, vol: 20%}\n" + callStates,
		"portfolio.csv": "clause\nbroken.yaml\nflat.yaml\n", "market.yaml": "implied_vols: q.csv", "q.csv": "expiry,vol\n2028-01-04,20%\n",
		"book.csv": "type,exercise,spot,strike,expiry,rate,valuation_date\ncall,european,100,100,1,5%,\ncall,european,100,100,1,5%,2027-01-04\n",
	})
	for _, args := range []string{"price portfolio.csv", "price book.csv --market market.yaml"} {
		run := tripline(t, "", strings.Fields(args)...)
		require.Equal(t, 1, run.status, run.stderr)
		rows := csvRows(t, run.stdout)
		assert.Equal(t, "failed", rows[0]["status"])
		assertSolved(t, rows[1], "price", 10.450583572, 0) // Black and Scholes
	}
}

func TestAListOfMergesGivesTheFirstOfEachKey(t *testing.T) {
	const states = "expiry: 1\nstates:\n  a: &a {payoff: S, triggers: [{at: 3m, then: b}]}\n  b: &b {payoff: 1, coupon: 4, triggers: [{at: 6m, then: c}]}\n  c: {<<: [*a, *b], triggers: []}\n"
	market := saved(t, "m.yaml", "{<<: [{spot: 100, rate: 9%}, {spot: 50, vol: 20%}], rate: 0}")
	assertSolved(t, csvRows(t, tripline(t, states, "price", "-", "--market", market).succeeded(t))[0], "price", 103, 0) // the share, and 3/4 of a coupon
	run := tripline(t, strings.Replace(states, "*b]", "3]", 1), "price", "-", "--market", market)
	assert.Contains(t, run.stderr, "line 5: <<: can merge only a mapping or a list of mappings")
}

func TestSetGivesACurveByItsPoints(t *testing.T) {
	const atTheMoney = 9.947644966 // Black's formula at 25%
	for _, set := range []string{"A.implied_vols=1y:25%", "A.implied_vols=6m:30% 1y:25%", "A.implied_vols=1y:90:25% 1y:100:25% 1y:110:25%"} {
		row := csvRows(t, tripline(t, exchange, "price", "-", "--set", set, "--tol", "1e-2").succeeded(t))[0]
		assertSolved(t, row, "price", atTheMoney, 0)
	}
	rows := csvRows(t, tripline(t, "market: {spot: 100, rate: 0, vol: 20%}\n"+callStates, "price", "-", "--set", "zero_rates=1y:5%").succeeded(t))
	assertSolved(t, rows[0], "price", 10.450583572, 0)
}

func TestSolveBlamesItsOwnFlag(t *testing.T) {
	assert.Contains(t, tripline(t, exchange, "solve", "-", "--for", "vol", "--target", "5").stderr, "--for vol: each asset has its own: write A.vol")
	assert.Contains(t, tripline(t, exchange, "solve", "-", "--for", "A.vol", "--target", "5", "--between=-1:-0.5").stderr, "--for A.vol: must be zero or more")
}

func TestTooManyEventsAreRefused(t *testing.T) {
	const flat, pair = "market: {spot: 100, rate: 0, vol: 20%}\n", "market: {rate: 0, assets: {A: {spot: 100, vol: 20%}, B: {spot: 90, vol: 30%}}, correlation: 0}\nunderlying: A + B\n"
	jumps := "market: {spot: 100, rate: 0, vol: 20%, jumps: {intensity: 50000, mean: 0, vol: 0.001}}\n" + callStates
	with := func(trigger string) string { return "expiry: 1\nstates: {a: {payoff: S, triggers: [" + trigger + "]}}" }
	for _, c := range []struct{ clause, args, cause string }{
		{jumps, "price -", "jumps: intensity: 50000 jumps by expiry is over the limit of 20000"},
		{jumps, "price - --method monte-carlo", "jumps: intensity: 50000 jumps"},
		{strings.Replace(jumps, "50000", "1e12", 1), "explain - --method monte-carlo", "jumps: intensity: 1e+12 jumps"},
		{flat + with("{intensity: 5e6%, pay: 1, then: stay}"), "price - --method monte-carlo", "intensity: the trigger comes due so often"},
		{flat + with("{intensity: 1e12%, if: S > 130, pay: 1}"), "price - --method monte-carlo", "intensity: the trigger comes due so often"},
		{flat + with("{wait: 2e-5, pay: 1, then: a}"), "price - --method monte-carlo", "wait: the trigger comes due so often"},
		{pair + with("{intensity: 5e6%, pay: 1, then: stay}"), "price - --method monte-carlo", "intensity: a trigger that stays would fire over the limit"},
	} {
		run := tripline(t, c.clause, strings.Fields(c.args)...)
		assert.NotZero(t, run.status, c.clause)
		assert.Contains(t, run.stderr, c.cause)
	}
	// The first arrival ends this contract, so it is cheap at any intensity.
	row := csvRows(t, tripline(t, flat+with("{intensity: 5e6%, pay: 1}"), "price", "-", "--method", "monte-carlo").succeeded(t))[0]
	assert.InDelta(t, 1, row.number(t, "price"), 1e-9)
}
