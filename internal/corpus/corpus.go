// Package corpus draws seeded random clause files whose prices are known, for tests.
//
// The files use the whole grammar, with spots from 0.001 to a million, notionals up to
// ten million and lives from two days to thirty years, and spell one thing in several
// ways. No mesh, tree or simulation has a part in the prices. They come from
// quadrature from date to date, the method of images, Laplace transforms, changes of
// time and of variable, and Kim's integral equation.
//
// A new feature adds a [Family]: one function that draws terms, spells them and
// values them.
package corpus

import (
	"hash/fnv"
	"math"
)

// Case is a clause file and its true price.
type Case struct {
	File string
	// Price is within Accuracy of the truth.
	Price, Accuracy float64
	// Size is the contract's counterpart of a spot of 100 under a plain option: a
	// tolerance of 1e-4 there is one of 1e-6 × Size here.
	Size float64
	// Tolerance is drawn from 1e-2 to 1e-6 per 100 of Size, evenly in its logarithm.
	Tolerance float64
}

// Family is a kind of contract with one source of truth.
type Family struct {
	Name string
	// Share is how many of its cases a sweep draws for each round of all families.
	Share int
	draw  func(*draw) (file string, price float64)
	// accuracy is that of its prices, as a share of their size.
	accuracy float64
}

// Families returns every family.
func Families() []Family {
	return []Family{
		{"european", 6, european, 1e-11},
		{"far-and-narrow", 4, farAndNarrow, 1e-11},
		{"coupon", 3, coupon, 1e-10},
		{"dated", 6, dated, 1e-10},
		{"barrier", 6, barrier, 1e-10},
		{"chain", 2, chain, 1e-10},
		{"shifted-lognormal", 2, shiftedLognormal, 1e-10},
		{"cev", 1, cev, 1e-10},
		{"stepped-vol", 2, steppedVol, 1e-9},
		{"manufactured", 2, manufactured, 1e-13},
		{"american", 4, american, 2e-9},
		{"game", 1, game, 1e-10},
		{"parisian", 1, parisian, 1e-9},
		{"memory-coupon", 1, memoryCoupon, 1e-10},
		{"swing", 1, swing, 1e-10},
		{"count", 1, count, 1e-10},
		{"geometric-average", 1, geometricAverage, 1e-10},
		{"reset", 1, reset, 1e-10},
		{"running-extreme", 1, runningExtreme, 1e-10},
		{"at-random", 2, atRandom, 1e-9},
		{"notice", 1, notice, 1e-9},
		{"cycle", 1, cycle, 1e-10},
		{"fixing", 1, fixing, 1e-10},
		{"floating", 1, floating, 1e-10},
		{"soft-call", 1, softCall, 1e-10},
		{"jumps", 2, jumping(plainPayoff, memoryCoupon, swing, runningExtreme, fixing), 1e-9},
	}
}

// Case returns the family's case of the given number, which depends on nothing else.
func (f Family) Case(number int) Case {
	name := fnv.New64a()
	name.Write([]byte(f.Name))
	d := newDraw(name.Sum64(), uint64(number))
	tolerance := d.scale(1e-8, 1e-4)
	file, price := f.draw(d)
	size := d.size()
	return Case{file, price, f.accuracy * max(size, math.Abs(price)), size, rounded(tolerance*size, 2)}
}
