package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// At returns a field at x, after any links that fire there at once. It
// interpolates through six nodes, all on x's side of every barrier and free
// boundary.
func (u *Solution) At(field int, x float64) Point {
	if u.net != nil {
		return u.walked(field, x)
	}
	d := follow(u.dates, u.problem, field, x, u.t)
	if d.field == Nowhere {
		return Point{Value: d.value}
	}
	p := u.own(d.field, x)
	p.Value += d.value
	return p
}

// own returns a field's own values at x, within its obstacles.
func (u *Solution) own(field int, x float64) Point {
	f := &u.problem.Fields[field]
	p, bound := u.interpolate(field, x)
	for _, side := range [...]int8{onCeiling, onFloor} {
		o := f.obstacle(side)
		if date, holds := u.dates.Holds(o, u.t); holds && (bound == side || float64(side)*(o.Value.At(x, date)-p.Value) > 0) {
			p, bound = u.onObstacle(o, side, x, date), side
		}
	}
	if bound == 0 && u.net != nil {
		lo, hi := between(u.dates, f, u.Nodes, 1, len(u.Nodes)-2, x, u.t)
		p.Rate, _, _ = grid.Interpolate(u.Nodes[lo:hi+1], u.fields[field].rates[lo:hi+1], x, 4)
	} else if bound == 0 {
		diffusion, drift, decay := u.coefficients(x)
		p.Rate = decay*p.Value - diffusion*p.Curvature - drift*p.Slope - u.source(field, x)
	}
	return p
}

// source returns a field's source at x, with any integral.
func (u *Solution) source(field int, x float64) float64 {
	f, own := &u.problem.Fields[field], &u.fields[field]
	source := f.Source.At(x, u.dates.After(u.t))
	if len(own.integral) > 0 {
		lo, hi := between(u.dates, f, u.Nodes, own.first+1, own.last-1, x, u.t)
		term, _, _ := grid.Interpolate(u.Nodes[lo:hi+1], own.integral[lo:hi+1], x, 4)
		source += term
	}
	return source
}

func (u *Solution) coefficients(x float64) (diffusion, drift, decay float64) {
	k := u.terms[:]
	k[0] = x
	u.problem.Equation.Coefficients(u.dates.After(u.t), k[:1], k[1:2], k[2:3], k[3:4])
	return k[1], k[2], k[3]
}

// interpolate returns a field's own values at x, or says which continuous obstacle
// it lies on there.
func (u *Solution) interpolate(field int, x float64) (p Point, bound int8) {
	const points = 6
	f, own := &u.problem.Fields[field], &u.fields[field]
	lo, hi := between(u.dates, f, u.Nodes, own.first, own.last, x, u.t)
	if lo == hi {
		return Point{Value: own.values[lo]}, own.contact[lo]
	}
	cell := lo + grid.Locate(u.Nodes[lo:hi+1], x)
	below, above := own.contact[cell], own.contact[cell+1]
	if below == above && below != 0 {
		return Point{}, below
	}
	if node, on := nearest(u.Nodes, x); on && node >= lo && node <= hi && own.contact[node] != 0 && breaksAt(f.obstacle(own.contact[node]).Value, u.Nodes[node]) {
		return u.fromCorner(field, node, hi, x)
	}
	// Widen the stencil over the free nodes. The first node in contact is still a
	// value of the smooth solution if a barrier or the obstacle's corner holds it.
	widen := func(from, way, end int) int {
		j := from
		for ; j != end && j != from+way*points; j += way {
			if next := j + way; own.contact[next] != 0 {
				if own.contact[j] == 0 && (next == end || breaksAt(f.obstacle(own.contact[next]).Value, u.Nodes[next])) {
					return next
				}
				break
			}
		}
		return j
	}
	first, last := widen(cell+1, -1, lo), widen(cell, 1, hi)
	if last-first < 2 {
		first, last = min(first, cell), max(last, cell+1) // too few to extrapolate from
	}
	away := float64(bit(first > cell)) - float64(bit(last == cell))
	sourceBreaks, _ := f.Source.Breaks()
	first, last = u.smoothPart(u.problem.Jumps, first, last, x)
	first, last = u.smoothPart(sourceBreaks, first, last, x)
	p.Value, p.Slope, p.Curvature = grid.Interpolate(u.Nodes[first:last+1], own.values[first:last+1], x, points)
	h := u.Nodes[cell+1] - u.Nodes[cell]
	if math.Abs(p.Curvature)*h*h < rounding/10*(math.Abs(p.Value)+math.Abs(p.Slope*x)) {
		p.Curvature = 0 // it is all rounding
	}

	// In the cell of a free boundary, the continued solution touches the obstacle
	// and turns away again: x is in contact if it lies past the turn.
	if touched := below + above; touched != 0 && away != 0 {
		on := u.onObstacle(f.obstacle(touched), touched, x, u.t)
		near := math.Abs(p.Value-on.Value) <= math.Abs(p.Curvature-on.Curvature)*h*h
		if near && float64(touched)*away*(p.Slope-on.Slope) < 0 {
			return p, touched
		}
	}
	return p, 0
}

// fromCorner is interpolate for a point in the corner of an obstacle. If the solution
// touches only there, the obstacle's slope is not its own on either side, and that
// from the right is given.
func (u *Solution) fromCorner(field, node, hi int, x float64) (p Point, bound int8) {
	own := &u.fields[field]
	side, last := own.contact[node], node
	for last < min(hi, node+5) && own.contact[last+1] == 0 {
		last++
	}
	if last-node < 2 || node > own.first && own.contact[node-1] != 0 {
		return Point{}, side
	}
	_, p.Slope, p.Curvature = grid.Interpolate(u.Nodes[node:last+1], own.values[node:last+1], x, last+1-node)
	sign := float64(side)
	p.Value = sign * max(sign*own.values[node], sign*u.problem.Fields[field].obstacle(side).Value.At(x, u.t))
	return p, 0
}

// smoothPart narrows the nodes first to last to x's side of each place at which the
// curvature may jump, so far as that leaves enough for a cubic.
func (u *Solution) smoothPart(places []float64, first, last int, x float64) (int, int) {
	for _, place := range places {
		switch node, _ := nearest(u.Nodes, place); {
		case place <= x && node > first && last-node >= 3:
			first = node
		case place > x && node < last && node-first >= 3:
			last = node
		}
	}
	return first, last
}

func (f *Field) obstacle(side int8) *boundary.Obstacle {
	if side == onCeiling {
		return f.Ceiling
	}
	return f.Floor
}

// breaksAt reports whether f has a kink or jump at x.
func breaksAt(f boundary.Func, x float64) bool {
	breaks, _ := f.Breaks()
	return slices.ContainsFunc(breaks, func(place float64) bool { return math.Abs(place-x) <= epsilon(x) })
}

// onObstacle returns an obstacle's value and derivatives. A continuous obstacle
// holds on both sides of a jump, so there it takes the tighter side.
func (u *Solution) onObstacle(o *boundary.Obstacle, side int8, x, t float64) Point {
	g := o.Value
	p := Point{Value: g.At(x, t)}
	if slope, _, ok := g.AsRamp(); ok {
		if p.Value > 0 {
			p.Slope = slope
		}
		return p
	}
	cell := grid.Locate(u.Nodes, x)
	h, centre := (u.Nodes[cell+1]-u.Nodes[cell])/16, x
	breaks, _ := g.Breaks()
	for _, place := range breaks {
		if gap := math.Abs(place - x); gap > epsilon(x) {
			h = min(h, gap/4)
		}
	}
	for _, place := range breaks {
		if math.Abs(place-x) <= epsilon(x) {
			way := math.Copysign(1, float64(side)*(g.At(x+2*epsilon(x), t)-g.At(x-2*epsilon(x), t)))
			if centre = x + 2*way*h; o.Continuous() {
				x += 2 * way * epsilon(x)
				p.Value = g.At(x, t)
			}
			break
		}
	}
	below, above := g.At(centre-h, t), g.At(centre+h, t)
	p.Slope, p.Curvature = (above-below)/(2*h), (above-2*g.At(centre, t)+below)/(h*h)
	if later := min(t+differenceStep*u.dates.Horizon, u.dates.Horizon); g.VariesInTime() && later > t {
		p.Rate = (g.At(x, later) - p.Value) / (later - t)
	}
	return p
}
