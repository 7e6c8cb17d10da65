package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestElementaryFunctionsAreAccurateAndTheirRowsHaveTheirBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	odd := []float64{0, 1, -1, 708, -708, 709.7, -745, 800, -800, 0x1p-1022, 0x1p-1030, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	for name, c := range map[string]struct {
		ours, truth func(float64) float64
		row         func(dst, x []float64)
		draw        func() float64
	}{
		"exp": {Exp, math.Exp, ExpRow, func() float64 { return math.Sinh(14*rng.Float64() - 7) }},
		"log": {Log, math.Log, LogRow, func() float64 { return math.Exp(math.Sinh(14*rng.Float64() - 7)) }},
	} {
		for n := range 300 {
			x := make([]float64, n)
			for j := range x {
				if x[j] = c.draw(); rng.IntN(50) == 0 {
					x[j] = odd[rng.IntN(len(odd))]
				}
			}
			got := slices.Clone(x)
			c.row(got, got)
			for j, x := range x {
				require.Equal(t, math.Float64bits(c.ours(x)), math.Float64bits(got[j]), "%s(%v)", name, x)
				// The standard library's are a unit or two off themselves.
				apart := int64(math.Float64bits(got[j]) - math.Float64bits(c.truth(x)))
				require.LessOrEqual(t, max(apart, -apart), int64(2), "%s(%v)", name, x)
			}
		}
	}
	require.Equal(t, [2]float64{1, 0}, [2]float64{Exp(0), Log(1)})
}

func BenchmarkExp(b *testing.B) {
	x, dst := slices.Repeat([]float64{0.3}, 256), make([]float64, 256)
	for name, row := range map[string]func(){
		"row":  func() { ExpRow(dst, x) },
		"math": func() { each(dst, x, math.Exp) },
		"twin": func() { each(dst, x, Exp) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				row()
			}
		})
	}
}

func each(dst, x []float64, f func(float64) float64) {
	for j := range x {
		dst[j] = f(x[j])
	}
}
