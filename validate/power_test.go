package validate_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func problemOf(t *testing.T, text string) solvers.Problem {
	t.Helper()
	f, err := clause.Read(strings.NewReader(text))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	return p
}

// checkOf returns the simulation's check of a reference that claims a price exactly.
func checkOf(t *testing.T, p solvers.Problem, price float64) validate.Check {
	claim := solvers.Settings{Method: planted{Price: price, Status: solvers.OK}}
	return validate.Compare(t.Context(), validate.Case{Problem: p}, claim, solvers.MonteCarlo{})[1]
}

func TestHalfAPercentIsCaughtUnderEveryModel(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	const (
		heston   = "heston: {v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.5, rho: -0.7}"
		jumps    = "jumps: {intensity: 0.5, mean: -10%, vol: 15%}"
		smile    = "implied_vols: [[0.25, 80, 0.28], [0.25, 90, 0.24], [0.25, 100, 0.2], [0.25, 110, 0.18], [0.25, 120, 0.175]]"
		knockOut = "\nexpiry: 0.25\nstates: {live: {payoff: 'max(S - 80, 0)', triggers: [{down: 78}]}}"
	)
	files := map[string]string{"two assets": "market: {rate: 4%, assets: {A: {spot: 100, vol: 0.2}, B: {spot: 100, vol: 0.3}}, correlation: 0.5}\nunderlying: (A + B) / 2"}
	for name, terms := range map[string]string{
		"flat vol": "vol: 0.2", "term vol": "vol: 0.2 + 0.2 * t", "local vol": "vol: 2 / sqrt(S)", "smile": smile,
		"merton": "vol: 0.2, " + jumps, "kou": "vol: 0.2, jumps: {intensity: 1, up_probability: 0.3, up_mean: 0.05, down_mean: 0.1}",
		"credit": "vol: 0.2, hazard: 3%", "quanto": "vol: 0.2, quanto: {rate: 2%, vol: 10%, correlation: -0.3}",
		"heston": heston, "bates": heston + ", " + jumps, "sabr": "sabr: {alpha: 2, beta: 0.5, nu: 0.6, rho: -0.4}", "lsv": heston + ", " + smile,
	} {
		files[name] = "market: {spot: 100, rate: 4%, " + terms + "}"
	}
	for name, file := range files {
		p := problemOf(t, file+knockOut)
		right, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Tolerance: 2e-3})
		require.NoError(t, err, name)
		k := checkOf(t, p, 1.005*right.Price)
		assert.Equal(t, validate.Disagrees, k.Verdict, name)
		assert.InDelta(t, right.Price, k.Price, right.Error+k.Error, name)
		assert.Equal(t, name == "lsv", k.FromPDE != "", name)
	}
}

// The true price is 1.1076 (Ikonen and Toivanen). The policy's price is a lower bound, so it takes the dual bound to catch a price that is too high.
func TestHalfAPercentTooMuchForAnAmericanIsCaught(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	p := problemOf(t, `
market: {spot: 9, rate: 10%, heston: {v0: 0.0625, kappa: 5, theta: 0.16, xi: 0.9, rho: 0.1}}
expiry: 0.25
states: {live: {payoff: 'max(10 - S, 0)', exercise: american}}`)
	const truth = 1.1076
	k := checkOf(t, p, 1.005*truth)
	assert.Equal(t, validate.Disagrees, k.Verdict)
	assert.InDelta(t, truth, k.Price, k.Error)
}

func TestASimulationWithTooFewPathsIsInconclusive(t *testing.T) {
	checks := validate.Compare(t.Context(), validate.Case{Problem: tableRow}, solvers.Settings{Simulation: solvers.MonteCarlo{Paths: 128}}, solvers.MonteCarlo{})
	assert.Equal(t, validate.Inconclusive, checks[1].Verdict)
	assert.Equal(t, "the value of entering a state with rights and a control variate", checks[1].FromPDE)
	assert.Contains(t, checks[1].Message, checks[1].FromPDE)
}

// A plain simulation would return the PDE's own price, since the knock-in has happened.
func TestARightThatIsDeliveredTodayIsSimulated(t *testing.T) {
	p := problemOf(t, `
market: {spot: 85, rate: 4%, vol: 0.2, hazard: 3%}
expiry: 0.5
start: dormant
states:
  dormant: {triggers: [{down: 90, pay: 1, then: live}]}
  live: {payoff: 'max(100 - S, 0)', exercise: american}`)
	k := validate.Compare(t.Context(), validate.Case{Problem: p}, solvers.Settings{}, solvers.MonteCarlo{Paths: 512})[1]
	assert.False(t, k.Verdict.Conflicts())
	assert.Equal(t, "the exercise policy and a control variate", k.FromPDE)
}

func TestTheNearestContractIsCheckedAndConfirmsNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	for difference, file := range map[string]string{
		"C moves in proportion to B": `
market: {rate: 4%, assets: {A: {spot: 100, vol: 0.2}, B: {spot: 50, vol: 0.3}, C: {spot: 20, vol: 0.25}}, correlation: 0.5}
underlying: min(A, 2 * B, 5 * C)
expiry: 1
states: {live: {payoff: 'min(S, 100)'}}`,
		`every variable after "high" keeps today's value`: `
market: {spot: 100, rate: 4%, vol: 0.2}
expiry: 1
variables: {high: 100, low: 100}
states: {live: {payoff: 50 + high - low, triggers: [{at: [0.3, 0.6], set: {high: 'max(high, S)', low: 'min(low, S)'}, then: stay}]}}`,
		"a Parisian level fires at once, and a wait lasts until expiry": `
market: {spot: 100, rate: 4%, heston: {v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.5, rho: -0.7}}
expiry: 0.25
states: {live: {payoff: 'max(S - 80, 0)', triggers: [{down: 85, parisian: 0.05}]}}`,
	} {
		checks := validate.Compare(t.Context(), validate.Case{Problem: problemOf(t, file)}, solvers.Settings{})
		own, _ := checks.Reference()
		assert.Equal(t, validate.Unchecked, own.Verdict, difference)
		assert.Contains(t, own.Reason, "does not confirm this price")
		nearest := checks.Nearest()
		require.NotNil(t, nearest, difference)
		assert.Equal(t, []string{difference}, nearest.Differences)
		assert.Equal(t, map[string]validate.Verdict{"pde": validate.Reference, "monte-carlo": validate.Agrees}, verdicts(nearest.Checks), difference)

		assert.False(t, checks.Conflicts())
		nearest.Checks[1].Verdict = validate.Disagrees
		assert.True(t, checks.Conflicts())
	}
}
