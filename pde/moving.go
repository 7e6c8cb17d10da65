package pde

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// move puts the node nearest to a pin's level on that level, for one stage.
func (bd *band) move(p *pin, ln *lane) {
	v, l := &bd.views[ln.index], ln.index
	bd.stale, p.row = true, -1
	if p.at < ln.x[v.first] || p.at > ln.x[v.last] {
		return
	}
	node, on := nearest(ln.x, p.at)
	ln.work.Irregular += int64(bit(!on))
	p.row = v.row(node)
	for i := range 3 {
		r := p.row + i - 1
		if r < 0 || r >= v.count() {
			continue
		}
		sub, diag, super := &bd.sub[r][l], &bd.diag[r][l], &bd.super[r][l]
		p.saved.sub[i], p.saved.diag[i], p.saved.super[i] = *sub, *diag, *super
		switch j := v.node(r); {
		case j == node:
			*sub, *diag, *super = 0, 0, 0
		case j > v.first && j < v.last && *diag != 0:
			toLeft, toRight := ln.x[j]-p.at, ln.x[j+1]-ln.x[j]
			if j < node {
				toLeft, toRight = ln.x[j]-ln.x[j-1], p.at-ln.x[j]
			}
			*sub, *super = stencil(ln.diffusion[j], ln.drift[j], toLeft, toRight)
			*diag = -*sub - *super - ln.decay[j]
			if v.dir < 0 {
				*sub, *super = *super, *sub
			}
		}
	}
	f := &ln.problem.Fields[bd.field]
	if bd.floor != nil {
		p.saved.floor, bd.floor[p.row][l] = bd.floor[p.row][l], f.Floor.Value.At(p.at, ln.time)
	}
	if bd.ceiling != nil {
		p.saved.ceiling, bd.ceiling[p.row][l] = bd.ceiling[p.row][l], f.Ceiling.Value.At(p.at, ln.time)
	}
}

// unmove undoes the stage's moves in a lane, last first.
func (bd *band) unmove(ln *lane) {
	v, l := &bd.views[ln.index], ln.index
	for i := len(v.pins) - 1; i >= 0; i-- {
		p := &v.pins[i]
		if !p.moving || p.row < 0 {
			continue
		}
		for _, s := range bd.sheets {
			v.extend(p, ln, s.latest)
		}
		for k := range 3 {
			if r := p.row + k - 1; r >= 0 && r < v.count() {
				bd.sub[r][l], bd.diag[r][l], bd.super[r][l] = p.saved.sub[k], p.saved.diag[k], p.saved.super[k]
			}
		}
		if bd.floor != nil {
			bd.floor[p.row][l] = p.saved.floor
		}
		if bd.ceiling != nil {
			bd.ceiling[p.row][l] = p.saved.ceiling
		}
	}
}

// extend returns a moved node's value to its own place, and continues the solution
// smoothly over the nodes that the barrier may uncover next, which would otherwise
// start from a kink.
func (v *view) extend(p *pin, ln *lane, values []row) {
	node, l := v.node(p.row), ln.index
	live := 1 // the way, in nodes, to the side that matters
	if kind := p.barrier.Kind; kind == boundary.Touch && ln.x[node] < p.at ||
		kind != boundary.Touch && (kind == boundary.Up) != (p.barrier.Parisian > 0) {
		live = -1
	}
	x, y := [3]float64{p.at}, [3]float64{values[p.row][l]}
	n := 1
	for j := node + live; n < len(x) && j >= v.first && j <= v.last; j += live {
		x[n], y[n] = ln.x[j], values[v.row(j)][l]
		n++
	}
	const stepsAhead = 4 // a step may be three times the last
	reach := p.barrier.Level.At(0, ln.inside(ln.period, ln.time-stepsAhead*ln.step))
	spare := 2
	if p.barrier.Kind == boundary.Touch {
		reach, spare = p.at, 0
	}
	for j := node; j >= v.first && j <= v.last; j -= live {
		values[v.row(j)][l], _, _ = grid.Interpolate(x[:n], y[:n], ln.x[j], n)
		if p.barrier.Kind == boundary.Touch || float64(live)*(reach-ln.x[j]) >= 0 {
			if spare--; spare < 0 {
				return
			}
		}
	}
}
