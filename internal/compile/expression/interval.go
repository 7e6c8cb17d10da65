package expression

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// interval is a closed range of numbers, with Moore's (1966) arithmetic. Rounding is monotone, so the
// result of an operation holds every value that it gives in floating point. The ends are NaN if it gives none.
type interval = boundary.Interval

var (
	everything = interval{Lo: math.Inf(-1), Hi: math.Inf(1)}
	nothing    = Only(math.NaN())
)

// Only returns the interval that holds one number.
func Only(x float64) boundary.Interval { return interval{Lo: x, Hi: x} }

func ordered(a, b float64) interval { return interval{Lo: min(a, b), Hi: max(a, b)} }

func defined(a interval) bool { return a.Lo <= a.Hi }

// straddles reports whether an interval has numbers of both signs.
func straddles(a interval) bool { return a.Lo < 0 && a.Hi > 0 }

func magnitude(a interval) float64 { return max(-a.Lo, a.Hi) }

// Hull returns the smallest interval that contains two. One that is empty or NaN is ignored.
func Hull(a, b boundary.Interval) boundary.Interval {
	switch {
	case !defined(b):
		return a
	case !defined(a):
		return b
	}
	return interval{Lo: min(a.Lo, b.Lo), Hi: max(a.Hi, b.Hi)}
}

func negated(a interval) interval { return interval{Lo: -a.Hi, Hi: -a.Lo} }

func plus(a, b interval) interval {
	sum := interval{Lo: a.Lo + b.Lo, Hi: a.Hi + b.Hi}
	if !defined(sum) && defined(a) && defined(b) { // infinities have met
		return everything
	}
	return sum
}

func minus(a, b interval) interval { return plus(a, negated(b)) }

func times(a, b interval) interval {
	product := func(x, y float64) float64 {
		if x == 0 || y == 0 {
			return 0
		}
		return x * y
	}
	p, q, r, s := product(a.Lo, b.Lo), product(a.Lo, b.Hi), product(a.Hi, b.Lo), product(a.Hi, b.Hi)
	return interval{Lo: min(p, q, r, s), Hi: max(p, q, r, s)}
}

func over(a, b interval) interval {
	switch {
	case a == interval{}:
		return a
	case straddles(b), b == interval{}:
		return everything
	case b.Lo == 0:
		return times(a, interval{Lo: 1 / b.Hi, Hi: math.Inf(1)})
	case b.Hi == 0:
		return times(a, interval{Lo: math.Inf(-1), Hi: 1 / b.Lo})
	}
	q := Hull(ordered(a.Lo/b.Lo, a.Lo/b.Hi), ordered(a.Hi/b.Lo, a.Hi/b.Hi))
	if math.IsInf(magnitude(a), 1) && math.IsInf(magnitude(b), 1) {
		return times(a, ordered(1/b.Lo, 1/b.Hi))
	}
	return q
}

func absolute(a interval) interval { return interval{Lo: max(a.Lo, -a.Hi, 0), Hi: magnitude(a)} }

// increasing returns the image of an interval under an increasing operation.
func increasing(o op, a interval) interval {
	if o == opLog || o == opSqrt {
		if a.Lo = max(a.Lo, 0); a.Hi < 0 {
			return nothing
		}
	}
	return interval{Lo: unary(o, a.Lo), Hi: unary(o, a.Hi)}
}

// raised returns the image of an interval under a constant power.
func raised(a interval, p float64) interval {
	switch whole := p == math.Round(p); {
	case whole && math.Mod(p, 2) == 0:
		a = absolute(a)
	case whole && p < 0:
		return over(Only(1), raised(a, -p))
	case !whole && a.Hi < 0:
		return nothing
	case !whole:
		a.Lo = max(a.Lo, 0)
	}
	return ordered(power(a.Lo, p), power(a.Hi, p))
}

// middle returns where to halve an interval: in the logarithm if it is positive, so that every scale is reached.
func middle(a interval) float64 {
	if a.Lo > 0 && a.Hi > 2*a.Lo {
		return math.Sqrt(a.Lo) * math.Sqrt(a.Hi)
	}
	return a.Lo/2 + a.Hi/2
}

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
func BoxAt(spot, t, variable float64) Box { return Box{Only(spot), Only(t), Only(variable)} }

// With returns b with another range in one direction.
func (b Box) With(d Direction, lo, hi float64) Box {
	b[d] = interval{Lo: lo, Hi: hi}
	return b
}

// At returns b with one direction fixed at x.
func (b Box) At(d Direction, x float64) Box { return b.With(d, x, x) }

// varies returns the directions in which b is more than a point.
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
func (b Box) corner() *point {
	return &point{spot: b[AlongSpot].Lo, t: b[AlongTime].Lo, sole: b[AlongVariable].Lo}
}

// everywhere reports whether a test holds on every part of some subdivision of b. It halves each part on
// which the test fails, since interval bounds are loose on a large box, and gives up at a limit.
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
