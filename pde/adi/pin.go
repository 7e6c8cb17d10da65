package adi

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
)

// pin is a Dirichlet column: a continuously watched level, or an edge with given values.
// Beyond an up or down level the nodes go on solving the equation, but no other reads them.
type pin struct {
	barrier *boundary.Barrier // nil at an edge
	edge    *boundary.Edge
	// In the middle of the step it is at this place, which this node stands for.
	at   float64
	node int
	// These hold its value on each line at the step's end and start, and their difference.
	values, before, changes []float64
}

// findPins lists what is watched in a new period.
func (f *field) findPins(r *run) {
	f.watched, f.pins = f.watched[:0], f.pins[:0]
	add := func(b *boundary.Barrier, e *boundary.Edge, node int) {
		if n := len(f.watched); n < cap(f.watched) && f.watched[:n+1][n].values != nil {
			f.watched = f.watched[:n+1]
		} else {
			take := func() []float64 { return r.solver.memory.floats(r.ny) }
			f.watched = append(f.watched, pin{values: take(), before: take(), changes: take()})
		}
		p := &f.watched[len(f.watched)-1]
		p.barrier, p.edge, p.node = b, e, node
	}
	for _, b := range f.Levels {
		node, _ := nearest(r.solution.X, b.Level.At(0, r.solution.t))
		add(b, nil, node)
	}
	if f.Left.Kind == boundary.Dirichlet {
		add(nil, &f.Left, 0)
	}
	if f.Right.Kind == boundary.Dirichlet {
		add(nil, &f.Right, r.nx-1)
	}
}

// placePins gives a node to each pin that is on the mesh in the middle of a step, and
// reports whether any may have moved. The nodes that it has passed take its value.
func (f *field) placePins(r *run, t float64) (moved bool) {
	x := r.middle
	f.pins = f.pins[:0]
	for i := range f.watched {
		p := &f.watched[i]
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
		if !(p.at >= x[0] && p.at <= x[r.nx-1]) || f.pinAt(p.node) != nil {
			continue
		}
		if f.pins = append(f.pins, p); !on {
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

func (f *field) pinAt(node int) *pin {
	for _, p := range f.pins {
		if p.node == node {
			return p
		}
	}
	return nil
}

// liveSide returns 1 if the field lives above the pin, −1 if below, and 0 if on both sides.
func (p *pin) liveSide() int {
	switch {
	case p.barrier == nil || p.barrier.Kind == boundary.Touch:
		return 0
	case p.barrier.Kind == boundary.Up:
		return -1
	}
	return 1
}

// readPins finds the pins' values. Whoever may stop does so just short of a level if that is
// better, so they lie between the obstacles on the live side.
func (f *field) readPins(r *run) {
	x, t := r.solution.X, r.solution.t
	for i := range f.watched {
		p := &f.watched[i]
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
		live := beside(at, float64(p.liveSide()))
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

// endPeriod gives each node that has stood for a level between nodes its own value again.
func (f *field) endPeriod(r *run) {
	x := r.solution.X
	for _, p := range f.pins {
		next := p.node + p.liveSide()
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
