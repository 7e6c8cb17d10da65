// Package mesh discretises one job: it holds the nodes, moves them with any moving levels, keeps the job's place in time,
// and evaluates the equation and the given functions there. It holds no solution.
package mesh

import (
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde/internal/graph"
)

// Job is a problem with its meshes in x, in time and in the variable. See pde.Job.
type Job struct {
	graph.Problem
	Nonlocal bool // the equation has an integral
	Mesh     grid.Mesh
	Frame    Frame
	Times    grid.Times
	Axis     func(field, period int) [][]float64
}

// NodeOf returns the node that a level stays on from one time to another, if any.
func (j *Job) NodeOf(level boundary.Func, from, to float64) (node int, on bool) {
	if x, fixed := level.AsConstant(); fixed && !j.Frame.Moves() {
		return j.Mesh.Index(x)
	}
	for i := range j.Frame.tracks {
		k := &j.Frame.tracks[i]
		if j.follows(k, level, from, to) {
			return j.Mesh.Index(k.at(j.Frame.Horizon))
		}
	}
	return 0, false
}

// follows reports whether a track is on a level at every step from one date to another.
func (j *Job) follows(k *Track, level boundary.Func, from, to float64) bool {
	if k.Level == level && k.Start <= from && to <= k.End {
		return true
	}
	for i := PeriodAt(j.Times, from); i < j.Times.Periods() && j.Times.Period(i).Start < to; i++ {
		if p := j.Times.Period(i); !alike(k.at, func(t float64) float64 { return level.At(0, t) }, max(p.Start, from), min(p.End, to), 2*p.Steps) {
			return false
		}
	}
	return true
}

// Span returns the nodes that a field needs. It needs none beyond a barrier that stays on a node and is always watched.
func (j *Job) Span(field int) (first, last int) {
	first, last = 0, j.Mesh.Cells()
	links := j.Fields[field].Links
	for i := range links {
		b := &links[i]
		start, end := b.Window.Bounds(j.Times.Horizon())
		if !b.Immediate || start > 0 || end < j.Times.Horizon() {
			continue
		}
		switch node, ok := j.NodeOf(b.Level, start, end); {
		case ok && b.Kind == boundary.Down && node > first && node < last:
			first = node
		case ok && b.Kind == boundary.Up && node < last && node > first:
			last = node
		}
	}
	return first, last
}

// PeriodAt returns the last period that starts at or before t.
func PeriodAt(times grid.Times, t float64) int {
	return sort.Search(times.Periods()-1, func(i int) bool { return times.Period(i+1).Start > t })
}
