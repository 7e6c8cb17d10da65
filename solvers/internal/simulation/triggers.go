package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// watch is what a path remembers for one trigger of its state.
type watch struct {
	// due is when a Parisian clock runs out, or +Inf if it is not running.
	due float64
	// date is the index of the next date of the schedule.
	date    int
	average movingAverage
	// span is the level as the present bridge sees it.
	span span
}

// couponSamples is the number of evenly spaced times at which a coupon is sampled.
// They are shifted at random, so the sum has the mean of the integral.
const couponSamples = 64

// enter moves the path into a state, or stops it if there is none.
func (w *walker) enter(next *state) {
	if w.state = next; next == nil {
		return
	}
	for i := range next.triggers {
		w.watches[i] = watch{due: math.Inf(1)}
	}
	if w.nextCoupon = math.Inf(1); next.hasCoupon {
		spacing := w.expiry / couponSamples
		w.nextCoupon = (math.Ceil(w.now.t/spacing-w.phase) + w.phase) * spacing
	}
}

func (w *walker) fire(t *trigger, date float64) {
	w.pay("pay", t.pay.At(0, date))
	w.enter(t.then)
}

// settle does what is due at the present point: a coupon, each trigger that holds,
// and the delivery of the state so reached. Dates and functions of the path count only at a node.
func (w *walker) settle(atNode bool) {
	if w.state != nil && w.nextCoupon <= w.now.t+w.near {
		spacing := w.expiry / couponSamples
		w.pay("coupon", spacing*w.state.Coupon.At(math.Exp(w.now.x), w.now.t))
		w.nextCoupon, w.work = w.nextCoupon+spacing, w.work+callCost
	}
	for i := 0; w.state != nil && i < len(w.state.triggers); i++ {
		t := &w.state.triggers[i]
		if date, ok := w.fires(t, &w.watches[i], atNode); ok {
			w.fire(t, date)
			i = -1
		}
	}
	if w.state != nil && w.state.delivery != nil && w.now.t < w.expiry {
		value, gap := w.state.delivery(math.Exp(w.now.x), w.now.t)
		w.pay("value", value)
		w.delivered = w.discount()
		w.gap, w.state, w.work = gap*w.delivered, nil, w.work+deliveryCost
	}
}

// fires reports whether a trigger fires at the present point, and the date that
// the point stands for. It starts and stops the trigger's clock.
func (w *walker) fires(t *trigger, c *watch, atNode bool) (date float64, ok bool) {
	date, watched := w.watched(t, c, atNode)
	switch {
	case !watched || t.Kind == boundary.Path && !atNode:
		c.due = math.Inf(1)
		return date, false
	case t.Kind == boundary.Date:
		return date, true
	case t.Kind == boundary.Path:
		w.work += int64(len(w.history.t) / 16) // it may read the whole path
		return date, t.Path(w.history.t, w.history.spot)
	}
	at := date
	if t.schedule == nil && date < t.end-w.near {
		at += 2 * w.near // where a level jumps, the one that will hold
	}
	var beyond float64
	if t.Average > 0 {
		c.average.update(&w.history, t.Average)
		beyond = t.side * (c.average.mean - w.level(t, at))
	} else {
		beyond = t.side * (w.now.x - w.logLevel(t, date, at))
	}
	switch {
	case t.Kind == boundary.Touch:
		return date, beyond == 0
	case beyond < 0:
		c.due = math.Inf(1)
		return date, false
	}
	c.due = min(c.due, w.now.t+t.Parisian)
	return date, c.due <= w.now.t+w.near
}

func (w *walker) watched(t *trigger, c *watch, atNode bool) (date float64, ok bool) {
	now := w.now.t
	if t.schedule == nil {
		return now, now >= t.start-w.near && now <= t.end+w.near
	}
	for c.date < len(t.schedule) && t.schedule[c.date] < now-w.near {
		c.date++
	}
	if !atNode || c.date == len(t.schedule) {
		return now, false
	}
	return t.schedule[c.date], t.schedule[c.date] <= now+w.near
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
	level := t.Level.At(0, at)
	if !(level > 0) || !pricing.Finite(level) {
		w.failIn("level", level)
		return 1
	}
	return level
}
