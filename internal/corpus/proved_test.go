package corpus_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Each contract has a property that a few samples of its functions would get wrong, or is a plain one that
// a mesh must hold. The source of its price is beside it.
var proved = []struct {
	name                       string
	slow                       bool
	tolerance, price, accuracy float64
	file                       string
}{
	{"a target that is a quotient", false, 0.001, -14.80578, 0.004, // scrambled Sobol points
		`
params: {K: 1.09, target: 50000 / 1500000}
market: {spot: 1.1, rate: 3%, yield: 2%, vol: 10%}
expiry: 6m
variables: {gain: 0}
states:
  live:
    triggers:
      - at: {every: 1m}
        if: gain < target
        pay: "100 * (S > K ? min(S - K, target - gain) : 2 * (S - K))"
        set: {gain: "min(gain + max(S - K, 0), target)"}
        then: stay`},
	{"kinks that a cap passes back", false, 0, 12.54774, 0.00015, // scrambled Sobol points
		`
market: {spot: 100, rate: 4%, vol: 25%}
expiry: 1y
variables: {gain: 0}
states:
  a:
    payoff: "max(gain, 10)"
    triggers:
      - {at: {every: 3m}, set: {gain: "gain + min(max(S - 100, 0), 5)"}, then: stay}`},
	{"a fee that does not scale", false, 0, 8.258269, 1e-05, // Black's forward start, less an annuity
		`
market: {spot: 100, rate: 4%, vol: 25%}
expiry: 3y
variables: {ref: 100}
states:
  before: {triggers: [{at: 1y, set: {ref: S}, then: live}]}
  live: {payoff: "max(S - ref, 0)", coupon: "1y < t < 2y ? -10 : 0"}`},
	{"a product of six fixings", false, 0, 3.388948, 1e-06, // the lognormal geometric mean
		`
market: {spot: 60, rate: 0.04, yield: 0.01, vol: 0.3}
expiry: 0.5
variables: {product: 1}
states:
  live:
    payoff: max(product^(1/6) - 60, 0)
    triggers: [{at: {periods: 6}, set: {product: product * S}, then: stay}]`},
	{"a product of 52 fixings", true, 0.002, 6.1357014, 1e-06, // the lognormal geometric mean
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {p: 1}
states: {s: {payoff: "max(p^(1/52) - 100, 0)", triggers: [{at: {periods: 52}, set: {p: p * S}, then: stay}]}}`},
	{"52 fixings", true, 0.001, 5.381054, 0.0009, // simulation, with the geometric mean as a control
		`
market: {spot: 80, rate: 0.04, vol: 0.25}
expiry: 1
variables: {total: 0}
states:
  live:
    payoff: max(total / 52 - 80, 0)
    triggers: [{at: {periods: 52}, set: {total: total + S}, then: stay}]`},
	{"253 counted fixings", true, 0.001, 7.46106, 0.00013, // scrambled Sobol points, with the geometric mean as a control
		`
valuation_date: 2027-03-15
calendar: nyse
market: {spot: 100, rate: 4%, yield: 1%, vol: 30%}
expiry: 2028-03-15
variables: {sum: 0, n: 0}
states:
  live: {payoff: "max(sum / max(n, 1) - 100, 0)", triggers: [{at: {every: 1bd}, set: {sum: sum + S, n: n + 1}, then: stay}]}`},
	{"a count of hits over a count of dates", false, 0.001, 47.0371642, 1e-06, // a sum of digitals
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {hits: 0, n: 0}
states: {s: {payoff: "100 * hits / n", triggers: [{at: {periods: 52}, set: {hits: "hits + (90 < S < 110)", n: n + 1}, then: stay}]}}`},
	{"a continuous minimum", false, 0, 18.74851, 1e-06, // Goldman, Sosin and Gatto's formula
		`
market: {spot: 80, rate: 0.04, yield: 0.01, vol: 0.3}
expiry: 1y
variables: {best: 74}
states:
  live:
    payoff: S - best
    triggers: [{down: best, set: {best: S}, then: stay}]`},
	{"a strike on a continuous maximum", false, 0, 14.4060956, 1e-06, // the law of the maximum
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {m: 100}
states: {s: {payoff: "max(m - 110, 0)", triggers: [{up: m, set: {m: "max(m, S)"}, then: stay}]}}`},
	{"a digital on a continuous maximum", false, 0, 44.5929871, 1e-06, // the law of the maximum
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {m: 100}
states: {s: {payoff: "m >= 120 ? 100 : 0", triggers: [{up: m, set: {m: S}, then: stay}]}}`},
	{"a maximum that is written as a condition", false, 0, 19.6139553, 1e-06, // the law of the maximum
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {m: 100}
states: {s: {payoff: "m - S", triggers: [{if: S > m, set: {m: S}, then: stay}]}}`},
	{"a maximum that starts later", true, 0.002, 17.0213544, 1e-06, // the law of the maximum
		`
market: {spot: 100, rate: 4%, yield: 1%, vol: 25%}
expiry: 1y
variables: {m: 100}
states: {a: {triggers: [{at: 3m, set: {m: S}, then: s}]}, s: {payoff: "m - S", triggers: [{up: m, set: {m: S}, then: stay}]}}`},
	{"a lag under a stepped curve", false, 0, 41.955, 1e-05, // an integral over the time of first passage
		`
market: {spot: 100, zero_rates: [[6m, 2%], [1y, 3%]], zero_yields: [[6m, 2%], [1y, 3%]], vol: 25%}
expiry: 1y
states: {live: {triggers: [{up: 120, pay: 100, lag: 2d}]}}`},
	{"a call with notice that ties with conversion", false, 0.01, 112.36106, 0.0003, // the same without the accrued interest, which a holder who converts never gets
		`
market: {spot: 80, rate: 4%, yield: 1%, vol: 35%}
expiry: 5y
schedules: {c: {every: 6m}}
states:
  bond: &b
    payoff: max(S, 100)
    exercise: american
    exercise_value: S
    triggers: [{by: issuer, up: 130, window: [3y, 5y], then: called}, &c {at: c, pay: 1.25, then: stay}]
  called: {<<: *b, triggers: [*c, {wait: 30d, pay: "max(S, 100 + 2.5 * since(c))"}]}`},
	{"a daily call with notice", true, 0.01, 102.5787, 0.0001, // explicit finite differences on 16 to 256 steps a day, extrapolated
		`
valuation_date: 2027-03-15
calendar: nyse
market: {spot: 80, rate: 4%, yield: 1%, vol: 35%}
expiry: 2032-03-15
states:
  bond: &b
    payoff: max(S, 100)
    exercise: american
    exercise_value: S
    triggers: [{by: issuer, up: 130, observations: {every: 1bd, from: 2030-02-01}, then: called}]
  called: {<<: *b, triggers: [{wait: 30d, pay: "max(S, 100)"}]}`},
	{"a spike in a level that outruns the diffusion", true, 2e-2, 8.7226, 4e-3, // a trinomial tree
		`
market: {spot: 100, rate: 8%, vol: 2%}
expiry: 2
states: {a: {payoff: "max(S - 100, 0)", triggers: [{down: "80 + 25.5 * exp(-((t - 0.7031) / 0.03)^2)"}]}}`},
	{"a stay that fires several times at one instant", false, 0, 4.8522277, 1e-6, // the spot is sure to be far above every rung
		`
market: {spot: 1000, rate: 4%, vol: 10%}
expiry: 1y
variables: {rung: 50}
states:
  waiting: {triggers: [{at: 9m, then: live}]}
  live: {triggers: [{up: rung, if: rung < 100, pay: 1, set: {rung: rung + 10}, then: stay}]}`},
	{"a call whose notice ends just before a coupon", false, 0, 99.0049834, 1e-7, // 100·exp(−0.01)
		`
market: {spot: 100, rate: 4%, vol: 25%}
expiry: 1y
states:
  a: {payoff: 100, triggers: [&c {at: {every: 3m}, pay: 4, then: stay}, {by: issuer, then: b}]}
  b: {payoff: 100, triggers: [*c, {wait: 1m, pay: 100}]}`},
	{"a chain of waits that ends just before a coupon", false, 0, 99.0049834, 1e-7, // the same
		`
market: {spot: 100, rate: 4%, vol: 25%}
expiry: 1y
states:
  a: {payoff: 100, triggers: [&c {at: {every: 3m}, pay: 4, then: stay}, {by: issuer, then: b}]}
  b: {payoff: 100, triggers: [*c, {wait: 20d, then: c}]}
  c: {payoff: 100, triggers: [*c, {wait: 20d, then: d}]}
  d: {payoff: 100, triggers: [*c, {wait: 20d, pay: 100}]}`},
	{"a Parisian clock in a state that is sure to be left", false, 1e-3, 98.0198673, 1e-7, // 100·exp(−0.02), as the level is out of reach
		`
market: {spot: 100, rate: 4%, vol: 10%}
expiry: 1y
states:
  a: {triggers: [{down: 65, parisian: 2m}, {at: 6m, then: b}, {at: 3m, if: S < 0, then: stay}]}
  b: {triggers: [{at: 6m, pay: 100}]}`},
	{"a target that is counted down to 0", false, 0.001, 0.652655, 1e-05, // the same in units that are exact in binary, and simulation
		`
variables: {left: 0.4}
market: {spot: 1.2, rate: 3%, vol: 10%}
expiry: 1y
states:
  live:
    triggers:
    - {at: {periods: 6}, set: {left: "left - min(max(S-1,0),0.1)"}, then: stay}
    - {at: {periods: 6}, if: left <= 0, pay: t}`},
	{"a target with an epsilon", false, 100, -517200, 40, // the same with no epsilon, and simulation
		`
variables: {left: 500000}
market: {spot: 1.1, rate: 3%, vol: 10%}
expiry: 1y
states:
  live:
    triggers:
    - {at: {periods: 6}, if: left < 1e-6}
    - {at: {periods: 6}, pay: "min(left, 5e6*max(S-1.08,0)) - 1e7*max(1.08-S,0)", set: {left: "max(left - 5e6*max(S-1.08,0), 0)"}, then: stay}`},
	{"a choice into a fixing of the same date", false, 0.01, 8.97018, 0.0001, // the plain Asian, since choosing at once is best
		`
variables: {total: 0}
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 1y
states:
  idle:
    triggers: [{by: holder, window: [6m, 9m], then: avg}]
  avg:
    payoff: max(total/3-100,0)
    triggers: [{at: [6m,9m,1y], set: {total: total+S}, then: stay}]`},
	{"a spot that is on the edge it has just set", false, 0.01, 14.318, 0.002, // the same as a test of S / S0, and simulation
		`
variables: {best: 1}
market: {spot: 103, rate: 3%, vol: 25%}
params: {S0: 103}
expiry: 1y
states:
  a:
    triggers:
    - {at: {periods: 4}, set: {best: "max(best, S/S0)"}, then: stay}
    - {at: {periods: 4}, if: S >= best*S0, pay: 10, then: stay}`},
	{"a condition that the first date makes constant", false, 0, 24.541682, 1e-06, // digitals
		`
variables: {n: 0}
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 1y
states:
  live:
    triggers:
    - {at: {periods: 4}, if: n < 1 or S > 100, pay: 10, then: stay}
    - {at: {periods: 4}, set: {n: n + 1}, then: stay}`},
	{"two step functions in one assignment", false, 0, 18.372361, 1e-06, // digitals
		`
variables: {a: 0, b: 0}
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 1y
states:
  live:
    payoff: 10*a + 5*b
    triggers:
    - {at: {periods: 4}, set: {a: a + (S > 105), b: b + (S >= 120)}, then: stay}`},
	{"a new extreme that is read on its date", false, 0.01, 3.917, 0.005, // simulation with the bridge's exact maximum
		`
variables: {peak: 100}
market: {spot: 100, rate: 3%, vol: 25%}
expiry: 1y
states:
  live:
    triggers:
    - {up: peak, window: [0, 6m], set: {peak: S}, then: stay}
    - {at: [9m, 1y], set: {peak: "max(peak, S)"}, then: stay}
    - {at: [9m, 1y], if: S >= peak, pay: 10, then: stay}`},
	{"a sum with a long tail", false, 0.01, 41.87, 0.06, // simulation
		`
variables: {a: 0}
market: {spot: 100, rate: 3%, vol: 80%}
expiry: 10y
states:
  live:
    payoff: "max(-a,0)/4"
    triggers:
    - {at: {periods: 4}, set: {a: a + S - 100}, then: stay}`},
	{"a level that is nearly as fast as the diffusion", false, 1e-2, 63.6632966, 1e-6, // the method of images
		`
market: {spot: 100, rate: 3%, vol: 5%}
expiry: 1
states:
  a: {payoff: 100, triggers: [{down: 50*exp(0.7*t)}]}`},
	{"a forward start with a fee, under Heston", true, 0.14, 15.39329, 1e-5, // a Fourier integral, less an annuity
		`
variables: {ref: "0.02726"}
valuation_date: 2027-03-15
market: {spot: 0.02726, rate: "100% * (0.09 * (1 + 0.01102 * (exp(-((t - 4m) / 0.234)^2))))", yield: "0.0583", heston: {v0: 0.0335, kappa: 1.993, theta: 0.0546, xi: 0.8719, rho: (-0.6287)}}
expiry: 25m
states:
  before: {triggers: [{at: [(18 / 12)], set: {ref: S}, then: live}]}
  live: {payoff: "28410 * max(1 * (S - 1.03 * ref), 0)", coupon: "(19 / 12) < t < (expiry * 24 / 25) ? -45.3 : 0"}`},
	{"a product that spans fifty orders of magnitude", false, 1.3e-7, 0.00189864166, 1e-11, // the lognormal geometric mean
		`
variables: {g: "1"}
valuation_date: 2027-03-15
market: {spot: 0.004915, rate: "0.0623", yield: "0", vol: "0.447"}
expiry: 135m
states:
  live: {payoff: "max((g ^ (1 / 9)), 0.0025301) - 0.0025301", triggers: [{at: [15m, (30 / 12), (expiry * 45 / 135), 60m, (expiry * 75 / 135), 90m, 105m, (expiry * 120 / 135), (135 / 12)], set: {g: "g * S"}, then: stay}]}`},
}

func TestWhatIsProvedFromTheFormIsRight(t *testing.T) {
	for _, c := range proved {
		if c.slow && testing.Short() {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p := read(t, c.file)
			r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: c.tolerance})
			require.NoError(t, err)
			assert.Equal(t, solvers.OK, r.Status, r.Message)
			assert.InDelta(t, c.price, r.Price, r.Error+c.accuracy)
		})
	}
}

func TestGoFunctionsGiveThePricesOfTheirFormulas(t *testing.T) {
	of := func(f func(spot, t, v float64) float64) boundary.Func {
		return boundary.OfVariables(func(x, t float64, v []float64) float64 { return f(x, t, v[0]) }, "v")
	}
	check := func(c products.Contract, m market.Market, price, accuracy float64) {
		r, err := solvers.Price(t.Context(), c, m, solvers.Settings{Method: solvers.PDE{}, Tolerance: 2e-3})
		require.NoError(t, err)
		assert.Equal(t, solvers.OK, r.Status, r.Message)
		assert.InDelta(t, price, r.Price, r.Error+accuracy)
	}

	const strike, target = 1.09, 50000.0 / 1500000
	tarf := &products.State{Name: "live", Triggers: []products.Trigger{{
		Barrier: boundary.Barrier{Kind: boundary.Date, Observations: 6}, Stay: true,
		If:  new(of(func(_, _, gain float64) float64 { return map[bool]float64{true: 1}[gain < target] })),
		Pay: of(func(spot, _, gain float64) float64 { return 100 * min(spot-strike, 2*(spot-strike), target-gain) }),
		Set: []products.Assignment{{Name: "v", Value: of(func(spot, _, gain float64) float64 { return min(gain+max(spot-strike, 0), target) })}},
	}}}
	check(products.Contract{Expiry: 0.5, Start: tarf}.Remembering("v", 0), market.BlackScholes(1.1, 0.03, 0.02, 0.1), proved[0].price, proved[0].accuracy)

	live := &products.State{
		Name: "live", Payoff: of(func(spot, _, strike float64) float64 { return max(spot-strike, 0) }),
		Coupon: boundary.OfTime(func(t float64) float64 { return map[bool]float64{true: -10}[1 < t && t < 2] }),
	}
	before := &products.State{Name: "before", Triggers: []products.Trigger{{
		Barrier: boundary.On(1), Set: []products.Assignment{{Name: "v", Value: boundary.OfSpace(func(x float64) float64 { return x })}}, Then: live,
	}}}
	check(products.Contract{Expiry: 3, Start: before}.Remembering("v", 100), market.BlackScholes(100, 0.04, 0, 0.25), proved[2].price, proved[2].accuracy)
}

func TestACountOfDatesCostsNothing(t *testing.T) {
	const head = "market: {spot: 100, rate: 4%, vol: 25%}\nexpiry: 1y\nvariables: {sum: 0, n: 0}\nstates:\n  s: "
	var results [2]solvers.Result
	for i, state := range []string{
		`{payoff: "max(sum / 12 - 100, 0)", triggers: [{at: {periods: 12}, set: {sum: sum + S}, then: stay}]}`,
		`{payoff: "max(sum / n - 100, 0)", triggers: [{at: {periods: 12}, set: {sum: sum + S, n: n + 1}, then: stay}]}`,
	} {
		p := read(t, head+state)
		results[i], _ = solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 1e-2})
	}
	assert.Equal(t, solvers.OK, results[0].Status)
	assert.Equal(t, results[0], results[1])
}

// The issuer of this contract holds an American put, whose rho is from Kim's integral equation.
func TestRhoBesideAnIssuersBoundaryIsCovered(t *testing.T) {
	p := read(t, `
market: {spot: 100, rate: 3.03%, yield: 1.9%, vol: 17.8%}
expiry: 21m
states: {live: {payoff: &short "-max(133.16 - S, 0)", cap: *short}}`)
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 1.9e-4, Greeks: true})
	require.NoError(t, err)
	assert.InDelta(t, 37.7474, r.Greeks.Rho, r.GreekErrors.Rho)
	assert.Less(t, r.GreekErrors.Rho, 0.5)
}
