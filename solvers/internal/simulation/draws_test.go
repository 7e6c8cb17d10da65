package simulation

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

func TestTheNormalsOfUnevenStepsAreIndependent(t *testing.T) {
	const pairs = 40_000
	barrier := boundary.DownTo(90)
	barrier.Dates = []float64{0.001, 0.01, 0.3, 0.31, 0.9}
	m, err := model.Compile(products.European(products.Put(100), 1).KnockIn(barrier), market.BlackScholes(100, 0.05, 0, 0.3))
	require.NoError(t, err)
	s, err := New(Setup{Model: m, Steps: 40})
	require.NoError(t, err)
	n, w := len(s.fine)-1, &newWalker(s).draws
	products := make([]float64, n*n)
	for pair := range uint64(pairs) {
		for w.reseed(7, pair, &s.market.process); len(w.normals) < n; {
			w.drawSegment()
		}
		for k := range products {
			products[k] += w.normals[k/n] * w.normals[k%n] / pairs
		}
	}
	for k, got := range products {
		if k/n == k%n {
			got--
		}
		require.InDelta(t, 0, got, 0.03, "steps %d and %d", k/n, k%n) // over four standard errors
	}
}
