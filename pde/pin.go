package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// pin is a row whose value is given: by a continuously watched barrier, or by an
// edge. It cuts the band in two. Beyond an up or down barrier the rows go on
// solving the equation, but nothing reads them.
type pin struct {
	barrier *boundary.Barrier // nil at an edge
	edge    *boundary.Edge
	// moving says that the level is not on a node throughout the period, so that at
	// each stage the nearest node is moved to it.
	moving bool
	row    int // −1 while the level is off the mesh
	at     float64
	value  float64
	// clearance is how far the value was above the floor at the last stage.
	clearance float64

	// A wired pin's value is offset plus one row of another band, if any.
	wired  bool
	offset float64
	from   *sheet
	tap    int

	saved savedRows
}

// savedRows is what a moving pin has overwritten.
type savedRows struct {
	sub, diag, super [3]float64
	floor, ceiling   float64
}

// findPins lists the pins of the lane's new period.
func (b *batch) findPins(bd *band, ln *lane) {
	f, v := &ln.problem.Fields[bd.field], &bd.views[ln.index]
	v.pins = v.pins[:0]
	middle := (ln.period.Start + ln.period.End) / 2
	for i := range f.Links {
		barrier := &f.Links[i].Barrier
		if _, watched := ln.watches(barrier, middle); !(watched && immediate(barrier)) && (bd.clock == nil || i != v.link) {
			continue
		}
		level, fixed := barrier.Level.AsConstant()
		node, on := ln.job.nodeOf(barrier.Level, ln.period.Start, ln.period.End)
		if on && (node < v.first || node > v.last) || fixed && !ln.job.Frame.Moves() && (level < ln.x[v.first] || level > ln.x[v.last]) {
			continue
		}
		p := pin{barrier: barrier, moving: !on, at: barrier.Level.At(0, middle)}
		if on {
			p.row = v.row(node)
			b.wire(&p, bd, ln, node, middle)
		}
		v.add(p)
	}
	if f.Left.Kind == boundary.Dirichlet && v.first == 0 {
		v.add(pin{edge: &f.Left, row: v.row(v.first)})
	}
	if f.Right.Kind == boundary.Dirichlet && v.last == len(ln.x)-1 {
		v.add(pin{edge: &f.Right, row: v.row(v.last)})
	}
}

func (v *view) add(p pin) {
	if p.moving || !slices.ContainsFunc(v.pins, func(q pin) bool { return !q.moving && q.row == p.row }) {
		v.pins = append(v.pins, p)
	}
}

// wire connects a pin straight to its source, if that stays the same all period.
func (b *batch) wire(p *pin, bd *band, ln *lane, node int, t float64) {
	d := ln.follow(ln.problem, bd.field, p.at, t)
	if !d.fixed {
		return
	}
	p.wired, p.offset = true, ln.checked(bd.field, TermLinkValue, p.at, t, d.value)
	if d.field != Nowhere {
		source := b.fields[d.field]
		p.from, p.tap = source.sheets[0], source.views[ln.index].row(node)
	}
}

// fixPins makes identities of the rows of the pins that do not move.
func (bd *band) fixPins(l int) {
	v := &bd.views[l]
	for i := range v.pins {
		if p := &v.pins[i]; !p.moving {
			bd.sub[p.row][l], bd.diag[p.row][l], bd.super[p.row][l] = 0, 0, 0
			if bd.cushion != nil {
				bd.cushion[p.row][l] = 0
			}
			for side, end := range [...]int{v.first, v.last} {
				if p.row == v.row(end) {
					v.edges[side] = edgeTerm{}
				}
			}
		}
	}
}

// boundPins reads an obstacle that jumps on an up or down level from the side on which
// the field lives, since the far side is never reached.
func (bd *band) boundPins(ln *lane) {
	f, v := &ln.problem.Fields[bd.field], &bd.views[ln.index]
	for i := range v.pins {
		p := &v.pins[i]
		if p.moving || p.barrier == nil || p.barrier.Kind == boundary.Touch || p.barrier.Parisian > 0 {
			continue
		}
		level := p.barrier.Level.At(0, ln.time)
		live := level + hair(level)/10
		if p.barrier.Kind == boundary.Up {
			live = level - hair(level)/10
		}
		if bd.floor != nil && breaksAt(f.Floor.Value, level) {
			v.loosened = true
			bd.floor[p.row][ln.index] = max(f.Floor.Value.At(level, ln.time), f.Floor.Value.At(live, ln.time))
		}
		if bd.ceiling != nil && breaksAt(f.Ceiling.Value, level) {
			v.loosened = true
			bd.ceiling[p.row][ln.index] = min(f.Ceiling.Value.At(level, ln.time), f.Ceiling.Value.At(live, ln.time))
		}
	}
}

// setPins finds the value of each pin at this stage, and moves those that move.
func (b *batch) setPins(bd *band, ln *lane) {
	v, l := &bd.views[ln.index], ln.index
	for i := range v.pins {
		switch p := &v.pins[i]; {
		case p.wired:
			p.value = p.offset
			if p.from != nil {
				p.value += p.from.latest[p.tap][l]
			}
		case p.edge != nil:
			p.at = ln.x[v.node(p.row)]
			p.value = ln.checked(bd.field, TermEdge, p.at, ln.time, p.edge.Value.At(p.at, ln.time))
		default:
			if p.at = ln.checked(bd.field, TermLevel, 0, ln.time, p.barrier.Level.At(0, ln.time)); p.moving {
				bd.move(p, ln)
			}
			if p.row >= 0 {
				p.value = b.entering(ln, bd.field, p.at, ln.time)
			}
		}
		if p := &v.pins[i]; bd.floor != nil && p.row >= 0 {
			p.raise(ln, bd.floor[p.row][l])
		}
	}
}

// raise lifts a pin to the floor, below which it would be a second region of
// contact. If it crosses the floor between dates, its value has a kink in time,
// which the steps miss by about the amount added to the lane's roughness.
func (p *pin) raise(ln *lane, floor float64) {
	clearance := p.value - floor
	if clearance*p.clearance < 0 {
		ln.roughness += math.Abs(clearance-p.clearance) * ln.step / (ln.time + ln.step) / 2
	}
	if p.clearance = clearance; clearance < 0 {
		p.value = floor
	}
}

// entering returns the latest value of entering a field at (x, t).
func (b *batch) entering(ln *lane, field int, x, t float64) float64 {
	d := ln.follow(ln.problem, field, x, t)
	value := ln.checked(field, TermLinkValue, x, t, d.value)
	if d.field == Nowhere {
		return value
	}
	bd := b.fields[d.field]
	return value + bd.interpolate(ln, bd.sheets[0].latest, x, t)
}

// interpolate returns a sheet's value at x, from nodes on x's side of every barrier.
func (bd *band) interpolate(ln *lane, values []row, x, t float64) float64 {
	const points = 4
	v := &bd.views[ln.index]
	node, on := nearest(ln.x, x)
	if on && node >= v.first && node <= v.last {
		return values[v.row(node)][ln.index]
	}
	lo, hi := ln.between(&ln.problem.Fields[bd.field], ln.x, v.first, v.last, x, t)
	if ln.x[node] > x {
		node--
	}
	lo = max(min(node-points/2+1, hi-points+1), lo)
	hi = min(lo+points-1, hi)
	if x < ln.x[lo] && lo == 0 || x > ln.x[hi] && hi == len(ln.x)-1 {
		lo, hi = max(lo, min(node, hi-1)), min(hi, max(node, lo)+1) // off the mesh, go straight on
	}
	var y [points]float64
	for j := lo; j <= hi; j++ {
		y[j-lo] = values[v.row(j)][ln.index]
	}
	value, _, _ := grid.Interpolate(ln.x[lo:hi+1], y[:hi-lo+1], x, points)
	return value
}

// between narrows the nodes first to last to those that no barrier watched
// continuously at t parts from the point. It keeps at least one.
func (c timeline) between(f *Field, x []float64, first, last int, at, t float64) (lo, hi int) {
	lo, hi = first, last
	for i := range f.Links {
		b := &f.Links[i].Barrier
		if _, watched := c.watches(b, t); !watched || b.Discrete() {
			continue
		}
		level := b.Level.At(0, t)
		node, on := nearest(x, level)
		if above := at > level || at == level && b.Kind == boundary.Down; above {
			if !on && x[node] < level {
				node++
			}
			lo = min(max(lo, node), hi)
		} else {
			if !on && x[node] > level {
				node--
			}
			hi = max(min(hi, node), lo)
		}
	}
	return lo, hi
}
