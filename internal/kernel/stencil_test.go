package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestStencilsHaveTheBitsOfOneStencil(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for n := 2; n < 40; n++ {
		var left, right, diffusion, drift, x []float64
		for j := range n {
			diffusion, drift, x = append(diffusion, rng.Float64()), append(drift, 2*rng.NormFloat64()), append(x, float64(j)+rng.Float64()/2)
			left, right = append(left, -1), append(right, -1)
		}
		Stencils(left, right, diffusion, drift, x)
		require.Equal(t, [4]float64{-1, -1, -1, -1}, [4]float64{left[0], right[0], left[n-1], right[n-1]})
		for j := 1; j < n-1; j++ {
			l, r := Stencil(diffusion[j], drift[j], x[j]-x[j-1], x[j+1]-x[j])
			require.Equal(t, [2]float64{l, r}, [2]float64{left[j], right[j]})
			require.InDelta(t, drift[j], l*(x[j-1]-x[j])+r*(x[j+1]-x[j]), 1e-13, "exact on a line")
		}
	}
}
