package shape

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

func TestFormulasRefuseANeedThatNobodyKnows(t *testing.T) {
	m, err := model.Compile(products.European(products.Put(100), 1), market.BlackScholes(100, 0.05, 0, 0.3))
	require.NoError(t, err)
	require.NoError(t, m.Check("a formula", known))
	m.Needs |= 1 << 63
	require.ErrorIs(t, m.Check("a formula", known), solvers.ErrNotApplicable)
}
