package adi

import (
	"cmp"
	"errors"
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// points are places in the plane. If they are nodes, at has the offset of each in a plane's data, and otherwise it is nil.
type points struct {
	x, y []float64
	at   []int32
}

func (p *points) add(x, y float64) { p.x, p.y = append(p.x, x), append(p.y, y) }

func (p *points) reset() { p.x, p.y, p.at = p.x[:0], p.y[:0], p.at[:0] }

// crossing finds the value of entering a field at one time: it tries the links in order, and then reads the solution.
type crossing struct {
	timeline.Line
	problem *Problem
	x, y    []float64
	planes  []plane // by field; absent if it is not needed after this time

	t float64
	// onDate says that t is a date. Otherwise the solution already lies between its obstacles, and so only levels are tried.
	onDate bool
	// lenient says that the values only serve to find a curve, at points where they may not be needed.
	lenient bool
	depth   int
	visits  int
	err     error

	floats  arena.Stack[float64]
	offsets arena.Stack[int32]
}

// at sets the time.
func (c *crossing) at(t float64, onDate bool) { c.t, c.onDate = t, onDate }

func (c *crossing) fail(err error) { c.err = cmp.Or(c.err, err) }

// read sets the values to one of a field's functions.
func (c *crossing) read(f *Func, field int, term pde.Term, p points, values []float64) {
	if f == nil {
		clear(values)
		return
	}
	if f.Rows(c.t, p.x, p.y, values); c.lenient || nodal.Finite(kernel.Dot(values, values)) {
		return
	}
	for i, value := range values {
		if !nodal.Finite(value) {
			c.fail(&ValueError{pde.ValueError{Field: field, Term: term, X: p.x[i], T: c.t, Value: value}, p.y[i]})
			return
		}
	}
}

// watches reports whether a link may fire at the present time.
func (c *crossing) watches(l *Link) bool {
	if !l.continuous() {
		_, due := c.Find(l.Dates, c.t)
		return due && c.onDate
	}
	start, end := l.Window.Bounds(c.Horizon)
	return c.t >= start-c.Near && c.t <= end+c.Near
}

// open reports whether a link that is watched between dates may fire at the present time, by its window and its condition.
func (c *crossing) open(l *Link) bool {
	if !l.continuous() || !c.watches(l) {
		return false
	}
	if l.If == nil {
		return true
	}
	holds := c.floats.Push(1)
	defer c.floats.Pop(1)
	l.If.Rows(c.t, c.x[:1], c.y[:1], holds)
	return holds[0] != 0
}

// holds reports whether an obstacle is in force at the present time.
func (c *crossing) holds(o *Obstacle) bool {
	if o == nil || !c.onDate {
		return false
	}
	_, due := c.Find(o.Dates, c.t)
	return due || o.continuous()
}

// enter sets the values to those of a field, whose links are tried from the given one on.
func (c *crossing) enter(field, from int, p points, values []float64) {
	const mostDepth, mostVisits = 4096, 1 << 22
	if c.depth == 0 {
		c.visits = 0
	}
	if c.visits++; c.depth > mostDepth || c.visits > mostVisits {
		c.fail(errors.New("the links fire without end"))
	}
	if len(values) == 0 || c.err != nil {
		return
	}
	c.depth++
	defer func() { c.depth-- }()
	links := c.problem.Fields[field].Links
	for i := from; i < len(links); i++ {
		if l := &links[i]; !l.Touch && c.watches(l) && (c.onDate || l.Choice == pde.Forced) && c.try(field, i, p, values) {
			return
		}
	}
	c.stay(field, p, values)
	for _, sign := range [...]pde.Choice{pde.Least, pde.Greatest} {
		if o, term := c.problem.Fields[field].obstacle(sign); c.holds(o) {
			bound := c.floats.Push(len(values))
			c.read(o.Value, field, term, p, bound)
			choose(sign, values, bound)
			c.floats.Pop(1)
		}
	}
}

// obstacle returns the floor, by which the field takes the greatest value, or the ceiling.
func (f *Field) obstacle(sign pde.Choice) (*Obstacle, pde.Term) {
	if sign == pde.Greatest {
		return f.Floor, pde.TermFloor
	}
	return f.Ceiling, pde.TermCeiling
}

// choose replaces the values by any others that are preferred.
func choose(sign pde.Choice, values, others []float64) {
	if sign == pde.Greatest {
		kernel.MaxRow(values, values, others)
	} else {
		kernel.MinRow(values, values, others)
	}
}

// try is enter from a link that is watched. It does nothing, and reports false, if the link fires at none of the points.
func (c *crossing) try(field, link int, p points, values []float64) bool {
	l, n := &c.problem.Fields[field].Links[link], len(values)
	order := c.offsets.Push(n)
	defer c.offsets.Pop(1)
	firing := c.sort(field, l, p, order)
	switch {
	case firing == 0:
		return false
	case l.Choice != pde.Forced:
		c.enter(field, link+1, p, values)
	case firing < n:
		c.onSome(p, order[firing:], values, pde.Forced, func(p points, values []float64) { c.enter(field, link+1, p, values) })
	}
	c.onSome(p, order[:firing], values, l.Choice, func(p points, values []float64) { c.fire(field, l, p, values) })
	return true
}

// sort lists the points at which a link fires, in order, and then the others. It returns how many fire.
func (c *crossing) sort(field int, l *Link, p points, order []int32) (firing int) {
	n := len(order)
	if l.Level == nil && l.If == nil {
		return n
	}
	level := c.floats.Push(n)
	if c.read(l.Level, field, pde.TermLevel, p, level); l.If != nil {
		holds := c.floats.Push(n)
		c.read(l.If, field, pde.TermCondition, p, holds)
		for i, condition := range holds {
			if condition == 0 {
				level[i] = -1
			}
		}
		c.floats.Pop(1)
	}
	for i, g := range level {
		if g >= 0 {
			order[firing], firing = int32(i), firing+1
		} else {
			order[n-1-i+firing] = int32(i)
		}
	}
	c.floats.Pop(1)
	return firing
}

// onSome evaluates a function at some of the points, and puts the results among the values, or chooses between them.
func (c *crossing) onSome(p points, some []int32, values []float64, choice pde.Choice, f func(points, []float64)) {
	n := len(some)
	results := c.floats.Push(n)
	defer c.floats.Pop(1)
	if n == len(values) {
		if f(p, results); choice == pde.Forced {
			copy(values, results)
		} else {
			choose(choice, values, results)
		}
		return
	}
	part := points{c.floats.Push(n), c.floats.Push(n), c.offsets.Push(n)}
	for k, i := range some {
		part.x[k], part.y[k] = p.x[i], p.y[i]
	}
	for k := 0; k < n && p.at != nil; k++ {
		part.at[k] = p.at[some[k]]
	}
	if p.at == nil {
		part.at = nil
	}
	f(part, results)
	for k, i := range some {
		if choice == pde.Forced || float64(choice)*(results[k]-values[i]) > 0 {
			values[i] = results[k]
		}
	}
	c.floats.Pop(2)
	c.offsets.Pop(1)
}

// fire sets the values to those of a field's link.
func (c *crossing) fire(field int, l *Link, p points, values []float64) {
	if c.read(l.Value, field, pde.TermLinkValue, p, values); l.To != pde.Nowhere {
		target := c.floats.Push(len(values))
		c.enter(l.To, l.Resume, p, target)
		kernel.AddRow(values, values, target)
		c.floats.Pop(1)
	}
}

// stay sets the values to those of a field once its links have been tried, and before its obstacles.
func (c *crossing) stay(field int, p points, values []float64) {
	switch u := &c.planes[field]; {
	case c.onDate && c.Same(c.t, c.Horizon):
		c.read(c.problem.Fields[field].Final, field, pde.TermFinal, p, values)
	case !u.present():
		clear(values)
	case p.at != nil:
		for i, at := range p.at {
			values[i] = u.data[at]
		}
	default:
		var across, up cubic
		for k := range values {
			across.through(c.x, p.x[k])
			up.through(c.y, p.y[k])
			values[k] = 0
			for j, weight := range up.weights {
				line, w := u.part(up.first+j, across.first, across.first+4), &across.weights
				values[k] += weight * (w[0]*line[0] + w[1]*line[1] + w[2]*line[2] + w[3]*line[3])
			}
		}
	}
}

// cubic is the weights that interpolate through four nodes, from the first on.
type cubic struct {
	first   int
	weights [4]float64
}

// through sets the weights for a place, which is taken to be at an end of the nodes if it is beyond that.
func (c *cubic) through(nodes []float64, at float64) {
	at = min(max(at, nodes[0]), nodes[len(nodes)-1])
	if !(nodes[c.first+1] <= at && at <= nodes[c.first+2]) { // the last place was often in the same cell
		c.first = min(max(grid.Locate(nodes, at)-1, 0), len(nodes)-4)
	}
	x := nodes[c.first:][:4]
	d0, d1, d2, d3 := at-x[0], at-x[1], at-x[2], at-x[3]
	g01, g02, g03, g12, g13, g23 := x[0]-x[1], x[0]-x[2], x[0]-x[3], x[1]-x[2], x[1]-x[3], x[2]-x[3]
	c.weights = [4]float64{d1 * d2 * d3 / (g01 * g02 * g03), -d0 * d2 * d3 / (g01 * g12 * g13), d0 * d1 * d3 / (g02 * g12 * g23), -d0 * d1 * d2 / (g03 * g13 * g23)}
}

// bound sets the values to a field's floor or ceiling between dates, which includes its choices. They are infinite if it has none.
func (c *crossing) bound(field int, sign pde.Choice, p points, values []float64) {
	f, other := &c.problem.Fields[field], c.floats.Push(len(values))
	defer c.floats.Pop(1)
	if o, term := f.obstacle(sign); o.continuous() {
		c.read(o.Value, field, term, p, values)
	} else {
		kernel.FillRow(values, math.Inf(-int(sign)))
	}
	for i := range f.Links {
		if l := &f.Links[i]; l.Choice == sign && c.open(l) {
			c.fire(field, l, p, other)
			choose(sign, values, other)
		}
	}
}

// gain sets the values to how much greater a field is if one of its links fires than if it does not. The links that
// follow the last stand for the ceiling and then the floor.
func (c *crossing) gain(field, link int, p points, values []float64) {
	f, otherwise := &c.problem.Fields[field], c.floats.Push(len(values))
	defer c.floats.Pop(1)
	if link < len(f.Links) {
		c.fire(field, &f.Links[link], p, values)
		c.enter(field, link+1, p, otherwise)
	} else {
		o, term := f.obstacle(pde.Choice(2*(link-len(f.Links)) - 1))
		if c.stay(field, p, otherwise); o == f.Floor && c.holds(f.Ceiling) {
			c.read(f.Ceiling.Value, field, pde.TermCeiling, p, values)
			choose(pde.Least, otherwise, values)
		}
		c.read(o.Value, field, term, p, values)
	}
	kernel.SubRow(values, values, otherwise)
}
