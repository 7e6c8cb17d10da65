package breaks

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Features returns the narrow features of a smooth f between lo and hi: the peaks of its second
// difference that fall to half their height within 1/32 of the range. It scans f at the given number
// of cells, and ignores those next to its kinks and jumps.
func Features(f func(float64) float64, lo, hi float64, cells int, kinks []float64) (found []boundary.Feature) {
	const rounding, mostFeatures = 1e-10, 32
	h := (hi - lo) / float64(cells)
	y, curvature := make([]float64, cells+1), make([]float64, cells+1)
	size := 0.0
	for i := range y {
		if y[i] = f(lo + float64(i)*h); math.Abs(y[i]) < huge {
			size = max(size, math.Abs(y[i]))
		}
		if i < 2 {
			continue
		}
		x, d := lo+float64(i-1)*h, math.Abs(y[i-2]-2*y[i-1]+y[i])
		if d > rounding*size && d < huge && !slices.ContainsFunc(kinks, func(k float64) bool { return math.Abs(k-x) < 1.5*h }) {
			curvature[i-1] = d
		}
	}
	for i := 1; i < cells && len(found) < mostFeatures; i++ {
		if !(curvature[i] > curvature[i-1] && curvature[i] >= curvature[i+1]) {
			continue
		}
		// The width is twice the distance to half height, on the side where that is farther.
		half := func(way int) (n int) {
			for j := i; j > 0 && j < cells && curvature[j] > curvature[i]/2; j += way {
				n++
			}
			return n
		}
		if n := max(half(-1), half(1)); n <= cells/32 {
			found = append(found, boundary.Feature{At: lo + float64(i)*h, Width: 2 * float64(n) * h})
		}
	}
	return found
}
