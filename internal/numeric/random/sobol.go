package random

import (
	"math/bits"
	"sync"
)

// Dimensions is the most coordinates that a Sobol point has.
const Dimensions = 96

// directions are the direction numbers of Sobol's sequence, for each dimension and each bit of a point's number.
// Dimensions after the first take the primitive polynomials in order, with pseudo-random odd initial numbers.
var directions = sync.OnceValue(func() *[Dimensions][32]uint64 {
	var all [Dimensions][32]uint64
	for bit := range all[0] {
		all[0][bit] = 1 << (63 - bit)
	}
	for d, polynomial := 1, uint64(3); d < len(all); polynomial += 2 {
		degree := bits.Len64(polynomial) - 1
		if !primitive(polynomial, degree) {
			continue
		}
		v := &all[d]
		for bit := range v {
			if bit < degree {
				v[bit] = (Mix(polynomial<<8+uint64(bit)) | 1) << (63 - bit)
				continue
			}
			v[bit] = v[bit-degree] >> degree
			for back := 1; back <= degree; back++ {
				v[bit] ^= v[bit-back] * (polynomial >> (degree - back) & 1)
			}
		}
		d++
	}
	return &all
})

// primitive reports whether the powers of x, modulo a binary polynomial, take every value but 0.
func primitive(polynomial uint64, degree int) bool {
	for power, order := uint64(1), 1; ; order++ {
		if power <<= 1; power>>degree != 0 {
			power ^= polynomial
		}
		if power == 1 {
			return order == 1<<degree-1
		}
	}
}

// Sobol returns a coordinate of a point of the sequence, in units of 2⁻⁶⁴.
func Sobol(point uint64, dimension int) (u uint64) {
	v := &directions()[dimension]
	for ; point != 0; point &= point - 1 {
		u ^= v[bits.TrailingZeros64(point)]
	}
	return u
}
