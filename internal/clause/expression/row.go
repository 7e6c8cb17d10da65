package expression

import (
	"slices"
	"sync"
)

// rows evaluates an expression over many spots at one time, an operation at a time.
// What depends on t alone is worked out once a row, and what depends on S alone once
// for as long as the spots stay the same.
type rows struct {
	root *Expr
	// columns are the parts in S alone. In root, an opColumn stands for each.
	columns []*Expr
	pool    *sync.Pool
}

// workspace is what one evaluation needs, and what it leaves for the next.
type workspace struct {
	x []float64
	t float64
	// columns has the value of each column at the spots kept.
	kept    []float64
	columns [][]float64
	stack   [][]float64
}

// workspaces serves the expressions that keep nothing from one row to the next.
var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func newRows(e *Expr) *rows {
	r := &rows{root: e, pool: &workspaces}
	if e.uses != Spot {
		r.root = r.hoist(e)
	}
	if len(r.columns) > 0 {
		r.pool = &sync.Pool{New: func() any { return &workspace{columns: make([][]float64, len(r.columns))} }}
	}
	return r
}

func (r *rows) hoist(e *Expr) *Expr {
	const worthKeeping = 4 // below this size, an operation costs less than comparing the spots
	switch {
	case e.uses&Spot == 0, e.uses == Spot && e.size < worthKeeping && !e.has(opPow, opExp, opLog, opNormal):
		return e
	case e.uses == Spot:
		r.columns = append(r.columns, e)
		return &Expr{op: opColumn, uses: Spot, size: 1, index: len(r.columns) - 1}
	}
	return node(e.op, e.mapArgs(r.hoist)...)
}

func (r *rows) fill(t float64, x, values []float64) {
	w, _ := r.pool.Get().(*workspace)
	w.x, w.t = x, t
	if len(r.columns) > 0 && !slices.Equal(w.kept, x) {
		w.kept = append(w.kept[:0], x...)
		for i, column := range r.columns {
			w.columns[i] = append(w.columns[i][:0], w.row(column, 0)...)
		}
	}
	copy(values, w.row(r.root, 0))
	w.x = nil
	r.pool.Put(w)
}

// row returns the values of e. It overwrites the stack from depth up.
func (w *workspace) row(e *Expr, depth int) []float64 {
	switch {
	case e.op == opSpot:
		return w.x
	case e.op == opColumn:
		return w.columns[e.index][:len(w.x)]
	case e.op == opIf && e.args[0].uses&Spot == 0:
		return w.row(e.branch(e.args[0].At(0, w.t)), depth)
	}
	out := w.level(depth)
	if e.uses&Spot == 0 {
		value := e.At(0, w.t)
		for j := range out {
			out[j] = value
		}
		return out
	}
	switch a := w.row(e.args[0], depth)[:len(out)]; len(e.args) {
	case 1:
		for j := range out {
			out[j] = unary(e.op, a[j])
		}
	case 2:
		binaryRow(e.op, out, a, w.row(e.args[1], depth+1))
	default:
		selectRow(out, a, w.row(e.args[1], depth+1), w.row(e.args[2], depth+2))
	}
	return out
}

func (w *workspace) level(depth int) []float64 {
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
		for j := range out {
			out[j] = a[j] + b[j]
		}
	case opSub:
		for j := range out {
			out[j] = a[j] - b[j]
		}
	case opMul:
		for j := range out {
			out[j] = a[j] * b[j]
		}
	case opDiv:
		for j := range out {
			out[j] = a[j] / b[j]
		}
	case opMax:
		for j := range out {
			out[j] = max(a[j], b[j])
		}
	case opMin:
		for j := range out {
			out[j] = min(a[j], b[j])
		}
	default:
		for j := range out {
			out[j] = binary(o, a[j], b[j])
		}
	}
}

func selectRow(out, condition, yes, no []float64) {
	for j := range out {
		switch condition[j] {
		case 1:
			out[j] = yes[j]
		case 0:
			out[j] = no[j]
		default:
			out[j] = undefined.value
		}
	}
}
