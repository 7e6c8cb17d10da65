package adi

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// column is a Dirichlet column of the mesh: a continuously watched level, or an edge with given values. Beyond an up or
// down level the nodes go on solving the equation, but nothing reads them.
type column struct {
	barrier *boundary.Barrier // nil at an edge
	edge    *boundary.Edge
	// at is its place in the middle of the step, and node is the nearest, which is moved there.
	at   float64
	node int
	live int // 1 if the solution is needed only above the column, −1 if only below it, or else 0
	// These hold its value on each line at the step's end and start, and their difference.
	values, before, changes []float64
}

// findColumns lists the Dirichlet columns of a new period.
func (f *field) findColumns(r *run) {
	f.watched, f.columns = f.watched[:0], f.columns[:0]
	add := func(b *boundary.Barrier, e *boundary.Edge, node, live int) {
		p, mem := arena.Reuse(&f.watched), &r.solver.memory
		if p.values == nil {
			p.values, p.before, p.changes = mem.floats(r.ny), mem.floats(r.ny), mem.floats(r.ny)
		}
		p.barrier, p.edge, p.node, p.live = b, e, node, live
	}
	for _, b := range f.Levels {
		node, _ := nearest(r.solution.X, b.Level.At(0, r.solution.t))
		add(b, nil, node, nodal.Bit(b.Kind == boundary.Down)-nodal.Bit(b.Kind == boundary.Up))
	}
	if f.Left.Kind == boundary.Dirichlet {
		add(nil, &f.Left, 0, 0)
	}
	if f.Right.Kind == boundary.Dirichlet {
		add(nil, &f.Right, r.nx-1, 0)
	}
}

// placeColumns gives a node to each column that is on the mesh in the middle of a step, and reports whether any may have
// moved. The nodes that a column has passed take its value.
func (f *field) placeColumns(r *run, t float64) (moved bool) {
	x := r.middle
	f.columns = f.columns[:0]
	for _, p := range f.watched {
		copy(p.before, p.values)
		last, on := p.node, true
		if p.barrier != nil {
			p.at = r.checked(f.Index, pde.TermLevel, 0, t, p.barrier.Level.At(0, t))
			p.node, on = nearest(x, p.at)
			moved = moved || p.barrier.Level.VariesInTime()
		}
		if on {
			p.at = x[p.node]
		}
		if !(p.at >= x[0] && p.at <= x[r.nx-1]) || f.columnAt(p.node) != nil {
			continue
		}
		if f.columns = append(f.columns, p); !on {
			r.solution.Work.Irregular++
		}
		for node := min(last, p.node); node <= max(last, p.node); node++ {
			for j, value := range p.values {
				*f.u.at(node, j) = value
			}
		}
	}
	return moved
}

func (f *field) columnAt(node int) *column {
	for _, p := range f.columns {
		if p.node == node {
			return p
		}
	}
	return nil
}

// readColumns finds the columns' values. A party with the right to stop does so just short of a level if that is better,
// so the values are kept between the obstacles on the live side.
func (f *field) readColumns(r *run) {
	x, t := r.solution.X, r.solution.t
	for _, p := range f.watched {
		at := x[p.node]
		if p.barrier == nil {
			value := r.checked(f.Index, pde.TermEdge, at, t, p.edge.Value.At(at, t))
			for j := range p.values {
				p.values[j] = value
			}
		} else {
			at = min(max(p.barrier.Level.At(0, t), x[0]), x[r.nx-1])
			for j, line := range r.solution.lines {
				p.values[j] = r.events.Enter(f.layer, line, at)
			}
		}
		live := at + float64(p.live)*nodal.Negligible*math.Abs(at)
		var floor, ceiling float64
		for j, value := range p.values {
			if j == 0 || f.Coupled {
				floor, ceiling = r.events.Bounds(f.layer, r.solution.lines[j], live)
			}
			p.values[j] = max(min(value, ceiling), floor)
			p.changes[j] = p.values[j] - p.before[j]
		}
	}
}

// endPeriod gives each node that was moved to a level the value at its own place again.
func (f *field) endPeriod(r *run) {
	x := r.solution.X
	for _, p := range f.columns {
		next := p.node + p.live
		if p.at == r.middle[p.node] || next == p.node || next < 0 || next == r.nx {
			continue
		}
		level := p.barrier.Level.At(0, r.Inside(r.period.Start, r.period.End, r.period.Start))
		share := min(max((x[p.node]-level)/(x[next]-level), -1), 1)
		for j, value := range p.values {
			*f.u.at(p.node, j) = value + share*(*f.u.at(next, j)-value)
		}
	}
}
