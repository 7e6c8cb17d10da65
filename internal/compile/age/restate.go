package age

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// restatement rewrites what is left of a replayed contract, with today as time 0.
type restatement struct {
	*replay
	expiry   float64
	compiler *expression.Compiler
	origins  map[string]Origin
}

// restate returns the contract that the replay has left.
func (r *replay) restate(m market.Market) (Aged, error) {
	const budget = 2e8 // operations
	c := r.contract
	for i, v := range r.variables {
		c = c.Remembering(v.Name, r.values[i])
	}
	s := restatement{replay: r, expiry: max(r.Horizon-r.Age, 0), origins: map[string]Origin{}}
	s.compiler = expression.NewCompiler(math.Abs(settle.Spot(c, m)), s.expiry, new(expression.Budget(budget)))
	s.compiler.OnAssets = r.several()
	c.Expiry, c.Underlying, c.Start = s.expiry, s.function(c.Underlying, expression.Range{}), s.states()
	if r.longest[1]-r.longest[0] > longWeekend {
		r.note("a level is watched continuously or averaged, but the fixings have no close between %s and %s", r.Name(r.longest[0]), r.Name(r.longest[1]))
	}
	return Aged{c, r.state == nil, r.events, s.origins, r.notices}, cmp.Or(r.err, c.Validate())
}

// time returns a time from today.
func (s *restatement) time(t float64) float64 {
	if s.Same(t, s.Age) {
		return 0
	}
	return min(t-s.Age, s.expiry)
}

// dates returns those of some dates that are not past, from today.
func (s *restatement) dates(all []float64) []float64 {
	return slices.DeleteFunc(list.Map(all, s.time), func(t float64) bool { return t < 0 })
}

func (s *restatement) function(f boundary.Func, used expression.Range) boundary.Func {
	later, err := s.compiler.Later(f, s.Age, used)
	s.err = cmp.Or(s.err, err)
	return later
}

func (s *restatement) right(o *boundary.Obstacle) *boundary.Obstacle {
	if o == nil || len(o.Dates) > 0 && len(s.dates(o.Dates)) == 0 {
		return nil
	}
	dates := s.dates(o.Dates)
	return &boundary.Obstacle{Value: s.function(o.Value, expression.Range{}.On(dates)), Dates: dates}
}

// states returns today's state. What holds only for the present stay in it, such as cash that is unpaid,
// must not come back if it is entered again. It is then a state of its own, to which no trigger leads.
func (s *restatement) states() *products.State {
	unpaid := s.unpaid()
	if s.state == nil {
		ended := &products.State{Name: "ended", Triggers: append(unpaid, products.Trigger{Barrier: boundary.On(0)})}
		s.origins[ended.Name] = Origin{Numbers: make([]int, len(ended.Triggers))}
		return ended
	}
	copies := map[*products.State]*products.State{}
	start, origin := new(products.State), Origin{s.state.Name, make([]int, len(unpaid))}
	if len(unpaid) == 0 && !s.clockEnds() {
		copies[s.state] = start
	}
	start.Triggers = unpaid
	s.copyState(start, &origin, s.state, copies, true)
	if again := copies[s.state]; again != nil && again != start {
		start.Name += " (today)"
	}
	s.origins[start.Name] = origin
	s.seed(start, origin.Numbers)
	return start
}

// clockEnds reports whether a clock of the present state runs out today, or is a wait that is over.
func (s *restatement) clockEnds() bool {
	for i, w := range s.watches {
		if w.due <= s.Age+s.Near || math.IsInf(w.due, 1) && s.state.Triggers[i].Barrier.Kind == boundary.Wait {
			return true
		}
	}
	return false
}

// copyState restates a state, and those to which it leads that have no copy yet. If it is the present one, its clocks are running.
func (s *restatement) copyState(state *products.State, origin *Origin, old *products.State, copies map[*products.State]*products.State, present bool) {
	state.Name, state.Payoff = old.Name, s.function(old.Payoff, expression.Range{}.On([]float64{s.expiry}))
	state.Exercise, state.Cap = s.right(old.Exercise), s.right(old.Cap)
	state.Coupon, state.Recovery = s.function(old.Coupon, expression.Range{}), s.function(old.Recovery, expression.Range{})
	for i, t := range old.Triggers {
		for _, t := range s.triggers(t, present && s.Same(s.watches[i].due, s.Age)) {
			if next := t.Then; next != nil && copies[next] == nil {
				own := Origin{State: next.Name}
				copies[next] = new(products.State)
				s.copyState(copies[next], &own, next, copies, false)
				s.origins[next.Name] = own
			}
			t.Then = copies[t.Then]
			state.Triggers, origin.Numbers = append(state.Triggers, t), append(origin.Numbers, i+1)
		}
	}
}

func (s *restatement) unpaid() (all []products.Trigger) {
	for _, e := range s.events {
		if !e.Unpaid {
			continue
		}
		lag := e.Due - s.Age
		if lag <= s.Near {
			lag = 0
		}
		i := slices.IndexFunc(all, func(t products.Trigger) bool { return s.Same(t.Lag, lag) })
		if i < 0 {
			i, all = len(all), append(all, products.Trigger{Name: "unpaid", Barrier: boundary.On(0), Lag: lag, Stay: true})
		}
		all[i].Pay = boundary.Constant(all[i].Pay.At(0, 0) + e.Amount)
	}
	return all
}

// triggers returns a trigger from today on, or none if all its time is past. If its clock runs out today,
// a trigger on today's date comes before it and takes its place.
func (s *restatement) triggers(t products.Trigger, due bool) (all []products.Trigger) {
	b, old := &t.Barrier, t.Barrier
	start, end := old.Window.Bounds(s.Horizon)
	b.Recent, b.Elapsed, b.Observations, b.Window = nil, 0, 0, boundary.Window{}
	instant := s.time(end) == 0 && s.expiry > 0
	switch {
	case old.Discrete():
		b.Dates = s.dates(old.Schedule(s.Horizon))
	case instant && (b.Kind == boundary.Up || b.Kind == boundary.Down || b.Kind == boundary.Always) && b.Parisian == 0:
		if b.Dates = []float64{0}; b.Kind == boundary.Always {
			b.Kind = boundary.Date
		}
	case old.Window != (boundary.Window{}) && s.time(end) > 0:
		b.Window = boundary.Window{Start: max(s.time(start), 0), End: s.time(end)}
	}
	if s.time(end) < 0 || old.Discrete() && len(b.Dates) == 0 {
		return nil
	}
	s.restateFunctions(&t, &old)
	if due && s.time(start) <= 0 {
		today := t
		if today.Barrier.Dates, today.Barrier.Window, today.Barrier.Parisian, today.Barrier.Wait = []float64{0}, (boundary.Window{}), 0, 0; !b.HasLevel() {
			today.Barrier.Kind = boundary.Date
		}
		all = append(all, today)
	}
	if instant && !b.Discrete() {
		return all
	}
	return append(all, t)
}

func (s *restatement) restateFunctions(t *products.Trigger, old *boundary.Barrier) {
	b := &t.Barrier
	used := expression.Range{}.During(b.Window.Bounds(s.expiry)).On(b.Dates)
	t.Pay, b.Level, b.Intensity, b.Watch = s.function(t.Pay, used), s.function(b.Level, used), s.function(b.Intensity, used), s.function(b.Watch, used)
	t.Set = list.Map(t.Set, func(a products.Assignment) products.Assignment {
		return products.Assignment{Name: a.Name, Value: s.function(a.Value, used)}
	})
	if t.If != nil {
		t.If = new(s.function(*t.If, used))
	}
	if b.Earlier = nil; b.Average > 0 && max(b.Window.Start, 0) < b.Average && (!b.Discrete() || b.Dates[0] < b.Average) {
		b.Earlier = s.trail(old, s.Age)
	}
	if holds, age := b.Path, s.Age; holds != nil {
		times, spots := s.path()
		past := len(times) - 1 // the last is today's
		b.Path = func(t, x []float64) bool {
			return holds(append(times[:past:past], list.Map(t, func(t float64) float64 { return t + age })...), append(spots[:past:past], x...))
		}
	}
}

// seed gives today's state its past observations and its running clocks.
func (s *restatement) seed(start *products.State, numbers []int) {
	const almost = 1 - 1e-7 // of a clock that has run out, but waits for a choice or a condition
	for k, number := range numbers {
		if number == 0 {
			continue
		}
		b, w := &start.Triggers[k].Barrier, s.watches[number-1]
		length, left := timeline.ClockLength(b), w.due-s.Age
		switch {
		case b.Count > 0:
			b.Recent = settle.Closes(b.Kind, w.beyond, s.several())
		case b.Kind == boundary.Wait && (left <= s.Near || math.IsInf(left, 1)):
			b.Wait = 2*s.expiry + 1 // it is over, and does not begin again
		case length > 0 && left < length-s.Near && (left > s.Near || start.Triggers[k].By != products.Automatic || start.Triggers[k].If != nil):
			b.Elapsed = min(length-left, almost*length)
		}
	}
}
