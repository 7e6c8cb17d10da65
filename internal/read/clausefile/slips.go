package clausefile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// PastNotice is what the user is told of a trade that is already running.
const PastNotice = "dates, windows and dividends before today are dropped, and their triggers are taken not to have fired"

// advise tells the user of what is valid in a row, but can hardly be what was meant. Only a
// thorough look goes through the states.
func (b *builder) advise(row *Row, thorough bool) {
	if b.dropped {
		b.notify(PastNotice)
	}
	for _, notice := range Implausible(row.Market, b.expiry) {
		b.notify(notice)
	}
	if !thorough || b.expiry == 0 {
		return
	}
	m, _, err := model.CompileOver(row.Contract, row.Market, boundary.Interval{Lo: b.spot, Hi: b.spot})
	if err != nil {
		return // and pricing says why
	}
	for i, life := range slices.Backward(m.Lifetimes()) {
		state := &m.States[i]
		words := b.terms.States[slices.IndexFunc(b.terms.States, func(s State) bool { return s.Name == state.Name })]
		(&review{b, m, state, words, life}).tellSlips()
	}
}

// Implausible returns a notice for each term of a market that is far outside what is seen.
func Implausible(m market.Market, expiry float64) (notices []string) {
	const mostRate, leastVol, mostVol, mostHazard = 0.5, 0.005, 5, 1
	see := func(key string, value float64, plausible bool, hint string) {
		if !plausible && !slices.ContainsFunc(notices, func(n string) bool { return strings.HasPrefix(n, key) }) {
			notices = append(notices, fmt.Sprintf("%s: %.4g%% a year is implausible%s", key, 100*value, hint))
		}
	}
	for _, t := range [...]float64{expiry / 10, expiry / 2, expiry * 0.9} {
		rate, yield, vol, hazard := m.Rate.At(t), m.Yield.At(t), m.Vol.At(m.Spot, t), m.Default.Hazard.At(m.Spot, t)
		see("rate", rate, math.Abs(rate) < mostRate, "; discount factors go under discount_factors")
		see("yield", yield, math.Abs(yield) < mostRate, "; dividends in cash go under cash_dividends")
		see("vol", vol, vol == 0 || vol >= leastVol && vol < mostVol, "")
		see("hazard", hazard, hazard < mostHazard, "")
	}
	return notices
}

// review looks at one state for terms that can never apply.
type review struct {
	*builder
	model *model.Model
	state *model.State
	words State
	life  boundary.Interval
}

func (r *review) slip(t Term, format string, args ...any) {
	r.notify(t.errorf(format, args...).Error())
}

func (r *review) tellSlips() {
	if math.IsInf(r.life.Lo, 1) {
		r.slip(Term{Line: r.words.Line}, "state %s can never be entered", text.Quote(r.state.Name))
		return
	}
	last := len(r.state.Triggers)
	if t, ok := r.words.Fields.Get("payoff"); ok && r.state.Payoff != (boundary.Func{}) && !r.reaches(last, r.model.Horizon) &&
		(r.state.Exercise == nil || len(r.words.Fields.only("exercise_value")) > 0) {
		r.slip(t, "can never be paid: the contract always leaves %s by time %.4g", text.Quote(r.state.Name), r.life.Hi)
	}
	if right := r.state.Exercise; right != nil && !r.reachesAny(last, right.Dates, 0, r.model.Horizon) {
		r.slip(r.words.Fields.only("exercise")[0], "can never be used: %s", r.whyNot())
	}
	if t, ok := r.words.Fields.Get("recovery"); ok && !r.model.Market.Default.Possible() {
		r.slip(t, "can never be paid: the market has no hazard")
	}
	for j, words := range r.written[r.state.Name] {
		if why := r.idle(j); why != "" {
			r.slip(words.Condition, "%s", why)
		}
	}
}

// certain reports whether a trigger leaves the state on each of its dates, whatever happens.
func certain(t *model.Trigger) bool {
	return t.Barrier.Kind == boundary.Date && t.If == nil && t.By == products.Automatic && !t.Stay
}

// reaches reports whether the contract may get to a place in the state's list at a time. Its
// rights and its payoff come after the last trigger.
func (r *review) reaches(place int, t float64) bool {
	return t >= r.life.Lo-r.model.Near && t <= r.life.Hi+r.model.Near && !slices.ContainsFunc(r.state.Triggers[:place], func(earlier model.Trigger) bool {
		_, watched := r.model.Watches(&earlier.Barrier, t)
		return watched && certain(&earlier)
	})
}

// reachesAny is reaches for any of the dates or, if there are none, any time from start to end.
func (r *review) reachesAny(place int, dates []float64, start, end float64) bool {
	if start, end = max(start, r.life.Lo), min(end, r.life.Hi); dates == nil && start <= end {
		dates = []float64{start, start + (end-start)*0.61}
	}
	return slices.ContainsFunc(dates, func(t float64) bool { return r.reaches(place, t) })
}

func (r *review) whyNot() string {
	return fmt.Sprintf("the contract is in %s only from time %.4g to %.4g, and on a date its triggers come first, in order",
		text.Quote(r.state.Name), r.life.Lo, r.life.Hi)
}

// idle says why a trigger can never fire, or only once, if that is so.
func (r *review) idle(place int) string {
	const never, farthest = "can never fire: ", 10 // deviations
	t := &r.state.Triggers[place]
	b := &t.Barrier
	dates := b.Schedule(r.model.Horizon)
	start, end := b.Window.Bounds(r.model.Horizon)
	room := min(end, r.life.Hi) - max(start, r.life.Lo) + b.Elapsed + r.model.Near
	level, fixed := b.Level.AsConstant()
	switch reached := r.reachesAny(place, dates, start, end); {
	case !reached && b.Kind == boundary.Date && dates[len(dates)-1] < r.life.Lo:
		return never + "times count from today, and " + r.whyNot() + "; wait counts from entering the state"
	case !reached && len(r.written[r.state.Name]) == len(r.words.Triggers):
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
