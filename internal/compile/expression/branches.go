package expression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
)

// mostBranches limits the smooth branches of an expression, and its switches.
const mostBranches = 64

// brancher splits an expression in several assets into smooth branches.
type brancher struct {
	switches []*Expr
	failed   bool
}

// Switches returns smooth expressions such that e is smooth in the assets wherever none of them is 0. If zeros is set,
// e is not 0 there either. It reports false if there would be too many, or if e calls a Go function that does not
// state where it breaks.
func Switches(e *Expr, zeros bool) (all []*Expr, ok bool) {
	var b brancher
	if zeros {
		b.compare(e, Number(0))
	} else {
		b.split(e)
	}
	return b.switches, !b.failed
}

// Outcomes returns every value that e may have at a time, if it depends on the assets only through comparisons.
func Outcomes(e *Expr, t float64) (values []float64, ok bool) {
	var b brancher
	for _, branch := range b.split(e.AtTime(t)) {
		if branch.uses != 0 {
			return nil, false
		}
		values = append(values, branch.value)
	}
	return values, !b.failed
}

// add appends e to a set, unless it is there already.
func (b *brancher) add(set []*Expr, e *Expr) []*Expr {
	if b.failed = b.failed || len(set) == mostBranches; b.failed || slices.ContainsFunc(set, e.Equal) {
		return set
	}
	return append(set, e)
}

// split returns the smooth expressions that e may equal, and notes the switches between them.
func (b *brancher) split(e *Expr) (branches []*Expr) {
	switch {
	case e.uses&Spot == 0 || len(e.args) == 0 || b.failed:
		return []*Expr{e}
	case e.isComparison():
		b.compare(e.args[0], e.args[1])
		return []*Expr{Number(0), Number(1)}
	case e.op == opIf:
		b.split(e.args[0])
		return b.union(b.split(e.args[1]), b.split(e.args[2]))
	case e.op == opMax, e.op == opMin:
		return b.compare(e.args[0], e.args[1])
	case e.op == opAbs:
		b.compare(e.args[0], Number(0))
		return b.union(b.split(e.args[0]), b.split(Difference(Number(0), e.args[0])))
	case e.op == opCall:
		return b.splitCall(e)
	case e.table != nil:
		return b.splitTable(e)
	case e.op == opFloor:
		b.failed = true
	}
	others := []*Expr{nil}
	if len(e.args) == 2 {
		others = b.split(e.args[1])
	}
	for _, first := range b.split(e.args[0]) {
		for _, second := range others {
			branches = b.add(branches, folded(e.op, []*Expr{first, second}[:len(e.args)]...))
		}
	}
	return branches
}

// splitCall is split for a Go function, which must read the assets only through S.
func (b *brancher) splitCall(e *Expr) []*Expr {
	places, known := e.call.Breaks()
	b.failed = b.failed || !known || slices.ContainsFunc(e.args[1:], func(a *Expr) bool { return a.uses&Spot != 0 })
	b.split(e.args[0])
	for _, x := range places {
		b.compare(e.args[0], Number(x))
	}
	narrow, _ := e.call.Features()
	b.failed = b.failed || len(narrow) > 0
	return []*Expr{e}
}

// splitTable is split for a call of a table. A linear one stands for all its branches, since it is smooth between the switches.
func (b *brancher) splitTable(e *Expr) []*Expr {
	for i, a := range e.args {
		for _, branch := range b.split(a) {
			for _, knot := range e.table.knots(i) {
				b.note(branch, Number(knot))
			}
		}
	}
	if e.op == opSteps {
		return b.union(nil, list.Map(e.table.values, Number))
	}
	return []*Expr{e}
}

// compare notes the switches between every branch of one expression and every branch of another, and returns them all.
func (b *brancher) compare(first, second *Expr) []*Expr {
	left, right := b.split(first), b.split(second)
	for _, x := range left {
		for _, y := range right {
			b.note(x, y)
		}
	}
	return b.union(left, right)
}

// note notes the switch between two branches.
func (b *brancher) note(x, y *Expr) {
	gap := Difference(x, y)
	if y.uses == 0 && y.value == 0 {
		gap = x
	}
	if gap.uses&Spot != 0 && !x.Equal(y) && !slices.ContainsFunc(b.switches, Difference(y, x).Equal) {
		b.switches = b.add(b.switches, gap)
	}
}

func (b *brancher) union(set, more []*Expr) []*Expr {
	for _, e := range more {
		set = b.add(set, e)
	}
	return set
}

// Stepwise reports whether e depends on time only through tests of the time alone, and so changes only on its dates.
func Stepwise(e *Expr) bool {
	if e.uses&Time == 0 || e.uses == Time && e.isStep() {
		return true
	}
	return len(e.args) > 0 && !slices.ContainsFunc(e.args, func(a *Expr) bool { return !Stepwise(a) })
}

// KinksOneWay reports whether e is proved continuous in the assets, with kinks that are all convex (sign 1) or all concave (sign −1).
// A sign of 0 allows no kink.
func KinksOneWay(e *Expr, sign float64) bool {
	if e.uses&Spot == 0 || len(e.args) == 0 {
		return true
	}
	signs := [3]float64{}
	switch last := e.args[len(e.args)-1]; {
	case e.isStep(), e.op == opLinear, e.op == opCall, e.op == opMax && sign <= 0, e.op == opMin && sign >= 0, e.op == opAbs && sign <= 0:
		return false
	case e.op == opAdd, e.op == opMax, e.op == opMin, e.op == opIf, e.op == opExp, e.op == opLog, e.op == opSqrt:
		signs = [3]float64{sign, sign, sign}
	case e.op == opSub:
		signs = [3]float64{sign, -sign}
	case (e.op == opMul || e.op == opDiv) && last.uses == 0:
		signs[0] = sign * math.Copysign(1, last.value)
	case e.op == opMul && e.args[0].uses == 0:
		signs[1] = sign * math.Copysign(1, e.args[0].value)
	}
	for i, a := range e.args {
		if !KinksOneWay(a, signs[min(i, 2)]) {
			return false
		}
	}
	return true
}
