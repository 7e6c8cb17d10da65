package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
)

// If both parties act, the holder prevails. So when the issuer acts, and the holder has a right or a choice on that date with
// the same outcome, an explanation credits the event to the holder. A price does not depend on who is credited.

// Rivals reports whether a trigger is a choice of the holder's that has the same outcome as an act of the issuer's, provided
// that it pays the same. That act leaves for the state numbered to, and sets nothing. The choice must also be one whose
// condition can be read at a point, without its past.
func Rivals(t *model.Trigger, to int) bool {
	b := &t.Barrier
	plain := b.Kind == boundary.Date || b.Kind == boundary.Always || (b.Kind == boundary.Up || b.Kind == boundary.Down) && b.Count == 0 && b.Parisian+b.Average == 0
	return plain && t.By == products.Holder && t.To == to && !t.Stay && len(t.Set) == 0
}

// SamePay reports whether the holder's payment ties with the issuer's, on the way to the state numbered to. The tolerance covers what a
// call price accrues from just before a date. Ending for nothing is no tie, since a holder does not exercise a worthless right.
func SamePay(holder, issuer float64, to int) bool {
	return math.Abs(holder-issuer) <= 1e-7*math.Abs(issuer) && (issuer != 0 || to != model.End)
}

// payIssuers makes the payment of an act of the issuer's, which leaves for the state numbered to and sets nothing.
func (w *walker) payIssuers(term Term, amount float64, to int) {
	now := w.now.t
	if w.accounts.ledger != nil {
		date := now
		if node := w.grid[w.k].t; math.Abs(now-node) <= (2*aside+1)*w.near {
			date = node
		}
		if rival, ok := w.rival(amount, to, date); ok {
			term, w.now.t = rival, date
		}
	}
	w.pay(term, amount)
	w.now.t = now
}

// rival returns the first of the holder's choices, or else the right, that ties with an act of the issuer's on a date.
func (w *walker) rival(amount float64, to int, date float64) (Term, bool) {
	c, m := &w.contract, w.sim.Model
	for i := range c.state.triggers {
		t := &c.state.triggers[i]
		if _, watched := m.Watches(&t.Barrier, date); !watched || t.kink || !Rivals(&t.Trigger, to) {
			continue
		}
		if (!t.HasLevel() || t.side*(w.spot()-c.at(&t.Level, date)) >= 0) && c.acts(t, date) && SamePay(c.at(&t.Pay, date), amount, to) {
			return Term(t.Origin), true
		}
	}
	_, holds := m.Holds(c.state.Exercise, date)
	return Exercise, holds && to == model.End && SamePay(c.at(&c.state.Exercise.Value, date), amount, to)
}
