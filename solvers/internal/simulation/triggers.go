package simulation

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// watch is what a path remembers for one trigger of its state.
type watch struct {
	// due is when a clock runs out, a wait ends or chance strikes, or else +Inf.
	due float64
	// date is the index of the next date of the schedule.
	date    int
	average movingAverage
	count   count
	// A random trigger fires when its rate has used up luck, an exponential variate.
	luck, rate, since float64
	// cover is what the hedge gains if it does.
	cover float64
	// span is the level as the present bridge sees it.
	span span
	// passable says that the level is a running extreme, which that bridge may pass.
	passable bool
	// distant says that the level is watched, and out of that bridge's reach.
	distant bool
}

// count is the observations of a barrier that fires on m of its last n.
type count struct {
	beyond []bool
	hits   int // in the last n
}

// observe adds an observation, and reports whether the barrier fires on it.
func (c *count) observe(b *boundary.Barrier, beyond bool) bool {
	if c.beyond = append(c.beyond, beyond); beyond {
		c.hits++
	}
	if old := len(c.beyond) - 1 - b.Of; b.Of > 0 && old >= 0 && c.beyond[old] {
		c.hits--
	}
	return c.hits >= b.Count
}

// sample is a time at which a coupon is read, and the time that it stands for.
type sample struct{ t, length float64 }

// nextSample returns the first sample of a coupon after a time in the present step. Each is at the same random
// share of its stretch of time, so their sum has the mean of the integral. Under a guide the stretches are
// the steps, or else hindsight would gain by knowing when a lump of the coupon is paid.
func (w *walker) nextSample(after float64) sample {
	const stretches = 64
	if w.guide == nil {
		length := w.expiry / stretches
		return sample{(math.Floor(after/length-w.phase) + 1 + w.phase) * length, length}
	}
	for k := max(w.k, 1); k < len(w.grid); k++ {
		length := w.grid[k].t - w.grid[k-1].t
		if t := w.grid[k-1].t + w.phase*length; t > after {
			return sample{t, length}
		}
	}
	return sample{t: math.Inf(1)}
}

// enter moves the path into a state, or stops it if there is none.
func (w *walker) enter(next *state) {
	w.endCover()
	if w.ledger != nil {
		w.ledger.accrued = 0
	}
	if w.state, w.left, w.located = next, true, false; next == nil {
		return
	}
	for i := range next.triggers {
		t, c := &next.triggers[i], &w.watches[i]
		*c = watch{due: math.Inf(1), count: count{beyond: c.count.beyond[:0]}}
		switch {
		case t.Kind == boundary.Wait:
			c.due = w.now.t + t.Wait
		case t.Kind == boundary.Random:
			c.luck = w.luck.ExpFloat64()
		case t.schedule != nil:
			c.date = sort.SearchFloat64s(t.schedule, w.now.t-w.near)
		}
	}
	if w.coupon.t = math.Inf(1); next.hasCoupon {
		w.coupon = w.nextSample(w.now.t + w.near)
	}
}

// recall gives a trigger of today's state its past.
func (w *walker) recall(t *trigger, c *watch) {
	for _, x := range t.Recent {
		c.count.observe(&t.Barrier, t.side*(x-w.level(t, 0)) >= 0)
	}
	if t.Elapsed > 0 {
		c.due = t.Wait + t.Parisian - t.Elapsed
	}
}

// fire pays, sets the variables, and leaves the state unless the trigger stays.
func (w *walker) fire(t *trigger, date float64) {
	w.pay(Term(t.origin), w.at(&t.pay, date))
	w.sudden = true
	if len(t.set) > 0 {
		w.assign(t, date)
		w.values, w.assigned, w.located = w.assigned, w.values, false
	}
	switch {
	case t.role == model.OnDefault:
		w.sell(w.market.Default.Retained)
	case t.stay && t.Parisian > 0:
		w.watches[t.origin].due = w.now.t + t.Parisian
	}
	if w.spare--; w.spare < 0 {
		w.fail(fmt.Errorf("state %q: triggers: they fire without end at spot %.6g, time %.6g", w.state.Name, w.spot(), w.now.t))
		w.state = nil
	} else if !t.stay {
		w.entered = w.entryTime(t)
		w.enter(t.then)
	}
}

// assign puts in assigned the variables as a trigger would leave them.
func (w *walker) assign(t *trigger, date float64) {
	w.assigned = append(w.assigned[:0], w.values...)
	for i := range t.set {
		a := &t.set[i]
		if w.assigned[a.Variable] = w.at(&a.Value, date); !pricing.Finite(w.assigned[a.Variable]) {
			w.failIn("set", w.assigned[a.Variable])
		}
	}
}

// acts reports whether a trigger whose barrier fires has any effect: its condition holds, and it
// is not a stay that would go on firing and change nothing.
func (w *walker) acts(t *trigger, date float64) bool {
	if t.condition != nil {
		holds := w.at(t.condition, date)
		if holds == 0 && t.schedule == nil && t.condition.VariesInTime() && date < t.end-w.near {
			holds = w.at(t.condition, date+2*w.near)
		}
		if math.IsNaN(holds) {
			w.failIn("if", holds)
		}
		if holds == 0 {
			return false
		}
	}
	if !t.stay || t.schedule != nil || w.at(&t.pay, date) != 0 {
		return true
	}
	w.assign(t, date)
	return !slices.Equal(w.assigned, w.values)
}

// settle does what is due at the present point: a coupon, each trigger that holds,
// and the delivery of the state so reached. Dates and functions of the path count only at a node.
func (w *walker) settle(atNode bool) {
	if w.state != nil && w.coupon.t <= w.now.t+w.near {
		w.pay(Coupon, w.coupon.length*w.at(&w.state.Coupon, w.now.t))
		w.coupon = w.nextSample(w.coupon.t + w.near)
	}
	// A stay may make an earlier trigger hold, so the list is then gone through again.
	for again := w.goDown(atNode, atNode && w.moment == fd.OnDate); again && w.now.t < w.expiry; {
		again = w.goDown(atNode, false)
	}
	if w.state != nil && w.now.t < w.expiry {
		w.deliver()
	}
}

// goDown fires each trigger that holds, in order, and reports whether the last to fire stayed in a state
// that is watched between dates. Choices that are open at any time are left out unless they are in turn.
func (w *walker) goDown(atNode, inTurn bool) (stayed bool) {
	for i := 0; w.state != nil && i < len(w.state.triggers); {
		t, c := &w.state.triggers[i], &w.watches[i]
		if i++; t.corner || t.anyTime && !inTurn {
			continue
		}
		date, ok := w.fires(t, c, atNode)
		if ok = ok && w.acts(t, date); ok && t.foreseen() && !w.sudden && w.forestalled(t, date, 0) {
			i = 0
			continue
		}
		if t.Kind == boundary.Wait && c.due <= w.now.t+w.near {
			c.due = math.Inf(1)
		}
		if ok && w.chooses(t, date) {
			if w.fire(t, date); !t.stay {
				i = 0
			}
			stayed = t.stay && w.state != nil && w.state.continuous
		}
	}
	return stayed
}

// foreseen reports whether the parties can tell, between dates, that a trigger is about to fire.
func (t *trigger) foreseen() bool {
	return t.schedule == nil && t.Kind != boundary.Random && !t.anyTime
}

// deliver ends the path with the value of its state, if a mesh has that.
func (w *walker) deliver() {
	var value, gap float64
	switch in := w.state; {
	case in.delivery != nil:
		value, gap = in.delivery(w.spot(), w.now.t)
	case in.guided:
		if value = w.worth(len(in.triggers)); math.IsNaN(value) {
			w.fail(fmt.Errorf("%w: state %q: no contract that a mesh holds can enter it at time %.6g, so a simulation has no policy there",
				model.ErrNotApplicable, in.Name, w.now.t))
		}
	default:
		return
	}
	w.end(delivery, value)
	w.delivered = w.discount()
	w.gap, w.work = gap*w.delivered, w.work+deliveryCost
}

// fires reports whether a trigger's barrier fires at the present point, and the date that
// the point stands for. It keeps the trigger's clock and its count.
func (w *walker) fires(t *trigger, c *watch, atNode bool) (date float64, ok bool) {
	date, watched := w.watched(t, c, atNode)
	switch {
	case t.Kind == boundary.Wait:
		return date, watched && c.due <= w.now.t+w.near
	case !watched || t.Kind == boundary.Path && !atNode:
		c.due = math.Inf(1)
		return date, false
	case t.Kind == boundary.Date || t.Kind == boundary.Always:
		return date, true
	case t.Kind == boundary.Random:
		return date, w.strikes(t, c)
	case t.Kind == boundary.Path:
		w.work += int64(len(w.history.t) / 16) // it may read the whole path
		return date, t.Path(w.history.t, w.history.spot)
	}
	beyond := w.beyond(t, c, date, date)
	if t.Count > 0 {
		w.located = false
		return date, c.count.observe(&t.Barrier, beyond >= 0)
	}
	// A level that jumps fires as it is on the date, or else as it is just after.
	if !t.exponential && t.schedule == nil && date < t.end-w.near && (beyond < 0 || t.Parisian > 0 || t.Kind == boundary.Touch && beyond > 0) {
		if beyond < 0 {
			c.due = math.Inf(1)
		}
		beyond, date = w.beyond(t, c, date, date+2*w.near), date+2*w.near
	}
	switch {
	case t.Kind == boundary.Touch:
		return date, beyond == 0
	case beyond < 0:
		c.due = math.Inf(1)
		return date, false
	case t.Parisian == 0:
		return date, true
	}
	c.due = min(c.due, w.now.t+t.Parisian)
	return date, c.due <= w.now.t+w.near
}

// beyond returns how far the spot, or its average, is past a level as it is at or beside a date.
func (w *walker) beyond(t *trigger, c *watch, date, beside float64) float64 {
	if t.Average > 0 {
		c.average.update(&w.history, t.Average)
		return t.side * (c.average.mean - w.level(t, beside))
	}
	const rounding = 1e-13
	gap := w.now.x - w.logLevel(t, date, beside)
	if math.Abs(gap) <= rounding && t.Level.Variables() != nil { // a variable may have just been set from the spot
		return 0
	}
	return t.side * gap
}

// mostCandidates is the most that thinning draws in a step, on average, unless the intensity has been seen to be higher.
const mostCandidates = 4

// strikes reports whether a random trigger fires now, and says when to look again.
//
// An intensity that varies is drawn by thinning (Lewis and Shedler 1979): candidates come at a higher rate, and each
// fires with the ratio of the two rates. That is exact as long as the higher rate is higher. It is at least twice
// the last one seen, and its floor grows as the steps shrink, so what bias is left is measured with theirs.
// A hazard is instead held from one point to the next, as is the drift that makes up for it.
func (w *walker) strikes(t *trigger, c *watch) (now bool) {
	if now = c.due <= w.now.t+w.near; now {
		c.luck = w.luck.ExpFloat64()
		if now = !t.thinned || w.luck.Float64()*c.rate < w.intensity(t, w.now.t); now {
			w.stake.insured += c.cover
		}
	} else {
		c.luck -= c.rate * (w.now.t - c.since)
	}
	next := &w.grid[w.k]
	if next.t <= w.now.t+w.near && w.k+1 < len(w.grid) {
		next = &w.grid[w.k+1]
	}
	if c.rate, c.since = w.intensity(t, (w.now.t+next.t)/2), w.now.t; t.thinned {
		c.rate = max(2*c.rate, min(t.highRate, mostCandidates*float64(len(w.grid))/w.expiry))
	}
	c.due = w.now.t + max(c.luck/c.rate, 2*w.near)
	return now
}

func (w *walker) intensity(t *trigger, at float64) float64 {
	rate := w.at(&t.Intensity, at)
	if !(rate >= 0) || !pricing.Finite(rate) {
		w.failIn("intensity", rate)
		return 0
	}
	return rate
}

// watched reports whether a trigger is watched at the present point. It uses up a date.
func (w *walker) watched(t *trigger, c *watch, atNode bool) (date float64, ok bool) {
	now := w.now.t
	if t.schedule == nil {
		return now, now >= t.start-w.near && now <= t.end+w.near
	}
	for c.date < len(t.schedule) && t.schedule[c.date] < now-w.near {
		c.date++
	}
	if !atNode || c.date == len(t.schedule) || t.schedule[c.date] > now+w.near {
		return now, false
	}
	c.date++
	return t.schedule[c.date-1], true
}

// logLevel returns the logarithm of a level at a time; or, if the level may jump
// there, at the time beside it that is given.
func (w *walker) logLevel(t *trigger, at, beside float64) float64 {
	if t.exponential {
		return t.logLevel + t.growth*at
	}
	return math.Log(w.level(t, beside))
}

func (w *walker) level(t *trigger, at float64) float64 {
	level := t.Level.AtGiven(0, at, w.values)
	if !(level > 0) || !pricing.Finite(level) {
		w.failIn("level", level)
		return 1
	}
	return level
}
