package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/products"
)

// duality is the part of a walker that checks the policy.
//
// Both parties follow the guide on one walk, whose mean is the price under that policy. On a dual walk
// one party lets every chance pass, and then takes the best with hindsight, less a martingale that
// charges for it (Rogers 2002; Haugh and Kogan 2004). What that gains bounds the policy's loss.
//
// The bound needs a true martingale. The guide's value is one only off its obstacles, so on or beside one
// its hedge is used, whatever the policy does there. Elsewhere the two must have the same mean gain, and
// the estimate tests that they do.
type duality struct {
	// dual is the party with hindsight, or Automatic.
	dual products.Party
	best float64 // that party's best chance so far, less the martingale
	// hedge is the gain of the guide's hedge: of delta, gamma and the random triggers.
	// martingale is that of the guide's value itself, wherever that
	// is a martingale, and elsewhere of the hedge. It is far the sharper, but only as exact as the guide.
	hedge, martingale float64
	// stake is the position in both since the last node.
	stake struct {
		open, onValue              bool
		shares, gamma, gain, value float64
		// The hedge of the random triggers has gained insured up to the time since, and costs premium a year from then.
		insured, premium, since float64
	}
	// onObstacle says that the guide's value may lie on one at this node.
	onObstacle bool
	// unvalued says, by party, that it has had a chance whose value the guide lacks.
	unvalued [3]bool
}

// passes reports whether a party has hindsight, and so lets a chance pass. It notes what the chance was worth.
func (w *walker) passes(by products.Party, value float64) bool {
	if by != w.dual {
		return false
	}
	if net := w.value + value*w.discount() - w.martingale; sign(by)*(net-w.best) > 0 {
		w.best = net
	}
	return true
}

// openStake takes a position for the step from this node.
func (w *walker) openStake() {
	n, s, spot, discount := &w.grid[w.k], &w.stake, w.spot(), w.discount()
	s.open, s.shares, s.gain, s.value = true, w.held.Delta*math.Exp(n.carry-n.interest), w.gain(), w.value+w.held.Value*discount
	s.gamma = w.held.Gamma * spot * spot * w.stepVariance() * discount / 2
	s.onValue = w.state.martingale && !w.onObstacle
	s.insured, s.premium, s.since = 0, 0, w.now.t
	for i := range w.state.triggers {
		rate, gain := w.risk(&w.state.triggers[i])
		w.watches[i].cover = gain * discount
		s.premium += rate * gain * discount
	}
}

// resumeStake takes the same position again for the rest of the step, after a chance has been declined within it.
func (w *walker) resumeStake(premium float64) {
	s, value := &w.stake, w.worth(0)
	s.open, s.onValue = true, s.onValue && !w.onObstacle && !math.IsNaN(value)
	s.gain, s.value, s.gamma = w.gain(), w.value+value*w.discount(), 0
	s.insured, s.premium, s.since = 0, premium, w.now.t
}

// endCover ends the hedge of the present state's random triggers.
func (w *walker) endCover() {
	s := &w.stake
	s.insured, s.premium = s.insured-s.premium*(w.now.t-s.since), 0
}

// closeStake adds the gains since the last node, given the guide's value now, before any decision.
func (w *walker) closeStake(value float64) {
	s := &w.stake
	if !s.open {
		return
	}
	w.endCover()
	z := w.normal(0)
	hedged := s.shares*(w.gain()-s.gain) + s.gamma*(z*z-1) + s.insured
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
