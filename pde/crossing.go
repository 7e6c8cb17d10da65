package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// crossNetwork is cross for a network. Each layer that is needed in the new period is found from
// the layers of the last, whose axes may be others.
func (b *batch) crossNetwork(e event) {
	n, nodes := e.net, len(e.x)
	e.wake()
	b.crossLayers(e)
	// A clock's layers read their own values and their field's, and are read by nothing.
	for _, c := range e.clocks {
		b.crossTimers(c, e)
	}
	crossed := n.crossed
	for _, ln := range e.fields {
		if !ln.asleep {
			ln.scatter(ln.values.now, crossed)
			crossed = crossed[nodes:]
			e.moveAlong(ln)
		}
	}
	n.now.reset(-1, false, len(n.sheets))
}

// wake begins the crossing of a date, and finds the layers that are needed before it.
func (e event) wake() {
	n := e.net
	n.on.reset(e.t, true, len(n.sheets)).after = nil
	if e.t != e.Horizon {
		n.on.after = n.after.reset(e.After(e.t), false, len(n.sheets))
	}
	n.when = e.After(e.t)
	for _, ln := range e.fields {
		if terms := ln.layer; terms.tenants != nil && terms.tenants[e.periodIndex] != terms.index {
			terms.index, terms.variable = terms.tenants[e.periodIndex], math.NaN() // for moveAlong to bind
			ln.field = terms.index
		}
		axis := n.axisIn(ln.field, e.periodIndex)
		if ln.asleep = !e.problem.Fields[ln.field].livesAt(e.middle(), e.Horizon) || axis != nil && ln.layer.node >= axis.count(); ln.asleep {
			e.work.NodeSteps -= int64(len(e.x) * e.period.Steps)
		}
	}
}

// crossLayers leaves in crossed the values of the layers that are awake.
func (b *batch) crossLayers(e event) {
	n := e.net
	n.crossed = n.crossed[:0]
	for _, ln := range e.fields {
		if !ln.asleep {
			n.crossed = append(n.crossed, b.crossLayer(ln, e, n.axisIn(ln.field, e.periodIndex).at(ln.layer.node, e.problem.Variable))...)
		}
	}
}

// at returns a node of the axis, or the given value if there is no axis.
func (a Axis) at(node int, otherwise float64) float64 {
	for _, piece := range a {
		if node < len(piece) {
			return piece[node]
		}
		node -= len(piece)
	}
	return otherwise
}

// moveAlong puts a layer at its node of the new period's axis.
func (tk *task) moveAlong(ln *lane) {
	n, terms := tk.net, ln.layer
	axis, sh := n.axisIn(ln.field, tk.periodIndex), &n.sheets[ln.field]
	if axis == nil {
		return
	}
	if terms.node == 0 {
		sh.axis = newInterpolant(axis, tk.problem.LogVariable)
	}
	if variable := sh.axis.nodes[terms.node]; variable != terms.variable {
		terms.variable = variable
		tk.bind(terms)
	}
}

// crossLayer returns a layer's values just before a date, within its own obstacles.
func (b *batch) crossLayer(ln *lane, e event, variable float64) []float64 {
	w, f := &e.net.walker, &e.problem.Fields[ln.field]
	var bounds [2]reading
	for i, o := range [...]*boundary.Obstacle{f.Ceiling, f.Floor} {
		if o.Continuous() {
			bounds[i] = w.reading(&o.Value, e.Before(e.t))
		}
	}
	from := step{field: ln.field, variable: variable, timed: w.timer != nil}
	e.net.cells.project(&b.current, e.x, ln.first, ln.last, func(cell int, share float64) outcome {
		before := e.point(cell, share)
		if w.point = before; e.drops() {
			w.point = point{x: max(e.dropped(before.x), 0), cell: -1}
		}
		o := w.walk(&e.net.on, from)
		if w.point = before; bounds[0].f != nil || bounds[1].f != nil {
			w.bound(&o, &bounds, &from)
		}
		return o
	})
	e.fail(w.err)
	e.collapse(&b.current)
	return b.current.left
}

// crossTimers takes the layers of a clock across a date.
func (b *batch) crossTimers(c *clock, e event) {
	if c.lane.asleep = c.owner.asleep; c.lane.asleep {
		return
	}
	var due layer
	if c.running() {
		due = c.push(e.t, 2*c.periodIndex+1)
	}
	for _, l := range c.layers {
		e.net.timer = &timer{c, l.lane, l.values, l == due, e.After(e.t)}
		l.lane.scatter(l.values.now, b.crossLayer(c.lane, e, e.net.axisIn(c.lane.field, e.periodIndex).at(c.lane.layer.node, e.problem.Variable)))
	}
	e.net.timer = nil
}

// runsAt reports whether the clock goes on at x.
func (t *timer) runsAt(x float64) bool {
	b := &t.link.Barrier
	return !t.due && (b.Kind == boundary.Wait || b.Reached(x, t.t))
}

// point returns the place that is a share of the way across a cell.
func (tk *task) point(cell int, share float64) point {
	if share == 0 {
		return point{x: tk.x[cell], cell: cell}
	}
	return point{tk.x[cell] + share*(tk.x[cell+1]-tk.x[cell]), cell, share}
}

// ownValue is the walker's view of the lanes.
func (tk *task) ownValue(layers *axisSpan, offset int) (sum float64) {
	p, lanes := &tk.net.point, tk.fields[offset+layers.first:][:layers.count]
	if p.cell >= 0 && p.share == 0 {
		for k, ln := range lanes {
			sum += layers.weights[k] * ln.values.latest[ln.row(p.cell)][ln.index&(kernel.Lanes-1)]
		}
		return sum
	}
	for k, ln := range lanes {
		sum += layers.weights[k] * ln.at(ln.values.latest, p)
	}
	return sum
}

// at returns a solution at a point. Within a known cell it is taken to be linear, which is good
// enough for finding a break there.
func (ln *lane) at(values []row, p *point) float64 {
	if p.cell < 0 {
		return ln.interpolate(values, p.x, ln.net.when)
	}
	r := ln.row(p.cell)
	value := values[r][ln.index]
	if p.share != 0 {
		value += p.share * (values[r+ln.dir][ln.index] - value)
	}
	return value
}
