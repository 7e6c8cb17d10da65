// Package rowwise applies simple links to all the nodes of a field at once. Such a link is forced and unconditional, has a
// level or a date, pays the same at every x, and leads to an earlier field. That covers knock-ins, knock-outs and Parisian
// options, and is faster than package pointwise, which takes any link.
package rowwise

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/clock"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/lanes"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/readout"
)

// Serves reports whether every link of a problem is within this package's means.
func Serves(job *mesh.Job, hasIntegral bool) bool {
	for i := range job.Fields {
		for j := range job.Fields[i].Links {
			l := &job.Fields[i].Links[j]
			if l.If != nil || l.Set != nil || l.Choice != 0 || l.Resume > 0 || l.To >= i || l.Value.VariesInSpace() ||
				!l.HasLevel() && l.Kind != boundary.Date || l.Elapsed > 0 || l.Clocked && hasIntegral {
				return false
			}
		}
	}
	return job.Axis == nil
}

// Engine applies the links of a group of jobs whose fields are of the same kinds.
type Engine struct {
	jobs     [kernel.Lanes]links
	count    int
	clocks   *clock.List
	crossing crossing
}

// Open gives each field of each job a lane. The same field of all the jobs shares a system.
func (e *Engine) Open(set *lanes.Set, clocks *clock.List, jobs []*mesh.State) {
	e.count, e.clocks = len(jobs), clocks
	fields, first := jobs[0].Fields, 0 // first is the first field in the open system
	for i, m := range jobs {
		k := &e.jobs[i]
		if k.m, k.fields = m, k.fields[:0]; m.Integral != nil {
			k.entered = arena.Resized(k.entered, len(fields))
		}
	}
	for field := range fields {
		for i, m := range jobs {
			from, to := m.Span(field)
			e.jobs[i].fields = append(e.jobs[i].fields, set.Add(m, &m.Fields[field], &e.jobs[i], from, to))
		}
		// The next field joins this system if it fits, needs the same arrays, and reads none of these between dates.
		next := field + 1
		if next == len(fields) || (next+1-first)*len(jobs) > kernel.Lanes || (fields[next].Kind()^fields[first].Kind())&^graph.FloorBit != 0 ||
			slices.ContainsFunc(jobs, func(m *mesh.State) bool { return m.Fields[next].LinksFrom(first) }) {
			clocks.Open(set, set.Close())
			first = next
		}
	}
}

// Cross takes every solution from just after the end of the period to just before.
func (e *Engine) Cross() {
	for i := range e.count {
		if k := &e.jobs[i]; !k.m.Failed() {
			e.crossing.cross(k.m, k.fields, *e.clocks)
		}
	}
}

// Settled reports true, since the links form no cycle.
func (*Engine) Settled(int) bool { return true }

// Finish does nothing.
func (*Engine) Finish(*lanes.Set) {}

// Read copies a job's solution at time t.
func (e *Engine) Read(u *readout.Solution, job int, t float64) {
	u.Read(e.jobs[job].fields, reader{}, t)
}

// reader implements [readout.Links].
type reader struct{}

func (reader) Layers(field int) (first int, axis []float64) { return field, nil }

func (reader) At(u *readout.Solution, field int, x float64) readout.Point {
	d := u.Problem.Follow(u.Dates, field, x, u.T)
	if d.Field == graph.Nowhere {
		return readout.Point{Value: d.Value}
	}
	p := u.Own(d.Field, x)
	p.Value += d.Value
	return p
}
