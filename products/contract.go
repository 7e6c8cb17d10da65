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
	// Underlying is what the spot means in the states, if the market has several assets. See [Contract.On].
	Underlying boundary.Func

	variables *[]Variable // see Remembering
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
	// Recovery is paid if default happens in this state. It is given the spot
	// after the drop that default causes.
	Recovery boundary.Func
}

// Trigger pays, sets variables and leaves a state when its barrier fires. If, Pay and Set
// all read the variables as they were before it.
type Trigger struct {
	Barrier boundary.Barrier
	// Pay is cash paid as it fires, or Lag years later.
	Pay boundary.Func
	// Then is the next state, or nil if the contract ends or stays. It may be an earlier one.
	Then *State

	// If, if present, is a further condition, which holds where it is not 0.
	If  *boundary.Func
	Lag float64
	Set []Assignment
	// By is who chooses, whenever the trigger would fire, whether it does.
	By Party
	// Stay keeps the contract in its state, whose clocks and counts keep running, and goes on
	// to the next trigger of the list. A Parisian clock that has fired starts again.
	Stay bool

	// Name, which may be empty, is what explanations, pictures and messages call the trigger.
	Name string
}

// Party is who makes a choice.
type Party uint8

// The parties. Holder seeks the greatest value, and Issuer the least.
const (
	Automatic Party = iota // there is no choice
	Holder
	Issuer
)

// String returns the party's name in lower case.
func (p Party) String() string {
	return [...]string{"automatic", "holder", "issuer", "unknown"}[min(p, Issuer+1)]
}

// States returns every state of c once, with Start last. Each comes after all the states
// it leads to, except those that lead back to it. The order is meaningless if c fails
// [Contract.Validate].
func (c Contract) States() []*State {
	order, _ := c.sorted(make([]*State, 0, 4))
	return order
}

// Settled returns c after the triggers that hold at the spot today have fired,
// and the cash they pay. If they end the contract, the rest has a nil Start.
// It stops at a trigger that has more than a level and a fixed payment, such as a
// choice or one that stays, and leaves that to the method. It leaves all those of a contract on several
// assets. The contract must be valid.
func (c Contract) Settled(spot float64) (rest Contract, cash float64) {
	for rounds := 0; c.Start != nil && !c.onAssets() && rounds < MaxStates; rounds++ {
		triggers := c.Start.Triggers
		i := slices.IndexFunc(triggers, func(t Trigger) bool {
			return watchedToday(&t.Barrier, c.Expiry) && (!t.plain() || t.Barrier.Reached(spot, 0))
		})
		if i < 0 || !triggers[i].plain() || slices.ContainsFunc(triggers, func(t Trigger) bool { return t.Barrier.Seeded() }) {
			break
		}
		fired := &triggers[i]
		cash += fired.Pay.At(spot, 0)
		c.Start = fired.Then
	}
	return c, cash
}

// plain reports whether a trigger needs only the spot to be settled, and pays a fixed amount at once.
func (t *Trigger) plain() bool {
	return t.If == nil && t.Lag == 0 && len(t.Set) == 0 && t.By == Automatic && !t.Stay && t.Barrier.Count+len(t.Barrier.Earlier) == 0 &&
		!t.Pay.VariesInSpace() && t.Pay.Variables() == nil && t.Barrier.Level.Variables() == nil && t.Barrier.Watch == boundary.Func{}
}

func watchedToday(b *boundary.Barrier, expiry float64) bool {
	switch {
	case b.Parisian > 0 || b.Kind == boundary.Wait || b.Kind == boundary.Random:
		return false
	case len(b.Dates) > 0:
		return b.Dates[0] == 0
	case b.Observations > 0:
		return expiry == 0
	default:
		return b.Window.Start == 0
	}
}
