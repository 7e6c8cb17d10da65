// Package pointwise applies any links, one point at a time. At each point it tries a field's links in order and follows
// the one that fires, so links may have conditions, be chosen, fire at random, set the variable and form cycles. A field
// that depends on the variable has a layer for each node of its axis, and is interpolated between those.
package pointwise

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/clock"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/lanes"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
	"github.com/tripline-quant/tripline/pde/internal/readout"
)

// Engine applies the links of a group of jobs. A job whose links may form a cycle must be alone in its group.
type Engine struct {
	jobs   [kernel.Lanes]network
	count  int
	clocks *clock.List
	last   []float64 // the values of a cyclic job after the last pass
}

// Open gives each layer of each job a lane. Layers of one depth and kind share systems.
func (e *Engine) Open(set *lanes.Set, clocks *clock.List, jobs []*mesh.State) {
	type entry struct {
		*layer
		job, index, kind int
	}
	var entries []entry
	e.count, e.clocks = len(jobs), clocks
	for job, m := range jobs {
		n := &e.jobs[job]
		n.open(m)
		for i := range n.layers {
			entries = append(entries, entry{&n.layers[i], job, i, n.layers[i].terms.Kind()})
		}
	}
	slices.SortStableFunc(entries, func(p, q entry) int {
		return cmp.Or(p.depth-q.depth, p.kind-q.kind, cmp.Compare(p.terms.Life.Start, q.terms.Life.Start))
	})
	for i, p := range entries {
		n := &e.jobs[p.job]
		ln := set.Add(n.m, &p.terms, n, 0, len(n.m.X)-1)
		if n.lanes[p.index] = ln; i+1 == len(entries) || ln.Index+1 == kernel.Lanes || entries[i+1].depth != p.depth || entries[i+1].kind != p.kind {
			clocks.Open(set, set.Close())
		}
	}
}

// Cross takes every solution from just after the end of the period to just before.
func (e *Engine) Cross() {
	for i := range e.count {
		if n := &e.jobs[i]; !n.m.Failed() {
			n.cross(*e.clocks)
		}
	}
}

// mostPasses limits the Gauss-Seidel iteration over fields that depend on each other.
const mostPasses = 2000

// Settled reports whether a stage is solved after some passes over the systems. It takes more than one only for a cycle.
func (e *Engine) Settled(passes int) bool {
	n := &e.jobs[0]
	if !n.cyclic || n.m.Failed() {
		return true
	}
	change, size, i := 0.0, 0.0, 0
	for _, ln := range n.lanes {
		for r := 0; !ln.Asleep && r < ln.Count(); r, i = r+1, i+1 {
			value := ln.Values.Latest[r][ln.Index]
			if passes == 1 {
				e.last = append(e.last[:i], math.Inf(1))
			}
			change, size, e.last[i] = change+math.Abs(value-e.last[i]), size+math.Abs(value), value
		}
	}
	settled := change <= nodal.Rounding*size
	if !settled && passes == mostPasses {
		n.m.Fail(errors.New("the values round a cycle of links do not settle: it may be gone round almost at once"))
	}
	return settled
}

// Finish replaces the terms' means over the last step by their values today, from which Read finds the time derivative.
func (e *Engine) Finish(set *lanes.Set) {
	for i := range e.count {
		if n := &e.jobs[i]; !n.m.Failed() {
			if n.m.AtStages = true; !n.m.Steady {
				n.m.Assemble()
			}
			for _, ln := range n.lanes {
				set.Refresh(ln)
			}
		}
	}
}

// Read copies a job's solution at time t.
func (e *Engine) Read(u *readout.Solution, job int, t float64) {
	n := &e.jobs[job]
	u.Read(n.lanes, reader(slices.Clone(n.walker.fields)), t)
	terms := make([]graph.Field, len(n.lanes))
	for i, ln := range n.lanes {
		own, f := &u.Layers[i], &terms[i]
		if own.ReadRates(ln); !ln.Asleep {
			*f = *ln.Terms
		}
		if own.Terms = f; f.LinkedFloor || f.LinkedCeiling { // these obstacles read the lanes, which will change
			f.Floor, f.Ceiling = nil, nil
			clear(own.Contact)
		}
	}
}
