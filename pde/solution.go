package pde

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde/internal/readout"
)

// Solution is every field of a problem at one time. It serves one goroutine at a time.
type Solution struct {
	// Time is the solution's time. When a Job is watched, a date comes twice: first
	// with what happens on it, and then just before it.
	Time float64
	// Nodes is the mesh. The caller must not change it.
	Nodes []float64
	// Work is what the solve has cost so far.
	Work Work

	values readout.Solution
}

// Work is the cost of a solve.
type Work struct {
	// NodeSteps counts nodes times steps, over all fields and clocks.
	NodeSteps int64
	// Solves counts complementarity problems, and Iterations their iterations.
	Solves, Iterations int64
	// Irregular counts the solves whose error is less smooth in the mesh size: those that touch a ceiling, have a second
	// region of contact, or have a level between nodes.
	Irregular int64
}

// Point is a field's value at a point, and its derivatives there.
type Point struct {
	Value, Slope, Curvature float64
	// Rate is the derivative in time.
	Rate float64
}

// At returns a field at x, after any links that fire there at once. It interpolates through six nodes, all on x's side
// of every barrier and free boundary.
func (u *Solution) At(field int, x float64) Point {
	return Point(u.values.Links.At(&u.values, field, x))
}

// Contact returns the regions in which a field lies on its floor, with their ends located between nodes, and whether the
// floor is in force at this time. It leaves out regions in which the floor is 0, or a link fires, or the field would be
// the same without the floor.
func (u *Solution) Contact(field int) (regions []boundary.Interval, holds bool) {
	return u.values.Contact(field, u.Time)
}

// Roughness returns the scale of the error at x that comes from free boundaries crossing the nodes. That error is of
// third order but erratic, so a few meshes can agree by luck. Each free boundary adds its jump in curvature times the
// cube of its cell's width, over the length on which the solution varies there. A free boundary that the solver does not
// locate between nodes also adds an error of second order.
func (u *Solution) Roughness(x float64) float64 { return u.values.Roughness(x) }

// Layers returns a field's values at the Nodes from first on, before the links and obstacles of a date. There is one layer
// of values for each node of the field's axis, or just one if it has none. The caller must not change them.
func (u *Solution) Layers(field int) (axis []float64, first int, layers [][]float64) {
	from, axis := u.values.Links.Layers(field)
	own := u.values.Layers[from:][:max(len(axis), 1)]
	for i := range own {
		layers = append(layers, own[i].U[own[0].First:own[0].Last+1])
	}
	return axis, own[0].First, layers
}
