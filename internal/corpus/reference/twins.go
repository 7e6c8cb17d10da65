package reference

import (
	"fmt"
	"math"
	"strings"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

// Twins are a problem on several assets, and one on a single asset that has the same price.
type Twins struct{ Several, Single solvers.Problem }

// Problem reads a clause file, which must be valid.
func Problem(file string) solvers.Problem {
	return must(must(clause.Read(strings.NewReader(file))).Problem())
}

// GeometricMean puts the terms of a clause file on the geometric mean of n assets, which is lognormal. It starts at 100.
// The twins also share their delta, gamma, theta and rho.
func GeometricMean(n int, terms string) Twins {
	const yield, vol, correlation = 0.02, 0.3, 0.4
	var assets, names []string
	for i := range n {
		names = append(names, fmt.Sprint("A", i))
		assets = append(assets, fmt.Sprintf("A%d: {spot: 100, yield: %v, vol: %v}", i, yield, vol))
	}
	variance := vol * vol * (1 + float64(n-1)*correlation) / float64(n)
	return Twins{
		Problem(fmt.Sprintf("market: {rate: 5%%, correlation: %v, assets: {%s}}\nunderlying: (%s)^(1/%d)\n%s",
			correlation, strings.Join(assets, ", "), strings.Join(names, " * "), n, terms)),
		Problem(fmt.Sprintf("market: {spot: 100, rate: 5%%, yield: %v, vol: %v}\n%s", yield+(vol*vol-variance)/2, math.Sqrt(variance), terms)),
	}
}

// Beside puts the terms of a clause file on an asset with the given keys, beside a second whose weight is too small to matter.
// The twins share all their Greeks.
func Beside(keys, terms string) Twins {
	return Twins{
		Problem("market: {rate: 5%, correlation: 0.5, assets: {A: {" + keys + "}, B: {spot: 50, vol: 20%}}}\nunderlying: A + 1e-11 * B\n" + terms),
		Problem("market: {rate: 5%, " + keys + "}\n" + terms),
	}
}

// Markets has the keys of an asset at 100, for each kind of market that one of several may have.
var Markets = map[string]string{
	"local vol":      "spot: 100, vol: 25% * (S / 100)^-0.5",
	"term structure": "spot: 100, yield: [[6m, 1%], [1y, 3%]], implied_vols: [[4m, 32%], [1y, 26%]]",
	"dividends":      "spot: 100, vol: 25%, cash_dividends: [[4m, 3]], proportional_dividends: [[9m, 2%]]",
	"quanto":         "spot: 100, vol: 25%, quanto: {rate: 1%, vol: 10%, correlation: -0.4}",
	"smile": "spot: 100, implied_vols: [[6m, 70, 31%], [6m, 85, 27%], [6m, 100, 24%], [6m, 115, 22.5%], [6m, 130, 22%], " +
		"[1y, 70, 29.5%], [1y, 85, 26.5%], [1y, 100, 24.3%], [1y, 115, 23%], [1y, 130, 22.3%]]",
}

// Clauses has terms with each kind of clause that a mesh of two assets holds, for an underlying at 100.
var Clauses = map[string]string{
	"American":       "expiry: 1\nstates: {live: {payoff: 'max(100 - S, 0)', exercise: american}}",
	"knock-in":       "expiry: 1\nstates: {a: {triggers: [{down: 85, then: b}]}, b: {payoff: 'max(100 - S, 0)'}}",
	"window, rebate": "expiry: 1\nstates: {a: {payoff: 'max(S - 95, 0)', triggers: [{up: 125, window: [3m, 9m], pay: 2, lag: 1m}]}}",
	"range accrual":  "expiry: 1\nstates: {a: {coupon: '90 < S < 115 ? 8 : 0'}}",
	"count":          "expiry: 1\nstates: {a: {payoff: 10, triggers: [{down: 95, observations: 6, count: 2, of: 3}]}}",
	"memory": "expiry: 1\nvariables: {owed: 0}\nstates: {a: {payoff: 'S < 70 ? S : 100', triggers: [{at: {every: 3m}, set: {owed: owed + 2}, then: stay}, " +
		"{up: 90, observations: 4, pay: owed, set: {owed: 0}, then: stay}, {up: 105, observations: 4, pay: 100}]}}",
	"callable": "expiry: 1\nstates: {a: {payoff: 'min(S, 100)', coupon: 12, triggers: [{by: issuer, at: {every: 3m}, pay: 100}]}}",
}
