package expression

import (
	"math"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// Batch evaluates expressions at many points of one time, an operation at a time. The leaves of an expression must have
// been numbered by [Expr.Numbered]. A comparison takes sides that differ only by rounding to be equal.
type Batch struct {
	Time float64
	// Spot has S at each point, and gives their number even if S is not read. Assets and Variables have a column each,
	// of which only those that are read need be set. Assets must not be nil.
	Spot              []float64
	Assets, Variables [][]float64

	workspace workspace
}

// Eval sets dst to the values of e.
func (b *Batch) Eval(dst []float64, e *Expr) {
	if w := &b.workspace; len(b.Spot) > 0 {
		w.t, w.x, w.assets, w.variables = b.Time, b.Spot, b.Assets, b.Variables
		copy(dst[:len(b.Spot)], w.row(e, 0))
	}
}

// Value returns the value of a numbered expression at one point.
func (e *Expr) Value(spot, t float64, assets, variables []float64) float64 {
	return e.eval(&point{spot: spot, t: t, assets: assets, memory: variables})
}

// evalOutside evaluates an asset or a Go function.
func (e *Expr) evalOutside(p *point) float64 {
	switch {
	case e.op == opAsset && p.assets == nil:
		return math.NaN()
	case e.op == opAsset:
		return p.assets[e.index]
	}
	values := make([]float64, len(e.args))
	for i, a := range e.args {
		values[i] = a.eval(p)
	}
	return e.call.AtGiven(values[0], values[1], values[2:])
}

// pointwise evaluates e at one point after another.
func (w *workspace) pointwise(e *Expr, out []float64) {
	p := point{t: w.t, assets: make([]float64, len(w.assets)), memory: make([]float64, len(w.variables))}
	_, assets, variables := e.Reads()
	for j := range out {
		for _, i := range assets {
			p.assets[i] = w.assets[i][j]
		}
		for _, i := range variables {
			p.memory[i] = w.variables[i][j]
		}
		p.spot = w.x[j]
		out[j] = e.eval(&p)
	}
}

func compareRow(o op, out, a, b []float64) {
	if o == opLess {
		kernel.LessRow(out, a, b)
		return
	}
	kernel.LessRow(out, b, a)
	kernel.AffineRow(out, -1, out, 1)
}
