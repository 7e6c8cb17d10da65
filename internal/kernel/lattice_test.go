package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func latticeNoise(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.Float64()
	}
	return v
}

// fused returns the weighted sum of the first values, rounded once after each term.
func fused(values []float64, weights ...float64) (sum float64) {
	for i, weight := range weights {
		exact := new(big.Float).SetPrec(512).SetFloat64(weight)
		sum, _ = exact.Mul(exact, big.NewFloat(values[i])).Add(exact, big.NewFloat(sum)).Float64()
	}
	return sum
}

func TestLatticeKernelsGiveTheBitsOfTheFormulaAtEveryLength(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, k := range []Lattice{{}, {Portable: true}} {
		for n := range 70 {
			src, floor := latticeNoise(rng, n+2), latticeNoise(rng, n)
			down, mid, up := latticeNoise(rng, n), latticeNoise(rng, n), latticeNoise(rng, n)
			same, each := make([]float64, n+1), make([]float64, n+1)
			k.Step(same[:n], src, floor, 0.2, 0.6, 0.3)
			k.StepEach(each[:n], src, floor, down, mid, up)
			for i := range n {
				require.Equal(t, math.Float64bits(max(floor[i], fused(src[i:], 0.2, 0.6, 0.3))), math.Float64bits(same[i]))
				require.Equal(t, math.Float64bits(max(floor[i], fused(src[i:], down[i], mid[i], up[i]))), math.Float64bits(each[i]))
			}
			require.Zero(t, same[n]+each[n], "wrote past the end")
		}
	}
}

func TestLatticeFloorDoesNotHideNaN(t *testing.T) {
	const n = 23
	src := make([]float64, n+2)
	for i := range src {
		src[i] = math.NaN()
	}
	for _, k := range []Lattice{{}, {Portable: true}} {
		dst := make([]float64, n)
		k.Step(dst, src, make([]float64, n), 0.2, 0.5, 0.3)
		for _, v := range dst {
			require.True(t, math.IsNaN(v))
		}
	}
}

func BenchmarkLatticeStep(b *testing.B) {
	const n = 512
	rng := rand.New(rand.NewPCG(1, 2))
	dst, src, floor := make([]float64, n), latticeNoise(rng, n+2), make([]float64, n)
	for name, k := range map[string]Lattice{"auto": {}, "go": {Portable: true}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				k.Step(dst, src, floor, 0.2, 0.5, 0.3)
			}
		})
	}
}
