package products_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

var nan, inf = math.NaN(), math.Inf(1)

// chain returns a contract of n states, each leading to the next.
func chain(n int) products.Contract {
	c := put()
	for i := n - 1; i > 0; i-- {
		c.Start = waiting(fmt.Sprint(i), 0, leads(down, c.Start))
	}
	return c
}

// ring returns a chain whose last state leads back to its first at the same level.
func ring(n int) products.Contract {
	c := chain(n)
	c.States()[0].Triggers = []products.Trigger{leads(down, c.Start)}
	return c
}

// single returns a contract of one state, named "live".
func single(s products.State) products.Contract {
	s.Name = "live"
	return products.Contract{Expiry: 1, Start: &s}
}

func withTriggers(triggers ...products.Trigger) products.Contract {
	return single(products.State{Triggers: triggers})
}

func TestUnusualContractsAreValid(t *testing.T) {
	high, low := boundary.DownTo(120), boundary.UpTo(80)
	for name, c := range map[string]products.Contract{
		"expiring now":           products.American(products.Put(100), 0).KnockOut(up),
		"longest":                products.American(products.Put(100), products.MaxExpiry),
		"strike of 0":            products.European(products.Call(0), 1),
		"negative rebate":        put().KnockOutWithRebate(-1, up),
		"dates at both ends":     products.Bermudan(products.Put(100), 1, 0, 1).KnockOut(up.During(0.25, 0.5).ObservedOn(0.25, 0.5)),
		"Go functions":           products.American(boundary.OfSpace(math.Sqrt).WithBreaks(0), 1),
		"most states":            chain(products.MaxStates),
		"most triggers":          withTriggers(slices.Repeat([]products.Trigger{ends(up, 0)}, products.MaxTriggers)...),
		"most observations":      put().KnockOut(up.Observed(products.MaxDates)),
		"corridor that closes":   put().KnockOut(down.Growing(1), up),
		"crossed, other windows": put().KnockOut(high.During(0, 0.5), low.During(0.5, 1)),
		"crossed, other dates":   put().KnockOut(high.ObservedOn(0.25), low.ObservedOn(0.5)),
		"crossed, with clocks":   put().KnockOut(high.Lasting(0.1), low.Lasting(0.2)),
		"fork to two states":     withTriggers(leads(high, holding("a")), leads(low, holding("b"))),
		"fork to two payments":   withTriggers(ends(high.ObservedOn(0.5), 1), ends(low.ObservedOn(0.5), 2)),
	} {
		assert.NoError(t, c.Validate(), name)
	}
}

func TestBadContractsNameStateAndField(t *testing.T) {
	payoff := products.Put(100)
	for _, c := range []struct {
		contract products.Contract
		want     string
	}{
		{products.Contract{}, "start: the contract has no state"},
		{products.European(payoff, -1), "expiry: must be from 0 to 1000 years, not -1"},
		{products.European(payoff, nan), "expiry: must be from 0 to 1000 years, not NaN"},
		{products.European(payoff, 1001), "expiry: must be from 0 to 1000 years, not 1001"},
		{ring(1), `state "live": triggers: the cycle`},
		{ring(products.MaxStates), `could be gone round in no time`},
		{ring(3).KnockIn(up), `the cycle "live" → "1" → "2" → "live" could be gone round in no time`},
		{chain(products.MaxStates + 1), "states: more than the limit of 256"},
		{withTriggers(make([]products.Trigger, products.MaxTriggers+1)...), `state "live": triggers: 257 is over the limit of 256`},

		{products.European(products.Call(nan), 1).KnockIn(up), `state "live": payoff: strike must be finite`},
		{products.European(products.Put(-1), 1), `state "live": payoff: strike must be finite and not negative`},
		{products.European(boundary.Ramp(inf, 100), 1), "slope finite, not 100 and +Inf"},
		{products.European(boundary.OfSpace(math.Abs).WithBreaks(1, nan), 1), "payoff: a stated break must be finite, not NaN"},
		{put().KnockInWithRebate(nan, up), `state "dormant": payoff: must be finite, not NaN`},
		{single(products.State{Coupon: boundary.Exponential(1, inf)}), `state "live": coupon: growth must be finite, not +Inf`},
		{single(products.State{Coupon: boundary.OfTime(math.Abs).WithDates(nan)}), "coupon: a stated date must be finite, not NaN"},
		{single(products.State{Exercise: &boundary.Obstacle{Value: boundary.Constant(nan)}}), `state "live": exercise: must be finite`},
		{single(products.State{Cap: &boundary.Obstacle{Dates: []float64{-1}}}), `state "live": cap: date -1 is outside 0 to 1`},
		{products.Bermudan(payoff, 1, 0.5, 2), "exercise: date 2 is outside 0 to 1"},
		{products.Bermudan(payoff, 1, nan), "exercise: date NaN is outside 0 to 1"},
		{products.Bermudan(payoff, 1, 0.5, 0.5), "exercise: dates must ascend, but 0.5 follows 0.5"},
		{products.Bermudan(payoff, 1, make([]float64, products.MaxDates+1)...), "exercise: 20001 dates is over the limit of 20000"},

		{put().KnockOutWithRebate(inf, up), `state "live": trigger 1: pay: must be finite, not +Inf`},
	} {
		assert.ErrorContains(t, c.contract.Validate(), c.want)
	}
}

func TestBadBarriersNameTriggerAndField(t *testing.T) {
	touch := boundary.Touching(110)
	for _, c := range []struct {
		barrier boundary.Barrier
		want    string
	}{
		{boundary.Barrier{}, "barrier: the kind is missing"},
		{boundary.Barrier{Kind: boundary.Up}, "level: must be positive and finite, not 0"},
		{boundary.UpTo(-1), "level: must be positive and finite, not -1"},
		{boundary.UpTo(nan), "level: must be finite, not NaN"},
		{up.Growing(nan), "level: growth must be finite, not NaN"},
		{up.Growing(1000), "level: a growth of 1000 takes it to +Inf by time 1"},
		{down.Growing(-1000), "level: a growth of -1000 takes it to 0 by time 1"},
		{boundary.Barrier{Kind: boundary.Up, Level: boundary.OfTime(math.Log)}, "level: must be positive and finite, not -Inf"},
		{boundary.Barrier{Kind: boundary.Up, Level: products.Call(1)}, "level: may depend on time but not on the spot"},
		{boundary.Barrier{Kind: boundary.Date}, "at: the date is missing"},
		{boundary.When(nil), "path: the function is missing"},

		{up.During(0.75, 0.25), "window: must start before it ends and lie within 0 to 1, not 0.75 to 0.25"},
		{up.During(0.5, 0.5), "window:"},
		{up.During(1, 0), "window:"},
		{up.During(-0.5, 0.5), "window:"},
		{up.During(0, -0.5), "window:"},
		{up.During(0, 2), "window:"},
		{up.During(0, nan), "window:"},
		{up.During(nan, 1).Growing(0.1), "window:"},

		{up.Observed(-1), "observations: must be from 1 to 20000, not -1"},
		{up.Observed(products.MaxDates + 1), "observations: must be from 1 to 20000, not 20001"},
		{up.Observed(2).ObservedOn(0.5), "observations: give a count or dates, not both"},
		{up.ObservedOn(0.5, 0.25), "observations: dates must ascend, but 0.25 follows 0.5"},
		{up.During(0.5, 1).ObservedOn(0.25), "observations: date 0.25 is outside 0.5 to 1"},
		{touch.Observed(4), "observations: a touch barrier must be watched continuously"},
		{boundary.On(2), "at: date 2 is outside 0 to 1"},

		{up.Lasting(-1), "parisian: must be finite and not negative, not -1"},
		{up.Lasting(nan), "parisian: must be finite and not negative, not NaN"},
		{touch.Lasting(0.1), "parisian: needs an up or down barrier"},
		{up.Lasting(0.1).Observed(4), "parisian: an unbroken stay needs a continuously watched barrier"},
		{up.Averaged(-1), "average: must be finite and not negative, not -1"},
		{up.Averaged(inf), "average: must be finite and not negative, not +Inf"},
		{touch.Averaged(0.1), "average: needs an up or down barrier"},
	} {
		assert.ErrorContains(t, put().KnockIn(down, c.barrier).Validate(), `state "dormant": trigger 2: `+c.want)
	}
}

func TestInvertedCorridorsAreRefused(t *testing.T) {
	lower, upper := boundary.DownTo(120), boundary.UpTo(80)
	for name, c := range map[string]products.Contract{
		"knock-out":              put().KnockOut(lower, upper),
		"knock-in":               put().KnockIn(upper, lower),
		"in two steps":           put().KnockOut(lower).KnockOutWithRebate(1, upper),
		"of no width":            put().KnockOut(boundary.DownTo(100), boundary.UpTo(100)),
		"in a window":            put().KnockOut(lower.During(0.25, 0.5), upper.During(0.25, 0.5)),
		"one window spelled out": put().KnockOut(lower, upper.During(0, 1)),
		"closed before it opens": put().KnockOut(down.Growing(1).During(0.5, 1), up.During(0.5, 1)),
		"observed":               put().KnockOut(lower.Observed(12), upper.Observed(12)),
		"observed on dates":      put().KnockIn(lower.ObservedOn(0.5, 1), upper.ObservedOn(0.5, 1)),
	} {
		assert.ErrorContains(t, c.Validate(), "triggers: the corridor is inverted", name)
	}
}

// Every row of a book is checked, some more than once.
func TestValidatingAllocatesNothing(t *testing.T) {
	c := put().KnockOut(down.Observed(12), up.Observed(12)).KnockIn(down).After(up)
	var err error
	assert.Zero(t, testing.AllocsPerRun(1, func() { err = c.Validate() }))
	assert.NoError(t, err)
}
