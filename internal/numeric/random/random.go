// Package random has the numbers that simulations draw. Each is a function of its place, such as a path and a time, and
// not the next of a stream. So a path is the same whatever else is drawn, and in whichever order.
package random

import (
	"math"
	"math/bits"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// golden is 2⁶⁴ over the golden ratio, the stride of SplitMix64.
const golden = 0x9e3779b97f4a7c15

// Mix scatters neighbouring numbers. It is one step of SplitMix64 (Steele, Lea and Flood 2014).
func Mix(z uint64) uint64 {
	z += golden
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Key returns the key of a stream that belongs to another, under some numbers.
func Key(parent uint64, numbers ...int) uint64 {
	for _, n := range numbers {
		parent = Mix(Mix(parent) + uint64(n)) //nolint:gosec // any bits will do
	}
	return parent
}

// Draw sets dst to the number at one place in the stream of each key, in units of 2⁻⁶⁴.
func Draw(dst, keys []uint64, place uint64) {
	for i, key := range keys[:len(dst)] {
		dst[i] = Mix(key + place*golden)
	}
}

// Uniform returns a number of units of 2⁻⁶⁴ as one strictly between 0 and 1.
func Uniform(u uint64) float64 { return (float64(int64(u>>12)) + 0.5) * 0x1p-52 } //nolint:gosec // it has 52 bits

// The normal quantile is a cubic on each of 32 equal parts of each octave of the tail's probability, which is within 1e-9.
const octaves, partBits = 52, 5

var cubics = sync.OnceValue(func() *[64 << partBits][4]float64 {
	var all [64 << partBits][4]float64
	for i := range all {
		// It passes through Chebyshev's points, and is built up from Newton's divided differences.
		var at, c [4]float64
		for k := range at {
			at[k] = (1 - math.Cos(math.Pi*(float64(k)+0.5)/4)) / 2
			c[k] = mathext.NormalQuantile(math.Ldexp(1+(float64(i%(1<<partBits))+at[k])/(1<<partBits), -2-min(i>>partBits, octaves)))
		}
		for order := 1; order < len(c); order++ {
			for k := len(c) - 1; k >= order; k-- {
				c[k] = (c[k] - c[k-1]) / (at[k] - at[k-order])
			}
		}
		for k := len(c) - 2; k >= 0; k-- {
			for power := k; power < len(c)-1; power++ {
				c[power] -= at[k] * c[power+1]
			}
		}
		all[i] = c
	}
	return &all
})

// Normals sets dst to the standard normal quantiles of numbers in units of 2⁻⁶⁴.
func Normals(dst []float64, uniforms []uint64) {
	table := cubics()
	for i, u := range uniforms[:len(dst)] {
		upper := uint64(int64(u) >> 63) //nolint:gosec // all ones in the upper half
		tail := (u^upper)<<1 | 1
		octave := bits.LeadingZeros64(tail) & 63
		rest := tail << octave << 1
		c, x := &table[octave<<partBits|int(rest>>(64-partBits))], float64(int64(rest<<partBits>>11))*0x1p-53 //nolint:gosec // both are short
		dst[i] = math.Float64frombits(math.Float64bits((c[0]+c[1]*x)+(c[2]+c[3]*x)*(x*x)) ^ upper<<63)
	}
}
