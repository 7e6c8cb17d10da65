package clause_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

func problemOf(t *testing.T, source string) solvers.Problem {
	t.Helper()
	f, err := clause.Read(strings.NewReader(source))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	return p
}

func priced(t *testing.T, source string, s solvers.Settings) solvers.Result {
	t.Helper()
	p := problemOf(t, source)
	r, err := solvers.Price(t.Context(), p.Contract, p.Market, s)
	require.NoError(t, err)
	return r
}

// The bond of Ayache, Forsyth and Vetzal (2003). On a coupon's date the coupon comes first, and then the put
// or the call with nothing accrued. Converting forfeits accrued interest and the last coupon, and is possible on default.
func TestThePublishedConvertible(t *testing.T) {
	const bond = `
market: {spot: 100, rate: 5%%, vol: 20%%, %s}
expiry: 5y
schedules: {coupons: {every: 6m}}
states:
  bond:
    {payoff: "max(S, 104)", exercise: american, exercise_value: S, recovery: S, %s triggers: [
      {at: {every: 6m, to: 54m}, pay: 4, then: stay}, {by: holder, at: 3y, pay: 105}, %s]}`
	const call = "max(S, 110 + 8 * since(coupons))"
	for market, published := range map[string]float64{"hazard: 0": 125.9529, "hazard: 2%": 122.7316, "hazard: 2%, default_drop: 0": 124.9178} {
		chosen := priced(t, fmt.Sprintf(bond, market, "", `{by: issuer, window: [2y, 5y], pay: "`+call+`"}`), solvers.Settings{})
		assert.Equal(t, solvers.OK, chosen.Status)
		assert.InDelta(t, published, chosen.Price, 5e-4, market)
		assert.Less(t, chosen.Work.Nodes, 3000, "the corner where the call meets conversion is resolved")

		capped := fmt.Sprintf(bond, market, `cap: "t < 2y ? 1e4 : `+call+`",`, "")
		assert.InDelta(t, chosen.Price, priced(t, capped, solvers.Settings{}).Price, 2*chosen.Error, market)
		tree := priced(t, capped, solvers.Settings{Method: solvers.Trinomial{}, Steps: 2000})
		assert.InDelta(t, chosen.Price, tree.Price, tree.Error, market)
	}
}

// Luo and Shevchenko (2013) give these to about 0.1%.
func TestThePublishedTargetRedemptionForward(t *testing.T) {
	for last, published := range map[string]float64{"S - 1": 0.4386, "0.5 - gain": 0.3818, "0": 0.3286} {
		r := priced(t, `
market: {spot: 1.05, rate: 0, vol: 20%}
expiry: 600d
variables: {gain: 0}
states:
  live:
    triggers:
      - {at: {every: 30d}, if: gain + S - 1 >= 0.5, pay: `+last+`}
      - {up: 1, observations: {every: 30d}, pay: S - 1, set: {gain: gain + S - 1}, then: stay}`, solvers.Settings{Tolerance: 1e-4})
		assert.InEpsilon(t, published, r.Price, 1e-3, last)
	}
}

// A simulation takes these counts from a mesh that never forgets, and the PDE has their exact automata.
func TestRightsBeforeACountAreBoundedOnBothSides(t *testing.T) {
	const market = "market: {spot: 100, rate: 5%, yield: 4%, vol: 25%}\nexpiry: 6m\nstates:\n"
	const bond = `payoff: "max(S, 100)", exercise: american, exercise_value: S`
	const put = `payoff: "max(105 - S, 0)", exercise: american`
	for name, states := range map[string]string{
		"soft call": `  bond: {` + bond + `, triggers: [{at: {periods: 2}, pay: 1, then: stay}, {by: holder, at: 3m, pay: 102},
    {by: issuer, up: 108, observations: 26, count: 4, of: 7, pay: "max(S, 100)"}]}`,
		"with notice": `  bond: {` + bond + `, triggers: [{by: issuer, up: 108, observations: 26, count: 4, of: 7, then: called}]}
  called: {` + bond + `, triggers: [{wait: 30d, pay: "max(S, 100)"}]}`,
		"knock-out": `  live: {` + put + `, triggers: [{down: 92, observations: 26, count: 3, of: 9}]}`,
		"running":   `  live: {` + put + `, triggers: [{up: 98, observations: 26, count: 6, of: 8, recent: [99, 99, 97, 99, 99], pay: 3}]}`,
	} {
		exact := priced(t, market+states, solvers.Settings{Method: solvers.PDE{}, Tolerance: 1e-3})
		r := priced(t, market+states, solvers.Settings{Method: solvers.MonteCarlo{Paths: 2000}})
		assert.Equal(t, solvers.OK, r.Status, name)
		assert.InDelta(t, exact.Price, r.Price, r.Error+exact.Error, name)
		assert.Less(t, r.Error, 0.15, name)
	}
}

// The regression bounds such a choice on both sides, but it does not support jumps.
func TestAChoiceThatLeadsBeyondAnyMeshHasBothBoundsOrSaysWhich(t *testing.T) {
	for party, bound := range map[string]solvers.Bound{"holder": solvers.LowerBound, "issuer": solvers.UpperBound} {
		terms := `
expiry: 6m
states:
  open: {payoff: 4, triggers: [{by: ` + party + `, at: [1m, 2m], then: live}]}
  live: {payoff: "max(S - 95, 0)", triggers: [{up: 110, observations: 26, count: 4, of: 7}]}`
		both := func(market string, paths int) (exact, simulated solvers.Result) {
			source := "market: {spot: 100, rate: 5%, vol: 25%" + market + "}" + terms
			return priced(t, source, solvers.Settings{Tolerance: 1e-3}), priced(t, source, solvers.Settings{Method: solvers.MonteCarlo{Paths: paths}})
		}
		exact, r := both("", 20_000)
		assert.Equal(t, solvers.OK, r.Status, r.Message)
		assert.InDelta(t, exact.Price, r.Price, r.Error+exact.Error)

		exact, r = both(", jumps: {intensity: 0.2, mean: -0.1, vol: 0.1}", 2000)
		assert.Equal(t, []any{solvers.Approximate, bound}, []any{r.Status, r.Bound})
		assert.Contains(t, r.Message, " bound: the "+party)
		assert.LessOrEqual(t, map[string]float64{"holder": 1, "issuer": -1}[party]*(r.Price-exact.Price), r.Error)
	}
}

func TestAnExplanationHasTheTrueChancesAndShares(t *testing.T) {
	x, err := solvers.Explain(t.Context(), problemOf(t, `
market: {spot: 100, rate: 5%, vol: 20%, hazard: 10%, default_drop: 0}
expiry: 1y
states:
  live: {payoff: 50, recovery: 0, triggers: [{by: holder, at: 6m, pay: "S > 105 ? 70 : 0"}]}`), solvers.Settings{})
	require.NoError(t, err)
	above := distuv.UnitNormal.Survival((math.Log(1.05) - 0.03*0.5) / (0.2 * math.Sqrt(0.5)))
	chances := map[string]float64{"trigger": math.Exp(-0.05) * above, "payoff": math.Exp(-0.1) * (1 - above)}
	total, ends := 0.0, 0.0
	for _, e := range x.Events {
		total, ends = total+e.Value, ends+e.Probability
		if chance, known := chances[e.Kind]; known {
			assert.InDelta(t, chance, e.Probability, e.ProbabilityError, e.Kind)
			assert.InDelta(t, chance*map[string]float64{"trigger": 70, "payoff": 50}[e.Kind]*math.Exp(-0.05*e.To), e.Value, e.ValueError, e.Kind)
		}
	}
	assert.InDelta(t, x.Price, total, 1e-9)
	assert.InDelta(t, 1, ends, 1e-9)
	assert.InDelta(t, (1-math.Exp(-0.05)+(1-above)*(math.Exp(-0.05)-math.Exp(-0.1)))/0.1, x.Life, x.LifeError)
}

func TestARegionEndsWhileItsStateCannotBeOccupied(t *testing.T) {
	file, err := clause.Read(strings.NewReader(`
market: {spot: 100, rate: 5%, vol: 30%}
expiry: 1y
states:
  live: {payoff: "max(100 - S, 0)", triggers: [{up: 110, observations: [3m, 9m], then: notice}]}
  notice: {payoff: "max(100 - S, 0)", exercise: american, triggers: [{wait: 1m}]}`))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	regions, err := solvers.Regions(t.Context(), p, boundary.Interval{})
	require.NoError(t, err)
	require.Len(t, regions, 1)
	assert.True(t, slices.ContainsFunc(regions[0].Curve, func(c boundary.Contact) bool { return c.T > 0.33 && c.T < 0.75 && len(c.Regions) == 0 }))
}
