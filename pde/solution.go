package pde

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Solution is every field of a problem at one time. It serves one goroutine at a
// time.
type Solution struct {
	// Time is the solution's time. When a Job is watched, a date comes twice: first
	// with what happens on it, and then just before it.
	Time float64
	// Nodes is the mesh. The caller must not change it.
	Nodes []float64
	// Work is what the solve has cost so far.
	Work Work

	dates   timeline.Line
	problem *Problem
	t       float64 // Time, or just before it
	fields  []fieldValues
	net     *snapshot  // nil unless the problem is a network
	kinks   float64    // the job's roughness
	terms   [4]float64 // scratch for the coefficients at one point
}

// Work is the cost of a solve.
type Work struct {
	// NodeSteps counts nodes times steps, over all fields and clocks.
	NodeSteps int64
	// Solves counts complementarity problems, and Iterations their iterations.
	Solves, Iterations int64
	// Irregular counts the solves whose error is less smooth in the mesh size: those
	// on a ceiling, with a second region of contact, or with a level between nodes.
	Irregular int64
}

// Point is a field's value at a point, and its derivatives there.
type Point struct {
	Value, Slope, Curvature float64
	// Rate is the derivative in time.
	Rate float64
}

type fieldValues struct {
	first, last int
	origin      int // the end from which the sweeps begin
	values      []float64
	contact     []int8    // at each node: onFloor, onCeiling or 0
	rates       []float64 // in a network, the derivative in time
	integral    []float64 // empty if the problem has none
}

const (
	onFloor   = 1
	onCeiling = -1
)

// read copies a job's fields into the solution.
func (u *Solution) read(tk *task, label, t float64) {
	if tk.job.Frame.Moves() {
		tk.moveNodes(t)
	}
	u.Time, u.Nodes, u.Work, u.dates, u.problem, u.t = label, tk.x, tk.work, tk.Line, tk.problem, t
	u.fields, u.kinks = resized(u.fields, len(tk.fields)), tk.roughness
	for _, c := range tk.clocks {
		for _, ln := range c.lane.copies {
			u.Work.addSolves(ln)
		}
	}
	for i, ln := range tk.fields {
		u.Work.addSolves(ln)
		f := &u.fields[i]
		f.first, f.last, f.origin = ln.first, ln.last, ln.origin
		f.values, f.contact = resized(f.values, len(ln.x)), resized(f.contact, len(ln.x))
		if u.Work.NodeSteps += int64(ln.count()) * ln.stepsTaken; ln.asleep {
			clear(f.values)
			clear(f.contact)
			continue
		}
		if f.integral = f.integral[:0]; tk.operator != nil {
			f.integral = resized(f.integral, len(ln.x))
			ln.gather(f.integral, ln.values.integral.latest)
		}
		if !f.read(ln) {
			ln.fail(errors.New("the solution overflowed"))
		}
	}
	if u.net = nil; tk.net != nil {
		u.readNetwork(tk)
	}
}

func (w *Work) addSolves(ln *lane) {
	if n := ln.solves[ln.index]; ln.bounded() {
		w.Solves, w.Iterations = w.Solves+n, w.Iterations+n
	}
}

// read copies a field's lane, and reports whether it is finite.
func (f *fieldValues) read(ln *lane) bool {
	values, contact := f.values[ln.first:ln.last+1], f.contact[ln.first:ln.last+1]
	l, dir, now, sum := ln.index&(kernel.Lanes-1), ln.dir, ln.values.now, 0.0
	for j, r := 0, ln.row(ln.first); j < len(values); j, r = j+1, r+dir {
		value := now[r][l]
		if value < 1e50*kernel.SubnormalGuard && value > -1e50*kernel.SubnormalGuard {
			value = 0
		}
		values[j], sum = value, sum+value
	}
	clear(contact)
	mark := func(bound []row, side int8) {
		// Values interpolated between clocks lie on an obstacle only to rounding.
		for j, r := 0, ln.row(ln.first); j < len(contact); j, r = j+1, r+dir {
			if value := now[r][l]; float64(side)*(value-bound[r][l]) <= rounding*math.Abs(value) {
				contact[j] = side
			}
		}
	}
	if ln.ceiling != nil {
		mark(ln.ceiling, onCeiling)
	}
	if ln.floor != nil {
		mark(ln.floor, onFloor)
	}
	return finite(sum)
}

func (u *Solution) clone() *Solution {
	c := *u
	c.Nodes, c.fields = slices.Clone(u.Nodes), slices.Clone(u.fields)
	for i := range c.fields {
		f := &c.fields[i]
		f.values, f.contact, f.rates = slices.Clone(f.values), slices.Clone(f.contact), slices.Clone(f.rates)
		f.integral = slices.Clone(f.integral)
	}
	return &c
}

// Layers returns a field's values at the Nodes from first on, before the links and obstacles of a date.
// There is one layer of values for each node of the field's axis, or just one if it has none. The
// caller must not change them.
func (u *Solution) Layers(field int) (axis []float64, first int, layers [][]float64) {
	own := u.fields[field : field+1]
	if u.net != nil {
		sh := &u.net.sheets[field]
		if sh.axis != nil {
			axis = sh.axis.nodes
		}
		own = u.fields[sh.first:][:max(len(axis), 1)]
	}
	for i := range own {
		layers = append(layers, own[i].values[own[0].first:own[0].last+1])
	}
	return axis, own[0].first, layers
}
