package random

import (
	"math/bits"
	"sync"
)

// Dimensions is the most coordinates that a Sobol point has.
const Dimensions = 96

//go:generate go run -C ../../../tools ./sobolgen ../internal/numeric/random/seeds.go

// directions has those of each dimension.
var directions = sync.OnceValue(func() *[Dimensions][32]uint64 {
	var all [Dimensions][32]uint64
	for d, polynomial := range Polynomials() {
		all[d] = Directions(polynomial, seeds[d])
	}
	return &all
})

// Polynomials returns the binary polynomial of each dimension: 1, and then the primitive ones in order.
func Polynomials() []uint64 {
	all := []uint64{1}
	for polynomial := uint64(3); len(all) < Dimensions; polynomial += 2 {
		if primitive(polynomial, bits.Len64(polynomial)-1) {
			all = append(all, polynomial)
		}
	}
	return all
}

// Directions returns a dimension's direction number for each bit of a point's number. The initial ones are odd, and
// follow from a seed.
func Directions(polynomial, seed uint64) (v [32]uint64) {
	degree := bits.Len64(polynomial) - 1
	for bit := range v {
		switch {
		case degree == 0:
			v[bit] = 1 << (63 - bit)
		case bit < degree:
			v[bit] = (Key(polynomial<<32+seed, bit) | 1) << (63 - bit)
		default:
			v[bit] = v[bit-degree] >> degree
			for back := 1; back <= degree; back++ {
				v[bit] ^= v[bit-back] * (polynomial >> (degree - back) & 1)
			}
		}
	}
	return v
}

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
