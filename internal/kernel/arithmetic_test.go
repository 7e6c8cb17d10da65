package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// awkward returns seeded values, about half of which are special or nearly equal.
func awkward(r *rand.Rand, n int) []float64 {
	special := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), 1, 1 + Rounding/2, 1 + 2*Rounding, -1, 5e-324, math.MaxFloat64}
	values := latticeNoise(r, n)
	for i := range values {
		if r.IntN(2) == 0 {
			values[i] = special[r.IntN(len(special))]
		}
	}
	return values
}

// bitsOf returns the bits of some values, with every NaN alike.
func bitsOf(values []float64) []uint64 {
	bits := make([]uint64, len(values))
	for i, v := range values {
		if bits[i] = math.Float64bits(v); math.IsNaN(v) {
			bits[i] = math.MaxUint64
		}
	}
	return bits
}

func TestRowsGiveTheBitsOfTheFormulaAtEveryLength(t *testing.T) {
	oneOf := func(condition, yes, no float64) float64 {
		if v, ok := map[float64]float64{1: yes, 0: no}[condition]; ok {
			return v
		}
		return math.NaN()
	}
	less := func(x, y, _ float64) float64 {
		if x < y && !(y-x <= Rounding*min(math.Abs(x), math.Abs(y))) {
			return 1
		}
		return 0 * math.Abs(min(max(x, y, 1), 1))
	}
	for name, c := range map[string]struct {
		row     func(dst, x, y, z []float64)
		formula func(x, y, z float64) float64
	}{
		"Fill":    {func(dst, _, _, _ []float64) { FillRow(dst, 7) }, func(_, _, _ float64) float64 { return 7 }},
		"Max":     {func(dst, x, y, _ []float64) { MaxRow(dst, x, y) }, func(x, y, _ float64) float64 { return max(x, y) }},
		"Min":     {func(dst, x, y, _ []float64) { MinRow(dst, x, y) }, func(x, y, _ float64) float64 { return min(x, y) }},
		"Less":    {func(dst, x, y, _ []float64) { LessRow(dst, x, y) }, less},
		"Select":  {SelectRow, oneOf},
		"Affine":  {func(dst, x, _, _ []float64) { AffineRow(dst, 0.3, x, -1.7) }, func(x, _, _ float64) float64 { return math.FMA(0.3, x, -1.7) }},
		"Combine": {func(dst, x, y, _ []float64) { CombineRow(dst, 0.3, x, -1.7, y) }, func(x, y, _ float64) float64 { return math.FMA(-1.7, y, 0.3*x) }},
	} {
		r := rand.New(rand.NewPCG(1, 2))
		for n := range 130 {
			x, y, z := awkward(r, n+1), awkward(r, n+1), awkward(r, n+1)
			want := slices.Clone(x) // the last value must be left alone
			for i := range n {
				want[i] = c.formula(x[i], y[i], z[i])
			}
			c.row(x[:n], x, y, z)
			require.Equal(t, bitsOf(want), bitsOf(x), "%s of %d", name, n)
		}
	}
}

func TestMixRowAndDotSumInOneOrderAtEveryLength(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for n := range 4 * tile {
		for _, draw := range []func(*rand.Rand, int) []float64{latticeNoise, awkward} {
			stride, weights := n+n%3, latticeNoise(r, 1+n%5)
			rows, got := draw(r, stride*len(weights)), draw(r, n+1)
			want := append(make([]float64, n), got[n])
			for k, weight := range weights {
				for i := range n {
					want[i] = math.FMA(weight, rows[k*stride+i], want[i])
				}
			}
			MixRow(got[:n], rows, stride, weights)
			require.Equal(t, bitsOf(want), bitsOf(got), "MixRow of %d", n)

			x, y, sums := draw(r, n), latticeNoise(r, n), make([]float64, tile)
			for i := range x {
				sums[i%tile] = math.FMA(x[i], y[i], sums[i%tile])
			}
			for half := tile / 2; half > 0; half /= 2 {
				AddRow(sums[:half], sums, sums[half:])
			}
			require.Equal(t, bitsOf(sums[:1]), bitsOf([]float64{Dot(x, y)}), "Dot of %d", n)
		}
	}
}

func TestWeightedLoopsGiveTheBitsOfTheirTwins(t *testing.T) {
	results := func(k Plane, n int, draw func(*rand.Rand, int) []float64) []uint64 {
		r := rand.New(rand.NewPCG(5, uint64(n)))
		line := func() []float64 { return draw(r, n+2) }
		axial, cross, products, inverse, lower, upper := line(), line(), line(), line(), line(), line()
		k.Axial(axial[:n], axial, line(), line(), line(), &Star{line(), line(), line(), line(), line()}, 0.3)
		k.Cross(cross[:n], line(), line(), line(), line(), -0.7)
		k.Products(products[:n], line(), products, line(), line())
		k.Pivot(inverse[:n], lower, upper, line(), line(), line(), line(), 0.1)
		return bitsOf(slices.Concat(axial, cross, products, inverse, lower, upper))
	}
	for n := Block; n < 20*Block; n += Block {
		assert.Equal(t, results(Plane{Portable: true}, n, latticeNoise), results(Plane{}, n, latticeNoise), "%d nodes", n)
		assert.Equal(t, results(Plane{Portable: true}, n, awkward), results(Plane{}, n, awkward), "%d awkward nodes", n)
	}
}

func TestCrossIsExactOnAQuadratic(t *testing.T) {
	var lines [3][Block + 2]float64
	for j := range lines {
		for i := range lines[j] {
			lines[j][i] = float64(3*i*j + 5*i*i - 7*j*j + i)
		}
	}
	dst := []float64{1, 1, 1, 1}
	Plane{}.Cross(dst, lines[0][:], lines[1][:], lines[2][:], []float64{1, -1, 0, 2}, 0.5)
	assert.Equal(t, []float64{4, -2, 1, 7}, dst)
}
