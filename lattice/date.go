package lattice

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// crossing gives the values just before one date from those just after it.
type crossing struct {
	*graph
	*evaluator
	date int
	// now is the slice just before the date, and later the one just after it, or nil at the horizon.
	now, later *slice
}

// crossing begins the crossing of the date that the run has just reached.
func (r *run) crossing(date int) crossing {
	c := crossing{graph: r.graph, evaluator: &r.evaluator, date: date, now: r.now}
	if r.now.mesh != nil {
		c.later = new(*r.now)
	}
	for i := range r.now.states {
		r.setClocks(&r.now.states[i], r.dates[date], r.dates[date])
	}
	return c
}

// arrive returns the value of a layer at p just after the date's drop in x. The date's links are tested
// first, and then its obstacles are applied.
func (c crossing) arrive(l *layer, p point, at position) float64 { return c.resume(l, 0, p, at, 0) }

// resume is arrive with the layer's links before first skipped. The count hops is the number of links that
// have already fired on this date.
func (c crossing) resume(l *layer, first int, p point, at position, hops int) (v float64) {
	const mostHops = 1 << 12
	t := c.dates[c.date]
	if c.spend(len(l.links), linkCost); hops > mostHops {
		c.fail(unsupported("layer %q: its links lead round a cycle in no time", l.Name))
	}
	for i := first; i < len(l.links) && c.err == nil; i++ {
		k := &l.links[i]
		if !c.on(k, c.date) && k != at.due || k.Barrier.Kind != boundary.Date && !reached(k.Barrier.Kind, p.x, k.level.on(0, t, c.Line)) ||
			k.If != nil && k.condition.on(p.x, t, c.Line) == 0 {
			continue
		}
		before := c.signature
		c.signature.note(i + firstLinkChoice)
		if v = k.add.on(k.at(p), t, c.Line); k.to == l && k.Resume > 0 {
			v += c.resume(l, k.Resume, p, at, hops+1) // its clocks run on
		} else if k.to != nil {
			v += c.resume(k.to, k.Resume, p, position{}, hops+1)
		}
		if k.Choice == 0 {
			return v
		}
		taken := c.signature
		c.signature = before
		declined := c.resume(l, i+1, p, at, hops)
		if float64(k.Choice)*(v-declined) <= valueNoise*math.Abs(declined) {
			return declined
		}
		c.signature = taken
		return v
	}
	if c.later == nil {
		v = l.terminal.at(p.x, t)
	} else {
		v = c.enter(c.later, l, p, at)
	}
	_, lower := c.Holds(l.Lower, t)
	_, upper := c.Holds(l.Upper, t)
	return c.project(l, v, p.x, t, lower, upper)
}

// at returns the x at which to read a link's Add, and which an error in it reports.
func (k *link) at(p point) float64 {
	if k.Add.VariesInSpace() {
		return p.x
	}
	return 0
}

// hold returns the value of a layer at p just before the date, where no continuous link fires.
func (c crossing) hold(l *layer, p point, at position) float64 {
	after := p
	if drop := c.drops[c.date]; drop > 0 {
		after = point{max(p.x-drop, 0), c.log(p.x - drop)}
	}
	return c.clamp(l, c.arrive(l, after, at), p.x, c.now.t)
}

// depart returns the value, just before the date, of a continuous link that fires at p.
func (c crossing) depart(k *link, p point) float64 {
	c.signature.note(k.index + firstLinkChoice)
	v := k.add.at(0, c.now.t)
	if k.to == nil {
		return v
	}
	if next := c.fired(c.now, k.to, p.x); next != nil {
		return v + c.depart(next, p)
	}
	return v + c.hold(k.to, p, position{})
}

// cross replaces the slice just after a date by the one just before it, on a mesh that may be new.
func (r *run) cross(date int, m *mesh) {
	c := r.crossing(date)
	*r.now = slice{mesh: m, period: date - 1, t: r.inside(date-1, r.dates[date]), states: make([]state, len(r.layers))}
	if r.moments.drifting {
		r.now.offset = r.moments.arrival[date]
	}
	for _, l := range r.layers {
		r.rebuild(c, l)
	}
	for i := 0; c.later != nil && i < len(r.layers); i++ {
		r.pool.release(&c.later.states[i])
	}
}

// rebuild makes the state of one layer just before the date.
func (r *run) rebuild(c crossing, l *layer) {
	f := c.now
	s := &f.states[l.index]
	*s = state{layer: l, main: r.pool.vector(deadline{})}
	s.own, s.stacks = stack{[]*vector{s.main}, 1, [4]float64{1}}, []*stack{&s.own}
	if s.floored || s.capped || len(c.vol.breaks) > 0 {
		s.corners = f.mesh.corners
	}
	for i := range l.links {
		k := &l.links[i]
		s.moving = s.moving || k.during(f.period) && (r.moments.drifting || k.level.VariesInTime())
	}
	s.addClocks(f.period)
	f.layOut(s, &r.fault)
	for i := range s.barriers {
		b := &s.barriers[i]
		if p := (point{b.x, b.y + f.offset}); b.permeable {
			b.value = c.hold(l, p, position{})
		} else if !b.open() {
			b.value = c.clamp(l, c.depart(c.fired(f, l, b.x), p), b.x, f.t)
		}
	}
	c.listBreaks(&r.smoother, l)
	r.smoother.fill(s, &s.own, s.main, func(p point) float64 { return c.hold(l, p, position{}) }, &s.rough)
	r.carryClocks(c, s)
	r.sampler.sample(s)
}

// listBreaks tells the smoother the known kinks and jumps that the values of some layers have just before the
// date. A nil layer is skipped.
func (c crossing) listBreaks(m *smoother, layers ...*layer) {
	drop, seen := c.drops[c.date], make([]bool, len(c.layers))
	m.breaks = m.breaks[:0]
	addsBreaks := func(o *boundary.Obstacle) bool {
		_, holds := c.Holds(o, c.dates[c.date])
		if !holds || !o.Continuous() || c.later == nil || drop > 0 {
			return holds
		}
		dates, _ := o.Value.Dates()
		_, changes := c.Find(dates, c.dates[c.date])
		return changes
	}
	var visit func(l *layer)
	visit = func(l *layer) {
		if l == nil || seen[l.index] {
			return
		}
		if seen[l.index] = true; c.later == nil {
			m.addFunction(drop, &l.terminal)
		}
		if addsBreaks(l.Lower) {
			m.addFunction(drop, &l.lower)
		}
		if addsBreaks(l.Upper) {
			m.addFunction(drop, &l.upper)
		}
		for i := range l.links {
			if k := &l.links[i]; c.on(k, c.date) {
				if k.Barrier.Kind != boundary.Date {
					m.addBreaks(drop, k.level.on(0, c.dates[c.date], c.Line))
				}
				for _, f := range [...]*function{&k.add, &k.condition} {
					if m.addFunction(drop, f); f == &k.add && f.VariesInSpace() && f.VariesInTime() { // its breaks may move
						const searchCalls = 2000
						c.spend(searchCalls, sampleCost)
						m.addBreaks(drop, c.search.At(f.At, c.dates[c.date])...)
					}
				}
				visit(k.to)
			}
		}
	}
	for _, l := range layers {
		visit(l)
	}
	m.addBreaks(drop, 0)
}
