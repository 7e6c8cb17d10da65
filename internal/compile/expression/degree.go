package expression

import "math"

// Degree is the degree d of a homogeneous function: f(kS, ka) = k^d·f(S, a) for all k > 0, where a is every variable.
type Degree float64

// AnyDegree is the degree of the function 0, which is homogeneous of every degree.
var AnyDegree = Degree(math.Inf(-1))

// Meet returns the degree of a sum of two functions, and whether it has one.
func (d Degree) Meet(other Degree) (Degree, bool) {
	return max(d, other), min(d, other) == AnyDegree || math.Abs(float64(d-other)) <= rounding
}

// Degree returns the degree of e, and whether its form proves that it has one.
func (e *Expr) Degree() (Degree, bool) {
	switch {
	case e.op == opNumber && e.value == 0:
		return AnyDegree, true
	case e.uses&^Time == 0:
		return 0, true
	case len(e.args) == 0:
		return 1, true
	}
	var of [3]Degree
	for i, a := range e.args {
		var ok bool
		if of[i], ok = a.Degree(); !ok {
			return 0, false
		}
	}
	switch a, b := of[0], of[1]; e.op {
	case opAdd, opSub, opMax, opMin:
		return a.Meet(b)
	case opLess, opAtMost, opEqual:
		_, ok := a.Meet(b)
		return 0, ok
	case opIf: // whose condition is a comparison
		return b.Meet(of[2])
	case opMul:
		return a + b, true
	case opDiv:
		return a - b, b != AnyDegree
	case opAbs:
		return a, true
	case opSqrt:
		return a / 2, true
	case opPow:
		if e.args[1].op == opNumber {
			return a * Degree(e.args[1].value), a != AnyDegree
		}
	}
	return 0, of[0] == 0 && of[1] == 0
}
