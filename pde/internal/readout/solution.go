// Package readout reads a solution between its nodes: its values and derivatives, its free boundaries, and the error that
// those cause.
package readout

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/lanes"
)

// Solution is a copy of every layer of a job at one time.
type Solution struct {
	T       float64
	Nodes   []float64
	Dates   timeline.Line
	Problem *graph.Problem
	Layers  []Layer
	Links   Links

	roughness float64    // the job's own
	scratch   [4]float64 // a point, and the coefficients there
}

// Layer is a field at one node of its axis, or the whole field if it has no axis.
type Layer struct {
	lanes.Values
	Terms *graph.Field
}

// Links is how a solution's layers make up its fields.
type Links interface {
	// At returns a field at x, after any links that fire there at once.
	At(u *Solution, field int, x float64) Point
	// Layers returns the index of a field's first layer, and the nodes of its axis if it has one.
	Layers(field int) (first int, axis []float64)
}

// Point is a pde.Point.
type Point struct{ Value, Slope, Curvature, Rate float64 }

// Read copies the lanes of a job's layers at time t.
func (u *Solution) Read(layers []*lanes.Lane, links Links, t float64) {
	m := layers[0].Mesh
	if m.Moves {
		m.MoveNodes(t)
	}
	u.T, u.Nodes, u.Dates, u.Problem, u.Links, u.roughness = t, m.X, m.Line, &m.Problem, links, m.Roughness
	u.Layers = arena.Resized(u.Layers, len(layers))
	for i, ln := range layers {
		u.Layers[i].Terms = ln.Terms
		u.Layers[i].Read(ln)
	}
}

// Clone returns a copy that later solves leave alone.
func (u Solution) Clone() Solution {
	u.Nodes, u.Layers = slices.Clone(u.Nodes), slices.Clone(u.Layers)
	for i := range u.Layers {
		l := &u.Layers[i]
		l.U, l.Contact, l.Rates, l.Integral = slices.Clone(l.U), slices.Clone(l.Contact), slices.Clone(l.Rates), slices.Clone(l.Integral)
	}
	return u
}
