package clause

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/clause/expression"
	"github.com/tripline-quant/tripline/internal/text"
	"github.com/tripline-quant/tripline/internal/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

const spotAndTime = expression.Spot | expression.Time

// countRounding is how far from whole a count such as expiry / 1d may be.
const countRounding = 1e-9

func (b *builder) problem() (products.Contract, market.Market) {
	for _, t := range b.terms.Params {
		_, err := b.param(t)
		b.check(t, err)
	}
	spot, _ := b.terms.Market.Get("spot")
	b.spot = b.number(spot)
	b.checkMarket(market.Market{Spot: b.spot})
	expiry, _ := b.terms.Contract.Get("expiry")
	b.expiry = b.time(expiry)
	b.checkContract(products.European(boundary.Func{}, b.expiry))
	if b.err != nil {
		return products.Contract{}, market.Market{}
	}
	b.line, b.moments = timeline.New(b.expiry), map[int64]float64{0: 0}
	b.moment(b.expiry)
	b.compiler = expression.NewCompiler(b.spot, b.expiry, &b.budget)
	m := b.market()
	return b.contract(), m
}

func (b *builder) contract() products.Contract {
	c := products.Contract{Expiry: b.expiry}
	states := make([]products.State, len(b.terms.States))
	for i, s := range b.terms.States {
		b.budget.Spend(termCost + len(states) + len(s.Triggers)*len(s.Triggers))
		states[i] = b.state(s)
		for _, t := range s.Triggers {
			states[i].Triggers = append(states[i].Triggers, b.trigger(t, states))
		}
		if s.Name == b.terms.Start {
			c.Start = &states[i]
		}
	}
	if b.err == nil {
		b.checkContract(c)
	}
	return c
}

func (b *builder) state(s State) products.State {
	state := products.State{Name: s.Name, Exercise: b.exercise(s.Fields)}
	for _, t := range s.Fields {
		switch t.Key {
		case "payoff":
			state.Payoff = b.compile(t, b.plain(t, spotAndTime).AtTime(b.expiry), expression.Range{})
		case "cap":
			state.Cap = &boundary.Obstacle{Value: b.cash(t, spotAndTime)}
		case "coupon":
			state.Coupon = b.cash(t, spotAndTime)
		}
	}
	return state
}

func (b *builder) cash(t Term, may expression.Variables) boundary.Func {
	return b.compile(t, b.plain(t, may).Expr, expression.Range{})
}

func (b *builder) exercise(fields Fields) *boundary.Obstacle {
	style, ok := fields.Get("exercise")
	value, hasValue := fields.Get("exercise_value")
	if !ok || strings.EqualFold(style.Text, "european") {
		if hasValue {
			b.failf(value, "means nothing unless exercise is american or a list of times")
		}
		return nil
	}
	var right boundary.Obstacle
	if style.form == list {
		right.Dates = b.times(style)
	} else if !strings.EqualFold(style.Text, "american") {
		hint := ""
		if near := text.Closest(style.Text, []string{"american", "european"}); near != "" {
			hint = fmt.Sprintf("; did you mean %q?", near)
		}
		b.failf(style, "must be european, american or a list of times such as [6m, 1y], not %s%s", text.Quote(style.Text), hint)
	}
	if !hasValue {
		value, hasValue = fields.Get("payoff")
	}
	if !hasValue {
		b.failf(style, "the holder would take nothing: give the state a payoff or an exercise_value")
		return nil
	}
	right.Value = b.compile(value, b.plain(value, spotAndTime).Expr, expression.Range{}.On(right.Dates))
	return &right
}

func (b *builder) trigger(t Trigger, states []products.State) products.Trigger {
	var trigger products.Trigger
	if t.next >= 0 {
		trigger.Then = &states[t.next]
	}
	barrier := &trigger.Barrier
	for _, f := range t.Fields {
		switch f.Key {
		case "window":
			barrier.Window = b.window(f)
		case "observations":
			barrier.Observations, barrier.Dates = b.observations(f)
		case "parisian":
			barrier.Parisian = b.period(f)
		case "average":
			barrier.Average = b.period(f)
		}
	}
	kinds := map[string]boundary.Kind{"up": boundary.Up, "down": boundary.Down, "touch": boundary.Touch, "at": boundary.Date}
	if barrier.Kind = kinds[t.Condition.Key]; barrier.Kind == boundary.Date {
		barrier.Dates = b.times(t.Condition)
	}
	start, end := barrier.Window.Bounds(b.expiry)
	if barrier.Kind != boundary.Date {
		barrier.Level = b.compile(t.Condition, b.price(t.Condition, expression.Time), expression.Positive().During(start, end).On(barrier.Dates))
	}
	if pay, ok := t.Fields.Get("pay"); ok {
		trigger.Pay = b.compile(pay, b.plain(pay, expression.Time).Expr, expression.Range{}.During(start, end).On(barrier.Dates))
	}
	return trigger
}

func (b *builder) window(t Term) boundary.Window {
	start, end := b.pair(t, "[start, end]")
	w := boundary.Window{Start: b.time(start), End: b.time(end)}
	if w.End == 0 { // which a Window would take for the expiry
		b.failf(t, "must start before it ends, not run from %v to 0", w.Start)
	}
	return w
}

func (b *builder) observations(t Term) (count int, dates []float64) {
	if t.form == list {
		return 0, b.times(t)
	}
	q := b.quantity(t, 0)
	if q.whole&(tenor|date) != 0 {
		b.failf(t, "must be a count, such as expiry / %[1]s, or a list of times, such as [%[1]s]", t.Text)
	}
	n := q.At(0, 0)
	whole := math.Round(n)
	if whole < 1 || whole > products.MaxDates || math.Abs(n-whole) > countRounding {
		b.failf(t, "must be a whole number from 1 to %d, or a list of times, not %v", products.MaxDates, n)
		return 0, nil
	}
	return int(whole), nil
}

// checkContract reports what [products.Contract.Validate] refuses at its line.
// That error is a path: the state, the trigger, the key, and then the cause.
func (b *builder) checkContract(c products.Contract) {
	err := c.Validate()
	if err == nil {
		return
	}
	for _, s := range b.terms.States {
		message, ok := strings.CutPrefix(err.Error(), fmt.Sprintf("state %q: ", s.Name))
		if !ok {
			continue
		}
		for i, t := range s.Triggers {
			if message, ok := strings.CutPrefix(message, fmt.Sprintf("trigger %d: ", i+1)); ok {
				b.blame(t.Fields, t.Condition, message)
			}
		}
		place := Term{Line: s.Line}
		if len(s.Triggers) > 0 {
			place.Line = s.Triggers[0].Condition.Line
		}
		b.blame(s.Fields, place, message)
	}
	b.blame(b.terms.Contract, b.terms.Contract[0], err.Error())
}

// blame fails with a message of the form "key: cause", at the field of that key
// or else at the fallback.
func (b *builder) blame(fields Fields, fallback Term, message string) {
	key, cause, _ := strings.Cut(message, ": ")
	if t, ok := fields.Get(key); ok {
		fallback = t
	} else if !slices.Contains([]string{"level", "observations"}, key) {
		fallback.Key = key
	}
	b.failf(fallback, "%s", cause)
}
