package expression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// Relative tolerances.
const (
	rounding = kernel.Rounding
	lastBits = 1e-15 // the error of a root found by one division
	tangent  = 1e-20 // a minimum this far below its neighbours is a double root
)

// A contract's dates and variables take exact values, so the two sides of a test such as t <= 1m or left > 0
// are often equal, and rounding would decide it. Such an operation is tolerant: its sides count as equal if they
// cross within the width of a date or, if they do not depend on time, if they differ only by rounding.
// The sides of a test on the spot are equal with probability 0, so it is exact. The exceptions are when a cap,
// a floor or a condition makes a side constant over a range of spots, and when a side is a variable,
// which may just have been set from the spot.

// setTolerance marks e if it is tolerant, and works out its slack if that is constant.
func setTolerance(e *Expr) {
	switch {
	case e.uses&Spot != 0:
		e.tolerant = (e.isStep() || e.op == opAdd || e.op == opSub) && (e.uses&Memory != 0 && e.compares() || slices.ContainsFunc(e.args, canBeFlat))
	case e.isComparison():
		e.tolerant = e.uses != 0
		_, straightA := asLine(e.args[0])
		if _, straightB := asLine(e.args[1]); e.tolerant && straightA && straightB {
			e.value = driftInDate(e, &point{})
		}
	case e.op == opSteps:
		e.tolerant = true
		if _, straight := asLine(e.args[0]); straight {
			e.value = driftInDate(e, &point{})
		}
	case e.op == opFloor:
		e.tolerant = true
	case e.op == opAbs:
		e.tolerant = e.uses&Time != 0
	case e.op == opAdd, e.op == opSub:
		e.tolerant = e.uses == Memory
	}
}

// canBeFlat reports whether e, though it uses the spot, may have one value over a range of spots.
func canBeFlat(e *Expr) bool {
	return e.uses&Spot != 0 && (e.op == opMax || e.op == opMin || e.op == opIf || e.op == opLinear || e.isStep() ||
		slices.ContainsFunc(e.args, canBeFlat))
}

// driftInDate returns how far the operands of e move apart in the width of a date.
func driftInDate(e *Expr, p *point) float64 {
	if e.uses&(Spot|Time) != Time {
		return 0
	}
	_, slope := derivative(e.args[0], Time, p)
	if len(e.args) > 1 {
		_, other := derivative(e.args[1], Time, p)
		slope -= other
	}
	return math.Abs(slope)
}

// countAsEqual reports whether a and b, which e compares, count as equal.
func countAsEqual(e *Expr, a, b float64, p *point) bool {
	slack := e.value
	if slack == 0 {
		slack = driftInDate(e, p)
	}
	if !(slack > 0 && slack <= math.MaxFloat64) {
		slack = rounding * min(math.Abs(a), math.Abs(b))
	}
	return math.Abs(a-b) <= slack
}

func evalTolerant(e *Expr, p *point) float64 {
	if len(e.args) == 1 {
		return applyTolerant(e, e.args[0].operand(p), 0, p)
	}
	return applyTolerant(e, e.args[0].operand(p), e.args[1].operand(p), p)
}

// applyTolerant applies a tolerant operation to the values of its operands.
func applyTolerant(e *Expr, a, b float64, p *point) float64 {
	switch e.op {
	case opSteps:
		return step(e, a, true, p)
	case opFloor:
		if whole := math.Round(a); countAsEqual(e, a, whole, p) {
			return whole
		}
		return math.Floor(a)
	case opAbs:
		if countAsEqual(e, a, 0, p) {
			return 0
		}
		return math.Abs(a)
	}
	if e.isComparison() {
		if countAsEqual(e, a, b, p) {
			b = a
		}
		return binary(e.op, a, b)
	}
	if sum := binary(e.op, a, b); !(math.Abs(sum) < rounding*math.Abs(a)) {
		return sum
	}
	return 0
}

// derivative returns e and its derivative by S or t, by forward-mode automatic differentiation.
// The unit of t is the width of a date.
func derivative(e *Expr, by Variables, p *point) (value, slope float64) {
	switch {
	case e.uses&by == 0, e.isStep(), e.op == opSince && e.latest(p.t) < 0:
		return e.eval(p), 0
	case e.op == opSpot:
		return p.spot, 1
	case e.op == opTime, e.op == opSince:
		return e.eval(p), e.value
	case e.op == opIf:
		return derivative(e.branch(e.args[0].eval(p)), by, p)
	case e.op == opLinear:
		return tableDerivative(e, by, p)
	}
	a, da := derivative(e.args[0], by, p)
	if len(e.args) == 1 {
		if e.tolerant && math.Abs(a) <= math.Abs(da) {
			return 0, 0
		}
		value = unary(e.op, a)
		return value, da * unarySlope(e.op, a, value)
	}
	b, db := derivative(e.args[1], by, p)
	value = binary(e.op, a, b)
	return value, binarySlope(e.op, a, da, b, db, value)
}

func unarySlope(o op, a, value float64) float64 {
	switch o {
	case opExp:
		return value
	case opLog:
		return 1 / a
	case opSqrt:
		return 0.5 / value
	case opAbs:
		return math.Copysign(1, a)
	default:
		return math.Exp(-a*a/2) / (math.Sqrt2 * math.SqrtPi)
	}
}

func binarySlope(o op, a, da, b, db, value float64) float64 {
	switch {
	case o == opAdd, o == opSub:
		return binary(o, da, db)
	case o == opMul:
		return da*b + a*db
	case o == opDiv:
		return (da - value*db) / b
	case o == opPow && db == 0:
		return da * b * math.Pow(a, b-1)
	case o == opPow:
		return value * (db*math.Log(a) + da*b/a)
	case value == a: // max or min
		return da
	}
	return db
}
