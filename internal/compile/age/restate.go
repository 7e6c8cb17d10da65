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
	numbers  map[string][]int
}

// restate returns the contract that the replay has left.
func (r *replay) restate(m market.Market) (Aged, error) {
	const budget, longWeekend = 2e8, 4.5 * Day // operations; the longest usual gap between closes
	if r.longest[1]-r.longest[0] > longWeekend {
		r.note("a level is watched continuously, but the fixings have no close between %s and %s", r.Name(r.longest[0]), r.Name(r.longest[1]))
	}
	c := r.contract
	for i, v := range r.variables {
		c = c.Remembering(v.Name, r.values[i])
	}
	s := restatement{replay: r, expiry: max(r.Horizon-r.Age, 0), numbers: map[string][]int{}}
	s.compiler = expression.NewCompiler(math.Abs(settle.Spot(c, m)), s.expiry, new(expression.Budget(budget)))
	s.compiler.OnAssets = r.several()
	c.Expiry, c.Underlying, c.Start = s.expiry, s.function(c.Underlying, expression.Range{}), s.states()
	return Aged{c, r.state == nil, r.events, s.numbers, r.notices}, cmp.Or(r.err, c.Validate())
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

// states returns today's state, which begins with a trigger for each payment that is fixed but unpaid.
func (s *restatement) states() *products.State {
	unpaid := s.unpaid()
	if s.state == nil {
		ended := &products.State{Name: "ended", Triggers: append(unpaid, products.Trigger{Barrier: boundary.On(0)})}
		s.numbers[ended.Name] = make([]int, len(ended.Triggers))
		return ended
	}
	copies := map[*products.State]*products.State{}
	var copyOf func(*products.State) *products.State
	copyOf = func(old *products.State) *products.State {
		if old == nil || copies[old] != nil {
			return copies[old]
		}
		state := &products.State{
			Name: old.Name, Payoff: s.function(old.Payoff, expression.Range{}.On([]float64{s.expiry})), Exercise: s.right(old.Exercise), Cap: s.right(old.Cap),
			Coupon: s.function(old.Coupon, expression.Range{}), Recovery: s.function(old.Recovery, expression.Range{}),
		}
		var numbers []int
		if copies[old] = state; old == s.state {
			state.Triggers, numbers = unpaid, make([]int, len(unpaid))
		}
		for i, t := range old.Triggers {
			for _, t := range s.triggers(t, old == s.state && s.Same(s.watches[i].due, s.Age)) {
				t.Then = copyOf(t.Then)
				state.Triggers, numbers = append(state.Triggers, t), append(numbers, i+1)
			}
		}
		s.numbers[old.Name] = numbers
		return state
	}
	return s.seeded(copyOf(s.state))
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
	if b.Average > 0 && max(b.Window.Start, 0) < b.Average && (!b.Discrete() || b.Dates[0] < b.Average) {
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

// seeded gives today's state its past observations and its running clocks. A wait that is over must not begin again
// until the state does, so the result is then a copy to which no trigger leads.
func (s *restatement) seeded(start *products.State) *products.State {
	const almost = 1 - 1e-7 // of a clock that has run out, but waits for a choice or a condition
	for k, number := range s.numbers[s.state.Name] {
		if number == 0 {
			continue
		}
		b, w := &start.Triggers[k].Barrier, s.watches[number-1]
		length, left := timeline.ClockLength(b), w.due-s.Age
		switch {
		case b.Count > 0:
			b.Recent = settle.Closes(b.Kind, w.beyond, s.several())
		case b.Kind == boundary.Wait && (left <= s.Near || math.IsInf(left, 1)):
			start = new(*start)
			start.Triggers = slices.Clone(start.Triggers)
			start.Triggers[k].Barrier.Wait = 2*s.expiry + 1
		case length > 0 && left < length-s.Near && (left > s.Near || start.Triggers[k].By != products.Automatic || start.Triggers[k].If != nil):
			b.Elapsed = min(length-left, almost*length)
		}
	}
	return start
}
