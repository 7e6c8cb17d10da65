package lattice

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// crossing is the passage, backward, over one date.
type crossing struct {
	*run
	date int
	// later is the layers just after the date, or nil at the horizon.
	later *front
}

// arrive returns the value of being in a layer at p once x has dropped: links
// fire, and then the obstacles of the date act.
func (c crossing) arrive(index int, p point, running stay) float64 {
	l, t := c.layers[index], c.dates[c.date]
	c.spend(len(l.links), linkCost)
	for i := range l.links {
		k := &l.links[i]
		if !k.on(c.date) && k != running.due || k.Barrier.Kind != boundary.Date && !reached(k.Barrier.Kind, p.x, c.level(l, k, t)) {
			continue
		}
		c.mark(i + firstLinkMark)
		v := c.add(l, k, t)
		if k.to >= 0 {
			v += c.arrive(k.to, p, stay{})
		}
		return v
	}
	var v float64
	if c.later == nil {
		v = c.read(&l.Terminal, l.Layer, "Terminal", p.x, t)
	} else {
		v = c.enter(c.later, index, p, running)
	}
	return c.clamp(l, v, p.x, t, l.Lower.Continuous() || has(l.lowerDates, c.date), l.Upper.Continuous() || has(l.upperDates, c.date))
}

// hold returns the value just before the date of a layer that no link is about
// to leave at p.
func (c crossing) hold(index int, p point, running stay) float64 {
	after := p
	if drop := c.drops[c.date]; drop > 0 {
		after = c.point(max(p.x-drop, 0))
	}
	return c.bound(c.layers[index], c.arrive(index, after, running), p.x, c.now.t)
}

// depart returns the value just before the date of a link that fires at p.
func (c crossing) depart(l *layer, k *link, p point) float64 {
	c.mark(k.index + firstLinkMark)
	v := c.add(l, k, c.now.t)
	if k.to < 0 {
		return v
	}
	if next := c.fired(c.now, c.layers[k.to], p.x); next != nil {
		return v + c.depart(c.layers[k.to], next, p)
	}
	return v + c.hold(k.to, p, stay{})
}

// cross replaces the layers just after a date by those just before it, on a mesh
// that may be new.
func (r *run) cross(date int, m *mesh) {
	c := crossing{r, date, r.now}
	r.aimAt(date)
	r.now = &front{mesh: m, stage: date - 1, t: r.inside(date-1, r.dates[date]), states: make([]state, len(r.layers))}
	if r.drifting {
		r.now.offset = r.arrival[date]
	}
	if c.later == nil || c.later.mesh != m {
		r.stencil, r.noFloor = newStencil(m), slices.Repeat([]float64{math.Inf(-1)}, len(m.y))
	}
	for i := range r.layers {
		c.rebuild(i)
	}
	if c.later != nil {
		for i := range c.later.states {
			r.release(&c.later.states[i])
		}
	}
}

// aimAt sets every clock for a stay that begins exactly on a date.
func (r *run) aimAt(date int) {
	if r.now == nil {
		return
	}
	for i := range r.now.states {
		for _, c := range r.now.states[i].clocks {
			r.aim(c, r.dates[date], r.dates[date])
		}
	}
}

// rebuild makes the state of one layer just before the date.
func (c crossing) rebuild(index int) {
	f := c.now
	s := &f.states[index]
	*s = state{layer: c.layers[index], main: c.newSheet()}
	if s.Lower.Continuous() || s.Upper.Continuous() || len(c.volBreaks) > 0 {
		s.corners = f.mesh.corners
	}
	for i := range s.links {
		if k := &s.links[i]; k.during(f.stage) {
			s.moving = s.moving || c.drifting || k.Barrier.Level.VariesInTime()
			if k.Barrier.Parisian > 0 {
				s.clocks = append(s.clocks, &clock{link: k})
			}
		}
	}
	c.layOut(f, s)
	for i := range s.walls {
		w := &s.walls[i]
		if p := (point{w.x, w.y + f.offset}); w.clock != nil {
			w.value = c.hold(index, p, stay{})
		} else if !w.open() {
			w.value = c.bound(s.layer, c.depart(s.layer, c.fired(f, s.layer, w.x), p), w.x, f.t)
		}
	}
	c.findBreaks(index)
	c.fill(s, nil, s.main, func(p point) float64 { return c.hold(index, p, stay{}) }, &s.rough)
	for _, k := range s.clocks {
		c.rebuildClock(index, k)
	}
	s.fresh = settling
	c.sample(s)
}

// rebuildClock carries the sheets of a clock over the date, or begins it with one
// that never runs out, and adds one that runs out on the date and one just before it.
func (c crossing) rebuildClock(index int, k *clock) {
	s := &c.now.states[index]
	carry := func(running stay, layers ...int) {
		sheet := c.newSheet()
		sheet.deadline, sheet.slot = running.sheet.deadline, running.sheet.slot
		c.findBreaks(layers...)
		c.fill(s, k, sheet, func(p point) float64 { return c.hold(index, p, running) }, &s.rough)
		k.sheets = append(k.sheets, sheet)
	}
	if k.end == c.date {
		carry(stay{sheet: &sheet{slot: inStage(k.end)}}, index)
	} else {
		old := c.later.states[index].clockOf(k.link)
		for _, sheet := range old.sheets {
			carry(stay{clock: old, sheet: sheet}, index)
		}
	}
	carry(stay{sheet: &sheet{deadline: c.dates[c.date], slot: onDate(c.date)}, due: k.link}, index, k.to)
	c.breaks = c.breaks[:0]
	if k.to >= 0 {
		c.findBreaks(k.to)
	}
	c.addSheet(s, k, func(p point) float64 { return c.bound(s.layer, c.depart(s.layer, k.link, p), p.x, c.now.t) })
}

// findBreaks lists the known places where the layers' values just before the date
// may have a kink or a jump.
func (c crossing) findBreaks(layers ...int) {
	c.breaks = c.breaks[:0]
	drop, seen := c.drops[c.date], make([]bool, len(c.layers))
	var visit func(index int)
	visit = func(index int) {
		if index < 0 || seen[index] {
			return
		}
		seen[index] = true
		l := c.layers[index]
		if c.later == nil {
			c.addBreaks(drop, l.terminalBreaks...)
		}
		anew := c.later == nil || drop > 0
		if anew && l.Lower.Continuous() || has(l.lowerDates, c.date) {
			c.addBreaks(drop, l.lowerBreaks...)
		}
		if anew && l.Upper.Continuous() || has(l.upperDates, c.date) {
			c.addBreaks(drop, l.upperBreaks...)
		}
		for i := range l.links {
			if k := &l.links[i]; k.on(c.date) {
				if k.Barrier.Kind != boundary.Date {
					c.addBreaks(drop, c.level(l, k, c.dates[c.date]))
				}
				visit(k.to)
			}
		}
	}
	for _, index := range layers {
		visit(index)
	}
	c.addBreaks(drop, 0)
}
