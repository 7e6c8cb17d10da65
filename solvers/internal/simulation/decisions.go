package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// policy is the part of a walker that takes decisions from a guide.
//
// Both parties follow the guide on one walk, whose mean is the price under that policy. On a dual walk
// one party lets every chance pass, and then takes the best with hindsight, less a martingale that
// charges for it (Rogers 2002; Haugh and Kogan 2004). What that gains bounds the policy's loss.
type policy struct {
	// dual is the party with hindsight, or Automatic.
	dual products.Party
	best float64 // that party's best chance so far, less the martingale
	// hedge is the gain of the guide's delta and gamma hedge. martingale is that of the guide's value itself, wherever that
	// is a martingale, and elsewhere of the hedge. It is far the sharper, but only as exact as the guide.
	hedge, martingale float64
	// stake is the position in both since the last node.
	stake struct {
		open, onValue              bool
		shares, gamma, gain, value float64
	}
	delta    float64 // of the guide, at this node
	position model.Position
	// here is the guide's place for the present state, if that has been located, and found.
	here           fd.Place
	located, found bool
	// At this point a choice that is open at any time has been chosen, or a chance that the guide would take has passed.
	chosen, passed bool
}

const (
	guideCost = 12
	// A guide does not tell values apart that differ by less than this share of the contract's size.
	indifference = 1e-7
)

// sign returns 1 for the holder and −1 for the issuer.
func sign(p products.Party) float64 {
	if p == products.Issuer {
		return -1
	}
	return 1
}

// find returns where the guide has a state with the given variables, and whether it has.
func (w *walker) find(in *state, entering bool, values []float64) (fd.Place, bool) {
	p := &w.position
	beyond := p.Beyond[:0]
	p.State, p.Values, p.Current, p.Beyond = in.State, values, !entering && !w.left, nil
	if p.Entered = w.now.t; !entering {
		p.Entered = w.entered
		for i := range in.triggers {
			beyond = append(beyond, w.watches[i].count.beyond)
		}
		p.Beyond = beyond
	}
	index, amount, ok := w.guide.nearby.Find(p)
	p.Beyond, w.work = beyond, w.work+guideCost
	return fd.Place{State: index, Spot: w.spot(), T: w.now.t, Amount: amount}, ok
}

// locate brings here up to date, and reports whether it was found.
func (w *walker) locate() bool {
	if !w.located {
		w.here, w.found = w.find(w.state, false, w.values)
	}
	w.here.Spot, w.here.T, w.located, w.work = w.spot(), w.now.t, true, w.work+guideCost*int64(1+3*len(w.guide.nearby.Variables))
	return w.found
}

// worth returns the guide's value of the present state from a trigger on, or NaN if it has none.
func (w *walker) worth(from int) float64 {
	if !w.locate() {
		return math.NaN()
	}
	return w.guide.Value(w.here, from)
}

// worthAfter returns the guide's value of firing a trigger, or NaN if it has none.
func (w *walker) worthAfter(t *trigger, date float64) float64 {
	paid, from := w.at(&t.pay, date), 0
	if t.then == nil {
		return paid
	}
	if w.assign(t, date); t.stay {
		from = t.origin + 1
	}
	if p, ok := w.find(t.then, !t.stay, w.assigned); ok {
		return paid + w.guide.Value(p, from)
	}
	return math.NaN()
}

// offer is the kind of a chance that a party has.
type offer uint8

const (
	// A guide's values lie on their obstacles only to rounding, so a tie is taken if it is worth having.
	dated offer = iota
	// A chance that is open at any time is looked at only on nodes, so it is taken a little early.
	anyTime
	// strict is one that is taken only for a gain: the values compared are exact, or it would come again.
	strict
)

// early reports whether the spot is within 0.58 of a step's deviation of where a chance is taken, if the
// loss of taking it now falls there as a square (Broadie, Glasserman and Kou 1997). If it falls to a kink,
// that catches a region which is only a line. The function gives the gain if the spot were a little higher.
func (w *walker) early(gain, size float64, gainAt func(ratio float64) float64) bool {
	const shift, nudge = 0.58 / 2, 1.0 / 64
	if w.k+1 == len(w.grid) {
		return false
	}
	deviation := math.Sqrt(w.grid[w.k+1].variance - w.grid[w.k].variance)
	if -gain > deviation*(size+w.model.Size) {
		return false
	}
	x := w.now.x
	w.now.x += nudge * deviation
	slope := (gainAt(math.Exp(w.now.x-x)) - gain) / nudge
	w.now.x = x
	return -gain < shift*math.Abs(slope)
}

// takes reports whether a party prefers one value to another. The function is as for early, for the holder.
func (w *walker) takes(by products.Party, taken, declined float64, kind offer, gainAt func(ratio float64) float64) bool {
	gain, tie := sign(by)*(taken-declined), indifference*w.model.Size
	takes := gain > tie || kind != strict && math.Abs(taken) > 1000*tie && (gain >= -tie ||
		kind == anyTime && w.early(gain, math.Abs(taken)+math.Abs(declined), func(ratio float64) float64 { return sign(by) * gainAt(ratio) }))
	if by != w.dual {
		return takes
	}
	if chance := w.value + taken*w.discount() - w.martingale; sign(by)*(chance-w.best) > 0 {
		w.best = chance
	}
	w.passed = w.passed || takes && kind == anyTime
	return false
}

// chooses reports whether a trigger that may fire does so.
func (w *walker) chooses(t *trigger, date float64) bool {
	if len(w.grid) == len(w.fine) && w.dual == products.Automatic {
		w.met[t.number]++
	}
	if t.by == products.Automatic {
		return true
	}
	if t.anyTime && w.chosen {
		return false
	}
	taken, declined := w.worthAfter(t, date), w.worth(t.origin+1)
	kind := dated
	if t.anyTime {
		kind = anyTime
		w.closeStake(declined)
	} else if w.closeStake(math.NaN()); t.stay { // if it was still open, the chance has come between nodes
		kind = strict
	}
	takes := w.takes(t.by, taken, declined, kind, func(float64) float64 { return w.worthAfter(t, date) - w.worth(t.origin+1) })
	w.chosen = w.chosen || takes && t.anyTime
	return takes
}

// useRights lets the holder and then the issuer end the contract, given its value if they do not. On
// the eve of a date only continuous rights count, and the spot is the one before any drop.
func (w *walker) useRights(held, spot float64, eve bool) {
	in := w.state
	if !in.HasRight() {
		w.closeStake(held)
		return
	}
	value := func(o *boundary.Obstacle, ratio, otherwise float64) float64 {
		date, holds := w.model.Holds(o, w.now.t)
		if !holds || eve && !o.Continuous() {
			return otherwise
		}
		if eve {
			date = w.model.Before(date)
		}
		return o.Value.AtGiven(ratio*spot, date, w.values)
	}
	exerciseAt := func(ratio float64) float64 { return value(in.Exercise, ratio, math.Inf(-1)) }
	callAt := func(ratio float64) float64 { return max(value(in.Cap, ratio, math.Inf(1)), exerciseAt(ratio)) }
	heldAt := func(ratio float64) float64 { return held + w.delta*spot*(ratio-1) }
	kind := func(o *boundary.Obstacle) offer {
		switch {
		case eve || w.k+1 == len(w.grid):
			return strict
		case o.Continuous():
			return anyTime
		}
		return dated
	}
	exercise, called := exerciseAt(1), math.Inf(1)
	if in.Cap != nil {
		called = callAt(1)
	}
	w.closeStake(max(min(held, called), exercise))
	switch {
	case math.IsNaN(exercise):
		w.failIn("exercise value", exercise)
	case math.IsNaN(called):
		w.failIn("cap", called)
	case !math.IsInf(exercise, -1) && w.takes(products.Holder, exercise, held, kind(in.Exercise), func(r float64) float64 { return exerciseAt(r) - heldAt(r) }):
		w.end(Exercise, exercise)
	case !math.IsInf(called, 1) && w.takes(products.Issuer, called, held, kind(in.Cap), func(r float64) float64 { return callAt(r) - heldAt(r) }):
		w.end(Call, called)
	}
}

// arrive uses any right on the eve of a date. The spot was the given one before any drop.
func (w *walker) arrive(spot float64) {
	if w.grid[w.k].date && (w.ledger == nil || w.state.HasRight()) {
		w.useRights(w.worth(0), spot, true)
	}
}

// forestalled lets a party that sees a trigger coming use a right just before it fires, and reports
// whether one did.
func (w *walker) forestalled(t *trigger, date float64) bool {
	if w.guide != nil && t.by == products.Automatic && (w.state.Exercise.Continuous() || w.state.Cap.Continuous()) {
		w.useRights(w.worthAfter(t, date), w.spot(), true)
	}
	return w.state == nil
}

// depart uses any right at a node once the triggers have fired, and takes a position for the next step.
func (w *walker) depart() {
	if w.ledger != nil && !w.state.Decides() {
		return
	}
	held, found, spot := fd.Point{Value: math.NaN()}, w.locate(), w.spot()
	if found {
		held = w.guide.Held(w.here)
	}
	w.delta = held.Delta
	if w.useRights(held.Value, spot, false); w.state == nil || !found {
		return
	}
	n, s, discount := &w.grid[w.k], &w.stake, w.discount()
	s.open, s.shares, s.gain, s.value = true, held.Delta*math.Exp(n.carry-n.interest), w.gain(), w.value+held.Value*discount
	s.gamma = held.Gamma * spot * spot * (w.grid[w.k+1].variance - n.variance) * discount / 2
	// The value drifts where the guide would use a right that this walk has let pass.
	s.onValue = w.state.martingale && !w.passed
}

// closeStake adds the gains since the last node, given the guide's value now.
func (w *walker) closeStake(value float64) {
	s := &w.stake
	if !s.open {
		return
	}
	z := w.normal(0)
	hedged := s.shares*(w.gain()-s.gain) + s.gamma*(z*z-1)
	if w.hedge += hedged; s.onValue && !math.IsNaN(value) {
		hedged = w.value + value*w.discount() - s.value
	}
	w.martingale, s.open = w.martingale+hedged, false
}

// gain returns that from holding the underlying so far, in units that make it a martingale.
func (w *walker) gain() float64 {
	if w.sold {
		return w.control
	}
	_, carry := w.accrued(w.now.t)
	return w.control + math.Exp(w.now.x-carry)
}

// hindsight returns what a party gains on a pair of paths by taking its best chance in place of
// the policy's.
func (w *walker) hindsight(by products.Party, followed outcome) float64 {
	w.dual = by
	best := w.pair(w.fine).net
	w.dual = products.Automatic
	return sign(by) * (best - followed.net)
}
