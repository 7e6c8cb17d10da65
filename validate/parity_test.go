package validate_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

func daiKwokTerms(kind formula.Type, spot, expiry float64) formula.Terms {
	return formula.Terms{Type: kind, Spot: spot, Strike: 100, Expiry: expiry, Rate: 0.1, Yield: 0.09, Vol: 0.3}
}

func TestEquation18IsTheKnockInPlusTheKnockOut(t *testing.T) {
	for _, c := range []struct {
		formula.Terms
		barrier boundary.Barrier
	}{
		{daiKwokTerms(formula.Call, 120, 1), boundary.DownTo(110)},
		{daiKwokTerms(formula.Call, 110, 2), boundary.DownTo(95)},
		{daiKwokTerms(formula.Call, 100, 1), boundary.UpTo(125)},
		{daiKwokTerms(formula.Put, 90, 1), boundary.UpTo(105)},
		{daiKwokTerms(formula.Put, 100, 0.5), boundary.DownTo(85)},
	} {
		vanilla := products.American(c.Payoff(), c.Expiry)
		price := func(contract products.Contract) float64 {
			r, err := solvers.Price(t.Context(), contract, c.Market(), quadrature)
			require.NoError(t, err)
			return r.Price
		}
		got, err := validate.SolveParity(t.Context(), c.Terms, c.barrier)
		require.NoError(t, err)
		sum := price(vanilla.KnockIn(c.barrier)) + price(vanilla.KnockOut(c.barrier))
		assert.InDelta(t, sum, got.Sum, min(got.Error, 2e-4), "%+v", c.Terms)
		assert.InDelta(t, sum-price(vanilla), got.Gap, min(got.Error, 2e-4), "%+v", c.Terms)
		assert.Greater(t, got.Gap, got.Error, "%+v", c.Terms)
	}
}

func TestParityGapIsThatOfFigure3(t *testing.T) {
	gap := func(spot, expiry float64) float64 {
		p, err := validate.SolveParity(t.Context(), daiKwokTerms(formula.Call, spot, expiry), boundary.DownTo(110))
		require.NoError(t, err)
		return p.Gap
	}
	assert.InDelta(t, 110-100, gap(110.001, 1), 1e-3)
	assert.IsDecreasing(t, []float64{gap(120, 1), gap(140, 1), gap(140, 0.5), 0})
}

func TestParityRefusesWhatEquation18Lacks(t *testing.T) {
	call, down := daiKwokTerms(formula.Call, 120, 1), boundary.DownTo(110)
	for _, b := range []boundary.Barrier{boundary.DownTo(120), down.During(0.5, 0), down.Observed(4), down.Growing(0.1), down.Lasting(0.1)} {
		_, err := validate.SolveParity(t.Context(), call, b)
		assert.ErrorIs(t, err, solvers.ErrNotApplicable)
	}
	call.Vol = 0
	_, err := validate.SolveParity(t.Context(), call, down)
	assert.ErrorIs(t, err, solvers.ErrNotApplicable)
	call.Strike = -1
	_, err = validate.SolveParity(t.Context(), call, down)
	assert.ErrorContains(t, err, "strike")
}
