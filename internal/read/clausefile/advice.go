package clausefile

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/scope"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/products"
)

// advise warns of terms in a row that are valid but probably mistaken. It compiles
// the contract to review its states, which is slow, and so does that only for the first row.
func advise(s *scope.Scope, row *read.Row, states []read.State) {
	for _, notice := range marketfile.Implausible(row.Market, row.Contract.Expiry) {
		s.Notify(notice)
	}
	if row.Index > 1 || s.Expiry == 0 || row.Aged { // what is left of a trade may well have terms that can no longer apply
		return
	}
	m, _, err := model.CompileOver(row.Contract, row.Market, boundary.Interval{Lo: s.Spot, Hi: s.Spot})
	if err != nil {
		return // pricing reports it
	}
	for i, life := range slices.Backward(m.Lifetimes()) {
		state := &m.States[i]
		source := states[slices.IndexFunc(states, func(s read.State) bool { return s.Name == state.Name })]
		(&review{m, state, life, source, row.Written[state.Name].Triggers, s.Spot, s.Notify}).run()
	}
}

// triggerNotice returns a notice about a term of a trigger, with the trigger's name if it has one.
func triggerNotice(t read.Trigger, about term.Term, notice string) string {
	if name := nameOf(t); name != "" {
		notice = fmt.Sprintf("trigger %q: %s", name, notice)
	}
	return about.Errorf("%s", notice).Error()
}

// review looks at one state for terms that can never apply.
type review struct {
	model *model.Model
	state *model.State
	life  boundary.Interval // the times at which the contract may be in the state
	// source is the state's text, and written has the text of each of its compiled triggers.
	source  read.State
	written []read.Trigger
	spot    float64
	notify  func(string)
}

func (r *review) warn(t term.Term, format string, args ...any) {
	r.notify(t.Errorf(format, args...).Error())
}

func (r *review) run() {
	if math.IsInf(r.life.Lo, 1) {
		r.warn(term.Term{Line: r.source.Line}, "state %s can never be entered", text.Quote(r.state.Name))
		return
	}
	last := len(r.state.Triggers)
	if t, ok := r.source.Fields.Get("payoff"); ok && r.state.Payoff != (boundary.Func{}) && !r.reaches(last, r.model.Horizon) &&
		(r.state.Exercise == nil || r.source.Fields.Has("exercise_value")) {
		r.warn(t, "can never be paid: the contract always leaves %s by time %.4g", text.Quote(r.state.Name), r.life.Hi)
	}
	if right := r.state.Exercise; right != nil && !r.reachesAny(last, right.Dates, 0, r.model.Horizon) {
		r.warn(r.source.Fields.Only("exercise")[0], "can never be used: %s", r.whyNot())
	}
	if t, ok := r.source.Fields.Get("recovery"); ok && !r.model.Market.Default.Possible() {
		r.warn(t, "can never be paid: the market has no hazard")
	}
	for j, t := range r.written {
		if why := r.whyIdle(j); why != "" {
			r.notify(triggerNotice(t, t.Condition, why))
		}
	}
}

// certain reports whether a trigger leaves the state on each of its dates, whatever happens.
func certain(t *model.Trigger) bool {
	return t.Barrier.Kind == boundary.Date && t.If == nil && t.By == products.Automatic && !t.Stay
}

// reaches reports whether the contract may get, at time t, to a position in the state's list of triggers.
// Exercise and the payoff come after the last trigger.
func (r *review) reaches(place int, t float64) bool {
	return t >= r.life.Lo-r.model.Near && t <= r.life.Hi+r.model.Near && !slices.ContainsFunc(r.state.Triggers[:place], func(earlier model.Trigger) bool {
		_, watched := r.model.Watches(&earlier.Barrier, t)
		return watched && certain(&earlier)
	})
}

// reachesAny is [review.reaches] for any of the dates or, if there are none, any time from start to end.
func (r *review) reachesAny(place int, dates []float64, start, end float64) bool {
	if start, end = max(start, r.life.Lo), min(end, r.life.Hi); dates == nil && start <= end {
		dates = []float64{start, start + (end-start)*0.61} // an uneven share, which is unlikely to be a date of the contract
	}
	return slices.ContainsFunc(dates, func(t float64) bool { return r.reaches(place, t) })
}

func (r *review) whyNot() string {
	return fmt.Sprintf("the contract is in %s only from time %.4g to %.4g, and on a date its triggers come first, in order",
		text.Quote(r.state.Name), r.life.Lo, r.life.Hi)
}

// whyIdle says why a trigger can never fire, or only once, or returns "".
func (r *review) whyIdle(place int) string {
	const never, farthest = "can never fire: ", 10 // standard deviations
	t := &r.state.Triggers[place]
	b := &t.Barrier
	dates := b.Schedule(r.model.Horizon)
	start, end := b.Window.Bounds(r.model.Horizon)
	room := min(end, r.life.Hi) - max(start, r.life.Lo) + b.Elapsed + r.model.Near
	level, fixed := b.Level.AsConstant()
	switch reached := r.reachesAny(place, dates, start, end); {
	case !reached && b.Kind == boundary.Date && dates[len(dates)-1] < r.life.Lo:
		return never + "times count from today, and " + r.whyNot() + "; wait counts from entering the state"
	case !reached && len(r.written) == len(r.source.Triggers):
		return never + r.whyNot()
	case certain(t) && len(dates) > 1 && dates[len(dates)-1] > r.life.Hi+r.model.Near:
		return "leaves the state on its first date, so its later dates can never apply; to pay and go on, add then: stay"
	case t.If != nil && *t.If == boundary.Constant(0):
		return never + "its condition never holds"
	case b.Parisian > room, b.Wait > end-r.life.Lo+b.Elapsed+r.model.Near:
		return never + "it takes longer than the time that is left"
	case b.Count > len(dates)+len(b.Recent):
		return fmt.Sprintf("%sit counts %d of only %d observations", never, b.Count, len(dates)+len(b.Recent))
	case b.HasLevel() && fixed && slices.ContainsFunc(r.state.Triggers[:place], func(e model.Trigger) bool { return preempts(&e, b, r.model.Horizon) }):
		return never + "an earlier trigger always fires first"
	case b.HasLevel() && fixed && !b.Reached(r.spot, 0) && r.model.DeviationsTo(r.spot, level) > farthest && r.model.Market.Jumps.Intensity == 0:
		return fmt.Sprintf("the spot, %v, will all but never get to %v", r.spot, level)
	}
	return ""
}

// preempts reports whether a trigger has surely left the state by the time that a barrier holds.
func preempts(t *model.Trigger, later *boundary.Barrier, horizon float64) bool {
	b := &t.Barrier
	start, end := b.Window.Bounds(horizon)
	from, to := later.Window.Bounds(horizon)
	level, _ := later.Level.AsConstant()
	_, fixed := b.Level.AsConstant()
	return fixed && b.Kind == later.Kind && b.Reached(level, 0) && start <= from && to <= end &&
		(!b.Discrete() || slices.Equal(b.Schedule(horizon), later.Schedule(horizon))) &&
		t.If == nil && t.By == products.Automatic && !t.Stay && b.Parisian+b.Average+later.Average == 0 && b.Count+later.Count == 0
}
