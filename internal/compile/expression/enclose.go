package expression

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
)

// enclosure bounds an expression over a box, and its partial derivatives, by interval arithmetic.
type enclosure struct {
	value  interval
	slopes [len(Box{})]interval
	// jumps says that the expression may be discontinuous. The slopes are then those between the jumps.
	jumps bool
}

// unknown encloses any function.
var unknown = enclosure{value: everything, slopes: [...]interval{everything, everything, everything}, jumps: true}

// Bounds returns a range that holds every value of e over a box, with NaN ends if it has none. It is
// tight if e is continuous and monotone there; otherwise smaller boxes give better bounds.
func Bounds(e *Expr, b Box) (values boundary.Interval, tight bool) {
	whole := enclose(e, &b)
	if whole.jumps || whole.value.Lo == whole.value.Hi {
		return whole.value, !whole.jumps
	}
	// Along a direction in which e is monotone, its extremes are on opposite faces.
	least, most := b, b
	tight = true
	for d, slope := range whole.slopes {
		switch {
		case slope.Lo >= 0:
			least[d], most[d] = Only(b[d].Lo), Only(b[d].Hi)
		case slope.Hi <= 0:
			least[d], most[d] = Only(b[d].Hi), Only(b[d].Lo)
		default:
			tight = false
		}
	}
	lo, hi := enclose(e, &least).value.Lo, enclose(e, &most).value.Hi
	if math.IsNaN(lo) || math.IsNaN(hi) {
		return whole.value, false
	}
	return ordered(lo, hi), tight
}

// AtLeast reports whether e ≥ other − slack can be proved over a box.
func (e *Expr) AtLeast(other *Expr, slack float64, b Box) bool {
	return b.along(e.uses | other.uses).everywhere(func(b Box) bool {
		own, other := decided(e, &b), decided(other, &b)
		excess, _ := Bounds(node(opSub, own, other), b)
		return excess.Lo >= -slack || own.Equal(other)
	})
}

// NeverTurns reports whether e can be proved monotone between its jumps in a box, both in the spot
// and in the variable.
func NeverTurns(e *Expr, b Box) bool {
	var seen enclosure // the slopes of the parts so far
	return b.along(e.uses).everywhere(func(b Box) bool {
		all := either(seen, enclose(e, &b))
		if straddles(all.slopes[AlongSpot]) || straddles(all.slopes[AlongVariable]) {
			return false
		}
		seen = all
		return true
	})
}

// IsConstant reports whether e can be proved to have one value over a box.
func IsConstant(e *Expr, b Box) bool {
	return b.along(e.uses).everywhere(func(b Box) bool {
		r := enclose(e, &b)
		return r == enclosure{value: r.value} || r.value.Lo == r.value.Hi
	})
}

// decided returns e without the branches that are not taken anywhere in a box.
func decided(e *Expr, b *Box) *Expr {
	if len(e.args) == 0 {
		return e
	}
	switch first := enclose(e.args[0], b).value; {
	case e.op == opIf && first.Lo == first.Hi:
		return decided(e.branch(first.Lo), b)
	case e.op == opMax, e.op == opMin:
		if i, ok := prevailing(e.op, first, enclose(e.args[1], b).value); ok {
			return decided(e.args[i], b)
		}
	}
	return fold(e.rebuilt(list.Map(e.args, func(a *Expr) *Expr { return decided(a, b) })))
}

// prevailing returns the operand that max or min is sure to take, if there is one.
func prevailing(o op, a, b interval) (operand int, sure bool) {
	if o == opMin {
		a, b = b, a
	}
	if a.Lo >= b.Hi {
		return 0, true
	}
	return 1, b.Lo >= a.Hi
}

func enclose(e *Expr, b *Box) (r enclosure) {
	if e.uses&b.varies() == 0 {
		return enclosure{value: Only(e.eval(b.corner()))}
	}
	switch e.op {
	case opSpot:
		r.value, r.slopes[AlongSpot] = b[AlongSpot], Only(1)
	case opTime:
		r.value, r.slopes[AlongTime] = b[AlongTime], Only(1)
	case opMemory:
		r.value, r.slopes[AlongVariable] = b[AlongVariable], Only(1)
	case opSince:
		r = encloseSince(e, b[AlongTime])
	case opAsset, opCall:
		return unknown
	case opSteps:
		return encloseSteps(e, enclose(e.args[0], b))
	case opLinear:
		first, second := e.arguments()
		return e.table.encloseLinear(enclose(first, b), enclose(second, b))
	case opIf:
		condition := enclose(e.args[0], b).value
		if !(condition.Lo < condition.Hi) {
			return enclose(e.branch(condition.Lo), b)
		}
		r = either(enclose(e.args[1], b), enclose(e.args[2], b))
		r.jumps = true
	default:
		if len(e.args) == 1 {
			return encloseUnary(e, enclose(e.args[0], b))
		}
		return encloseBinary(e, enclose(e.args[0], b), enclose(e.args[1], b))
	}
	return r
}

func encloseSince(e *Expr, t interval) (r enclosure) {
	first, last := e.latest(t.Lo), e.latest(t.Hi)
	r.value, r.jumps = ordered(e.since(t.Lo), e.since(t.Hi)), first != last
	if r.jumps {
		r.value = interval{Hi: t.Hi - e.dates[max(first, 0)]}
	}
	r.slopes[AlongTime] = interval{Lo: min(float64(first+1), 1), Hi: min(float64(last+1), 1)}
	return r
}

// either encloses a function that equals one of two others at each point.
func either(a, b enclosure) enclosure {
	a.value, a.jumps = Hull(a.value, b.value), a.jumps || b.jumps
	for d := range a.slopes {
		a.slopes[d] = Hull(a.slopes[d], b.slopes[d])
	}
	return a
}

// chained encloses a function of a by the chain rule, given the ranges of its value and its derivative.
func chained(a enclosure, value, derivative interval) enclosure {
	a.value = value
	for d, slope := range a.slopes {
		a.slopes[d] = times(derivative, slope)
	}
	return a
}

func encloseUnary(e *Expr, a enclosure) enclosure {
	if e.op == opAbs {
		sign := interval{Lo: math.Copysign(1, a.value.Lo+0), Hi: -math.Copysign(1, 0-a.value.Hi)}
		return chained(a, absolute(a.value), ordered(sign.Lo, sign.Hi))
	}
	switch value := increasing(e.op, a.value); e.op {
	case opFloor:
		value.Hi = math.Floor(a.value.Hi + slackBound(e, a, enclosure{value: a.value}))
		return enclosure{value: value, jumps: value.Lo < value.Hi}
	case opExp:
		return chained(a, value, value)
	case opLog:
		return chained(a, value, over(Only(1), absolute(a.value)))
	case opSqrt:
		return chained(a, value, over(Only(0.5), value))
	default:
		size := absolute(a.value)
		return chained(a, value, ordered(unarySlope(opNormal, size.Lo, 0), unarySlope(opNormal, size.Hi, 0)))
	}
}

func encloseBinary(e *Expr, a, b enclosure) (r enclosure) {
	// each sets the slopes from the derivatives by the two operands.
	each := func(value, byA, byB interval) enclosure {
		r.value, r.jumps = value, r.jumps || a.jumps || b.jumps
		for d := range r.slopes {
			r.slopes[d] = plus(times(byA, a.slopes[d]), times(byB, b.slopes[d]))
		}
		return r
	}
	switch x, y := a.value, b.value; e.op {
	case opAdd:
		return each(plus(x, y), Only(1), Only(1))
	case opSub:
		return each(minus(x, y), Only(1), Only(-1))
	case opMul:
		return each(times(x, y), y, x)
	case opDiv:
		r.jumps = straddles(y)
		return each(over(x, y), over(Only(1), y), negated(over(x, raised(y, 2))))
	case opPow:
		if r.jumps = straddles(x) && y.Lo < 0; y.Lo == y.Hi {
			return each(raised(x, y.Lo), times(y, raised(x, y.Lo-1)), interval{})
		}
		if x.Lo < 0 { // whole powers have values, of either sign
			return unknown
		}
		value := increasing(opExp, times(y, increasing(opLog, x)))
		return each(value, times(value, over(y, x)), times(value, increasing(opLog, x)))
	case opMax, opMin:
		if i, sure := prevailing(e.op, x, y); sure {
			return [...]enclosure{a, b}[i]
		}
		r = either(a, b)
		r.value = interval{Lo: binary(e.op, x.Lo, y.Lo), Hi: binary(e.op, x.Hi, y.Hi)}
		return r
	}
	switch gap, slack := minus(b.value, a.value), slackBound(e, a, b); {
	case !defined(gap):
		return enclosure{value: nothing}
	case gap.Lo > slack && e.op != opEqual, gap.Lo >= 0 && e.op == opAtMost, gap == interval{} && e.op == opEqual:
		return enclosure{value: Only(1)}
	case gap.Hi < -slack, gap.Hi <= 0 && e.op == opLess, gap.Lo > slack:
		return enclosure{}
	}
	return enclosure{value: interval{Hi: 1}, jumps: true}
}

// slackBound bounds the distance within which a tolerant operation takes two operands to be equal.
func slackBound(e *Expr, a, b enclosure) float64 {
	if !e.tolerant {
		return 0
	}
	return e.value + rounding*min(magnitude(a.value), magnitude(b.value))
}
