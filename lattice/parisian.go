package lattice

import (
	"math"
	"slices"
	"sort"
)

// clock prices a Parisian link. Beyond the level, the value also depends on the deadline: the time at which
// the current stay would be long enough to fire. Each deadline gives an ordinary barrier problem, whose
// terminal value is the link's value and whose value on the level is that with no clock running. The clock
// keeps a stack of these for a few deadlines, latest first, and interpolates between them for a stay that
// begins now.
type clock struct {
	stack
	*link
}

// deadline is when a clock runs out.
type deadline struct {
	time float64
	slot slot
}

// slot numbers the dates and the periods between them, in order of time.
type slot int

func onDate(date int) slot     { return slot(2 * date) }
func inPeriod(period int) slot { return slot(2*period + 1) }

// clockSize returns the fewest steps that put three in every Parisian stay, or 0 if there is no clock.
func clockSize(g *graph) (steps float64, cause string) {
	for k := range g.links {
		if k.timed {
			steps = max(steps, 3*g.Horizon/k.Barrier.Parisian)
		}
	}
	return steps, "so short a Parisian stay"
}

// addClocks gives s the clocks of a period, with no vectors yet.
func (s *state) addClocks(period int) {
	for i := range s.links {
		if k := &s.links[i]; k.timed && k.during(period) {
			c := &clock{link: k}
			s.clocks, s.stacks = append(s.clocks, c), append(s.stacks, &c.stack)
		}
	}
}

// stackAt returns the stack of the clock that runs at y, or else the state's own.
func (f *slice) stackAt(s *state, y float64, fault *fault) *stack {
	found := &s.own
	for _, c := range s.clocks {
		if !reached(c.Barrier.Kind, y, f.barrierOf(c.link).y) {
			continue
		}
		if found != &s.own {
			fault.fail(unsupported("two Parisian clocks would run at once in %q", s.Name))
		}
		found = &c.stack
	}
	return found
}

// setClocks sets each clock's interpolation weights for a stay that begins at t, and recycles the vectors
// that will not be needed again. The value may jump as the deadline passes a date, so the vectors are all
// taken from one slot: that in which a stay would end if it began at the argument near.
func (r *run) setClocks(s *state, t, near float64) {
	for _, c := range s.clocks {
		stay := c.Barrier.Parisian
		next := sort.SearchFloat64s(r.dates, near+stay-r.Near)
		at := inPeriod(next - 1)
		if near == t && next < len(r.dates) && r.Same(r.dates[next], near+stay) {
			at = onDate(next)
		}
		from, to := c.bracket(min(at, inPeriod(c.end)), t+stay)
		for _, old := range c.vectors[:from] {
			r.pool.recycle(old.v, old.next)
		}
		c.vectors, c.entries = slices.Delete(c.vectors, 0, from), to-from
		p := cubic{n: c.entries}
		for j := range p.n {
			p.at[j] = c.vectors[j].time
		}
		for j := range p.n {
			c.blend[j] = p.basis(j, t+stay)
		}
	}
}

// bracket returns the range of up to four vectors about a deadline in a slot.
func (c *clock) bracket(at slot, time float64) (from, to int) {
	for from < len(c.vectors)-1 && c.vectors[from].slot > at {
		from++
	}
	for to = from + 1; to < len(c.vectors) && c.vectors[to].slot == c.vectors[from].slot; {
		to++
	}
	for to-from > 4 && c.vectors[from+2].time > time {
		from++
	}
	return from, min(to, from+4)
}

// matchSlopes returns the value on a Parisian level that makes the slope in y continuous there, as it must be
// since crossing the level pays nothing.
func (s *state) matchSlopes(m *mesh, at int) float64 {
	var own, rest float64 // the jump in slope is own·value + rest
	for side, sign := range [...]float64{-1, 1} {
		stack := s.regions[at-1+side].stack
		for i, entry := range stack.vectors[:stack.entries] {
			w := s.row(m, at-1+side, entry.v)
			a, b := w.slopeAt(s.barriers[at].y, sign > 0)
			own, rest = own+sign*stack.blend[i]*a, rest+sign*stack.blend[i]*b
		}
	}
	return -rest / own
}

// slopeAt returns the slope at the barrier that lies at y, the low one or the high
// one, as own·value + rest.
func (w *row) slopeAt(y float64, low bool) (own, rest float64) {
	c, self := w.around(w.first-1), 0
	if !low {
		c = w.around(w.last)
		self = c.n - 1
	}
	for j := range c.n {
		if j == self {
			continue
		}
		weight := 1 / (c.at[j] - y)
		for k := range c.n {
			if k != j && k != self {
				weight *= (y - c.at[k]) / (c.at[j] - c.at[k])
			}
		}
		own, rest = own-weight, rest+weight*c.value[j]
	}
	return own, rest
}

// addDeadlines gives each clock a vector that runs out now, if one is due after done
// of the period's steps, which are dt long.
func (r *run) addDeadlines(done, steps int, dt float64) {
	f := r.now
	for i := range f.states {
		s := &f.states[i]
		for _, c := range s.clocks {
			// Cubic interpolation keeps pace with the tree if deadlines go as steps^⅓.
			perStay := c.Barrier.Parisian / dt
			every := max(1, min(int(perStay/(4+1.5*math.Cbrt(perStay))), steps/3))
			if done == steps || done%every == 0 && 2*(steps-done) >= every {
				r.addDeadline(s, c, func(p point) float64 { return r.evaluator.leave(f, c.link, p) })
			}
		}
	}
}

// addDeadline gives a clock a vector that runs out now with the given values, unless
// no stay can end so early.
func (r *run) addDeadline(s *state, c *clock, value func(point) float64) {
	f := r.now
	if f.t < r.dates[c.start]+c.Barrier.Parisian/4 {
		return
	}
	v := r.pool.vector(deadline{f.t, inPeriod(f.period)})
	r.smoother.breaks = r.smoother.breaks[:0]
	r.smoother.fill(s, &c.stack, v, func(p point) float64 { return r.evaluator.clamp(s.layer, value(p), p.x, f.t) }, nil)
	c.vectors = append(c.vectors, v)
}

// carryClocks takes each clock's vectors back over the date. A clock whose window ends on the date starts
// with one vector that never runs out. Two deadlines are then added: on the date, and just before it.
func (r *run) carryClocks(c crossing, s *state) {
	for _, k := range s.clocks {
		carry := func(d deadline, at position, to *layer) {
			v := r.pool.vector(d)
			c.listBreaks(&r.smoother, s.layer, to)
			r.smoother.fill(s, &k.stack, v, func(p point) float64 { return c.hold(s.layer, p, at) }, &s.rough)
			k.vectors = append(k.vectors, v)
		}
		if k.end == c.date {
			carry(deadline{slot: inPeriod(k.end)}, position{}, nil)
		} else {
			clocks := c.later.states[s.index].clocks
			old := clocks[slices.IndexFunc(clocks, func(o *clock) bool { return o.link == k.link })]
			for _, v := range old.vectors {
				carry(v.deadline, position{stack: &old.stack, vector: v}, nil)
			}
		}
		carry(deadline{c.dates[c.date], onDate(c.date)}, position{due: k.link}, k.to)
		r.addDeadline(s, k, func(p point) float64 { return c.depart(k.link, p) })
	}
}
