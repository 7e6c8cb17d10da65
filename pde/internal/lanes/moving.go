package lanes

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// move puts the node nearest to the level on that level, for one stage (Shortley and Weller 1938).
func (d *dirichlet) move(ln *Lane) {
	m, l := ln.Mesh, ln.Index
	ln.a.stale, d.row = true, -1
	if d.at < m.X[ln.First] || d.at > m.X[ln.Last] {
		return
	}
	node, on := nodal.Nearest(m.X, d.at)
	m.Work.Irregular += int64(nodal.Bit(!on))
	d.row = ln.Row(node)
	for i := range 3 {
		r := d.row + i - 1
		if r < 0 || r >= ln.Count() {
			continue
		}
		sub, diag, super := &ln.a.sub[r][l], &ln.a.diag[r][l], &ln.a.super[r][l]
		d.saved.sub[i], d.saved.diag[i], d.saved.super[i] = *sub, *diag, *super
		switch j := ln.node(r); {
		case j == node:
			*sub, *diag, *super = 0, 0, 0
		case j > ln.First && j < ln.Last && *diag != 0:
			toLeft, toRight := m.X[j]-d.at, m.X[j+1]-m.X[j]
			if j < node {
				toLeft, toRight = m.X[j]-m.X[j-1], d.at-m.X[j]
			}
			*sub, *super = kernel.Stencil(m.Diffusion[j], m.Drift[j], toLeft, toRight)
			*diag = -*sub - *super - m.Decay[j]
			if ln.dir < 0 {
				*sub, *super = *super, *sub
			}
		}
	}
	if ln.floor != nil {
		d.saved.floor, ln.floor[d.row][l] = ln.floor[d.row][l], ln.Terms.Floor.Value.At(d.at, m.Time)
	}
	if ln.a.ceiling != nil {
		d.saved.ceiling, ln.a.ceiling[d.row][l] = ln.a.ceiling[d.row][l], ln.Terms.Ceiling.Value.At(d.at, m.Time)
	}
}

// extend gives a moved node the value at its own place again. It also continues the solution smoothly over the nodes that
// the level may uncover next, which would otherwise start from a kink.
func (d *dirichlet) extend(ln *Lane, values []row) {
	m, node, l := ln.Mesh, ln.node(d.row), ln.Index
	live := d.live
	if live == 0 {
		live = 1 - 2*nodal.Bit(m.X[node] < d.at)
	}
	x, y := [3]float64{d.at}, [3]float64{values[d.row][l]}
	n := 1
	for j := node + live; n < len(x) && j >= ln.First && j <= ln.Last; j += live {
		x[n], y[n] = m.X[j], values[ln.Row(j)][l]
		n++
	}
	const stepsAhead = 4 // a step may be three times the last
	farthest := d.level.At(0, m.Within(m.Time-stepsAhead*m.Step))
	spare := 2
	if d.live == 0 {
		farthest, spare = d.at, 0
	}
	// A level that moves faster than the diffusion uncovers nodes that their neighbours have not yet affected, so those
	// start from the value on the level. Extrapolation by a parabola is already unstable when the level covers half of a
	// standard deviation of one step in that step.
	const fastest = 0.25
	if math.Abs(farthest-d.at) > fastest*stepsAhead*math.Sqrt(2*m.Diffusion[node]*m.Step) {
		n = 1
	}
	for j := node; j >= ln.First && j <= ln.Last; j -= live {
		values[ln.Row(j)][l], _, _ = grid.Interpolate(x[:n], y[:n], m.X[j], n)
		if d.live == 0 || float64(live)*(farthest-m.X[j]) >= 0 {
			if spare--; spare < 0 {
				return
			}
		}
	}
}

// restore undoes a move, once the stage is solved.
func (d *dirichlet) restore(ln *Lane) {
	a, l := ln.a, ln.Index
	for i := range 3 {
		if r := d.row + i - 1; r >= 0 && r < ln.Count() {
			a.sub[r][l], a.diag[r][l], a.super[r][l] = d.saved.sub[i], d.saved.diag[i], d.saved.super[i]
		}
	}
	if ln.floor != nil {
		ln.floor[d.row][l] = d.saved.floor
	}
	if a.ceiling != nil {
		a.ceiling[d.row][l] = d.saved.ceiling
	}
}
