package simpler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/internal/simpler"
)

func TestEachFeatureIsTriedAloneBeforeAnyTwo(t *testing.T) {
	c := products.European(products.Put(100), 1).KnockOut(
		boundary.DownTo(90).Averaged(0.1), boundary.UpTo(110).Observed(50).Counting(20, 30), boundary.UpTo(120).Lasting(0.1))
	var sizes []int
	var last solvers.Problem
	for p, differences := range simpler.Problems(solvers.Problem{Contract: c, Market: market.BlackScholes(100, 0.05, 0, 0.3)}) {
		assert.Contains(t, differences[0], "moving average")
		sizes, last = append(sizes, len(differences)), p
	}
	assert.Equal(t, []int{1, 2, 2, 2, 3, 4}, sizes)
	for _, trigger := range last.Contract.Start.Triggers {
		b := trigger.Barrier
		assert.Zero(t, b.Average+b.Parisian+float64(b.Count))
	}
	assert.Equal(t, 20, c.Start.Triggers[1].Barrier.Count, "the contract itself is unchanged")
}

// Once C moves with B, the basket B + C is lognormal, and has B's volatility.
func TestAssetsThatAreLeftOutKeepTheirSpots(t *testing.T) {
	asset := func(name string, spot, vol float64) market.Asset {
		return market.Asset{Name: name, Spot: spot, Vol: market.FlatVol(vol)}
	}
	m := market.Correlated(market.Flat(0.05), 0.3, asset("A", 10, 0.1), asset("B", 60, 0.3), asset("C", 40, 0.5))
	c := products.European(products.Call(100), 1).On(products.Basket(map[string]float64{"A": 1e-9, "B": 1, "C": 1}))
	want, err := formula.BlackScholes(formula.Terms{Type: formula.Call, Spot: 100, Strike: 100, Expiry: 1, Rate: 0.05, Vol: 0.3})
	require.NoError(t, err)
	var all []string
	for p, differences := range simpler.Problems(solvers.Problem{Contract: c, Market: m}) {
		if all = append(all, differences[len(differences)-1]); len(all) == 1 {
			got, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{Method: solvers.PDE{}, Tolerance: 0.01})
			require.NoError(t, err)
			assert.InDelta(t, want, got.Price, got.Error)
		}
	}
	assert.Equal(t, []string{"C moves in proportion to B", "B moves in proportion to A"}, all)
}
