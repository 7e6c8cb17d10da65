package settle_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

var flat = market.BlackScholes(100, 0.05, 0, 0.2)

func settled(t *testing.T, terms string, choices ...bool) settle.Settlement {
	t.Helper()
	file, err := clause.Read(strings.NewReader("market: {spot: 100, rate: 5%, vol: 20%}\nexpiry: 1y\n" + terms))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	today, err := settle.Today(p.Contract, flat, choices...)
	require.NoError(t, err)
	return today
}

func TestTriggersFireInOrderUntilOneLeaves(t *testing.T) {
	today := settled(t, `start: a
states:
  a: {triggers: [{at: [0, 0.5], pay: 1, then: stay}, {down: 105, pay: 2, lag: 0.5, then: b}, {up: 95, pay: 400}]}
  b: {payoff: S, triggers: [{at: [0], pay: S / 25, then: stay}, {up: 120}]}`)
	assert.InDelta(t, 1+2*math.Exp(-0.025)+4, today.Paid, 1e-14)
	assert.Len(t, today.Fired, 3)
	assert.True(t, today.Pending(), "a payment is still due")
	assert.Equal(t, "b", today.Rest.Start.Name)
	assert.Equal(t, []int{2}, today.Numbers[today.Rest.Start], "the trigger whose only date was today has gone")
}

func TestAStrikeSetTodayMakesAVanillaOption(t *testing.T) {
	rest := settled(t, "variables: {k: 0}\nstates: {s: {payoff: 'max(S - k, 0)', triggers: [{at: [0], set: {k: 1.25 * S}, then: stay}]}}").Rest
	assert.Empty(t, rest.Variables())
	assert.Empty(t, rest.Start.Triggers)
	assert.Equal(t, products.Call(125), rest.Start.Payoff)
}

func TestSettlementStopsAtAChoice(t *testing.T) {
	const terms = "states: {s: {payoff: S, triggers: [{at: [0, 0.5], by: holder, pay: 7}]}}"
	assert.Equal(t, products.Holder, settled(t, terms).Chooser)
	taken := settled(t, terms, true)
	assert.Equal(t, 7.0, taken.Paid)
	assert.Nil(t, taken.Rest.Start)
	declined := settled(t, terms, false)
	assert.Zero(t, declined.Paid)
	assert.Equal(t, []float64{0.5}, declined.Rest.Start.Triggers[0].Barrier.Dates)
}

func TestTodaysObservationAddsToACount(t *testing.T) {
	for needed, ends := range map[int]bool{2: true, 3: false} {
		b := boundary.DownTo(105).ObservedOn(0, 0.25, 0.5).Counting(needed, 0)
		b.Recent = []float64{90, 110}
		c := products.European(products.Put(100), 1).KnockOut(b)
		today, err := settle.Today(c, flat)
		require.NoError(t, err)
		require.Equal(t, ends, today.Rest.Start == nil)
		if !ends {
			rest := today.Rest.Start.Triggers[0].Barrier
			require.Len(t, rest.Recent, 3)
			assert.Equal(t, []bool{true, false, true}, []bool{rest.Reached(rest.Recent[0], 0), rest.Reached(rest.Recent[1], 0), rest.Reached(rest.Recent[2], 0)})
			assert.Equal(t, b, c.Start.Triggers[0].Barrier, "the contract is not changed")
		}
	}
}
