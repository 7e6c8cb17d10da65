package products_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

func TestUnderlyingsWeighTheirAssets(t *testing.T) {
	weights := map[string]float64{"A": 1, "B": -2, "C": 0.5}
	for want, f := range map[float64]boundary.Func{
		-6: products.WorstOf(weights), 10: products.BestOf(weights), 11: products.Basket(weights),
		3: products.Basket(map[string]float64{"B": 1}), 40: products.WorstOf(map[string]float64{"C": 2}),
	} {
		assert.Equal(t, want, expression.Of(f).Numbered([]string{"C", "B", "A"}, nil).Value(0, 0, []float64{20, 3, 7}, nil))
	}
}

func TestUnderlyingsAndWatchesAreChecked(t *testing.T) {
	spread, put := products.Basket(map[string]float64{"A": 1, "B": -1}), products.European(products.Put(100), 1)
	assert.NoError(t, products.European(products.Call(-5), 1).KnockOut(boundary.DownTo(-20)).On(spread).Validate(), "a spread may be negative")
	for _, c := range []struct {
		products.Contract
		message string
	}{
		{put.On(products.Call(100)), "underlying: cannot depend on S"},
		{put.On(boundary.OfSpace(func(x float64) float64 { return x })), "underlying: cannot depend on S"},
		{put.KnockOut(boundary.UpTo(120).Watching(spread)), "watch: needs a market with assets"},
		{put.KnockOut(boundary.After(0.5).Watching(spread)).On(spread), "watch: needs an up, down or touch level"},
		{put.KnockOut(boundary.UpTo(inf)).On(spread), "level"},
	} {
		assert.ErrorContains(t, c.Validate(), c.message)
	}
}

func TestDerivedContractsKeepTheirUnderlying(t *testing.T) {
	worst, level := products.WorstOf(map[string]float64{"A": 1, "B": 1}), boundary.DownTo(90)
	put := products.European(products.Put(100), 1).On(worst)
	for _, c := range []products.Contract{put.KnockIn(level), put.KnockOut(level), put.KnockInWithRebate(1, level), put.After(level), put.Remembering("a", 1)} {
		assert.Equal(t, worst, c.Underlying)
		rest, _ := c.Settled(50)
		assert.Same(t, c.Start, rest.Start, "one spot settles nothing")
	}
}
