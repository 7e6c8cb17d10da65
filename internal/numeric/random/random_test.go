package random_test

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/random"
)

func TestAStreamIsSplitMix64(t *testing.T) {
	got := []uint64{0}
	for place, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} { // from the seed 0
		random.Draw(got, []uint64{0}, uint64(place))
		assert.Equal(t, want, got[0])
	}
}

func TestNeighbouringKeysGiveIndependentStreams(t *testing.T) {
	const n = 1 << 12
	seen, streams := map[uint64]bool{}, [][]float64{}
	for k := range 18 {
		keys := make([]uint64, n)
		for path := range keys {
			keys[path] = random.Key(uint64(k%3), k/3%3, path)
		}
		random.Draw(keys, keys, uint64(k/9))
		for _, u := range keys {
			seen[u] = true
		}
		stream := list.Map(keys, random.Uniform)
		assert.InDelta(t, 0.5, stat.Mean(stream, nil), 4/math.Sqrt(12*n))
		for _, other := range streams {
			assert.InDelta(t, 0, stat.Correlation(stream, other, nil), 4/math.Sqrt(n))
		}
		streams = append(streams, stream)
	}
	assert.Len(t, seen, 18*n)
	assert.Equal(t, random.Key(7, 1, 2), random.Key(random.Key(7, 1), 2))
	assert.Equal(t, []float64{0x1p-53, 1 - 0x1p-53}, list.Map([]uint64{0, math.MaxUint64}, random.Uniform))
}

func TestNormalsAreTheQuantilesInBothTails(t *testing.T) {
	r, z := rand.New(rand.NewPCG(1, 2)), make([]float64, 2)
	for i := range 20000 {
		u := (r.Uint64() | 1<<63) >> (1 + i%52)
		random.Normals(z, []uint64{u, ^u})
		require.InDelta(t, mathext.NormalQuantile((float64(u)+0.5)*0x1p-64), z[0], 1e-9, "at %#x", u)
		require.Equal(t, -z[0], z[1])
	}
	random.Normals(z, []uint64{0, math.MaxUint64})
	assert.InDeltaSlice(t, []float64{-8.5, 8.5}, z, 0.5)
}

func TestThePolynomialsArePrimitiveAndInOrder(t *testing.T) {
	all := random.Polynomials()
	assert.Equal(t, []uint64{1, 3, 7, 11, 13, 19, 25, 37, 41, 47, 55, 59, 61}, all[:13])
	for degree, want := range map[int]int{6: 6, 7: 18, 8: 16} { // φ(2^degree − 1)/degree
		assert.Equal(t, want, list.Count(all, func(p uint64) bool { return bits.Len64(p) == degree+1 }))
	}
}

// By Sobol's theorem, 2^m points put 2^t in each dyadic box of area 2^(t−m), where t is the sum of the polynomials' degrees, each less 1.
func TestSobolPointsAreStratified(t *testing.T) {
	const m = 10
	var points [random.Dimensions][1 << m]uint64
	for d := range points {
		for i := range points[d] {
			points[d][i] = random.Sobol(uint64(3<<m+i), d)
		}
	}
	even := func(a, b, bitsA, bitsB int) bool {
		counts := make([]int, 1<<(bitsA+bitsB))
		for i := range points[a] {
			counts[points[a][i]>>(64-bitsA)<<bitsB|points[b][i]>>(64-bitsB)]++
		}
		return slices.Min(counts) == slices.Max(counts)
	}
	excess := list.Map(random.Polynomials(), func(p uint64) int { return max(bits.Len64(p)-2, 0) })
	for a := range points {
		assert.True(t, even(a, a, m, 0), "dimension %d", a)
		for b := range a {
			depth := m - excess[a] - excess[b]
			for split := 0; split <= depth; split++ {
				assert.True(t, even(a, b, split, depth-split), "dimensions %d and %d", a, b)
			}
		}
	}
}
