package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// Term is a way for a state to pay. Its triggers are the terms from 0 up.
type Term int

// The other terms, in the order in which they come on a date.
const (
	Coupon Term = iota - 5
	Exercise
	Call
	Payoff
	delivery
)

// String returns the name of the term in an error message.
func (t Term) String() string {
	return [...]string{"coupon", "exercise value", "cap", "payoff", "value", "pay"}[min(t, 0)-Coupon]
}

// accounts adds up the discounted payments of a path.
type accounts struct {
	*cursor
	value float64
	// A coupon that accrues is sampled once in each interval of time, at the random share phase of it, so that the sum of
	// the samples has the mean of the integral. The next sample is at couponTime, and stands for couponLength.
	phase, couponTime, couponLength float64
	// stepwise says that the intervals are the steps. Otherwise a party with foresight would gain by knowing when a sample comes.
	stepwise bool
	ledger   *ledger // nil unless payments are to be told apart
	accrued  int     // the last period in which the ledger has the present state's coupon
}

// with returns the path's value if it were also paid an amount now.
func (a *accounts) with(amount float64) float64 { return a.value + amount*a.discount() }

// pay adds an amount that a term of a state pays now.
func (a *accounts) pay(in *state, term Term, amount float64) {
	if amount != 0 {
		a.value = a.with(amount)
	}
	if a.ledger != nil {
		a.record(in, term, a.now.t, amount*a.discount())
	}
}

// enter starts the coupon of a state, which may be nil.
func (a *accounts) enter(in *state) {
	if a.couponTime, a.accrued = math.Inf(1), 0; in != nil && in.hasCoupon {
		a.scheduleCoupon(a.now.t + a.near)
	}
}

// scheduleCoupon finds the first sample of the coupon after a time in the present step.
func (a *accounts) scheduleCoupon(after float64) {
	const intervals = 64
	if !a.stepwise {
		a.couponLength = a.expiry / intervals
		a.couponTime = (math.Floor(after/a.couponLength-a.phase) + 1 + a.phase) * a.couponLength
		return
	}
	for k := max(a.k, 1); k < len(a.grid); k++ {
		a.couponLength = a.grid[k].t - a.grid[k-1].t
		if a.couponTime = a.grid[k-1].t + a.phase*a.couponLength; a.couponTime > after {
			return
		}
	}
	a.couponTime = math.Inf(1)
}

// periods is the number of equal parts of the life into which the ledger groups events that may come at any time.
const periods = 12

// periodOf returns the number, from 1, of the period that holds a time or ends at it.
func (a *accounts) periodOf(t float64) int {
	return periodOf(timeline.Line{Horizon: a.expiry, Near: a.near}, t)
}

func periodOf(l timeline.Line, t float64) int {
	return int(min(max(math.Ceil((t-l.Near)/l.Horizon*periods), 1), periods))
}

// EventAt returns the event of a state's term at a time. One that may come at any time takes the whole of its period.
func EventAt(l timeline.Line, state int, term Term, t float64, anyTime bool) Event {
	if !anyTime {
		return Event{state, term, t, t}
	}
	period := float64(periodOf(l, t))
	return Event{state, term, (period - 1) * l.Horizon / periods, period * l.Horizon / periods}
}

// record enters a discounted payment in the ledger. It may be 0.
func (a *accounts) record(in *state, term Term, t, value float64) {
	anyTime := term == Coupon || term == Exercise && in.Exercise.Continuous() || term == Call && in.Cap.Continuous() || term >= 0 && in.triggers[term].schedule == nil
	a.ledger.add(EventAt(timeline.Line{Horizon: a.expiry, Near: a.near}, in.Origin, term, t, anyTime), value)
}

// recordAccrual enters a state's coupon as an event in each period from now until a later time. The samples
// of the coupon give its value, but would miss a path that leaves the state before one is due.
func (a *accounts) recordAccrual(in *state, until float64) {
	for period := max(a.periodOf(a.now.t+2*a.near), a.accrued+1); period <= a.periodOf(until); period++ {
		a.record(in, Coupon, float64(period)*a.expiry/periods, 0)
		a.accrued = period
	}
}
