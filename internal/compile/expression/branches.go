package expression

import "slices"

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

// compare notes the switches between every branch of one expression and every branch of another, and returns them all.
func (b *brancher) compare(first, second *Expr) []*Expr {
	left, right := b.split(first), b.split(second)
	for _, x := range left {
		for _, y := range right {
			gap := Difference(x, y)
			if y.uses == 0 && y.value == 0 {
				gap = x
			}
			if gap.uses&Spot != 0 && !x.Equal(y) && !slices.ContainsFunc(b.switches, Difference(y, x).Equal) {
				b.switches = b.add(b.switches, gap)
			}
		}
	}
	return b.union(left, right)
}

func (b *brancher) union(set, more []*Expr) []*Expr {
	for _, e := range more {
		set = b.add(set, e)
	}
	return set
}
