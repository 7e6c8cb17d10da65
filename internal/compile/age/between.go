package age

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// From one close to the next, the spots are taken to move continuously, by way of any low and high. A trigger that
// is watched continuously therefore fires on its level, as it does when the contract is priced.

// span takes the spots from the last close to the next. If it matters whether the low or the high came first, that is an error.
func (r *replay) span(closes point, reach extremes) {
	r.noteWatching(closes, reach)
	r.reach = reach
	reach, ranged := reach.or(closes)
	if !ranged {
		r.move(closes)
		return
	}
	start := r.clone()
	r.move(reach.highs, reach.lows, closes)
	other := r.position
	r.position = start
	r.move(reach.lows, reach.highs, closes)
	paid := func(p *position) (sum float64) {
		for _, e := range p.events[len(start.events):] {
			sum += e.Amount
		}
		return sum
	}
	same := func(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-9*math.Abs(a) }
	if other.state != r.state || !slices.EqualFunc(other.values, r.values, same) || !same(paid(&other), paid(&r.position)) {
		r.err = cmp.Or(r.err, fmt.Errorf("fixings: what happened on %s depends on whether the high or the low came first: leave out the one that did not count", r.Name(r.now)))
	}
}

// needsPath reports whether a trigger may fire of itself, by what the spots do between closes.
func needsPath(t *products.Trigger) bool {
	b := &t.Barrier
	return !b.Discrete() && b.Kind != boundary.Random && (b.HasLevel() || t.If != nil && t.If.VariesInSpace()) && (t.By == products.Automatic || b.Parisian > 0)
}

// noteWatching notes what must be assumed of the triggers that have been watched since the last close.
func (r *replay) noteWatching(closes point, reach extremes) {
	for i := range r.state.Triggers {
		t := &r.state.Triggers[i]
		b := &t.Barrier
		_, watching := r.Watches(b, r.Before(r.now))
		lacks := func(p point) bool { return r.missing(watched(b), p) >= 0 }
		switch {
		case !watching:
		case b.Kind == boundary.Random:
			r.note("a trigger that fires at random is taken not to have fired")
		case !needsPath(t) || b.Average > 0 || closes.today || r.now <= r.Near:
		case b.Kind != boundary.Up && lacks(reach.lows) || b.Kind != boundary.Down && lacks(reach.highs):
			r.note("a level that is watched continuously is compared with closes alone, where the fixings have no highs and lows")
		case !r.ranged(t):
			r.note("a level that is watched continuously is compared with closes alone, since the assets' highs and lows need not have come together")
		}
	}
}

// noteGap keeps the longest time for which a level has been watched with no close, up to now.
func (r *replay) noteGap(since float64) {
	for i := range r.state.Triggers {
		t := &r.state.Triggers[i]
		from, to := t.Barrier.Window.Bounds(r.Horizon)
		if !needsPath(t) || to <= since {
			continue
		}
		for _, c := range slices.Backward(r.closes) {
			if r.missing(watched(&t.Barrier), c.point) < 0 {
				from = max(from, c.t)
				break
			}
		}
		r.seeGap(from, min(to, r.now))
	}
}

func (r *replay) seeGap(from, to float64) {
	if to-from > r.longest[1]-r.longest[0] {
		r.longest = [...]float64{from, to}
	}
}

// noteOpening notes a level that was passed on the day of its window's opening, since it is not known whether that came first.
func (r *replay) noteOpening(from, to float64, reach extremes) {
	closes := r.at
	defer func() { r.at = closes }()
	for i := range r.state.Triggers {
		t := &r.state.Triggers[i]
		b := &t.Barrier
		if r.at = reach.highs; b.Kind == boundary.Down {
			r.at = reach.lows
		}
		if start := b.Window.Start; from <= start && start < to && start >= r.last-r.Near && needsPath(t) && b.HasLevel() && b.Kind != boundary.Touch &&
			b.Parisian == 0 && !t.Stay && r.ranged(t) && r.missing(watched(b), r.at) < 0 && r.gap(b, start) >= 0 {
			r.note("a level was passed during %s, which is taken to have been before it was first watched on that day", r.Name(start))
		}
	}
}

// noteJump notes a trigger that is about to fire at spots which are not known to have been traded, if those matter.
func (r *replay) noteJump(t *products.Trigger) {
	reads := t.Pay.VariesInSpace() || slices.ContainsFunc(t.Set, func(a products.Assignment) bool { return a.Value.VariesInSpace() })
	switch x := r.at.spots[0]; {
	case r.several() && reads:
		r.note("on %s a trigger fired between two closes, and its spots are taken from the line between them", r.Name(r.now))
	case !r.several() && (reads || t.Barrier.Kind == boundary.Touch) && (x < r.reach.lows.spots[0] || x > r.reach.highs.spots[0]):
		r.note("on %s the spot jumped over the level %.6g, and its trigger is taken to have fired on that level", r.Name(r.now), x)
	}
}

// move takes the spots through some points in turn. It stops at each level on the way that does anything.
func (r *replay) move(points ...point) {
	if r.now <= r.Near { // the trade date's range came before the trade
		return
	}
	r.early = true
	defer func() { r.early = false }()
	since := r.last
	for _, to := range points {
		for r.going() {
			i, on := r.firstCrossing(to, since)
			if i < 0 {
				break
			}
			r.at, since = on, r.instant()
			r.noteJump(&r.state.Triggers[i])
			r.fire(i, r.instant())
			r.visit(false)
		}
		if r.at, since = to, r.instant(); !to.today {
			r.visit(false)
		}
	}
}

// instant returns the time at which a continuously watched trigger is read. A day's range comes just before its close.
func (r *replay) instant() float64 {
	if r.early {
		return r.Before(r.now)
	}
	return r.now
}

// firstCrossing returns the trigger whose level is met first on the way to a point, and the point at which it is, or else −1.
// The present point is that of the time since.
func (r *replay) firstCrossing(to point, since float64) (first int, on point) {
	const halvings = 60
	first, least, from := -1, math.Inf(1), r.at
	defer func() { r.at = from }()
	for i := range r.state.Triggers {
		t := &r.state.Triggers[i]
		b := &t.Barrier
		if !r.crossable(t, from, to) {
			continue
		}
		gap := func(p point, at float64) float64 { r.at = p; return r.gap(b, at) }
		sign, start := 1.0, gap(from, r.instant())
		if b.Kind == boundary.Touch {
			_, was := r.Watches(b, since)
			if start = gap(from, since); !was {
				continue
			}
			sign = -math.Copysign(1, start)
		}
		if sign*start >= 0 || sign*gap(to, r.instant()) < 0 {
			continue
		}
		lo, share := 0.0, 1.0
		for range halvings {
			if middle := (lo + share) / 2; sign*gap(from.toward(to, middle), r.instant()) >= 0 {
				share = middle
			} else {
				lo = middle
			}
		}
		if r.at = from.toward(to, share); !r.several() {
			r.at.spots[0] = r.level(b, r.instant(), r.values)
		}
		if share < least && r.acts(t, r.instant()) {
			first, least, on = i, share, r.at
		}
	}
	return first, on
}

// crossable reports whether a trigger fires at the instant that its level is met between two points. A running
// extreme is simply set from the second. Today's spot fires an up or a down level only when the contract is priced.
func (r *replay) crossable(t *products.Trigger, from, to point) bool {
	b := &t.Barrier
	if _, watching := r.Watches(b, r.instant()); !watching || b.Discrete() || !b.HasLevel() || b.Parisian+b.Average > 0 || t.By != products.Automatic {
		return false
	}
	tracks := t.Stay && len(t.Set) == 1 && expression.Tracks(b, t.If, t.Set[0].Name, t.Set[0].Value)
	return !tracks && (!to.today || b.Kind == boundary.Touch) && (!from.extreme && !to.extreme || r.ranged(t)) &&
		r.missing(watched(b), from) < 0 && r.missing(watched(b), to) < 0
}

// watch reports whether a continuously watched barrier holds at the present point, and the time at which to read its
// functions. It runs any Parisian clock. With no close, the spot stays on its side of the level.
func (r *replay) watch(t *products.Trigger, w *watch) (at float64, holds bool) {
	b := &t.Barrier
	if at = r.instant(); t.If != nil && !t.If.VariesInSpace() && at == r.done && r.value(*t.If, r.at, at, r.values) == 0 {
		at = r.After(at) // a condition in the time may hold from just after a date
	}
	unseen := b.HasLevel() && r.missing(watched(b), r.at) >= 0 || t.If != nil && r.missing(*t.If, r.at) >= 0 ||
		r.at.extreme && !r.ranged(t) || b.Kind == boundary.Path && r.missing(theSpot, r.at) >= 0 ||
		r.early && (b.Average > 0 || b.Kind == boundary.Path) // which read the closes so far
	switch {
	case b.Kind == boundary.Random, unseen && b.Parisian == 0:
		return at, false
	case b.Kind == boundary.Path:
		return at, r.followsPath(b)
	case b.Kind == boundary.Always:
		return at, true
	case b.Kind == boundary.Touch:
		return at, r.gap(b, at) == 0
	case b.Parisian == 0:
		return at, r.gap(b, at) >= 0
	case unseen:
	case r.gap(b, at) < 0:
		w.due = math.Inf(1)
	default:
		w.due = min(w.due, r.now+b.Parisian)
	}
	return at, w.due <= at+r.Near
}
