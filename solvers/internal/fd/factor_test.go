package fd

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

func TestASecondFactorRefusesANeedThatItDoesNotList(t *testing.T) {
	const unknown model.Needs = 1 << 62
	h := market.Heston{V0: 0.04, Kappa: 1, Theta: 0.04, Xi: 0.5}
	for _, vol := range []market.Volatility{market.HestonVol(h), market.LeveragedVol(h, market.FlatVol(0.2), 1)} {
		m, err := model.Compile(products.European(products.Put(100), 1), market.Market{Spot: 100, Vol: vol})
		require.NoError(t, err)
		_, err = unrolled(m)
		require.NoError(t, err)
		m.Needs |= unknown
		_, err = unrolled(m)
		assert.ErrorIs(t, err, model.ErrNotApplicable)
	}
}
