package paths

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// credit is the term under which the ledger enters a payment, and its time.
type credit struct {
	term simulation.Term
	t    float64
}

// credits returns the credit of what a term pays now on each of some lanes. It is the term's own, unless that is an act of
// the issuer's with which the holder ties: see [simulation.Rivals]. The amounts are nil if they are all 0.
func (c *clerk) credits(in *state, term simulation.Term, some []int32, amounts []float64) []credit {
	c.credited = resized(c.credited, len(some))
	for k := range some {
		c.credited[k] = credit{term, c.now}
	}
	to := model.End
	if term >= 0 && in.triggers[term].By == products.Issuer && !in.triggers[term].Stay && len(in.triggers[term].set) == 0 {
		to = in.triggers[term].To
	} else if term != simulation.Call {
		return c.credited
	}
	defer c.rewind(c.mark)
	if amounts == nil {
		amounts = c.eval(nil, c.lanes, some, nil, c.now)
	}
	for _, t := range [...]float64{c.After(c.now), c.now} { // the issuer may be acting just before a date
		c.creditRivals(in, to, some, amounts, t)
	}
	return c.credited
}

// creditRivals credits the holder on the lanes where a right or a choice at a time ties with some amounts. The first in the order of events is credited last.
func (c *clerk) creditRivals(in *state, to int, some []int32, amounts []float64, at float64) {
	if date, holds := c.Holds(in.Exercise, at); holds && to == model.End {
		for k, value := range c.eval(in.rights[products.Holder].value, c.lanes, some, c.pick(c.columns[underlying], some), date) {
			if simulation.SamePay(value, amounts[k], to) {
				c.credited[k] = credit{simulation.Exercise, date}
			}
		}
	}
	for j := range slices.Backward(in.triggers) {
		t := &in.triggers[j]
		date, watched := c.Watches(t.Barrier, at)
		if !watched || !simulation.Rivals(t.Trigger, to) {
			continue
		}
		spot := c.watched(t.watch, in, c.lanes, some, date)
		open := c.holds(t, some, spot)
		c.acts(open, t, some, spot)
		pay := c.eval(t.pay, c.lanes, some, spot, date)
		if t.Lag > 0 {
			kernel.AffineRow(pay, c.lags[t.Trigger].At(0, date), pay, 0)
		}
		for k, value := range pay {
			if open[k] != 0 && simulation.SamePay(value, amounts[k], to) {
				c.credited[k] = credit{simulation.Term(t.Origin), date}
			}
		}
	}
}
