package expression

import (
	"math"
	"slices"
)

// Variables is a set of the variables S and t.
type Variables uint8

// The variables.
const (
	Spot Variables = 1 << iota
	Time
)

type op uint8

const (
	opNumber op = iota
	opName
	opSpot
	opTime
	opAdd
	opSub
	opMul
	opDiv
	opPow
	opExp
	opLog
	opSqrt
	opAbs
	opMax
	opMin
	opLess
	opAtMost
	opEqual
	opIf // and, or and not are written with it
)

// Expr is an expression tree.
type Expr struct {
	op   op
	uses Variables
	// dubious says that the value rests on a [Dubious] number.
	dubious bool
	size    int
	value   float64
	name    string
	args    []*Expr
}

// Number returns the expression that is v everywhere.
func Number(v float64) *Expr { return &Expr{op: opNumber, size: 1, value: v} }

// Dubious returns a number of years that may have been meant as an amount, as 10m
// may. It stays in doubt until it is set against the time.
func Dubious(v float64) *Expr { return &Expr{op: opNumber, size: 1, value: v, dubious: true} }

// IsDubious reports whether e uses a [Dubious] number as anything but a time.
func (e *Expr) IsDubious() bool { return e.dubious }

// Variable returns the expression S or t.
func Variable(v Variables) *Expr {
	if v == Spot {
		return &Expr{op: opSpot, size: 1, uses: Spot}
	}
	return &Expr{op: opTime, size: 1, uses: Time}
}

func node(o op, args ...*Expr) *Expr {
	e := &Expr{op: o, size: 1, args: args}
	for _, a := range args {
		e.uses |= a.uses
		e.size += a.size
		e.dubious = e.dubious || a.dubious
	}
	e.dubious = e.dubious && !e.measuresTime()
	return e
}

// measuresTime reports whether e is like t − 6m, min(t, 6m) or 1 − t < 6m.
func (e *Expr) measuresTime() bool {
	if e.isComparison() {
		return e.uses == Time
	}
	return len(e.args) == 2 && e.op != opMul && e.uses == Time && (e.args[0].op == opTime || e.args[1].op == opTime)
}

// folded is node with constants worked out. The arguments hold no names.
func folded(o op, args ...*Expr) *Expr {
	e := node(o, args...)
	switch {
	case e.uses == 0:
		return &Expr{op: opNumber, size: 1, value: e.At(0, 0), dubious: e.dubious}
	case o == opIf && args[0].uses == 0:
		return e.branch(args[0].value)
	}
	return e
}

// branch returns the side of a conditional that a condition's value selects.
func (e *Expr) branch(condition float64) *Expr {
	switch condition {
	case 1:
		return e.args[1]
	case 0:
		return e.args[2]
	}
	return undefined()
}

func undefined() *Expr { return Number(math.NaN()) }

// Uses returns the variables on which a bound expression depends.
func (e *Expr) Uses() Variables { return e.uses }

// Size returns the number of numbers, names and operations in e.
func (e *Expr) Size() int { return e.size }

// AsName returns the name that is the whole of an unbound expression.
func (e *Expr) AsName() (name string, ok bool) { return e.name, e.op == opName }

// Bind returns e with each name replaced by its meaning, a [Number] or a
// [Variable], and with constants folded. Only the result can be evaluated.
func (e *Expr) Bind(meaning func(name string) (*Expr, error)) (*Expr, error) {
	var first error
	bound := e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op != opName || first != nil {
			return leaf
		}
		m, err := meaning(leaf.name)
		if err != nil {
			first = err
			return leaf
		}
		return m
	})
	return bound, first
}

// AtTime returns e with t fixed.
func (e *Expr) AtTime(t float64) *Expr {
	if e.uses&Time == 0 {
		return e
	}
	return e.withLeaves(func(leaf *Expr) *Expr {
		if leaf.op == opTime {
			return Number(t)
		}
		return leaf
	})
}

func (e *Expr) withLeaves(replace func(*Expr) *Expr) *Expr {
	if len(e.args) == 0 {
		return replace(e)
	}
	args := make([]*Expr, len(e.args))
	for i, a := range e.args {
		args[i] = a.withLeaves(replace)
	}
	return folded(e.op, args...)
}

// At returns the value of a bound expression.
func (e *Expr) At(spot, t float64) float64 {
	switch e.op {
	case opNumber, opName:
		return e.value
	case opSpot:
		return spot
	case opTime:
		return t
	}
	a := e.args[0].operand(spot, t)
	switch e.op {
	case opExp:
		return math.Exp(a)
	case opLog:
		return math.Log(a)
	case opSqrt:
		return math.Sqrt(a)
	case opAbs:
		return math.Abs(a)
	case opIf:
		if math.IsNaN(a) {
			return a
		}
		return e.branch(a).operand(spot, t)
	default:
		return binary(e.op, a, e.args[1].operand(spot, t))
	}
}

// operand is At, small enough to be inlined so that a number costs no call.
func (e *Expr) operand(spot, t float64) float64 {
	if e.op == opNumber {
		return e.value
	}
	return e.At(spot, t)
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
		return math.Pow(a, b)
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

// along returns the value of an expression in one variable, whichever it is.
func (e *Expr) along(x float64) float64 { return e.At(x, x) }

func (e *Expr) equal(other *Expr) bool {
	return e.op == other.op && e.value == other.value && slices.EqualFunc(e.args, other.args, (*Expr).equal)
}
