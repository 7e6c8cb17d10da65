package solvers

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/corpus/reference"
	"github.com/tripline-quant/tripline/lattice"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/tree"
)

func TestTreesAndDifferencesRefuseANeedThatNobodyKnows(t *testing.T) {
	m, err := model.Compile(products.European(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3))
	require.NoError(t, err)
	require.NoError(t, checkDifferences(m, Trinomial{}))
	m.Needs |= 1 << 63
	assert.ErrorIs(t, checkDifferences(m, Trinomial{}), ErrNotApplicable)
	for _, walk := range []lattice.Walk{lattice.Trinomial, lattice.Anchored, lattice.CRR} {
		_, err := tree.Price(t.Context(), lattice.Tree{Walk: walk}, m, pricing.Request{Steps: 10})
		assert.ErrorIs(t, err, ErrNotApplicable, walk)
	}
}

func TestATreesDeltaCoversTheStepOfAnEarlyObservation(t *testing.T) {
	p := reference.Problem("market: {spot: 100, rate: 3%, vol: [[0.1, 5%], [1, 35%]]}\nexpiry: 1\n" +
		"states: {a: {payoff: 'max(S - 90, 0)', triggers: [{down: 99.5, observations: [0.02]}]}}")
	mesh, tree := price(t, p, solvers.Settings{Greeks: true}), price(t, p, solvers.Settings{Method: solvers.Trinomial{}, Greeks: true, Tolerance: 0.01})
	assert.InDelta(t, mesh.Greeks.Delta, tree.Greeks.Delta, mesh.GreekErrors.Delta+tree.GreekErrors.Delta)
}
