package products

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Contract is a graph of states that begins in Start and ends at Expiry, in
// years from today. Treat it as immutable once priced.
type Contract struct {
	Expiry float64
	Start  *State
}

// State is one phase of a contract's life. Its functions take the spot and the
// time.
type State struct {
	// Name labels the state in errors and results.
	Name string
	// Payoff is paid at expiry.
	Payoff boundary.Func
	// Exercise, if present, is what the holder may take to end the contract.
	Exercise *boundary.Obstacle
	// Cap, if present, is what the issuer may pay to end the contract.
	Cap *boundary.Obstacle
	// Coupon is paid continuously, per year, while in this state.
	Coupon   boundary.Func
	Triggers []Trigger
}

// Trigger leaves a state when its barrier fires.
type Trigger struct {
	Barrier boundary.Barrier
	// Pay is cash paid as it fires; it may depend on time but not on the spot.
	Pay boundary.Func
	// Then is the next state, or nil if the contract ends.
	Then *State
}

// States returns every state of c once, each after all the states it leads to,
// so that Start is last. The order is meaningless if c fails [Contract.Validate].
func (c Contract) States() []*State {
	order, _ := c.sorted(make([]*State, 0, 4))
	return order
}

// Settled returns c after the triggers that hold at the spot today have fired,
// and the cash they pay. If they end the contract, the rest has a nil Start.
// Path barriers are left to the simulation that prices them. The contract must
// be valid.
func (c Contract) Settled(spot float64) (rest Contract, cash float64) {
	for c.Start != nil {
		i := slices.IndexFunc(c.Start.Triggers, func(t Trigger) bool {
			return watchedToday(t.Barrier, c.Expiry) && t.Barrier.Reached(spot, 0)
		})
		if i < 0 {
			break
		}
		fired := c.Start.Triggers[i]
		cash += fired.Pay.At(spot, 0)
		c.Start = fired.Then
	}
	return c, cash
}

func watchedToday(b boundary.Barrier, expiry float64) bool {
	switch {
	case b.Parisian > 0:
		return false
	case len(b.Dates) > 0:
		return b.Dates[0] == 0
	case b.Observations > 0:
		return expiry == 0
	default:
		return b.Window.Start == 0
	}
}
