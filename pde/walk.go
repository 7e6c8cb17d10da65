package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// walker finds the value of entering a field at one point, by going down the lists of links.
// It serves a problem that is a network: see [Problem.network].
type walker struct {
	timeline.Line
	problem *Problem
	sheets  []sheet // by field
	// own returns the values that a field has of its own at the point, weighted over some of its layers.
	own func(layers *axisSpan, offset int) float64
	err error
	// rate is the derivative in time of the last walk's value, if own sets it to that of each value it returns.
	rate float64

	point
	// timer, if not nil, is a clock that runs on until its field is left.
	timer *timer

	variable [1]float64
	span     axisSpan
}

// sheet is the layers of a field: its solutions at the nodes of its axis.
type sheet struct {
	first int // the place of its first layer among those of all fields
	axis  *interpolant
	near  int // the node last used
}

// point is a place on the mesh.
type point struct {
	x float64
	// cell holds x, a share of the way across. It is −1 if that is not known.
	cell  int
	share float64
}

// timer is one layer of a clock, and the time at which its level is read.
type timer struct {
	*clock
	in     *lane
	values *vector
	due    bool
	t      float64
}

// moment is a time, with the links that are watched at it.
type moment struct {
	t float64
	// dated says that this is a date: all its links and obstacles count, and the walk goes on to after.
	// Otherwise only those links count that fire at once and by themselves.
	dated bool
	after *moment
	rules []rules // by field
	stamp int
}

// rules are what holds in one field at a moment.
type rules struct {
	stamp int
	links []rule
	// bounds are the ceiling and the floor.
	bounds  [2]reading
	bounded bool
}

// rule is a link at a moment.
type rule struct {
	*Link
	place                   int
	level, condition, value reading
	t                       float64
	clocked                 bool
}

// reading is a function at one time. Its value is kept, if that is the same everywhere.
type reading struct {
	f        *boundary.Func
	t, value float64
	varies   bool
}

// outcome is the end of a walk.
type outcome struct {
	value float64
	// route tells apart the links and obstacles that were taken. While it stays the same, the value is smooth
	// but for the kinks and jumps of given functions, which written shares and is cheap to search for.
	route   uint64
	written float64
}

// step is how far a walk has come.
type step struct {
	field, place int
	variable     float64
	hops         int32
	choices      int16 // made on links that are watched continuously
	timed        bool  // the walker's timer still runs
}

const (
	mostHops    = 1 << 14
	mostChoices = 2     // in a row at one instant; the fields' own values hold any more
	sameLevel   = 1e-13 // the relative rounding in a level that depends on the variable
	// unrelated weighs a variable against a value, so that their kinks do not cancel.
	unrelated = math.Phi - 1
)

func (m *moment) reset(t float64, dated bool, fields int) *moment {
	m.t, m.dated, m.rules = t, dated, resized(m.rules, fields)
	m.stamp++
	return m
}

func (w *walker) reading(f *boundary.Func, t float64) reading {
	r := reading{f: f, t: ownDate(w.Line, *f, t), varies: f.VariesInSpace() || f.Variables() != nil}
	if !r.varies {
		r.value = f.At(0, r.t)
		r.varies = !finite(r.value) // for read to report, should it be needed
	}
	return r
}

func (w *walker) read(r *reading, term Term, s *step) float64 {
	if !r.varies {
		return r.value
	}
	return w.evaluate(r.f, r.t, term, s)
}

func (w *walker) evaluate(f *boundary.Func, t float64, term Term, s *step) float64 {
	w.variable[0] = s.variable
	value := f.AtGiven(w.x, t, w.variable[:])
	if finite(value) || term == TermCeiling && value > 0 {
		return value
	}
	if w.err == nil {
		w.err = &ValueError{s.field, term, w.x, t, value}
	}
	return 0
}

// rule returns a field's link as it is at t, and whether it is watched then.
func (w *walker) rule(field, place int, t float64) (rule, bool) {
	l := &w.problem.Fields[field].Links[place]
	date, watched := w.Watches(&l.Barrier, t)
	if !watched {
		return rule{}, false
	}
	r := rule{Link: l, place: place, t: date, value: w.reading(&l.Value, date), condition: reading{value: 1}, clocked: hasClock(&l.Barrier)}
	if l.Barrier.HasLevel() {
		r.level = w.reading(&l.Barrier.Level, date)
	}
	if l.If != nil {
		r.condition = w.reading(l.If, date)
	}
	return r, true
}

// list sets a field's rules to those of a moment.
func (w *walker) list(all *rules, m *moment, field int) {
	f := &w.problem.Fields[field]
	*all = rules{stamp: m.stamp, links: all.links[:0]}
	for place := range f.Links {
		l := &f.Links[place]
		if l.Barrier.Kind == boundary.Random || !m.dated && !l.immediate() || m.dated && l.Barrier.Kind == boundary.Touch {
			continue
		}
		if r, watched := w.rule(field, place, m.t); watched {
			all.links = append(all.links, r)
		}
	}
	for i, o := range [...]*boundary.Obstacle{f.Ceiling, f.Floor} {
		if date, holds := w.Holds(o, m.t); holds && m.dated {
			all.bounds[i], all.bounded = w.reading(&o.Value, date), true
		}
	}
}

// fires reports whether a link's level is reached and its condition holds.
func (w *walker) fires(r *rule, s *step) bool {
	if b := &r.Barrier; b.HasLevel() {
		level := w.read(&r.level, TermLevel, s)
		if r.level.varies && math.Abs(w.x-level) <= sameLevel*level { // the variable may have just been set from x
			level = w.x
		}
		if w.x < level && b.Kind != boundary.Down || w.x > level && b.Kind != boundary.Up {
			return false
		}
	}
	return w.read(&r.condition, TermCondition, s) != 0
}

// walk goes down a field's list from a place in it.
func (w *walker) walk(m *moment, s step) outcome {
	all := &m.rules[s.field]
	if all.stamp != m.stamp {
		w.list(all, m, s.field)
	}
	for i := range all.links {
		r := &all.links[i]
		switch {
		case r.place < s.place:
		case r.clocked:
			if s.timed && w.timer.due && w.timer.place == r.place && w.fires(r, &s) {
				return w.take(m, r, s)
			}
		case !w.fires(r, &s):
		case r.Choice == Forced:
			return w.take(m, r, s)
		case r.Barrier.Discrete() || s.choices < mostChoices:
			declined := s
			declined.place, s.choices = r.place+1, s.choices+int16(bit(!r.Barrier.Discrete()))
			taken := w.take(m, r, s)
			rate := w.rate
			left := w.walk(m, declined)
			if float64(r.Choice)*(taken.value-left.value) > negligible*math.Abs(left.value) {
				if r.Barrier.Discrete() { // the field's own rate allows for a choice that is always open
					w.rate = rate
				}
				return taken
			}
			return left
		}
	}
	if !m.dated {
		return w.hold(&s)
	}
	var o outcome
	if s.place = 0; m.after != nil {
		o = w.walk(m.after, s)
	} else {
		o.value = w.evaluate(&w.problem.Fields[s.field].Final, w.Horizon, TermFinal, &s)
		o.written = o.value
	}
	if all.bounded {
		w.bound(&o, &all.bounds, &s)
	}
	return o
}

// take fires a link.
func (w *walker) take(m *moment, r *rule, s step) (o outcome) {
	paid := w.read(&r.value, TermLinkValue, &s)
	if w.rate = 0; r.To != Nowhere && w.err == nil {
		from := s
		if r.Set != nil {
			s.variable = w.evaluate(r.Set, r.t, TermAssignment, &s)
		}
		s.timed = s.timed && r.Resume > 0
		s.field, s.place, s.hops = r.To, r.Resume, s.hops+1
		if !m.dated && (s.field != from.field || s.variable != from.variable) {
			s.place = 0 // between dates, a link that stays fires until it changes nothing
		}
		if s.hops > mostHops {
			w.err = errEndlessLinks
		}
		o = w.walk(m, s)
	}
	return outcome{o.value + paid, turn(o.route, r.place), o.written + paid}
}

// turn returns a route with one more turning.
func turn(route uint64, way int) uint64 { return (route + uint64(way) + 3) * 0x9e3779b97f4a7c15 }

// hold returns a field's own value.
func (w *walker) hold(s *step) outcome {
	if s.timed && w.timer.runsAt(w.x) {
		return outcome{value: w.timer.in.at(w.timer.values.now, &w.point)}
	}
	sh := &w.sheets[s.field]
	if sh.axis == nil {
		w.span.first, w.span.count, w.span.weights[0] = 0, 1, 1
		if degree := w.problem.Fields[s.field].Degree; degree != nil {
			return w.similar(s, *degree)
		}
		return outcome{value: w.own(&w.span, sh.first)}
	}
	sh.near = sh.axis.around(&w.span, s.variable, sh.near)
	return outcome{w.own(&w.span, sh.first), uint64(w.span.piece), unrelated * s.variable}
}

// similar returns the value of a homogeneous field, from its solution at the problem's own variable.
func (w *walker) similar(s *step, degree float64) outcome {
	here := w.point
	if ratio := s.variable / w.problem.Variable; ratio != 1 {
		w.point, w.span.weights[0] = point{x: w.x / ratio, cell: -1}, math.Pow(ratio, degree)
	}
	o := outcome{value: w.own(&w.span, w.sheets[s.field].first), written: unrelated * s.variable}
	w.point = here
	return o
}

// bound applies a ceiling and then a floor.
func (w *walker) bound(o *outcome, bounds *[2]reading, s *step) {
	for i, term := range [...]Term{TermCeiling, TermFloor} {
		if bounds[i].f == nil {
			continue
		}
		bound := w.read(&bounds[i], term, s)
		if gain := float64(2*i-1) * (bound - o.value); gain > negligible*math.Abs(bound) {
			*o = outcome{bound, turn(0, -1-i), bound}
			if f := &w.problem.Fields[s.field]; ![...]*boundary.Obstacle{f.Ceiling, f.Floor}[i].Continuous() {
				w.rate = 0
			}
		} else if gain > 0 {
			o.value = bound
		}
	}
}
