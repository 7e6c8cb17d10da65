package pde

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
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

	timeline
	problem *Problem
	t       float64 // Time, or just before it
	fields  []fieldValues
	kinks   float64    // the lane's roughness
	terms   [4]float64 // scratch for the coefficients at one point
}

// Work is the cost of a solve.
type Work struct {
	// NodeSteps counts nodes times steps, over all fields and clocks.
	NodeSteps int64
	// Solves counts complementarity problems, and Iterations their iterations.
	Solves, Iterations int64
	// Irregular counts the solves whose error is less smooth in the mesh size: those
	// with a ceiling, with a second region of contact, or with a level between nodes.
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
	values      []float64
	contact     []int8 // at each node: onFloor, onCeiling or 0
}

const (
	onFloor   = 1
	onCeiling = -1
)

// snapshot copies a lane into the batch's solution.
func (b *batch) snapshot(ln *lane, label, t float64) {
	u, l := &b.solution, ln.index&(kernel.Lanes-1)
	if ln.job.Frame.Moves() {
		ln.moveNodes(t)
	}
	u.Time, u.Nodes, u.Work, u.timeline, u.problem, u.t = label, ln.x, ln.work, ln.timeline, ln.problem, t
	u.fields, u.kinks = resized(u.fields, len(b.fields)), ln.roughness
	for i, bd := range b.fields {
		f, v := &u.fields[i], &bd.views[l]
		f.first, f.last = v.first, v.last
		f.values, f.contact = resized(f.values, len(ln.x)), resized(f.contact, len(ln.x))
		u.Work.NodeSteps += int64(v.count()) * ln.stepsTaken
		now, sum := bd.sheets[0].now, 0.0
		for r := range v.count() {
			value, contact := now[r][l], int8(0)
			if bd.floor != nil && value <= bd.floor[r][l] {
				contact = onFloor
			} else if bd.ceiling != nil && value >= bd.ceiling[r][l] {
				contact = onCeiling
			}
			if math.Abs(value) < 1e50*kernel.Dust {
				value = 0
			}
			j := v.node(r)
			f.values[j], f.contact[j] = value, contact
			sum += value
		}
		if !finite(sum) {
			ln.fail(errors.New("the solution overflowed"))
		}
	}
}

func (u *Solution) clone() *Solution {
	c := *u
	c.Nodes, c.fields = slices.Clone(u.Nodes), slices.Clone(u.fields)
	for i := range c.fields {
		f := &c.fields[i]
		f.values, f.contact = slices.Clone(f.values), slices.Clone(f.contact)
	}
	return &c
}

// At returns a field at x, after any links that fire there at once. It
// interpolates through six nodes, all on x's side of every barrier and free
// boundary.
func (u *Solution) At(field int, x float64) Point {
	d := u.follow(u.problem, field, x, u.t)
	if d.field == Nowhere {
		return Point{Value: d.value}
	}
	f := &u.problem.Fields[d.field]
	p, bound := u.interpolate(d.field, x)
	if date, holds := u.holds(f.Ceiling, u.t); holds && (bound == onCeiling || p.Value > f.Ceiling.Value.At(x, date)) {
		p, bound = u.onObstacle(f.Ceiling.Value, x, date), onCeiling
	}
	if date, holds := u.holds(f.Floor, u.t); holds && (bound == onFloor || p.Value < f.Floor.Value.At(x, date)) {
		p, bound = u.onObstacle(f.Floor.Value, x, date), onFloor
	}
	if bound == 0 {
		diffusion, drift, decay := u.coefficients(x)
		p.Rate = decay*p.Value - diffusion*p.Curvature - drift*p.Slope - f.Source.At(x, u.after(u.t))
	}
	p.Value += d.value
	return p
}

func (u *Solution) coefficients(x float64) (diffusion, drift, decay float64) {
	k := u.terms[:]
	k[0] = x
	u.problem.Equation.Coefficients(u.after(u.t), k[:1], k[1:2], k[2:3], k[3:4])
	return k[1], k[2], k[3]
}

// interpolate returns a field's own values at x, or says which continuous obstacle
// it lies on there.
func (u *Solution) interpolate(field int, x float64) (p Point, bound int8) {
	const points = 6
	f, own := &u.problem.Fields[field], &u.fields[field]
	lo, hi := u.between(f, u.Nodes, own.first, own.last, x, u.t)
	if lo == hi {
		return Point{Value: own.values[lo]}, own.contact[lo]
	}
	cell := lo + grid.Locate(u.Nodes[lo:hi+1], x)
	below, above := own.contact[cell], own.contact[cell+1]
	if below == above && below != 0 {
		return Point{}, below
	}
	// A lone contact on a barrier is still a value of the smooth solution.
	free := func(j int) bool {
		return own.contact[j] == 0 || j == lo && own.contact[j+1] == 0 || j == hi && own.contact[j-1] == 0
	}
	first, last := cell+1, cell
	for first > max(lo, cell-points) && free(first-1) {
		first--
	}
	for last < min(hi, cell+points) && free(last+1) {
		last++
	}
	if first > last {
		first, last = cell, cell+1
	}
	p.Value, p.Slope, p.Curvature = grid.Interpolate(u.Nodes[first:last+1], own.values[first:last+1], x, points)

	// In the cell of a free boundary, the continued solution touches the obstacle
	// and turns away again: x is in contact if it lies past the turn.
	if touched, away := below+above, float64(bit(first > cell))-float64(bit(last == cell)); away != 0 {
		o := f.Floor
		if touched == onCeiling {
			o = f.Ceiling
		}
		if touched != 0 && float64(touched)*away*(p.Slope-u.onObstacle(o.Value, x, u.t).Slope) < 0 {
			return p, touched
		}
	}
	return p, 0
}

// onObstacle returns an obstacle's value and derivatives.
func (u *Solution) onObstacle(g boundary.Func, x, t float64) Point {
	p := Point{Value: g.At(x, t)}
	if slope, _, ok := g.AsRamp(); ok {
		if p.Value > 0 {
			p.Slope = slope
		}
		return p
	}
	cell := grid.Locate(u.Nodes, x)
	h := (u.Nodes[cell+1] - u.Nodes[cell]) / 16
	breaks, _ := g.Breaks()
	for _, place := range breaks {
		if gap := math.Abs(place - x); gap > onNode*h {
			h = min(h, gap/2)
		}
	}
	below, above := g.At(x-h, t), g.At(x+h, t)
	p.Slope, p.Curvature = (above-below)/(2*h), (above-2*p.Value+below)/(h*h)
	if later := min(t+1e-7*u.horizon, u.horizon); g.VariesInTime() && later > t {
		p.Rate = (g.At(x, later) - p.Value) / (later - t)
	}
	return p
}
