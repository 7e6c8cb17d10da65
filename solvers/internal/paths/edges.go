package paths

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/products"
)

// An edge is where what a contract does is not smooth in the spots: a level, the edge of a condition, or a kink or a jump in
// a payment. By today it has been smoothed over the distance that the spots diffuse before it, and a bump must resolve that.

// leastVol returns the volatility at which one asset's move is as unlikely as that move of some of the log spots,
// while the others stay. For all of them, that is the least volatility of any portfolio.
func (e *engine) leastVol(only [2]string) float64 {
	const ridge, least = 1e-4, 0.002
	n := e.assets
	covariance := mat.NewSymDense(n, nil)
	vol := func(i int) float64 { return max(e.Assets[i].Moments.Deviation/math.Sqrt(e.Horizon), least) }
	for i := range n {
		covariance.SetSym(i, i, (1+ridge)*vol(i)*vol(i))
		for j := range i {
			covariance.SetSym(i, j, e.Correlation[i][j]*vol(i)*vol(j))
		}
	}
	var weights mat.VecDense
	moved := mat.NewVecDense(n, nil)
	for i, name := range e.Names {
		if moves(only, name) {
			moved.SetVec(i, 1)
		}
	}
	if weights.SolveVec(covariance, moved) != nil {
		return least
	}
	return max(1/math.Sqrt(mat.Dot(&weights, moved)), least)
}

// firstEdge returns the first date, up to a time, that has an edge within reach of today's spots, or else that time.
func (e *engine) firstEdge(until float64) float64 {
	const stretch = 1.5 // so that the few lanes reach four standard deviations
	for _, t := range e.Dates {
		if t < until && e.crosses(start{scatter: stretch * math.Sqrt(t), normal: true}, t) {
			return t
		}
	}
	return until
}

// crosses reports whether some lanes that start in a given way are on another side than today's spots of an edge. The edges are those
// of a later date, in any state, or else those that the first state watches today.
func (e *engine) crosses(s start, at float64) bool {
	const n = 256
	w := e.walkers[0]
	defer w.rewind(w.mark)
	sides := func(s start) (all []float64) {
		w.begin(e.fine, n, e.seed, s)
		for i := range e.states {
			if in := &e.states[i]; at > 0 && in.First <= at+e.Near || i == len(e.states)-1 {
				all = append(all, w.sides(in, at)...)
			}
		}
		return all
	}
	return !slices.Equal(sides(start{}), sides(s))
}

// sides returns numbers that change if a lane of the batch crosses an edge that a state has at a time. Where a party
// decides, the edge may be anywhere, and so they are the spots themselves.
func (w *walker) sides(in *state, at float64) (all []float64) {
	l, c, some := &w.batch, w.on(&w.batch, 0, 0), w.every(w.batch.len())
	if c.now = at; at == 0 {
		all = w.pieces(in.coupon, l.columns[underlying], at)
	}
	for _, r := range in.rights {
		if r != nil && at > 0 && !r.frequent && slices.ContainsFunc(r.Dates, func(t float64) bool { return w.Same(t, at) }) {
			all = append(all, l.columns[underlying]...)
		}
	}
	for j := range in.triggers {
		t := &in.triggers[j]
		if _, watched := w.Watches(t.Barrier, at); !watched || at > 0 && t.schedule == nil && !w.Same(at, t.start) && !w.Same(at, t.end) {
			continue
		}
		spot := w.watched(t.watch, in, l, some, at)
		if all = appendSigns(all, w.eval(t.condition, l, some, spot, at)); t.HasLevel() {
			all = append(all, c.beyond(t, t.side, some, spot)...)
		}
		if at == 0 {
			continue
		}
		for _, f := range append([]*formula{t.pay}, t.set...) {
			all = append(all, w.pieces(f, spot, at)...)
		}
		if t.By != products.Automatic && !t.frequent && !t.HasLevel() {
			all = append(all, spot...)
		}
	}
	return all
}

// pieces returns numbers that change if a lane of the batch moves to another smooth piece of a formula.
func (w *walker) pieces(f *formula, spot []float64, at float64) (all []float64) {
	if f == nil {
		return nil
	}
	some := w.every(w.batch.len())
	switches, known := expression.Switches(f.Expr, false)
	if !known && at > 0 { // any change may be an edge
		return w.eval(f, &w.batch, some, spot, at)
	}
	for _, g := range switches {
		values := w.eval(newFormula(g), &w.batch, some, spot, at)
		kernel.MaxRow(values, values, w.eval(nil, &w.batch, some, nil, at))
		all = appendSigns(all, values)
	}
	return all
}

func appendSigns(all, values []float64) []float64 {
	for _, x := range values {
		all = append(all, float64(cmp.Compare(x, 0)))
	}
	return all
}
