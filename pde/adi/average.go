package adi

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi/internal/cutcell"
)

// averager finds a field's value just before a date, at the nodes. In each cell where that has a kink or a jump, it
// takes an average.
type averager struct {
	*crossing
	nodes points
	axes  [2][]float64 // of the nodes
	shift *Shift       // of the date, if any
	cells cutcell.Cells

	// The value of the present field can be unsmooth only along the zeros of these switches, or where one of these choices
	// is indifferent. To find them, the links in seen have been visited.
	switches []*Func
	choices  []choice
	seen     []choice
}

// start lists the nodes of a mesh, whose lines are width apart in a plane. Each is moved by a trace, in a direction that no
// curve is likely to take. A node that is exactly on a curve then lies on one side of it, whichever function is asked.
func (a *averager) start(c *crossing, mem *memory, width int) {
	a.crossing = c
	for axis, trace := range [...]float64{1e-10, 0.618e-10} {
		nodes := [...][]float64{c.x, c.y}[axis]
		a.axes[axis] = mem.floats(len(nodes))
		kernel.AffineRow(a.axes[axis], 1, nodes, trace*(nodes[len(nodes)-1]-nodes[0]))
	}
	nx, n := len(c.x), len(c.x)*len(c.y)
	a.nodes = points{mem.floats(n), mem.floats(n), make([]int32, n)}
	for j, y := range a.axes[1] {
		for i, x := range a.axes[0] {
			a.nodes.x[i+j*nx], a.nodes.y[i+j*nx], a.nodes.at[i+j*nx] = x, y, int32(margin+i+j*width)
		}
	}
}

// choice is a link of a field, numbered as for [crossing.gain].
type choice struct{ field, link int }

// average sets the values at the nodes. The levels in kept were also watched before the date, and so are not seen as jumps.
func (a *averager) average(field int, kept []level, values []float64) {
	// Where a gain is so small a share of the largest value, its sign may be the solver's own noise.
	const negligible = 1e-9
	entered := func(p points, values []float64) { a.enter(field, 0, p, values) }
	a.moved(entered, a.nodes, values)
	a.switches, a.choices, a.seen = a.switches[:0], a.choices[:0], a.seen[:0]
	if a.visit(field, 0, kept); len(a.switches)+len(a.choices) == 0 {
		return
	}
	a.cells.Reset(a.axes[0], a.axes[1])
	nodal := a.floats.Push(len(values))
	defer a.floats.Pop(1)
	cut := func(g func(points, []float64), margin float64) {
		a.moved(g, a.nodes, nodal)
		a.cells.Cut(func(x, y, values []float64) { a.moved(g, points{x: x, y: y}, values) }, nodal, margin)
	}
	a.lenient = true
	for _, g := range a.switches {
		cut(func(p points, values []float64) { g.Rows(a.t, p.x, p.y, values) }, 0)
	}
	for _, c := range a.choices {
		cut(func(p points, values []float64) { a.gain(c.field, c.link, p, values) }, negligible*math.Sqrt(kernel.Dot(values, values)/float64(len(values)))+math.SmallestNonzeroFloat64)
	}
	a.lenient = false
	a.cells.Average(func(x, y, values []float64) { a.moved(entered, points{x: x, y: y}, values) }, values)
}

// moved evaluates a function of the date at points as they are before its shift.
func (a *averager) moved(f func(points, []float64), p points, values []float64) {
	if a.shift == nil {
		f(p, values)
		return
	}
	after := points{x: a.floats.Push(len(values)), y: a.floats.Push(len(values))}
	copy(after.x, p.x)
	copy(after.y, p.y)
	a.shift.Move(after.x, after.y)
	f(after, values)
	a.floats.Pop(2)
}

// visit lists the switches and choices of a field from one of its links on. A choice follows those on which it depends.
func (a *averager) visit(field, link int, kept []level) {
	f := &a.problem.Fields[field]
	for link < len(f.Links) && !a.watches(&f.Links[link]) {
		link++
	}
	if slices.Contains(a.seen, choice{field, link}) {
		return
	}
	if a.seen = append(a.seen, choice{field, link}); link >= len(f.Links) {
		a.visitRest(field)
		return
	}
	l := &f.Links[link]
	if a.visit(field, link+1, kept); l.continuous() && a.shift == nil && slices.Contains(kept, level{l.Level, l.Touch}) {
		return
	}
	if a.add(l.Level, l.If, l.Value); l.To != pde.Nowhere {
		a.visit(l.To, l.Resume, nil)
	}
	if l.Choice != pde.Forced && (!l.continuous() || a.ending(l)) {
		a.choices = append(a.choices, choice{field, link})
	}
}

// ending reports whether a continuous choice is not open after the date, so that the solution does not yet meet it smoothly.
func (a *averager) ending(l *Link) bool {
	_, end := l.Window.Bounds(a.Horizon)
	return a.Same(end, a.t)
}

// visitRest is visit once all the links have been tried.
func (a *averager) visitRest(field int) {
	f, final := &a.problem.Fields[field], a.Same(a.t, a.Horizon)
	if final {
		a.add(f.Final)
	}
	for i, o := range [...]*Obstacle{f.Ceiling, f.Floor} {
		if a.holds(o) && (final || !o.continuous()) && !(final && o.Value == f.Final) {
			a.add(o.Value)
			a.choices = append(a.choices, choice{field, len(f.Links) + i})
		}
	}
}

func (a *averager) add(funcs ...*Func) {
	for _, f := range funcs {
		for i := 0; f != nil && i < len(f.Switches); i++ {
			if !slices.Contains(a.switches, f.Switches[i]) {
				a.switches = append(a.switches, f.Switches[i])
			}
		}
	}
}

// source sets the values at the nodes to a field's source, averaged in the same way.
func (a *averager) source(field int, values []float64) {
	f := a.problem.Fields[field].Source
	if a.read(f, field, pde.TermSource, a.nodes, values); len(f.Switches) == 0 {
		return
	}
	a.cells.Reset(a.axes[0], a.axes[1])
	nodal := a.floats.Push(len(values))
	for _, g := range f.Switches {
		g.Rows(a.t, a.nodes.x, a.nodes.y, nodal)
		a.cells.Cut(func(x, y, values []float64) { g.Rows(a.t, x, y, values) }, nodal, 0)
	}
	a.floats.Pop(1)
	a.cells.Average(func(x, y, values []float64) { a.read(f, field, pde.TermSource, points{x: x, y: y}, values) }, values)
}
