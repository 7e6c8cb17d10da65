package input_test

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/input"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/solvers"
)

// markets has a valid market of each kind, with a key on each line.
var markets = []string{
	"spot: 100\nrate: [[6m, 4%], [1y, 5%]]\nyield: 1%\nvol: [[6m, 20%], [1y, 25%]]\ncash_dividends: [[3m, 1]]\nproportional_dividends: '6m:1%'",
	"valuation_date: 2027-01-04\nspot: 100\nzero_rates: [[6m, 4%], [2028-01-04, 5%]]\nzero_yields: [[1y, 1%]]\nimplied_vols: [[6m, 20%], [1y, 21%]]\ncash_dividends: '3m:1'",
	"spot: 100\ndiscount_factors: [[1y, 0.96]]\nimplied_vols: [[1y, 90, 22%], [1y, 100, 20%], [1y, 110, 19%]]",
	"spot: 100\nrate: 3%\nimplied_vols: table.csv",
	"spot: 100\nrate: 0.03 + 0.01 * t\nyield: 2 / S\nvol: 20% * (S / 100)^-0.5\nhazard: 2% * 100 / S\ndefault_drop: 50%",
	"spot: 100\nrate: 3%\nvol: 20%\njumps: {intensity: 1, mean: -0.1, vol: 0.1}\nquanto: {rate: 1%, vol: 10%, correlation: 0.3}",
	"spot: 100\nrate: 3%\nheston: {v0: 0.04, kappa: 2, theta: 0.04, xi: 0.5, rho: -0.5}\njumps: {intensity: 1, up_probability: 0.3, up_mean: 0.1, down_mean: 0.1}",
	"spot: 100\nrate: 3%\nheston: {v0: 0.04, kappa: 2, theta: 0.04, xi: 0.5, rho: -0.5}\nimplied_vols: [[1y, 20%]]\nmixing: 0.5",
	"spot: 100\nrate: 3%\nsabr: {alpha: 2, beta: 0.5, nu: 0.4, rho: -0.3}",
	"rate: 3%\nassets: {A: &a {spot: 100, vol: 20%, yield: 1%}, B: {<<: [*a], spot: 90}}\ncorrelation: [[1, 0.5], [0.5, 1]]",
}

const quotes = "expiry,strike,vol\n1y,90,22%\n1y,100,20%\n1y,110,19%\n"

// tryMarket checks that a market file is refused, or else gives a book and a clause file valid problems that each method prices or refuses in turn.
func tryMarket(t *testing.T, folder, market, table string) (valid int) {
	path := filepath.Join(folder, "market.yaml")
	require.NoError(t, os.WriteFile(path, []byte(market), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "table.csv"), []byte(table), 0o600))
	for _, contract := range []string{
		"type,spot,strike,expiry,rate,vol\nput,100,100,1,0,20%\n",
		"{states: {a: {payoff: 'max(100 - S, 0)', triggers: [{down: 70}]}}, expiry: 1}",
		"{states: {a: {payoff: 'max(S, 0)'}}, underlying: A - B, expiry: 1}",
	} {
		stream, err := input.Open("-", strings.NewReader(contract), input.Options{Market: path})
		if err != nil {
			continue
		}
		row, err := stream.Next()
		if stream.Close(); err != nil || row.Err != nil {
			continue
		}
		valid++
		require.NoError(t, row.Validate(), market)
		for _, method := range []solvers.Method{solvers.PDE{}, solvers.Trinomial{}, solvers.MonteCarlo{Paths: 1}} {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
			r, _ := solvers.Price(ctx, row.Contract, row.Market, solvers.Settings{Method: method, Steps: 16, Workers: 1})
			cancel()
			require.False(t, math.IsNaN(r.Price), market)
		}
	}
	return valid
}

func FuzzMarket(f *testing.F) {
	folder := f.TempDir()
	for _, market := range markets {
		f.Add(market, quotes)
	}
	f.Fuzz(func(t *testing.T, market, table string) { tryMarket(t, folder, market, table) })
}

// Changing bytes seldom makes valid YAML, so this test gives the keys and the figures of valid markets odd values.
func TestOddValuesInAMarket(t *testing.T) {
	if testing.Short() {
		t.Skip("it prices some hundreds of markets")
	}
	odd := []string{
		"[]", "[[]]", "{}", "''", "null", "0", "-1", "1", "1e-300", "1e300", "1e302%", "5e6%", "1/0", "0/0", "[[0, 0]]", "[[0, 1]]", "[[1y, 0]]", "[[1y, 1e302%]]",
		"[[1e-300, 1%]]", "[[1y, 1%], [1y, 2%]]", "[[1y, 0, 0]]", "[[2020-01-01, 1%]]", "'1y:200'", "S", "t", "log(S - 100)", "1 / t", "table.csv",
	}
	random, folder, valid := rand.New(rand.NewPCG(1, 2)), t.TempDir(), 0
	for _, market := range markets {
		require.NotZero(t, tryMarket(t, folder, market, quotes), market)
	}
	for i := range 300 {
		fields := map[string]string{}
		for line := range strings.Lines(markets[i%len(markets)]) {
			key, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
			fields[key] = value
		}
		for range 1 + random.IntN(2) {
			keys := slices.Sorted(maps.Keys(fields))
			key, value := keys[random.IntN(len(keys))], odd[random.IntN(len(odd))]
			switch figures := figure.FindAllStringIndex(fields[key], -1); {
			case random.IntN(4) == 0:
				key = term.MarketKeys.Keys()[random.IntN(len(term.MarketKeys))]
			case len(figures) > 1 && random.IntN(3) > 0:
				at := figures[random.IntN(len(figures))]
				value = fields[key][:at[0]] + value + fields[key][at[1]:]
			}
			fields[key] = value
		}
		var market strings.Builder
		for _, key := range slices.Sorted(maps.Keys(fields)) {
			market.WriteString(key + ": " + fields[key] + "\n")
		}
		require.NotPanics(t, func() { valid += tryMarket(t, folder, market.String(), quotes) }, market.String())
	}
	require.Greater(t, valid, 20)
}

var figure = regexp.MustCompile(`-?\b\d[\d.]*[%my]?`)

func TestAnEmptyListIsNoCurve(t *testing.T) {
	for _, key := range []string{"rate", "yield", "vol", "zero_rates", "zero_yields", "discount_factors", "implied_vols"} {
		for _, market := range []string{key + ": []", "{spot: 100, cash_dividends: '3m:1', " + key + ": []}"} {
			require.Zero(t, tryMarket(t, t.TempDir(), market, ""), market)
		}
	}
}
