package expression

import "github.com/tripline-quant/tripline/boundary"

// Direction is one of the three things that vary over a [Box].
type Direction int

// The directions, in the order of the bits of [Variables].
const (
	AlongSpot Direction = iota
	AlongTime
	AlongVariable
)

// Box has a range of the spot, of the time, and of the one variable that an expression may read.
type Box [3]boundary.Interval

// BoxAt returns the box that holds one point.
func BoxAt(spot, t, variable float64) Box { return Box{only(spot), only(t), only(variable)} }

// With returns b with another range in one direction.
func (b Box) With(d Direction, lo, hi float64) Box {
	b[d] = interval{Lo: lo, Hi: hi}
	return b
}

// varies returns the things of which b holds more than one value.
func (b *Box) varies() (set Variables) {
	for d, r := range b {
		if r.Lo != r.Hi {
			set |= 1 << d
		}
	}
	return set
}

// Halves divides b across the first direction, from the given one on, in which it varies. It returns
// the direction to try next, and false if b is a point.
func (b Box) Halves(from Direction) (lower, upper Box, next Direction, ok bool) {
	for i := range Direction(len(b)) {
		d := (from + i) % Direction(len(b))
		if cut := middle(b[d]); b[d].Lo < cut && cut < b[d].Hi {
			return b.With(d, b[d].Lo, cut), b.With(d, cut, b[d].Hi), d + 1, true
		}
	}
	return b, b, from, false
}

// along returns b without its extent in the directions that are not in a set.
func (b Box) along(set Variables) Box {
	for d := range b {
		if set&(1<<d) == 0 {
			b[d].Hi = b[d].Lo
		}
	}
	return b
}

// corner returns the lowest corner of b.
func (b *Box) corner() point {
	return point{spot: b[AlongSpot].Lo, t: b[AlongTime].Lo, sole: b[AlongVariable].Lo}
}

// everywhere reports whether a test, which may fail on a box that is too large, holds on all the parts
// of some division of b.
func (b Box) everywhere(holds func(Box) bool) bool {
	const mostParts, mostHalvings = 4096, 120
	parts := 0
	var divide func(b Box, from Direction, halvings int) bool
	divide = func(b Box, from Direction, halvings int) bool {
		if holds(b) {
			return true
		}
		lower, upper, next, ok := b.Halves(from)
		parts++
		return ok && parts < mostParts && halvings < mostHalvings && divide(lower, next, halvings+1) && divide(upper, next, halvings+1)
	}
	return divide(b, 0, 0)
}
