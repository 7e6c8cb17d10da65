package expression

import (
	"fmt"
	"strconv"
)

// Doubt is a set of the ways in which a figure read as a time may have been meant as
// something else. The doubt lasts until the figure is set against the time.
type Doubt uint8

// The doubts.
const (
	Millions   Doubt = 1 << iota // 10m
	Arithmetic                   // 1/12/2050
)

// literalCall names a function of a number and its [Doubt].
const literalCall = "$number"

// Literal returns text that [Parse] reads as the number e, with its doubt. It is for a
// reader that rewrites its input, not for people.
func (e *Expr) Literal() string {
	return fmt.Sprintf("(%s(%s, %d))", literalCall, strconv.FormatFloat(e.value, 'e', -1, 64), e.doubt)
}

// Dubious returns a number of years that is in doubt.
func Dubious(years float64, d Doubt) *Expr {
	return &Expr{op: opNumber, size: 1, value: years, doubt: d}
}

// Doubt returns the doubts about the figures that e uses as anything but times.
func (e *Expr) Doubt() Doubt { return e.doubt }

// measuresTime reports whether e is like t − 6m, min(t, 6m), 1 − t < 6m or
// c * since(coupons) / 6m.
func (e *Expr) measuresTime() bool {
	isTime := func(a *Expr) bool { return a.op == opTime || a.op == opSince }
	switch {
	case e.isComparison():
		return e.uses&(Spot|Time) == Time
	case e.op == opDiv && e.args[0].doubt == 0 && e.args[0].has(opSince):
		return true
	}
	return len(e.args) == 2 && e.op != opMul && e.uses == Time && (isTime(e.args[0]) || isTime(e.args[1]))
}
