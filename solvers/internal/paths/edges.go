package paths

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// An edge is where what a contract does is not smooth in the spots: a level, the edge of a condition, or a kink or a jump in
// a payment. By today it has been smoothed over the distance that the spots diffuse before it, and a bump must resolve that.

// leastVol returns the least volatility of any portfolio of the log spots. A move of them all in proportion is as
// unlikely as such a move of one asset with that volatility.
func (e *engine) leastVol() float64 {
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
	if weights.SolveVec(covariance, mat.NewVecDense(n, slices.Repeat([]float64{1}, n))) != nil {
		return least
	}
	return max(1/math.Sqrt(mat.Sum(&weights)), least)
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

// sides returns numbers that change if a lane of the batch crosses an edge that a state has at a time.
func (w *walker) sides(in *state, at float64) (all []float64) {
	l, c, some := &w.batch, w.on(&w.batch, 0, 0), w.every(w.batch.len())
	c.now = at
	add := func(f *formula, spot []float64, truth bool) {
		for _, x := range w.eval(f, l, some, spot, at) {
			if all = append(all, 0); x > 0 || truth && x != 0 {
				all[len(all)-1] = 1
			}
		}
	}
	addSwitches := func(f *formula, spot []float64) {
		if f == nil {
			return
		}
		switches, known := expression.Switches(f.Expr, false)
		for _, g := range switches {
			add(newFormula(g), spot, false)
		}
		if !known && at > 0 { // any change may be an edge
			all = append(all, w.eval(f, l, some, spot, at)...)
		}
	}
	spot := l.columns[underlying]
	if at == 0 {
		addSwitches(in.coupon, spot)
	}
	for _, r := range in.rights {
		if r != nil && at > 0 && !r.frequent && slices.ContainsFunc(r.Dates, func(t float64) bool { return w.Same(t, at) }) {
			all = append(all, spot...) // its boundary may be anywhere
		}
	}
	for j := range in.triggers {
		t := &in.triggers[j]
		if _, watched := w.Watches(t.Barrier, at); !watched || at > 0 && t.schedule == nil && !w.Same(at, t.start) && !w.Same(at, t.end) {
			continue
		}
		spot := w.watched(t.watch, in, l, some, at)
		if add(t.condition, spot, true); t.HasLevel() {
			all = append(all, c.beyond(t, t.side, some, spot)...)
		}
		for k := 0; at > 0 && k <= len(t.set); k++ {
			addSwitches(append([]*formula{t.pay}, t.set...)[k], spot)
		}
		if at > 0 && t.By != products.Automatic && !t.frequent && !t.HasLevel() {
			all = append(all, spot...)
		}
	}
	return all
}
