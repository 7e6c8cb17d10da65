package pde

import (
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// clock is the memory of a Parisian link. Beyond the level the solution depends
// on when the clock will run out, so it is a stack with a layer for each time of the
// mesh at which it may. A layer begins with the value of firing, and is tied on the level
// to the field, whose own values beyond the level are those of a clock just begun.
//
// A step of the field uses the clock begun at its midpoint, which splits the
// passing of the clock from the diffusion to second order.
//
// A wait is a clock with no level, begun on entering the field: at each stage the field's
// values are those of the layer that has the whole wait to run.
//
// A clock begun on one date may run out exactly on another, with a probability that
// is not 0. So a date has three layers: one that fires just after it, one just
// before it, and between them one that is due, and takes its turn among the links.
// The layers of period p are the stack's piece 2p, and the one due at its end is 2p + 1.
type clock struct {
	stack
	*task
	owner *lane // the field's own
	link  *Link
	place int // of the link among the field's
	// firing is that of the link, in a network.
	firing func(p point, t float64) (outcome, bool)
}

func hasClock(b *boundary.Barrier) bool { return timeline.Stay(b) > 0 }

// openClocks adds a system for each clock of a field.
func (b *batch) openClocks(owner *lane) {
	for place := range owner.terms.Links {
		tk, link := owner.task, &owner.terms.Links[place]
		if !hasClock(&link.Barrier) {
			continue
		}
		c, sys := reuse(&tk.clocks), reuse(&b.systems).reset(&b.memory)
		*c = clock{stack: stack{layers: c.layers[:0]}, task: tk, owner: owner, link: link, place: place}
		if tk.net != nil {
			c.firing = tk.firing(owner.layer, place)
		}
		first, last := c.span()
		c.stack.open(sys, owner, first, last)
		c.lane.clock = c
		sys.replicate()
	}
}

// span returns the nodes that the layers need.
func (c *clock) span() (first, last int) {
	first, last = c.owner.first, c.owner.last
	start, end := c.link.Barrier.Window.Bounds(c.Horizon)
	switch node, on := c.job.nodeOf(c.link.Barrier.Level, start, end); {
	case !on || c.net != nil:
		return first, last
	case c.link.Barrier.Kind == boundary.Up:
		return min(max(first, node), last-1), last
	default:
		return first, max(min(last, node), first+1)
	}
}

// window returns when the clock can run: while its barrier is watched, and until its field is sure to be left.
func (c *clock) window() (start, end float64) {
	start, end = c.link.Barrier.Window.Bounds(c.Horizon)
	_, last := c.owner.terms.Life.Bounds(c.Horizon)
	return start, min(end, last)
}

// running reports whether the barrier is watched in the present period.
func (c *clock) running() bool {
	_, watched := c.Watches(&c.link.Barrier, c.middle())
	return watched && !c.owner.asleep
}

// crossClock takes the layers across a date, once their field has crossed it.
func (b *batch) crossClock(c *clock, e event) {
	u, entered, barrier := &b.current, &b.entered[c.owner.field], &c.link.Barrier
	var due layer
	if c.running() {
		due = c.push(e.t, 2*c.periodIndex+1)
	}
	for _, l := range c.layers {
		links := c.owner.terms.Links
		if l == due {
			u.copyFrom(entered)
			b.take(u, c.lane, e, c.link, boundary.Date, e.t)
			links = links[:c.place]
		} else {
			b.hold(u, l.lane, l.values, e)
		}
		// A drop back across the level stops the clock, and so does a jump of the level.
		for _, t := range [...]float64{min(e.After(e.t), e.Horizon), ownDate(e.Line, barrier.Level, e.t)} {
			if e.drops() || jumps(e.Line, barrier.Level, t, e.Before(e.t)) {
				u.overwrite(e.moved, boundary.Up+boundary.Down-barrier.Kind, barrier.Level.At(0, t), 0, entered)
			}
		}
		b.takeAll(u, c.lane, e, links)
		b.store(u, l.lane, l.values, e)
	}
}

// tick follows the j-th step of a period. It restarts the clock, drops the layers that
// will not be needed again, and begins one that runs out now.
func (b *batch) tick(c *clock, j int) {
	if !c.running() {
		c.keep(0)
		return
	}
	c.link = &c.owner.terms.Links[c.place]
	now, stay := c.period.Time(j), timeline.Stay(&c.link.Barrier)
	if j == 0 {
		c.restart(c.time, c.time)
	} else {
		c.restart(now, now)
	}
	needed := 0
	for needed < len(c.layers) && c.layers[len(c.layers)-1-needed].at <= c.After(now+stay) {
		needed++
	}
	c.work.NodeSteps += int64(needed * c.lane.count())
	c.keep(needed + stackStencil)
	b.fire(c, c.push(now, 2*c.periodIndex), c.inside(now))
	if elapsed := c.link.Barrier.Elapsed; elapsed > 0 && now == 0 {
		stay -= elapsed
	}

	// On a date, a clock that begins may be due on a later one.
	if _, end := c.window(); j == c.period.Steps && now+stay <= end+c.Near {
		if period := periodAt(c.job.Times, c.Before(now+stay)); c.Same(c.job.Times.Period(period).End, now+stay) {
			c.copyOut(now+stay, 2*period+1, now)
		}
	}
}

// fire sets a new layer to the value of the link firing at t.
func (b *batch) fire(c *clock, fired layer, t float64) {
	ln, l, values, u := c.lane, c.lane.index, fired.values.now, &b.current
	if c.net != nil {
		c.net.cells.project(u, c.x, ln.first, ln.last, func(cell int, share float64) outcome {
			o, _ := c.firing(c.point(cell, share), t)
			return o
		})
		c.collapse(u)
	} else {
		u.resize(len(c.x))
		offset := c.checked(ln.field, TermLinkValue, 0, t, c.link.Value.At(0, t))
		if clear(u.left); c.link.To != Nowhere {
			c.enter(u.left, ln.first, ln.last, c.link.To, t)
		}
		for j := range u.left {
			u.left[j] += offset
		}
	}
	for r := range ln.count() {
		value := u.left[ln.node(r)]
		if ln.ceiling != nil {
			value = min(value, ln.ceiling[r][l])
		}
		if ln.floor != nil {
			value = max(value, ln.floor[r][l])
		}
		values[r][fired.lane.index] = value
	}
}

// enter sets some nodes of u to the value of entering a field in the cells about each,
// which may be on a level where that value jumps.
func (c *clock) enter(u []float64, first, last, field int, t float64) {
	if ln := c.fields[field]; len(ln.terms.Links) == 0 {
		ln.gather(u, ln.values.now)
		return
	}
	for node := first; node <= last; node++ {
		at := func(x float64) float64 {
			d := follow(c.Line, c.problem, field, x, t)
			if d.field == Nowhere {
				return d.value
			}
			ln := c.fields[d.field]
			return d.value + ln.values.now[ln.row(min(max(node, ln.first), ln.last))][ln.index]
		}
		if x := c.x; node+1 == len(x) {
			u[node] = at(x[node])
		} else {
			left, right := at(x[node]-epsilon(x[node])), at(x[node]+epsilon(x[node]))
			u[node] = left + (right-left)*rightShare(x, node)
		}
	}
}

// restart sets the field, beyond the level at time t, to the value under a clock
// begun at the given time, if such a clock can run out within the window.
func (c *clock) restart(begun, t float64) {
	stay := timeline.Stay(&c.link.Barrier)
	switch start, end := c.window(); {
	case c.owner.asleep || c.middle() < start || c.middle() > end-stay:
	case c.step > stay:
		c.fail(fmt.Errorf("field %d: a time step of %v is longer than the stay of %v", c.owner.field, c.step, stay))
	default:
		runsOut := min(begun+stay, end)
		c.copyOut(runsOut, 2*periodAt(c.job.Times, min(runsOut+c.Near, c.Before(end))), t)
	}
}

// copyOut sets the field, beyond the level at time t, to the stack's value at a point.
func (c *clock) copyOut(runsOut float64, piece int, t float64) {
	layers, weights := c.around(runsOut, piece)
	from, to, level := c.lane, c.owner, c.link.Barrier.Level.At(0, c.inside(t))
	first, last := from.first, from.last
	if node, on := nearest(c.x, level); c.link.Barrier.Kind == boundary.Up {
		first = max(first, node+int(bit(on || c.x[node] < level)))
	} else if c.link.Barrier.Kind == boundary.Down {
		last = min(last, node-int(bit(on || c.x[node] > level)))
	}
	var rows [stackStencil][]row
	var in [stackStencil]int
	for i := range rows { // any that are missing have no weight
		l := layers[min(i, len(layers)-1)]
		rows[i], in[i] = l.values.latest, l.lane.index&(kernel.Lanes-1)
	}
	for node := first; node <= last; node++ {
		r := from.row(node)
		to.values.latest[to.row(node)][to.index] = weights[0]*rows[0][r][in[0]] + weights[1]*rows[1][r][in[1]] + weights[2]*rows[2][r][in[2]] + weights[3]*rows[3][r][in[3]]
	}
}
