package pde

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Contact returns the regions in which a field lies on its floor, their ends
// located between nodes, and whether the floor holds at this time. Regions in
// which the floor is 0, or a link fires, or the field would be the same without
// the floor, are left out.
func (u *Solution) Contact(field int) (regions []boundary.Interval, holds bool) {
	problem := u.problem
	if u.net != nil {
		problem, field = u.net.problem, u.net.layer(field)
	}
	c := contact{Solution: u, index: field, field: &u.problem.Fields[field], own: &u.fields[field], eve: u.t < u.Time}
	if c.date, holds = u.dates.Holds(c.field.Floor, u.t); !holds {
		return nil, false
	}
	c.dropped = c.eve && problem.dropOn(u.dates, u.Time).drops()
	for j := c.own.first; j <= c.own.last; j++ {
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

// contact is a field beside a floor that holds.
type contact struct {
	*Solution
	index int
	field *Field
	own   *fieldValues
	date  float64 // on which the floor is read
	// eve says that the time is just before a date, and dropped that x drops on that date.
	eve, dropped bool
}

func (c *contact) floor(j int) float64 { return c.field.Floor.Value.At(c.Nodes[j], c.date) }

func (c *contact) gap(j int) float64 { return c.own.values[j] - c.floor(j) }

func (c *contact) fires(j int, t float64) bool {
	return slices.ContainsFunc(c.field.Links, func(l Link) bool {
		date, watched := c.dates.Watches(&l.Barrier, t)
		return watched && !hasClock(&l.Barrier) && l.Choice == Forced && l.Resume == 0 && l.If == nil && l.Barrier.Reached(c.Nodes[j], date)
	})
}

// alive reports whether the field has a value of its own at a node. On a date, what a
// continuous floor has acted on is the value just after it.
func (c *contact) alive(j int) bool {
	t := c.t
	if c.field.Floor.Continuous() && !c.eve {
		t = c.dates.After(t)
	}
	return j >= c.own.first && j <= c.own.last && !c.fires(j, t)
}

func (c *contact) touches(j int) bool {
	const noise = 1e-9 // covers rounding, and a floor's move between a date and its eve
	if !c.alive(j) || c.floor(j) == 0 {
		return false
	}
	slack := noise * math.Abs(c.floor(j))
	switch {
	case !c.field.Floor.Continuous():
		return c.gap(j) < -slack
	case c.own.contact[j] != onFloor && c.gap(j) > 0 && (!c.eve || c.gap(j) > slack):
		return false
	}
	return c.dropped || c.eve && c.fires(j, c.Time) || !c.idle(j)
}

// squeezed reports whether a ceiling meets the floor at a node.
func (c *contact) squeezed(j int) bool {
	date, holds := c.dates.Holds(c.field.Ceiling, c.t)
	return holds && c.field.Ceiling.Value.At(c.Nodes[j], date) <= c.floor(j)
}

// idle reports whether the floor solves the equation at a node, with no ceiling to
// hold the field onto it. Contact there is an accident of rounding.
func (c *contact) idle(j int) bool {
	x := c.Nodes[j]
	if c.squeezed(j) || breaksAt(c.field.Floor.Value, x) {
		return false
	}
	g := c.onObstacle(c.field.Floor, onFloor, x, c.date)
	diffusion, drift, decay := c.coefficients(x)
	residual := g.Rate + diffusion*g.Curvature + drift*g.Slope - decay*g.Value + c.source(c.index, x)
	return math.Abs(residual) < differenceStep*math.Abs(g.Value)
}

// end locates the end of a region between its node j and the next one outward.
func (c *contact) end(j, outward int) float64 {
	x, near, far := c.Nodes, j+outward, j+2*outward
	switch {
	case near < 0 || near >= len(x):
		return math.Inf(outward)
	case !c.alive(near):
		return x[near]
	case !c.field.Floor.Continuous():
		return x[j] + (x[near]-x[j])*min(1, c.gap(j)/(c.gap(j)-max(c.gap(near), 0)))
	case !c.alive(far) || !(c.gap(far) > c.gap(near) && c.gap(near) > 0):
		return x[j]
	}
	// The gap opens as a square, so that its root is straight, unless x is about to drop
	// or a ceiling holds the field.
	a, b := c.gap(near), c.gap(far)
	if !c.dropped && !c.squeezed(j) {
		a, b = math.Sqrt(a), math.Sqrt(b)
	}
	cells := min(a/(b-a)*(x[far]-x[near])/(x[near]-x[j]), 1.5)
	return x[near] - cells*(x[near]-x[j])
}
