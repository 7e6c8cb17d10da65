package lcp_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/lcp"
)

func TestGonumsTridiagonalMatrix(t *testing.T) {
	// At x = (1, 2, 3), Ax is (2, 4, 11). The first row rests on its bound, with 1 to spare.
	p := &lcp.Problem{A: mat.NewTridiag(3, []float64{-1, -2}, []float64{4, 4, 5}, []float64{-1, -1}), B: []float64{1, 4, 11}, Lower: []float64{1, 0, 0}}
	for _, solver := range lcp.Solvers() {
		x := make([]float64, 3)
		_, err := solver.Solve(x, p, nil)
		require.NoError(t, err, solver.Name())
		assert.InDeltaSlice(t, []float64{1, 2, 3}, x, 1e-7, solver.Name())
	}
	_, err := lcp.Auto{}.Solve(nil, &lcp.Problem{A: new(mat.Tridiag)}, nil)
	assert.ErrorIs(t, err, lcp.ErrInvalid)
}
