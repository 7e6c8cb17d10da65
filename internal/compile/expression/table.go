package expression

import (
	"math"
	"slices"
	"sort"
)

// Table is a function of one or two arguments that is given by its values on a grid, and is flat beyond the grid's ends.
// A call of it is one operation, whatever its size, and sees the spot and the time only through its arguments.
type Table struct {
	op op
	// axes has the ascending knots of each argument. A table of one argument has a second axis of one knot.
	axes   [2][]float64
	values []float64 // by the first axis, and then by the second
}

// Steps returns the table that is each y up to and at its x. The x's must ascend.
func Steps(x, y []float64) *Table { return &Table{opSteps, [2][]float64{x, {0}}, y} }

// Linear returns the table that interpolates linearly between points whose x's ascend.
func Linear(x, y []float64) *Table { return Bilinear(x, []float64{0}, y) }

// Bilinear returns the table that interpolates between values, given a row at a time. The rows and columns must ascend.
func Bilinear(rows, columns, values []float64) *Table {
	return &Table{opLinear, [2][]float64{rows, columns}, values}
}

// Call returns the table's value at bound arguments. It has the given ambiguity in place of theirs.
func (t *Table) Call(d Ambiguity, args ...*Expr) *Expr {
	e := t.call(args)
	e.ambiguity = d
	return fold(e)
}

func (t *Table) call(args []*Expr) *Expr {
	e := node(t.op, args...)
	e.table = t
	return e
}

func (t *Table) equal(other *Table) bool {
	return t == other || t != nil && other != nil && slices.Equal(t.values, other.values) &&
		slices.Equal(t.axes[0], other.axes[0]) && slices.Equal(t.axes[1], other.axes[1])
}

// knots returns the values of an argument at which the table may have a jump or a kink.
func (t *Table) knots(axis int) []float64 {
	x := t.axes[axis]
	if t.op == opSteps || len(x) == 1 {
		return x[:len(x)-1]
	}
	return x
}

// step returns the value of a call of steps whose argument is x. If it is tolerant, x may count as equal to a knot below it.
func step(e *Expr, x float64, tolerant bool, p *point) float64 {
	if math.IsNaN(x) {
		return x
	}
	knots := e.table.knots(0)
	i := sort.SearchFloat64s(knots, x)
	if tolerant && i > 0 && countAsEqual(e, x, knots[i-1], p) {
		i--
	}
	return e.table.values[i]
}

// span is the part of an axis from one knot to the next. Beyond an end of the axis, both are the knot at that end.
type span struct {
	lo, hi   int
	from, to float64
	last     bool // it is beyond the last knot
}

// spanAfter returns the span that has n knots at or below its start.
func spanAfter(knots []float64, n int) span {
	lo, hi := max(n-1, 0), min(n, len(knots)-1)
	return span{lo, hi, knots[lo], knots[hi], n == len(knots)}
}

// upTo counts the knots at or below x.
func upTo(knots []float64, x float64) int {
	return sort.Search(len(knots), func(i int) bool { return knots[i] > x })
}

// holds reports whether x is in the span.
func (s span) holds(x float64) bool {
	return (x >= s.from || s.hi == 0) && (x < s.to || s.last)
}

// share returns how far across the span the point nearest to x is, from 0 to 1.
func (s span) share(x float64) float64 {
	switch {
	case x >= s.to:
		return 1
	case x <= s.from:
		return 0
	}
	return (x - s.from) / (s.to - s.from)
}

// slope returns the derivative of a line that rises by some amount across the span.
func (s span) slope(rise float64) float64 {
	if s.lo == s.hi {
		return 0
	}
	return rise / (s.to - s.from)
}

// mix interpolates from a to b, and is exact at both ends.
func mix(a, b, share float64) float64 {
	if share == 1 {
		return b
	}
	return a + float64(share*(b-a)) // the conversion stops a fused multiply-add, whose bits differ
}

// patch is the part of a linear table over one span of each axis, where it is smooth.
type patch struct {
	a, b    span
	corners [2][2]float64
}

func (t *Table) patch(a, b span) patch {
	lower, upper := t.values[a.lo*len(t.axes[1]):], t.values[a.hi*len(t.axes[1]):]
	return patch{a, b, [2][2]float64{{lower[b.lo], lower[b.hi]}, {upper[b.lo], upper[b.hi]}}}
}

func (t *Table) patchAt(a, b float64) patch {
	return t.patch(spanAfter(t.axes[0], upTo(t.axes[0], a)), spanAfter(t.axes[1], upTo(t.axes[1], b)))
}

// at returns the value at the point of the patch that is nearest to (a, b). It is NaN if either of those is.
func (c *patch) at(a, b float64) float64 {
	u, y := c.a.share(a), &c.corners
	return mix(mix(y[0][0], y[1][0], u), mix(y[0][1], y[1][1], u), c.b.share(b))
}

// slopes returns the derivatives of [patch.at] by its arguments.
func (c *patch) slopes(a, b float64) (byA, byB float64) {
	y := &c.corners
	return c.a.slope(mix(y[1][0]-y[0][0], y[1][1]-y[0][1], c.b.share(b))), c.b.slope(mix(y[0][1]-y[0][0], y[1][1]-y[1][0], c.a.share(a)))
}

// arguments returns those of a call of a table. The second is 0 if there is only one.
func (e *Expr) arguments() (a, b *Expr) {
	if len(e.args) == 1 {
		return e.args[0], zero
	}
	return e.args[0], e.args[1]
}

var zero = Number(0)

func evalTable(e *Expr, p *point) float64 {
	first, second := e.arguments()
	a, b := first.operand(p), second.operand(p)
	if e.op == opSteps {
		return step(e, a, e.tolerant, p)
	}
	c := e.table.patchAt(a, b)
	return c.at(a, b)
}

// tableRow is [workspace.row] for a call of a table, given the row of its first argument.
func (w *workspace) tableRow(e *Expr, out, a []float64, depth int) {
	if e.op == opSteps {
		for j := range out {
			out[j] = step(e, a[j], e.tolerant || w.assets != nil, &point{})
		}
		return
	}
	_, second := e.arguments()
	b := w.row(second, depth+1)[:len(out)]
	// The points of a mesh ascend, so most are in the same patch as the one before.
	var c patch
	for j := range out {
		if j == 0 || !c.a.holds(a[j]) || !c.b.holds(b[j]) {
			c = e.table.patchAt(a[j], b[j])
		}
		out[j] = c.at(a[j], b[j])
	}
}
