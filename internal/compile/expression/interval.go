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
	nothing    = only(math.NaN())
)

func only(x float64) interval { return interval{Lo: x, Hi: x} }

func ordered(a, b float64) interval { return interval{Lo: min(a, b), Hi: max(a, b)} }

func defined(a interval) bool { return a.Lo <= a.Hi }

// straddles reports whether an interval has numbers of both signs.
func straddles(a interval) bool { return a.Lo < 0 && a.Hi > 0 }

func magnitude(a interval) float64 { return max(-a.Lo, a.Hi) }

func union(a, b interval) interval {
	switch {
	case !defined(a):
		return b
	case !defined(b):
		return a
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
	q := union(ordered(a.Lo/b.Lo, a.Lo/b.Hi), ordered(a.Hi/b.Lo, a.Hi/b.Hi))
	if math.IsInf(magnitude(a), 1) && math.IsInf(magnitude(b), 1) {
		return times(a, ordered(1/b.Lo, 1/b.Hi))
	}
	return q
}

func absolute(a interval) interval { return interval{Lo: max(a.Lo, -a.Hi, 0), Hi: magnitude(a)} }

// rising returns the image of an interval under an operation that never falls.
func rising(o op, a interval) interval {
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
		return over(only(1), raised(a, -p))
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
