package readout

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Contact returns the regions in which a field lies on its floor. See pde.Solution. The label is the time shown to the
// caller: u.T itself, or the date that u.T is just before.
func (u *Solution) Contact(field int, label float64) (regions []boundary.Interval, holds bool) {
	// Take the layer at today's value of the variable, or else the next above.
	layer, nodes := u.Links.Layers(field)
	node, _ := slices.BinarySearch(nodes, u.Problem.Variable)
	layer += max(min(node, len(nodes)-1), 0)
	c := contact{u: u, index: layer, own: &u.Layers[layer], label: label, justBefore: u.T < label}
	if c.date, holds = u.Dates.Holds(c.own.Floor, u.T); !holds {
		return nil, false
	}
	c.dropped = c.justBefore && u.Problem.DropOn(u.Dates, label).Moves()
	for j := c.own.First; j <= c.own.Last; j++ {
		if !c.touches(j) {
			continue
		}
		first := j
		for c.touches(j + 1) {
			j++
		}
		regions = append(regions, boundary.Interval{Lo: c.end(first, -1), Hi: c.end(j, 1)})
	}
	return regions, true
}

// contact compares a layer with its floor, at a time when the floor is in force.
type contact struct {
	u           *Solution
	index       int
	own         *Layer
	label, date float64 // the floor is read on date
	// justBefore says that the time is just before a date, and dropped that x drops on that date.
	justBefore, dropped bool
}

func (c *contact) floor(j int) float64 { return c.own.Floor.Value.At(c.u.Nodes[j], c.date) }

func (c *contact) gap(j int) float64 { return c.own.U[j] - c.floor(j) }

func (c *contact) fires(j int, t float64) bool {
	return slices.ContainsFunc(c.own.Links, func(l graph.Link) bool {
		date, watched := c.u.Dates.Watches(l.Barrier, t)
		return watched && !l.Clocked && l.Choice == 0 && l.Resume == 0 && l.If == nil && l.Reached(c.u.Nodes[j], date)
	})
}

// alive reports whether the field has a value of its own at a node. On a date, a continuous floor has acted on the value
// from just after that date.
func (c *contact) alive(j int) bool {
	t := c.u.T
	if c.own.Floor.Continuous() && !c.justBefore {
		t = c.u.Dates.After(t)
	}
	return j >= c.own.First && j <= c.own.Last && !c.fires(j, t)
}

func (c *contact) touches(j int) bool {
	const noise = 1e-9 // covers rounding, and a floor's change between a date and just before it
	if !c.alive(j) || c.floor(j) == 0 {
		return false
	}
	slack := noise * math.Abs(c.floor(j))
	switch {
	case !c.own.Floor.Continuous():
		return c.gap(j) < -slack
	case c.own.Contact[j] != graph.Floor && c.gap(j) > 0 && (!c.justBefore || c.gap(j) > slack):
		return false
	}
	return c.dropped || c.justBefore && c.fires(j, c.label) || !c.solvesEquation(j)
}

// squeezed reports whether a ceiling meets the floor at a node.
func (c *contact) squeezed(j int) bool {
	date, holds := c.u.Dates.Holds(c.own.Ceiling, c.u.T)
	return holds && c.own.Ceiling.Value.At(c.u.Nodes[j], date) <= c.floor(j)
}

// solvesEquation reports whether the floor solves the equation at a node, with no ceiling to hold the field onto it.
// Whether the field touches it there then depends only on rounding.
func (c *contact) solvesEquation(j int) bool {
	x := c.u.Nodes[j]
	if c.squeezed(j) || graph.BreaksAt(c.own.Floor.Value, x) {
		return false
	}
	g := c.u.onObstacle(c.own.Floor, graph.Floor, x, c.date)
	diffusion, drift, decay := c.u.coefficients(c.index, x, g)
	residual := g.Rate + diffusion*g.Curvature + drift*g.Slope - decay*g.Value + c.u.source(c.index, x)
	return math.Abs(residual) < nodal.DifferenceStep*math.Abs(g.Value)
}

// end locates the end of a region between its node j and the next one outward.
func (c *contact) end(j, outward int) float64 {
	x, near, far := c.u.Nodes, j+outward, j+2*outward
	switch {
	case near < 0 || near >= len(x):
		return math.Inf(outward)
	case !c.alive(near):
		return x[near]
	case !c.own.Floor.Continuous():
		return x[j] + (x[near]-x[j])*min(1, c.gap(j)/(c.gap(j)-max(c.gap(near), 0)))
	case !c.alive(far) || !(c.gap(far) > c.gap(near) && c.gap(near) > 0):
		return x[j]
	}
	// Under smooth pasting the gap grows as the square of the distance, so its square root is extrapolated. The gap is
	// linear instead if x is about to drop or a ceiling holds the field.
	a, b := c.gap(near), c.gap(far)
	if !c.dropped && !c.squeezed(j) {
		a, b = math.Sqrt(a), math.Sqrt(b)
	}
	cells := min(a/(b-a)*(x[far]-x[near])/(x[near]-x[j]), 1.5)
	return x[near] - cells*(x[near]-x[j])
}
