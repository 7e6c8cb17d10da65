package kernel

import "math"

// tile is the number of values that [MixRow] and [Dot] keep in registers, to hide the latency of a multiply-add.
const tile = 4 * Block

// AffineRow sets dst = a·x + b. It may be x.
func AffineRow(dst []float64, a float64, x []float64, b float64) {
	j := vectorPart(len(dst), Block)
	if j > 0 {
		affineAVX2(dst[:j], a, x[:j], b)
	}
	for ; j < len(dst); j++ {
		dst[j] = math.FMA(a, x[j], b)
	}
}

// CombineRow is [Plane.Combine] for a row of any length.
func CombineRow(dst []float64, a float64, x []float64, b float64, y []float64) {
	j := vectorPart(len(dst), Block)
	if j > 0 {
		planeCombineAVX2(dst[:j], a, x[:j], b, y[:j])
	}
	for ; j < len(dst); j++ {
		dst[j] = math.FMA(b, y[j], a*x[j])
	}
}

// MixRow sets dst to the weighted sum of some rows, which begin stride apart. There must be at least one.
func MixRow(dst, rows []float64, stride int, weights []float64) {
	rows = rows[:(len(weights)-1)*stride+len(dst)]
	j := vectorPart(len(dst), tile)
	if j > 0 {
		mixAVX2(dst[:j], rows, stride, weights)
	}
	rest := dst[j:]
	clear(rest)
	for k := 0; k < len(weights) && len(rest) > 0; k++ {
		for i, x := range rows[k*stride+j:][:len(rest)] {
			rest[i] = math.FMA(weights[k], x, rest[i])
		}
	}
}

// Dot returns the sum of the products of x and y.
func Dot(x, y []float64) float64 {
	var sums [tile]float64
	j := vectorPart(len(x), tile)
	if j > 0 {
		var found [tile]float64 // apart from sums, which would escape in a build with no assembly
		dotAVX2(x[:j], y[:j], &found)
		sums = found
	}
	for ; j < len(x); j++ {
		sums[j%tile] = math.FMA(x[j], y[j], sums[j%tile])
	}
	for n := tile / 2; n > 0; n /= 2 {
		for i := range n {
			sums[i] += sums[i+n]
		}
	}
	return sums[0]
}
