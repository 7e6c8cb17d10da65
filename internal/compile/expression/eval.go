package expression

import (
	"math"
	"sort"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// point is where an expression is evaluated.
type point struct {
	spot, t float64
	memory  []float64
	assets  []float64 // an asset has no value if this is nil
	// sole is the value of the only variable. It is used if memory is nil.
	sole float64
}

// At returns the value of a bound expression that uses no variable of the contract.
func (e *Expr) At(spot, t float64) float64 { return e.eval(&point{spot: spot, t: t}) }

// along returns the value of an expression in one of S and t, whichever it is.
func (e *Expr) along(x float64) float64 { return e.eval(onAxis(x)) }

func onAxis(x float64) *point { return &point{spot: x, t: x} }

func (e *Expr) eval(p *point) float64 {
	if e.tolerant {
		return evalTolerant(e, p)
	}
	switch e.op {
	case opNumber, opName, opSchedule:
		return e.value
	case opSpot:
		return p.spot
	case opTime:
		return p.t
	case opMemory:
		if p.memory == nil {
			return p.sole
		}
		return p.memory[e.index]
	case opSince:
		return e.since(p.t)
	case opAsset, opCall:
		return e.evalOutside(p)
	case opSteps, opLinear:
		return evalTable(e, p)
	case opAdd:
		return e.args[0].operand(p) + e.args[1].operand(p)
	case opSub:
		return e.args[0].operand(p) - e.args[1].operand(p)
	case opMul:
		return e.args[0].operand(p) * e.args[1].operand(p)
	case opDiv:
		return e.args[0].operand(p) / e.args[1].operand(p)
	case opMax:
		return max(e.args[0].operand(p), e.args[1].operand(p))
	case opMin:
		return min(e.args[0].operand(p), e.args[1].operand(p))
	case opPow, opLess, opAtMost, opEqual:
		return binary(e.op, e.args[0].operand(p), e.args[1].operand(p))
	case opIf:
		return e.branch(e.args[0].operand(p)).operand(p)
	default:
		return unary(e.op, e.args[0].operand(p))
	}
}

// operand is eval, small enough to be inlined so that a number costs no call.
func (e *Expr) operand(p *point) float64 {
	if e.op == opNumber {
		return e.value
	}
	return e.eval(p)
}

func unary(o op, a float64) float64 {
	switch o {
	case opExp:
		return kernel.Exp(a)
	case opLog:
		return kernel.Log(a)
	case opSqrt:
		return math.Sqrt(a)
	case opAbs:
		return math.Abs(a)
	case opFloor:
		return math.Floor(a)
	default:
		return math.Erfc(-a/math.Sqrt2) / 2
	}
}

func binary(o op, a, b float64) float64 {
	switch o {
	case opAdd:
		return a + b
	case opSub:
		return a - b
	case opMul:
		return a * b
	case opDiv:
		return a / b
	case opPow:
		return power(a, b)
	case opMax:
		return max(a, b)
	case opMin:
		return min(a, b)
	}
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case a < b && o != opEqual, a == b && o != opLess:
		return 1
	}
	return 0
}

func power(a, b float64) float64 {
	switch {
	case b == 2:
		return a * a
	case b == 0.5 && a > 0:
		return math.Sqrt(a)
	case b == -0.5 && a > 0:
		return 1 / math.Sqrt(a)
	case byLogarithm(a, b):
		return kernel.Exp(b * kernel.Log(a))
	}
	return math.Pow(a, b)
}

// byLogarithm reports whether a power is found as exp(b·log a). Whole powers and square roots are more exact.
func byLogarithm(a, b float64) bool {
	return a > 0 && a <= math.MaxFloat64 && math.Abs(b) < 1e6 && b != float64(int(b)) && math.Abs(b) != 0.5
}

// latest returns the index of the last date of a schedule up to t, or -1.
func (e *Expr) latest(t float64) int { return sort.SearchFloat64s(e.dates, t+e.value) - 1 }

func (e *Expr) since(t float64) float64 {
	if i := e.latest(t); i >= 0 && t-e.dates[i] > e.value {
		return t - e.dates[i]
	}
	return 0
}
