package simulation

import (
	"errors"
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// span is a level at the two ends of a bridge, in the logarithm of the spot.
type span struct {
	from, to float64
	// near says that the bridge may touch the level.
	near bool
}

func (s span) same(other span) bool {
	return math.Abs(s.from-other.from)+math.Abs(s.to-other.to) < 1e-9
}

// A bridge is taken to miss a level that it touches with a chance below exp(−remote).
const remote = 23

// justShort is how far from a level, in the logarithm, a party acts to forestall it.
const justShort = 1e-10

var errTangled = errors.New("triggers: too many levels lie too close together for a simulation to tell them apart")

// cross takes the path to the end of its step, unless it stops on the way.
func (w *walker) cross(end point) {
	w.ahead = append(w.ahead[:0], end)
	for w.state != nil {
		if w.spare -= int64(len(w.state.triggers)); w.spare < 0 {
			w.fail(errTangled)
			w.state = nil
			return
		}
		w.work += int64(1 + len(w.state.triggers))
		to := w.ahead[len(w.ahead)-1]
		stop, nearest := w.survey(to)
		if stop < to.t {
			w.ahead = append(w.ahead, w.between(to, stop))
			continue
		}
		if nearest < 0 || !w.meet(to, nearest) {
			w.extend(to)
			w.move(to)
			w.ahead = w.ahead[:len(w.ahead)-1]
			if w.jump(); len(w.ahead) == 0 {
				return
			}
		}
		w.settle(false)
	}
}

func (w *walker) move(to point) {
	if w.ledger != nil && w.state.hasCoupon {
		w.recordAccrual(to.t)
	}
	if w.now, w.sudden = to, false; w.remembers {
		w.history.extend(to.t, math.Exp(to.x))
		w.work += historyCost
	}
}

// survey looks at the bridge from the present point to another. It returns the time
// at which to divide the bridge, or else its end and the first trigger, if any,
// whose level it may touch.
func (w *walker) survey(to point) (stop float64, nearest int) {
	length := to.t - w.now.t
	middle := w.now.t + length/2
	stop, nearest = min(w.coupon.t, w.jumps[w.jumped].Time), -1
	for i := range w.state.triggers {
		t, c := &w.state.triggers[i], &w.watches[i]
		if c.span.near, c.passable, c.distant = false, false, false; c.due > w.now.t+w.near {
			stop = min(stop, c.due)
		}
		if t.schedule != nil || t.anyTime && t.Average > 0 || !t.HasLevel() || middle < t.start || middle > t.end {
			continue
		}
		if t.Average > 0 {
			stop = min(stop, w.averageCrossing(t, &c.average, to.t))
			continue
		}
		c.span.from, c.span.to = w.logLevel(t, w.now.t, w.now.t+2*w.near), w.logLevel(t, to.t, to.t-2*w.near)
		if c.span.near = w.reaches(to, c.span.from, c.span.to); !c.span.near {
			c.distant = true
			continue
		}
		if t.tracks {
			c.span.near, c.passable = false, true
			continue
		}
		// A choice is offered as the spot comes to its level, and beyond that only at the nodes.
		if t.Parisian == 0 && !w.actsOnLevel(t, middle) || t.anyTime && t.side*(c.span.from-w.now.x) < justShort/2 {
			c.span.near = false
			continue
		}
		if nearest < 0 {
			nearest = i
		}
		// A whole stay must not fit inside a bridge, where it would go unseen.
		if length > 10*w.near && (t.Parisian > 0 && length > t.Parisian || !c.span.same(w.watches[nearest].span)) {
			stop = min(stop, middle)
		}
	}
	if w.tracks && length > 10*w.near && w.crowded(to, nearest >= 0) {
		stop = min(stop, middle)
	}
	if stop >= to.t-w.near {
		return to.t, nearest
	}
	return stop, nearest
}

// reaches reports whether the bridge to another point may touch a level, given its logarithm at the two ends.
func (w *walker) reaches(to point, start, end float64) bool {
	return 2*(w.now.x-start)*(to.x-end) <= remote*w.varianceRate*(to.t-w.now.t)
}

// between draws the point at time t of the bridge to another point.
func (w *walker) between(to point, t float64) point {
	share := (t - w.now.t) / (to.t - w.now.t)
	deviation := math.Sqrt(max(0, w.varianceRate*share*(to.t-t)))
	return point{t, w.now.x + share*(to.x-w.now.x) + deviation*w.random.NormFloat64()}
}

// meet draws whether the bridge touches the level of the nearest trigger, which all
// near triggers share. If one of them fires there, it moves the path to that point
// and reports true. A touch restarts the clocks of the others.
func (w *walker) meet(to point, nearest int) (fired bool) {
	level, length := w.watches[nearest].span, to.t-w.now.t
	a, b, variance := w.now.x-level.from, to.x-level.to, w.varianceRate*length
	if a*b > 0 && w.random.ExpFloat64()*variance < 2*a*b {
		return false
	}
	triggers, at, touched, stake := w.state.triggers, 0.0, false, w.stake
	for i := nearest; i < len(triggers); i++ {
		if t := &triggers[i]; w.watches[i].span.near && t.Parisian == 0 {
			// The path is put exactly on the level, where the next state may have one too.
			if !touched {
				at, touched = min(w.now.t+length*w.firstTouch(a, b, variance), to.t), true
				w.move(point{at, w.logLevel(t, at, min(at+2*w.near, to.t-2*w.near))})
				if level, fixed := t.Level.AsConstant(); fixed {
					w.spots = exponential{w.now.x, level}
				}
			}
			if w.touch(t, at, math.Copysign(justShort, -a)) {
				return true
			}
		}
	}
	if touched && stake.open {
		w.resumeStake(stake.premium)
	}
	last := to.t - length*w.firstTouch(b, a, variance)
	for i := nearest; i < len(triggers); i++ {
		if c := &w.watches[i]; c.span.near {
			if c.due = math.Inf(1); triggers[i].side*b >= 0 {
				c.due = last + triggers[i].Parisian
			}
		}
	}
	return false
}

// touch does what is due as the spot comes to a trigger's level, and reports whether anything happened.
func (w *walker) touch(t *trigger, date, short float64) bool {
	switch {
	case t.corner:
		return w.turnCorner()
	case w.forestalled(t, date, short):
		return true
	case w.chooses(t, date):
		w.fire(t, date)
		return true
	}
	return false
}

// firstTouch draws the share u of its length after which a bridge from a to b first
// touches 0, given that it does. The odds u/(1 − u) have an inverse Gaussian law, of
// mean |a/b| and shape a²/variance. They are drawn as by Michael, Schucany and Haas
// (1976), but as their reciprocal, which stays finite when b is 0.
func (w *walker) firstTouch(a, b, variance float64) float64 {
	if a == 0 {
		return 0
	}
	z := w.random.NormFloat64()
	m, k := math.Abs(b/a), z*z*variance/(2*a*a)
	against := m + k + math.Sqrt(k*(k+2*m))
	if w.random.Float64()*(against+m) > against {
		against = m * m / against
	}
	return 1 / (1 + against)
}

// actsOnLevel reports whether a trigger would have any effect if the spot reached its level now.
func (w *walker) actsOnLevel(t *trigger, date float64) bool {
	if t.condition == nil && !t.stay {
		return true
	}
	x, level := w.now.x, w.logLevel(t, date, date)
	w.now.x = level + t.side*1e-12
	acts := w.acts(t, date) && (t.Kind == boundary.Touch || t.side*(x-level) <= 0)
	w.now.x = x
	return acts
}
