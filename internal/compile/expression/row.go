package expression

import (
	"math"
	"slices"
	"sync"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/list"
)

// rows evaluates an expression over many spots at one time, an operation at a time.
// What depends on t alone is worked out once a row, and what depends on S alone once
// for as long as the spots stay the same.
type rows struct {
	whole, root *Expr
	// columns are the parts in S alone. In root, an opColumn stands for each.
	columns []*Expr
	pool    *sync.Pool
}

// workspace has the buffers of one evaluation, and the columns that it caches for the next.
type workspace struct {
	x []float64
	t float64
	// kept caches a mesh for each lane of a solver, which asks for them in turn. turn indexes the present one.
	kept  [kernel.Lanes]mesh
	turn  int
	stack [][]float64
	// assets and variables have a column each in a [Batch].
	assets, variables [][]float64
}

// mesh is some spots, and the value of each column at them.
type mesh struct {
	x       []float64
	columns [][]float64
}

// workspaces serves the expressions that keep nothing from one row to the next.
var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func newRows(e *Expr) *rows {
	r := &rows{whole: e, root: e, pool: &workspaces}
	if e.uses != Spot {
		r.root = r.hoist(e)
	}
	if len(r.columns) > 0 {
		r.pool = &sync.Pool{New: func() any { return new(workspace) }}
	}
	return r
}

// hoist moves the parts of e in S alone into columns, and returns what is left.
func (r *rows) hoist(e *Expr) *Expr {
	const worthKeeping = 4 // below this size, an operation costs less than comparing the spots
	switch {
	case e.uses&Spot == 0, e.uses == Spot && e.size < worthKeeping && !e.has(opPow, opExp, opLog, opNormal, opSteps, opLinear):
		return e
	case e.uses == Spot:
		r.columns = append(r.columns, e)
		return &Expr{op: opColumn, uses: Spot, size: 1, index: len(r.columns) - 1}
	case e.op == opPow && e.args[0].uses == Spot: // the third argument is the logarithm of the first
		return node(opPow, append(list.Map(e.args, r.hoist), r.hoist(node(opLog, e.args[0])))...)
	}
	hoisted := e.rebuilt(list.Map(e.args, r.hoist))
	hoisted.tolerant = e.tolerant
	return hoisted
}

func (r *rows) fill(t float64, x, values []float64) {
	if len(x) < kernel.Block { // a short row must not evict the cached columns
		for j := range x {
			values[j] = r.whole.At(x[j], t)
		}
		return
	}
	w, _ := r.pool.Get().(*workspace)
	w.x, w.t = x, t
	if len(r.columns) > 0 {
		w.recall(r.columns)
	}
	copy(values, w.row(r.root, 0))
	w.x = nil
	r.pool.Put(w)
}

// recall selects the cached mesh for the present spots. If there is none, it replaces the next in turn.
func (w *workspace) recall(columns []*Expr) {
	for range w.kept {
		if slices.Equal(w.kept[w.turn].x, w.x) {
			return
		}
		w.turn = (w.turn + 1) % len(w.kept)
	}
	w.turn = (w.turn + 1) % len(w.kept)
	m := &w.kept[w.turn]
	m.x, m.columns = append(m.x[:0], w.x...), slices.Grow(m.columns[:0], len(columns))[:len(columns)]
	for i, column := range columns {
		m.columns[i] = append(m.columns[i][:0], w.row(column, 0)...)
	}
}

// row returns the values of e. It overwrites the stack from depth up.
func (w *workspace) row(e *Expr, depth int) []float64 {
	switch {
	case e.op == opSpot:
		return w.x
	case e.op == opColumn:
		return w.kept[w.turn].columns[e.index]
	case e.op == opAsset:
		return w.assets[e.index]
	case e.op == opMemory:
		return w.variables[e.index]
	case e.op == opIf && e.args[0].uses&^Time == 0:
		return w.row(e.branch(e.args[0].At(0, w.t)), depth)
	}
	out := w.buffer(depth)
	switch {
	case e.uses&^Time == 0:
		kernel.FillRow(out, e.At(0, w.t))
		return out
	case e.op == opCall, e.tolerant && e.uses&(Spot|Time) == Time:
		w.pointwise(e, out)
		return out
	}
	w.apply(e, out, depth)
	return out
}

// apply sets out, which is the buffer at a depth, to the last operation of e on the rows of its operands.
func (w *workspace) apply(e *Expr, out []float64, depth int) {
	switch a := w.row(e.args[0], depth)[:len(out)]; {
	case e.table != nil:
		w.tableRow(e, out, a, depth)
	case w.assets != nil && (e.op == opLess || e.op == opAtMost):
		compareRow(e.op, out, a, w.row(e.args[1], depth+1))
	case e.tolerant && (w.assets == nil || e.uses&Spot == 0 || e.op == opEqual || e.op == opFloor):
		w.tolerantRow(e, out, a, depth)
	case len(e.args) == 1:
		unaryRow(e.op, out, a)
	case e.op == opPow:
		w.powerRow(e, out, a, depth)
	case len(e.args) == 2:
		binaryRow(e.op, out, a, w.row(e.args[1], depth+1))
	default:
		kernel.SelectRow(out, a, w.row(e.args[1], depth+1), w.row(e.args[2], depth+2))
	}
}

func (w *workspace) tolerantRow(e *Expr, out, a []float64, depth int) {
	b := a
	if len(e.args) > 1 {
		b = w.row(e.args[1], depth+1)
	}
	for j := range out {
		out[j] = applyTolerant(e, a[j], b[j], &point{})
	}
}

func (w *workspace) powerRow(e *Expr, out, a []float64, depth int) {
	b, smooth := w.row(e.args[1], depth+1)[:len(out)], w.buffer(depth+2)
	if e.args[1].uses&^Time == 0 && !byLogarithm(2, b[0]) {
		binaryRow(opPow, out, a, b)
		return
	}
	logs := smooth
	if len(e.args) == 3 {
		logs = w.row(e.args[2], depth+2)
	} else {
		kernel.LogRow(logs, a)
	}
	binaryRow(opMul, smooth, b, logs)
	kernel.ExpRow(smooth, smooth)
	varies := e.args[1].uses&^Time != 0
	for j, value := range smooth[:len(out)] {
		if (varies || !(a[j] > 0 && a[j] <= math.MaxFloat64)) && !byLogarithm(a[j], b[j]) {
			value = power(a[j], b[j])
		}
		out[j] = value
	}
}

func unaryRow(o op, out, a []float64) {
	switch o {
	case opExp:
		kernel.ExpRow(out, a)
	case opLog:
		kernel.LogRow(out, a)
	case opSqrt:
		for j := range out {
			out[j] = math.Sqrt(a[j])
		}
	default:
		for j := range out {
			out[j] = unary(o, a[j])
		}
	}
}

func (w *workspace) buffer(depth int) []float64 {
	for len(w.stack) <= depth {
		w.stack = append(w.stack, nil)
	}
	w.stack[depth] = slices.Grow(w.stack[depth][:0], len(w.x))[:len(w.x)]
	return w.stack[depth]
}

func binaryRow(o op, out, a, b []float64) {
	a, b = a[:len(out)], b[:len(out)]
	switch o {
	case opAdd:
		kernel.AddRow(out, a, b)
	case opSub:
		kernel.SubRow(out, a, b)
	case opMul:
		kernel.MulRow(out, a, b)
	case opDiv:
		kernel.DivRow(out, a, b)
	case opMax:
		kernel.MaxRow(out, a, b)
	case opMin:
		kernel.MinRow(out, a, b)
	default:
		for j := range out {
			out[j] = binary(o, a[j], b[j])
		}
	}
}

// alongRow returns [Expr.along] at each of the points.
func alongRow(e *Expr, x []float64) []float64 {
	if e.uses != Spot {
		return list.Map(x, e.along)
	}
	values := make([]float64, len(x))
	newRows(e).fill(0, x, values)
	return values
}
