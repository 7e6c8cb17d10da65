// Package settle fires the triggers that hold today, in the order of events of package products, and
// returns the contract that remains.
package settle

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/count"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Settlement is what today's triggers do to a contract at today's spot.
type Settlement struct {
	// Rest is the contract that remains. Its Start is nil if the contract has ended. Today is no
	// longer a date of its triggers, so a move of the spot cannot undo an observation or repeat it.
	Rest products.Contract
	// Paid is the value today of the cash that the triggers pay, at once or after a lag.
	Paid float64
	// Fired lists the triggers that fired, in order, after those that [products.Contract.Settled] took.
	Fired []Firing
	// Chooser is the party that must make a choice before settlement can go on, or else Automatic.
	// Rest then starts in the state that has the choice, and keeps today's dates.
	Chooser products.Party
	// Numbers has, for each state of Rest, the original numbers of its triggers. It is nil if none can have changed.
	Numbers map[*products.State][]int
}

// Firing is a trigger that has fired today.
type Firing struct {
	State  string
	Number int // in the state's list, from 1
	By     products.Party
	// Pay is the payment as a function of the [Spot], due after Lag. Value is its present value.
	Pay        boundary.Func
	Lag, Value float64
	// PayIn returns the payment at the spots of another market.
	PayIn func(market.Market) float64
	// Variables are as the trigger leaves them.
	Variables []products.Variable
}

// Pending reports whether a payment or a choice is still outstanding, so that the Greeks are not
// those of Rest alone.
func (s *Settlement) Pending() bool {
	return s.Chooser != products.Automatic || slices.ContainsFunc(s.Fired, func(f Firing) bool { return f.Lag > 0 })
}

// Today fires the triggers of a valid contract that hold today. The choices say, in order, whether a party
// fires each trigger that it may fire today. If they run out, settlement stops at the next choice. The exception
// is a choice that is open at any time, and on which nothing else depends today: it stays in Rest, like an American right.
func Today(c products.Contract, m market.Market, choices ...bool) (Settlement, error) {
	d := day{Line: timeline.New(c.Expiry), market: m, choices: choices}
	if d.Rest, d.Paid = c.Settled(m.Spot); !finite(d.Paid) {
		return d.Settlement, fmt.Errorf("pay: what is due today is %v at spot %v", d.Paid, m.Spot)
	}
	for d.Rest.Start != nil && d.err == nil {
		entry := d.Settlement
		next, left := d.visit(d.Rest.Start)
		if d.halted {
			entry.Chooser = d.Chooser
			d.Settlement = entry
		}
		if !left {
			break
		}
		d.Rest.Start, d.moved, d.observed = next, true, nil
	}
	if d.err == nil && d.Rest.Start != nil && (len(d.Fired) > 0 || !d.halted && d.datedFrom(d.Rest.Start)) {
		d.rewrite()
	}
	return d.Settlement, d.err
}

// day follows a contract through today's triggers, and keeps the first error.
type day struct {
	Settlement
	timeline.Line
	market  market.Market
	choices []bool

	// moved says that the contract has left its first state, so that past observations and clocks no longer apply.
	moved bool
	// observed has, for each count of the present state, whether each observation was beyond its level.
	observed [][]bool
	// halted says that settlement has stopped, and leaves the present state's triggers to the pricing method.
	halted bool
	err    error
}

// visit takes a state's triggers in order, and returns the next state if one of them leaves. A trigger
// that stays may make a continuously watched one hold, so those are then tested again.
func (d *day) visit(s *products.State) (next *products.State, left bool) {
	d.recall(s)
	open := products.Automatic // the party of the first choice that has been passed over
	for again, first := true, true; again && d.err == nil; first = false {
		again = false
		for i := range s.Triggers {
			t := &s.Triggers[i]
			dated := d.onlyAnInstant(&t.Barrier)
			if !d.watches(&t.Barrier) || dated && !first {
				continue
			}
			fires := d.holds(s, i) && (dated || d.acts(s, t))
			if fires && t.By != products.Automatic && len(d.choices) == 0 {
				open, fires, dated = cmp.Or(open, t.By), false, dated || t.Then != nil && d.datedFrom(t.Then)
			} else if fires && t.By != products.Automatic {
				fires, d.choices = d.choices[0], d.choices[1:]
			}
			if open != products.Automatic && (fires || dated) || fires && t.Barrier.Kind == boundary.Path {
				d.Chooser, d.halted = open, true
				return nil, false
			}
			if !fires {
				continue
			}
			if d.fire(s, i); !t.Stay {
				return t.Then, true
			}
			again = true
		}
	}
	return nil, false
}

// watches reports whether a barrier can fire today. One with a clock cannot, nor can a random one.
func (d *day) watches(b *boundary.Barrier) bool {
	if timeline.ClockLength(b) > 0 || b.Kind == boundary.Random {
		return false
	}
	_, watched := d.Watches(b, 0)
	return watched || d.Horizon == 0
}

// onlyAnInstant reports whether a barrier that is watched today is not watched just afterwards.
func (d *day) onlyAnInstant(b *boundary.Barrier) bool { return b.Discrete() || d.Horizon == 0 }

// datedFrom reports whether today is a date of a trigger in a state, or in one that it leads to.
func (d *day) datedFrom(s *products.State) bool {
	for _, s := range (products.Contract{Start: s}).States() {
		for i := range s.Triggers {
			if b := &s.Triggers[i].Barrier; d.onlyAnInstant(b) && d.watches(b) {
				return true
			}
		}
	}
	return false
}

// recall compares the past closes of a state's counts with their levels, before any variable changes.
func (d *day) recall(s *products.State) {
	for i := range s.Triggers {
		b := &s.Triggers[i].Barrier
		if b.Count > 0 && d.observed == nil {
			d.observed = make([][]bool, len(s.Triggers))
		}
		for j := 0; j < len(b.Recent) && !d.moved; j++ {
			d.observed[i] = append(d.observed[i], d.reached(s, b, b.Recent[j]))
		}
	}
}

// holds observes a trigger on today's spot, and reports whether its barrier and its condition hold.
func (d *day) holds(s *products.State, i int) bool {
	t := &s.Triggers[i]
	b := &t.Barrier
	holds := d.reached(s, b, d.watched(s, b))
	if b.Count > 0 {
		d.observed[i] = append(d.observed[i], holds)
		history := ""
		for _, beyond := range d.observed[i] {
			history, holds = count.Of(b).Observe(history, beyond)
		}
	}
	return holds && (t.If == nil || d.at(s, "if", *t.If) != 0)
}

func (d *day) reached(s *products.State, b *boundary.Barrier, spot float64) bool {
	if b.Kind == boundary.Path {
		return d.Horizon == 0 || b.Path([]float64{0}, []float64{spot})
	}
	if b.Level.Variables() == nil && !d.severalAssets() {
		return b.Reached(spot, 0)
	}
	level := d.value(b.Level, 0)
	if !(level > 0 || d.severalAssets()) || !finite(level) {
		d.fail(s, "level", level)
	}
	if scope.Same(level, spot) { // the variable may have just been set from it, or an underlying rounded
		level = spot
	}
	return boundary.Barrier{Kind: b.Kind, Level: boundary.Constant(level)}.Reached(spot, 0)
}

// acts reports whether firing would change anything. A continuously watched trigger that stays fires
// again and again until it would not.
func (d *day) acts(s *products.State, t *products.Trigger) bool {
	return !t.Stay || d.at(s, "pay", t.Pay) != 0 || !slices.Equal(d.assigned(s, t).Variables(), d.Rest.Variables())
}

func (d *day) fire(s *products.State, i int) {
	const mostFirings = 1 << 16
	t := &s.Triggers[i]
	f := Firing{State: s.Name, Number: i + 1, By: t.By, Pay: d.alongSpot(t.Pay), PayIn: d.atSpots(t.Pay), Lag: t.Lag, Value: d.at(s, "pay", t.Pay) * d.market.Discount(t.Lag)}
	d.Rest = d.assigned(s, t)
	f.Variables = d.Rest.Variables()
	d.Paid, d.Fired = d.Paid+f.Value, append(d.Fired, f)
	if len(d.Fired) > mostFirings {
		d.err = cmp.Or(d.err, fmt.Errorf("state %q: triggers: they fire without end at spot %.6g, time 0", s.Name, Spot(d.Rest, d.market)))
	}
}

// assigned returns the contract with its variables as a trigger would leave them.
func (d *day) assigned(s *products.State, t *products.Trigger) products.Contract {
	c := d.Rest
	for _, a := range t.Set {
		c = c.Remembering(a.Name, d.at(s, "set", a.Value))
	}
	return c
}

// at returns today's value of a function. The state and the name of the term are for the error message.
func (d *day) at(s *products.State, term string, f boundary.Func) float64 {
	value := d.value(f, d.market.Spot)
	if math.IsNaN(value) || !finite(value) && term != "if" {
		d.fail(s, term, value)
	}
	return value
}

func (d *day) value(f boundary.Func, spot float64) float64 {
	if d.severalAssets() {
		return onAssets(d.Rest, d.market, f, 1)
	}
	return f.AtGiven(spot, 0, d.own(f))
}

func (d *day) fail(s *products.State, term string, value float64) {
	d.err = cmp.Or(d.err, fmt.Errorf("state %q: %s: is %v at spot %.6g, time 0", s.Name, term, value, Spot(d.Rest, d.market)))
}

// own returns the present values of the variables that f reads.
func (d *day) own(f boundary.Func) []float64 {
	variables := scope.Scope(d.Rest.Variables())
	return variables.Arguments(f, variables.Today())
}

func (d *day) given(f boundary.Func) boundary.Func { return f.Given(d.own(f)) }

func finite(x float64) bool { return x-x == 0 }

// rewrite replaces the states of Rest by copies that no longer have today as a date.
func (d *day) rewrite() {
	copies := map[*products.State]*products.State{}
	for _, s := range d.Rest.States() {
		copies[s] = new(*s)
	}
	d.Numbers = map[*products.State][]int{}
	for s, copied := range copies {
		copied.Triggers = nil
		for i, t := range s.Triggers {
			if t.Then = copies[t.Then]; d.advance(s, i, &t.Barrier) {
				copied.Triggers, d.Numbers[copied] = append(copied.Triggers, t), append(d.Numbers[copied], i+1)
			}
		}
	}
	d.Rest.Start = copies[d.Rest.Start]
	d.fixVariables()
}

// advance moves the barrier of a state's trigger past today, and reports whether it can still fire.
func (d *day) advance(s *products.State, i int, b *boundary.Barrier) bool {
	if d.moved {
		b.Recent, b.Elapsed = nil, 0
	}
	if d.halted {
		return true
	}
	if s == d.Rest.Start && b.Count > 0 {
		b.Recent = Closes(b.Kind, d.observed[i], d.severalAssets())
	}
	if d.Horizon == 0 {
		return false
	}
	if !b.Discrete() || !d.watches(b) {
		return true
	}
	b.Dates = slices.DeleteFunc(slices.Clone(b.Schedule(d.Horizon)), func(t float64) bool { return d.Same(t, 0) })
	b.Observations = 0
	return len(b.Dates) > 0
}

// Closes returns stand-ins for past closes, which are hits or misses whatever the level now is.
// Misses before the first hit cannot matter, and are left out.
func Closes(kind boundary.Kind, beyond []bool, severalAssets bool) (past []float64) {
	for _, hit := range beyond {
		switch {
		case !hit && past == nil:
		case hit == (kind == boundary.Up):
			past = append(past, math.MaxFloat64)
		case severalAssets:
			past = append(past, -math.MaxFloat64)
		default:
			past = append(past, math.SmallestNonzeroFloat64)
		}
	}
	return past
}

// fixVariables substitutes the values of the variables, if no trigger is left that can set one.
// A forward-start option whose strike is fixed today thus becomes a vanilla one.
func (d *day) fixVariables() {
	states := d.Rest.States()
	sets := func(t products.Trigger) bool { return len(t.Set) > 0 }
	if d.Rest.Variables() == nil || d.severalAssets() || slices.ContainsFunc(states, func(s *products.State) bool { return slices.ContainsFunc(s.Triggers, sets) }) {
		return
	}
	for _, s := range states {
		s.Payoff, s.Coupon, s.Recovery = d.given(s.Payoff), d.given(s.Coupon), d.given(s.Recovery)
		s.Exercise, s.Cap = d.givenRight(s.Exercise), d.givenRight(s.Cap)
		for i := range s.Triggers {
			t := &s.Triggers[i]
			level := t.Barrier.Level.DependingOn(false, t.Barrier.Level.VariesInTime()) // a level never depends on the spot
			t.Pay, t.Barrier.Level, t.Barrier.Intensity = d.given(t.Pay), d.given(level), d.given(t.Barrier.Intensity)
			if t.If != nil {
				t.If = new(d.given(*t.If))
			}
		}
	}
	d.Rest = products.Contract{Expiry: d.Rest.Expiry, Start: d.Rest.Start}
}

func (d *day) givenRight(o *boundary.Obstacle) *boundary.Obstacle {
	if o == nil {
		return nil
	}
	return &boundary.Obstacle{Value: d.given(o.Value), Dates: o.Dates}
}
