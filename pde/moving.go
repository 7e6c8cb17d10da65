package pde

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// move puts the node nearest to a Dirichlet row's level on that level, for one stage.
func (ln *lane) move(d *dirichlet) {
	l := ln.index
	ln.stale, d.row = true, -1
	if d.at < ln.x[ln.first] || d.at > ln.x[ln.last] {
		return
	}
	node, on := nearest(ln.x, d.at)
	ln.work.Irregular += int64(bit(!on))
	d.row = ln.row(node)
	for i := range 3 {
		r := d.row + i - 1
		if r < 0 || r >= ln.count() {
			continue
		}
		sub, diag, super := &ln.sub[r][l], &ln.diag[r][l], &ln.super[r][l]
		d.saved.sub[i], d.saved.diag[i], d.saved.super[i] = *sub, *diag, *super
		switch j := ln.node(r); {
		case j == node:
			*sub, *diag, *super = 0, 0, 0
		case j > ln.first && j < ln.last && *diag != 0:
			toLeft, toRight := ln.x[j]-d.at, ln.x[j+1]-ln.x[j]
			if j < node {
				toLeft, toRight = ln.x[j]-ln.x[j-1], d.at-ln.x[j]
			}
			*sub, *super = kernel.Stencil(ln.diffusion[j], ln.drift[j], toLeft, toRight)
			*diag = -*sub - *super - ln.decay[j]
			if ln.dir < 0 {
				*sub, *super = *super, *sub
			}
		}
	}
	f := ln.terms
	if ln.floor != nil {
		d.saved.floor, ln.floor[d.row][l] = ln.floor[d.row][l], f.Floor.Value.At(d.at, ln.time)
	}
	if ln.ceiling != nil {
		d.saved.ceiling, ln.ceiling[d.row][l] = ln.ceiling[d.row][l], f.Ceiling.Value.At(d.at, ln.time)
	}
}

// unmove undoes the stage's moves in a lane, last first.
func (ln *lane) unmove() {
	l := ln.index
	for i := len(ln.dirichlet) - 1; i >= 0; i-- {
		d := &ln.dirichlet[i]
		if !d.moving || d.row < 0 {
			continue
		}
		for in, v := range ln.solutions {
			in.extend(d, v.latest)
		}
		for k := range 3 {
			if r := d.row + k - 1; r >= 0 && r < ln.count() {
				ln.sub[r][l], ln.diag[r][l], ln.super[r][l] = d.saved.sub[k], d.saved.diag[k], d.saved.super[k]
			}
		}
		if ln.floor != nil {
			ln.floor[d.row][l] = d.saved.floor
		}
		if ln.ceiling != nil {
			ln.ceiling[d.row][l] = d.saved.ceiling
		}
	}
}

// extend returns a moved node's value to its own place, and continues the solution
// smoothly over the nodes that the barrier may uncover next, which would otherwise
// start from a kink.
func (ln *lane) extend(d *dirichlet, values []row) {
	node, l := ln.node(d.row), ln.index
	live := d.live
	if live == 0 {
		live = 1 - 2*int(bit(ln.x[node] < d.at))
	}
	x, y := [3]float64{d.at}, [3]float64{values[d.row][l]}
	n := 1
	for j := node + live; n < len(x) && j >= ln.first && j <= ln.last; j += live {
		x[n], y[n] = ln.x[j], values[ln.row(j)][l]
		n++
	}
	const stepsAhead = 4 // a step may be three times the last
	farthest := d.level.At(0, ln.inside(ln.time-stepsAhead*ln.step))
	spare := 2
	if d.live == 0 {
		farthest, spare = d.at, 0
	}
	// A level that outruns the diffusion uncovers nodes before they have felt any others, so they start from its own value.
	// A parabola is already unstable when the level covers half of one step's diffusion in that step.
	const fastest = 0.25
	if math.Abs(farthest-d.at) > fastest*stepsAhead*math.Sqrt(2*ln.diffusion[node]*ln.step) {
		n = 1
	}
	for j := node; j >= ln.first && j <= ln.last; j -= live {
		values[ln.row(j)][l], _, _ = grid.Interpolate(x[:n], y[:n], ln.x[j], n)
		if d.live == 0 || float64(live)*(farthest-ln.x[j]) >= 0 {
			if spare--; spare < 0 {
				return
			}
		}
	}
}
