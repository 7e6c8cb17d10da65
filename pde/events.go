package pde

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Events is all of a job but its steps, for a solver with a further dimension that takes those itself, as
// package adi does. A layer is a field at one node of its axis. The methods act on a line, which has the values of
// each layer at each node. Events serves one goroutine at a time.
type Events struct {
	batch batch
	task  *task
	line  [][]float64
}

// NewEvents checks a job, which must have no clock.
func NewEvents(job Job) (*Events, error) {
	if err := job.validate(); err != nil {
		return nil, err
	}
	for i := range job.Problem.Fields {
		if slices.ContainsFunc(job.Problem.Fields[i].Links, func(l Link) bool { return hasClock(&l.Barrier) }) {
			return nil, fmt.Errorf("%w: a clock with a second factor", ErrUnsupported)
		}
	}
	if job.Axis == nil {
		job.Axis = func(int, int) Axis { return nil } // so that it is a network
	}
	e := new(Events)
	e.batch.open(new(Solver), []*Job{&job})
	e.task = e.batch.live[0]
	e.task.net.own = e.own
	return e, nil
}

// own is the walker's view of the line.
func (e *Events) own(layers *axisSpan, offset int) (sum float64) {
	const stencil = 4 // nodes to either side
	p := &e.task.net.point
	for k, weight := range layers.weights[:layers.count] {
		ln, values := e.task.fields[offset+layers.first+k], e.line[offset+layers.first+k]
		switch {
		case p.cell < 0:
			node, _ := nearest(ln.x, p.x)
			for j := max(node-stencil, 0); j <= min(node+stencil, ln.last); j++ {
				ln.values.now[ln.row(j)][ln.index] = values[j]
			}
			sum += weight * ln.at(ln.values.now, p)
		case p.share == 0:
			sum += weight * values[p.cell]
		default:
			sum += weight * (values[p.cell] + p.share*(values[p.cell+1]-values[p.cell]))
		}
	}
	return sum
}

// Err returns the first error that any method has met.
func (e *Events) Err() error { return e.task.err }

// Order returns the layers, each after those on which it depends between dates, and whether a cycle prevents that.
func (e *Events) Order() (layers []int, cyclic bool) {
	n := e.task.net
	for i := range n.layers {
		layers = append(layers, i)
	}
	slices.SortStableFunc(layers, func(a, b int) int { return cmp.Compare(n.layers[a].depth, n.layers[b].depth) })
	return layers, n.cyclic
}

// Layer is the terms of one in the present period.
type Layer struct {
	// Field has the links that are chosen in its obstacles, and those that fire at random in its source and in Decay.
	*Field
	Decay boundary.Func
	// Index is that of the problem's field.
	Index int
	// Awake says that it is needed, and Coupled that its obstacles or its source read the line.
	Awake, Coupled bool
	// Levels are those of the links that fire at once.
	Levels []*boundary.Barrier
}

// Layer returns the terms of one.
func (e *Events) Layer(i int) Layer {
	ln := e.task.fields[i]
	l := Layer{Field: ln.terms, Decay: ln.layer.decay, Index: ln.field, Awake: !ln.asleep}
	for k := range ln.terms.Links {
		link := &ln.terms.Links[k]
		l.Coupled = l.Coupled || !link.Barrier.Discrete() && !link.immediate() && link.To != Nowhere
		if _, watched := ln.Watches(&link.Barrier, ln.middle()); watched && link.Barrier.HasLevel() && link.immediate() && ln.allows(link) {
			l.Levels = append(l.Levels, &link.Barrier)
		}
	}
	return l
}

// MoveTo sets the time, within a period of the time mesh, and returns where the nodes are
// then. The caller must not change them.
func (e *Events) MoveTo(period int, t float64) []float64 {
	tk := e.task
	tk.periodIndex, tk.period = period, tk.job.Times.Period(period)
	if tk.time = tk.inside(t); tk.job.Frame.Moves() {
		tk.moveNodes(tk.time)
	}
	return tk.x
}

// Cross takes lines from just after the end of the period to just before.
func (e *Events) Cross(lines [][][]float64) {
	date := e.task.event()
	date.wake()
	for j, line := range lines {
		if e.line = line; j == 0 || date.t < date.Horizon {
			e.batch.crossLayers(date)
		}
		crossed := date.net.crossed
		for i, ln := range date.fields {
			if !ln.asleep {
				crossed = crossed[copy(line[i], crossed):]
			}
		}
	}
	for _, ln := range date.fields {
		if !ln.asleep {
			date.moveAlong(ln)
		}
	}
	date.net.now.reset(-1, false, len(date.net.sheets))
}

// Sample sets dst to one of a layer's terms on a line. At a jump, an obstacle has its
// tighter side, and any other term its mean.
func (e *Events) Sample(dst []float64, layer int, line [][]float64, term Term, f boundary.Func) {
	ln, s := e.task.fields[layer], &e.batch.scratch
	if e.line = line; term == TermFloor || term == TermCeiling {
		s.bound(ln, term, f)
	} else {
		s.sample(ln, term, f, ln.x, ln.time, true)
		s.collapse(ln.x)
	}
	copy(dst, s.left)
}

// Enter returns the value of entering a layer at x, on a line.
func (e *Events) Enter(layer int, line [][]float64, x float64) float64 {
	e.line = line
	return e.task.fields[layer].entering(x, e.task.time)
}

// Bounds returns a layer's continuous obstacles at x, on a line. They may be infinite.
func (e *Events) Bounds(layer int, line [][]float64, x float64) (floor, ceiling float64) {
	f := e.task.fields[layer].terms
	if e.line, floor, ceiling = line, math.Inf(-1), math.Inf(1); f.Floor.Continuous() {
		floor = f.Floor.Value.At(x, e.task.time)
	}
	if f.Ceiling.Continuous() {
		ceiling = f.Ceiling.Value.At(x, e.task.time)
	}
	return floor, ceiling
}

// Integrate sets dst to the problem's Integral of a layer on a line.
func (e *Events) Integrate(dst []float64, layer int, line [][]float64) {
	ln, b, values := e.task.fields[layer], &e.batch, line[layer]
	if e.line = line; slices.ContainsFunc(ln.terms.Links, func(l Link) bool { return l.immediate() }) {
		ln.enterNetwork(&b.current, ln.values)
		b.current.collapse(ln.x)
		values = b.current.left
	}
	b.integral = resized(b.integral, ln.operator.Work())
	ln.operator.Apply(dst, values, b.integral)
}

// SetRates gives the last solution the derivatives in time of its line, in place of those from the problem's
// own equation, which lacks the terms of the further dimension.
func (e *Events) SetRates(rates [][]float64) {
	for i, layer := range rates {
		copy(e.batch.solution.fields[i].rates, layer)
	}
}

// Solution returns a line as a solution at time t, which is valid until the next call.
func (e *Events) Solution(t float64, line [][]float64) *Solution {
	b, tk := &e.batch, e.task
	e.line = line
	tk.assemble()
	for _, sys := range b.systems {
		sys.wake()
		for _, ln := range sys.live {
			ln.scatter(ln.values.now, line[tk.net.sheets[ln.field].first+ln.layer.node])
			b.load(ln, newPeriod)
		}
	}
	if b.nonlocal {
		b.integrate(true)
	}
	b.solution.read(tk, t, t)
	return &b.solution
}
