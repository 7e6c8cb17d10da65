package products

import (
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Call returns the payoff max(S − strike, 0).
func Call(strike float64) boundary.Func { return boundary.Ramp(1, strike) }

// Put returns the payoff max(strike − S, 0).
func Put(strike float64) boundary.Func { return boundary.Ramp(-1, strike) }

// European returns a contract that pays payoff at expiry.
func European(payoff boundary.Func, expiry float64) Contract {
	return Contract{Expiry: expiry, Start: &State{Name: "live", Payoff: payoff}}
}

// American returns a contract whose holder may take payoff at any time.
func American(payoff boundary.Func, expiry float64) Contract {
	c := European(payoff, expiry)
	c.Start.Exercise = &boundary.Obstacle{Value: payoff}
	return c
}

// Bermudan returns a contract whose holder may take payoff on the given
// ascending dates and at expiry.
func Bermudan(payoff boundary.Func, expiry float64, dates ...float64) Contract {
	c := European(payoff, expiry)
	if len(dates) > 0 {
		c.Start.Exercise = &boundary.Obstacle{Value: payoff, Dates: slices.Clone(dates)}
	}
	return c
}

// KnockIn returns a contract that becomes c when any of the barriers fires.
// Two barriers make a double knock-in.
func (c Contract) KnockIn(barrier boundary.Barrier, others ...boundary.Barrier) Contract {
	return c.KnockInWithRebate(0, barrier, others...)
}

// KnockInWithRebate is [Contract.KnockIn] with a rebate, paid at expiry if no
// barrier has fired.
func (c Contract) KnockInWithRebate(rebate float64, barrier boundary.Barrier, others ...boundary.Barrier) Contract {
	if c.Start == nil {
		return c
	}
	c.Start = &State{
		Name:     c.freeName("dormant"),
		Payoff:   boundary.Constant(rebate),
		Triggers: triggers(Trigger{Then: c.Start}, barrier, others),
	}
	return c
}

// KnockOut returns c, ended in whatever state it is when any of the barriers
// fires. The new barriers win over triggers of c that fire with them.
func (c Contract) KnockOut(barrier boundary.Barrier, others ...boundary.Barrier) Contract {
	return c.KnockOutWithRebate(0, barrier, others...)
}

// KnockOutWithRebate is [Contract.KnockOut] with a rebate, paid at the hit.
func (c Contract) KnockOutWithRebate(rebate float64, barrier boundary.Barrier, others ...boundary.Barrier) Contract {
	states, err := c.sorted(nil)
	if err != nil {
		return c // still invalid, and Validate says why
	}
	copies := make([]State, len(states))
	for i, s := range states {
		copies[i] = s.clone()
		copies[i].Triggers = triggers(Trigger{Pay: boundary.Constant(rebate)}, barrier, others)
		for _, t := range s.Triggers {
			if t.Then != nil {
				t.Then = &copies[slices.Index(states, t.Then)]
			}
			copies[i].Triggers = append(copies[i].Triggers, t)
		}
	}
	c.Start = &copies[len(copies)-1]
	return c
}

// After returns c with the triggers of its first state watched only once the
// barriers have fired, in order. Until then the state's payoff, coupon and rights
// apply, so a chained knock-in is dormant and a chained knock-out is alive.
func (c Contract) After(barriers ...boundary.Barrier) Contract {
	if c.Start == nil {
		return c
	}
	for i, b := range slices.Backward(barriers) {
		waiting := c.Start.clone()
		waiting.Name = c.freeName(fmt.Sprintf("link %d", i+1))
		waiting.Triggers = []Trigger{{Barrier: b, Then: c.Start}}
		c.Start = &waiting
	}
	return c
}

// clone returns s without its triggers, and with its own copies of the rights.
func (s *State) clone() State {
	c := *s
	c.Exercise, c.Cap, c.Triggers = cloneRight(s.Exercise), cloneRight(s.Cap), nil
	return c
}

func cloneRight(o *boundary.Obstacle) *boundary.Obstacle {
	if o == nil {
		return nil
	}
	return &boundary.Obstacle{Value: o.Value, Dates: slices.Clone(o.Dates)}
}

// triggers returns one copy of effect for each barrier.
func triggers(effect Trigger, first boundary.Barrier, others []boundary.Barrier) []Trigger {
	all := make([]Trigger, 0, 1+len(others))
	for _, effect.Barrier = range append([]boundary.Barrier{first}, others...) {
		all = append(all, effect)
	}
	return all
}

// freeName returns name, numbered if a state of c has it already.
func (c Contract) freeName(name string) string {
	states := c.States()
	free := name
	for n := 2; slices.ContainsFunc(states, func(s *State) bool { return s.Name == free }); n++ {
		free = fmt.Sprintf("%s (%d)", name, n)
	}
	return free
}
