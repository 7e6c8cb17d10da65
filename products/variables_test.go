package products_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

func ofH(f func(spot, h float64) float64) boundary.Func {
	return boundary.OfVariables(func(spot, _ float64, v []float64) float64 { return f(spot, v[0]) }, "H")
}

// staying returns a contract that remembers H, and sets it whenever the spot is at or above it.
func staying(pay float64, set func(spot, h float64) float64) products.Contract {
	return withTriggers(products.Trigger{
		Barrier: boundary.Barrier{Kind: boundary.Up, Level: ofH(func(_, h float64) float64 { return h })},
		Pay:     boundary.Constant(pay), Set: []products.Assignment{{Name: "H", Value: ofH(set)}}, Stay: true,
	}).Remembering("H", 110)
}

func twoStates(there, back products.Trigger) products.Contract {
	a, b := &products.State{Name: "a"}, &products.State{Name: "b"}
	there.Then, back.Then = b, a
	a.Triggers, b.Triggers = []products.Trigger{there}, []products.Trigger{back}
	return products.Contract{Expiry: 1, Start: a}
}

func TestCyclesThatTakeTimeAreValid(t *testing.T) {
	on := func(b boundary.Barrier) products.Trigger { return products.Trigger{Barrier: b} }
	for name, c := range map[string]products.Contract{
		"levels apart":   twoStates(on(boundary.DownTo(85)), on(boundary.UpTo(105))),
		"a wait":         twoStates(on(boundary.UpTo(105)), on(boundary.After(0.1))),
		"a clock":        twoStates(on(boundary.UpTo(105)), on(boundary.UpTo(105).Lasting(0.1))),
		"other dates":    twoStates(on(boundary.OnEach(0.25, 0.75)), on(boundary.OnEach(0.5, 1))),
		"a rising level": staying(1, func(_, h float64) float64 { return 1.1 * h }),
	} {
		assert.NoError(t, c.Validate(), name)
	}
}

func TestBadMemoryNamesItsCause(t *testing.T) {
	with := func(b boundary.Barrier, edit func(*products.Trigger)) products.Contract {
		trigger := products.Trigger{Barrier: b}
		edit(&trigger)
		return withTriggers(trigger)
	}
	plain := func(*products.Trigger) {}
	choice := products.Trigger{Barrier: boundary.AtAnyTime(), By: products.Holder}
	elapsed := with(boundary.After(0.1), func(t *products.Trigger) { t.Barrier.Elapsed = 0.05 })
	for _, c := range []struct {
		want string
		products.Contract
	}{
		{`the cycle "b" → "a" → "b" could be gone round in no time`, twoStates(choice, choice)},
		{"at spot 100 and", twoStates(products.Trigger{Barrier: boundary.DownTo(100)}, products.Trigger{Barrier: boundary.UpTo(100)})},
		{"and time 0.5", twoStates(products.Trigger{Barrier: boundary.OnEach(0.25, 0.5)}, products.Trigger{Barrier: boundary.OnEach(0.5, 1)})},
		{"trigger 1: then: it stays and still holds", staying(1, func(_, h float64) float64 { return h })},
		{"trigger 1: then: it stays and still holds", staying(0, func(spot, _ float64) float64 { return spot })},
		{`pay: the contract has no variable "H"`, with(up, func(t *products.Trigger) { t.Pay = ofH(math.Max) })},
		{`set: the contract has no variable "n"`, with(up, func(t *products.Trigger) { t.Set = []products.Assignment{{Name: "n"}} })},
		{`variables: "n" must be finite`, put().Remembering("n", math.NaN())},
		{"lag: must be from 0", with(up, func(t *products.Trigger) { t.Lag = -1 })},
		{"by: a trigger with no level", with(boundary.AtAnyTime(), plain)},
		{"count: needs an up or down level, observations", with(up.Counting(2, 3), plain)},
		{"of: must be from the count, 4,", with(up.Observed(9).Counting(4, 3), plain)},
		{"wait: must be positive", with(boundary.After(0), plain)},
		{"intensity: must not be negative", with(boundary.AtRandom(boundary.Constant(-1)), plain)},
		{"elapsed: only the state that the contract starts in", elapsed.KnockIn(up)},
	} {
		assert.ErrorContains(t, c.Validate(), c.want)
	}
}

func TestSettledLeavesAChoiceToTheMethod(t *testing.T) {
	c := withTriggers(products.Trigger{Barrier: boundary.AtAnyTime(), By: products.Holder}, ends(boundary.UpTo(90), 5))
	rest, cash := c.Settled(100)
	assert.Equal(t, c, rest)
	assert.Zero(t, cash)
}
