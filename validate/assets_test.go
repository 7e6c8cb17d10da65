package validate_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// bestOfTwo returns a call on the better of A and B, given A's volatility.
func bestOfTwo(t *testing.T, vol, strike string) solvers.Problem {
	f, err := clause.Read(strings.NewReader(`
market: {rate: 0, assets: {A: {spot: 100, ` + vol + `}, B: {spot: 95, vol: 0.2}}, correlation: 0.5}
underlying: max(A, B)
expiry: 1
states: {live: {payoff: 'max(S - ` + strike + `, 0)'}}`))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	return p
}

func TestNoFormulaTakesSeveralAssetsForOne(t *testing.T) {
	for _, method := range []solvers.Method{validate.ClosedForm{}, validate.Quadrature{}} {
		_, err := method.Solve(t.Context(), bestOfTwo(t, "vol: 0.3", "100"), solvers.Settings{Tolerance: 1e-4})
		assert.ErrorIs(t, err, solvers.ErrNotApplicable, method.Name())
	}
}

func TestAWorthlessContractOnAssetsIsConfirmedWithinTheDefaultTolerance(t *testing.T) {
	c := validate.Case{Problem: bestOfTwo(t, "vol: 0.3", "1000"), Expected: &validate.Quote{Accuracy: 1e-6}}
	checks := validate.Compare(t.Context(), c, solvers.Settings{}, validate.ClosedForm{})
	assert.Equal(t, validate.Agrees, checks[2].Verdict, checks[2].Reason)
}

func TestAnAssetsSmileThatMissesAQuoteIsNoted(t *testing.T) {
	p := bestOfTwo(t, "implied_vols: [[1, 80, 0.2], [1, 95, 0.2], [1, 100, 0.24], [1, 105, 0.2], [1, 120, 0.2]]", "100")
	checks := validate.Compare(t.Context(), validate.Case{Problem: p}, solvers.Settings{Tolerance: 0.1}, validate.ClosedForm{})
	assert.Equal(t, solvers.Approximate, checks[0].Status)
	assert.Contains(t, checks[0].Message, "A: the smile misses")
}

// The geometric mean of three assets with the vol 30% and the correlation ½ is lognormal, with the variance 0.06. The digital is struck
// at its median.
func TestAQuoteOnThreeAssetsGetsAFullSimulation(t *testing.T) {
	f, err := clause.Read(strings.NewReader(`
market: {rate: 0.045, assets: {A: &each {spot: 100, vol: 0.3}, B: *each, C: *each}, correlation: 0.5}
underlying: (A * B * C)^(1 / 3)
expiry: 1
states: {live: {payoff: 'S > 100 ? 100 : 0'}}`))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	checks := validate.Compare(t.Context(), validate.Case{Problem: p, Expected: &validate.Quote{Price: 50 * math.Exp(-0.045)}}, solvers.Settings{})
	reference, _ := checks.Reference()
	assert.Equal(t, validate.Agrees, checks[len(checks)-1].Verdict)
	assert.Less(t, reference.Error, 0.01)
}
