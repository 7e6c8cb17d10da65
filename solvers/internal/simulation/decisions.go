package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// The parties are asked at every moment at which the value may jump: on the eve of a date, as its triggers
// fire, once they have, just before a trigger that can be seen coming, and as the spot comes to a choice's level
// or to a corner.
// A chance that stays open is also offered as the path leaves each node.

// chance is a right or a choice that a party has at the present point.
type chance struct {
	by      products.Party
	right   *boundary.Obstacle
	trigger *trigger
	// date is the time that the point stands for.
	date float64
	// value is infinite, and the worst for the party, if there is no chance.
	value float64
}

// offer says how a chance stands to the value of declining it.
type offer uint8

const (
	final   offer = iota // that value does not have the chance in it
	onLevel              // it does, and the spot is on a node of the guide's mesh
	leaving              // it does, and the path is leaving a node of its own
)

func (c *chance) term() Term {
	if c.by == products.Issuer {
		return Call
	}
	return Exercise
}

func (w *walker) valueOf(c *chance) float64 {
	if c.trigger == nil {
		return c.right.Value.AtGiven(w.spot(), c.date, w.values)
	}
	value := w.worthAfter(c.trigger, c.date)
	w.unvalued[c.by] = w.unvalued[c.by] || math.IsNaN(value)
	return value
}

// bestChance returns the best of a party's right and, except on a date, of its choices that are open at any time.
func (w *walker) bestChance(by products.Party, right *boundary.Obstacle) chance {
	best := chance{by: by, right: right, value: math.Inf(-int(sign(by)))}
	if date, holds := w.model.Holds(right, w.now.t); holds && (w.moment == fd.OnDate || right.Continuous()) {
		best.date = date
		if best.value = w.valueOf(&best); math.IsNaN(best.value) {
			w.failIn(best.term().String(), best.value)
		}
	}
	for i := 0; i < len(w.state.triggers) && w.moment != fd.OnDate; i++ {
		t := &w.state.triggers[i]
		if !t.anyTime || t.by != by {
			continue
		}
		if date, ok := w.fires(t, &w.watches[i], true); ok && w.acts(t, date) {
			w.count(t)
			c := chance{by: by, trigger: t, date: date}
			if c.value = w.valueOf(&c); sign(by)*(c.value-best.value) > 0 {
				best = c
			}
		}
	}
	return best
}

// decide lets the holder and then the issuer act, given the value if neither does, and reports whether one did.
func (w *walker) decide(held float64, kind offer) bool {
	holder, issuer := w.bestChance(products.Holder, w.state.Exercise), w.bestChance(products.Issuer, w.state.Cap)
	capped := min(held, issuer.value)
	w.closeStake(max(capped, holder.value))
	switch w.onObstacle = false; {
	case w.takes(&holder, capped, kind):
		w.use(&holder)
	case w.takes(&issuer, held, kind):
		w.use(&issuer)
	default:
		return false
	}
	return true
}

// takes reports whether a party prefers a chance to the value of declining it.
func (w *walker) takes(c *chance, declined float64, kind offer) bool {
	if math.IsInf(c.value, -int(sign(c.by))) {
		return false
	}
	gain := sign(c.by) * (c.value - declined)
	takes := gain > w.tie(c.value) || w.lapses(c, gain) || kind != final && w.due(c, gain, kind)
	w.onObstacle = w.onObstacle || takes || gain >= -w.blur(c.value)
	return !w.passes(c.by, c.value) && takes
}

func (w *walker) use(c *chance) {
	if c.trigger == nil {
		w.end(c.term(), c.value)
		return
	}
	w.chosen = append(w.chosen, c.trigger)
	w.fire(c.trigger, c.date)
	w.settle(false)
}

// count notes that a trigger could fire.
func (w *walker) count(t *trigger) {
	if len(w.grid) == len(w.fine) && w.dual == products.Automatic {
		w.met[t.number]++
	}
}

// chooses reports whether a trigger that may fire does so.
func (w *walker) chooses(t *trigger, date float64) bool {
	if w.count(t); t.by == products.Automatic {
		return true
	}
	c := chance{by: t.by, trigger: t, date: date}
	c.value = w.valueOf(&c)
	declined, kind := w.worth(t.origin+1), final
	if t.Kind == boundary.Touch || t.anyTime && w.moment != fd.OnDate {
		kind = onLevel
	}
	w.closeStake(preferred(t.by, c.value, declined))
	return w.takes(&c, declined, kind)
}

// turnCorner lets the parties act on either side of the corner that the spot is on, and reports whether one did.
func (w *walker) turnCorner() bool {
	x, onObstacle := w.now.x, w.onObstacle
	for _, side := range [...]float64{-justShort, justShort} {
		w.now.x = x + side
		if w.readHeld(); w.decide(w.held.Value, onLevel) {
			return true
		}
		onObstacle = onObstacle || w.onObstacle
	}
	w.now.x, w.onObstacle = x, onObstacle
	return false
}

// aside is how far, in units of near, a point is put from a date to be before or after it. Levels and
// conditions are also read at half that distance.
const aside = 4

// arrive lets the parties act on the eve of a date.
func (w *walker) arrive() {
	if w.ledger != nil && !w.state.open {
		return
	}
	n := &w.grid[w.k]
	w.now.t, w.moment, w.exDividend = n.t-aside*w.near, fd.Eve, max(w.spot()-n.drop(w.spot()), math.Exp(w.ruin))
	for acted := true; acted && w.state != nil; {
		across := math.NaN()
		if w.locate() {
			across = w.guide.Across(w.here)
		}
		acted = w.decide(across, final)
	}
	w.now.t, w.moment = n.t, fd.Between
}

// forestalled lets the parties act just before a trigger that they see coming, and reports whether one did.
// The log spot is then short of its present value by the given distance.
func (w *walker) forestalled(t *trigger, date, short float64) bool {
	if w.guide == nil || !w.state.open {
		return false
	}
	coming, now, moment := w.worthAfter(t, date), w.now, w.moment
	if t.by != products.Automatic {
		coming = preferred(t.by, coming, w.worth(t.origin+1))
	}
	w.now, w.moment = point{now.t - aside*w.near, now.x - short}, fd.Between
	acted := w.decide(coming, final)
	if w.now.t, w.moment, w.sudden = now.t, moment, false; !acted {
		w.now.x = now.x
	}
	return acted
}

// depart lets the parties use a date's rights and then any chance that stays open, and takes a position for the next step.
func (w *walker) depart() {
	if w.moment == fd.OnDate && (dated(w.state.Exercise) || dated(w.state.Cap)) {
		w.readHeld()
		w.decide(w.held.Value, final)
	}
	t := w.now.t
	if w.moment == fd.OnDate {
		w.now.t += aside * w.near
	}
	w.moment, w.chosen = fd.Between, w.chosen[:0]
	for acted := true; acted && w.state != nil && (w.ledger == nil || w.state.open); {
		w.readHeld()
		acted = w.decide(w.held.Value, leaving)
	}
	if w.now.t = t; w.state != nil && w.ledger == nil && !math.IsNaN(w.held.Value) {
		w.openStake()
	}
}

// dated reports whether a right may be worth more on a date than just after it.
func dated(right *boundary.Obstacle) bool {
	return right != nil && (!right.Continuous() || right.Value.VariesInTime())
}

func (w *walker) readHeld() {
	if w.held = (fd.Point{Value: math.NaN()}); w.locate() {
		w.held = w.guide.Held(w.here)
	}
}
