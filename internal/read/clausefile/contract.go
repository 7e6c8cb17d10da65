package clausefile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/read/text"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// What a term may depend on.
const (
	spotAndTime   = expression.Spot | expression.Time
	timeAndMemory = expression.Time | expression.Memory
	anything      = spotAndTime | expression.Memory
)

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
	if b.expiry = b.time(expiry); b.expiry < 0 && b.quantity(expiry, 0).whole&date != 0 {
		b.failf(expiry, "%s is before today, %s", b.dateOf(b.expiry).Format(time.DateOnly), b.style.Today.Format(time.DateOnly))
	}
	b.checkContract(products.European(boundary.Func{}, b.expiry))
	if b.err != nil {
		return products.Contract{}, market.Market{}
	}
	b.line, b.moments = timeline.New(b.expiry), map[int64]float64{0: 0}
	b.moment(b.expiry)
	b.compiler = expression.NewCompiler(b.spot, b.expiry, &b.budget)
	for _, t := range b.terms.Schedules {
		b.namedSchedule(t)
	}
	m := b.market()
	return b.contract(), m
}

func (b *builder) contract() products.Contract {
	c := products.Contract{Expiry: b.expiry}
	for _, t := range b.terms.Variables {
		c = c.Remembering(t.Key, b.quantity(t, 0).At(0, 0))
	}
	states := make([]products.State, len(b.terms.States))
	start, err := b.terms.start()
	c.Start, b.err, b.written = &states[start], cmp.Or(b.err, err), map[string][]Trigger{}
	for i, s := range b.terms.States {
		b.budget.Spend(termCost + len(states) + len(s.Triggers)*len(s.Triggers))
		states[i] = b.state(s)
		for _, t := range s.Triggers {
			for _, trigger := range b.triggers(t, states) {
				states[i].Triggers, b.written[s.Name] = append(states[i].Triggers, trigger), append(b.written[s.Name], t)
			}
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
			state.Payoff = b.compile(t, b.plain(t, anything).AtTime(b.expiry), expression.Range{})
		case "cap":
			state.Cap = &boundary.Obstacle{Value: b.cash(t, anything)}
		case "coupon":
			state.Coupon = b.cash(t, anything)
		case "recovery":
			state.Recovery = b.cash(t, anything)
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
	if b.isSchedule(style) {
		if right.Dates = b.times(style); len(right.Dates) == 0 {
			return nil
		}
	} else if !strings.EqualFold(style.Text, "american") {
		hint := ""
		if near := text.Closest(style.Text, append(b.terms.Schedules.keys(), "american", "european")); near != "" {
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
	right.Value = b.compile(value, b.plain(value, anything).Expr, expression.Range{}.On(right.Dates))
	return &right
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
		for i, t := range b.written[s.Name] {
			if message, ok := strings.CutPrefix(message, fmt.Sprintf("trigger %d: ", i+1)); ok {
				b.blame(append(Fields{t.then}, t.Fields...), t.Condition, message)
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
