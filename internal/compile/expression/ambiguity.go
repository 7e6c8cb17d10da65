package expression

import (
	"fmt"
	"strconv"
)

// Ambiguity is a set of the ways in which a literal that was read as a time may have been meant as
// something else. It passes up through an expression until an operation uses the literal as a time.
type Ambiguity uint8

// The ambiguities.
const (
	Millions   Ambiguity = 1 << iota // 10m is ten months, or ten million
	Arithmetic                       // 1/12/2050 is a date, or a division
)

// literalCall names a function of a number and its [Ambiguity].
const literalCall = "$number"

// Literal returns text that [Parse] reads as the number e, with its ambiguity. It is for a
// reader that rewrites its input, not for people.
func (e *Expr) Literal() string {
	return fmt.Sprintf("(%s(%s, %d))", literalCall, strconv.FormatFloat(e.value, 'e', -1, 64), e.ambiguity)
}

// Ambiguous returns a number of years whose literal may have meant something else.
func Ambiguous(years float64, d Ambiguity) *Expr {
	return &Expr{op: opNumber, size: 1, value: years, ambiguity: d}
}

// Ambiguity returns the ambiguities of the literals that e uses as anything but times.
func (e *Expr) Ambiguity() Ambiguity { return e.ambiguity }

// measuresTime reports whether e uses its operands as times, as do t − 6m, min(t, 6m), 1 − t < 6m
// and c * since(coupons) / 6m.
func measuresTime(e *Expr) bool {
	isTime := func(a *Expr) bool { return a.op == opTime || a.op == opSince }
	switch {
	case e.isComparison():
		return e.uses&(Spot|Time) == Time
	case e.op == opDiv && e.args[0].ambiguity == 0 && e.args[0].has(opSince):
		return true
	}
	return len(e.args) == 2 && e.op != opMul && e.uses == Time && (isTime(e.args[0]) || isTime(e.args[1]))
}
