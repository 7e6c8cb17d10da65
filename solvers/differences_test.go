package solvers

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/lattice"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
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
