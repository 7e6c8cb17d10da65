package products_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

// The graphs have far too many paths to walk one by one.
func TestStatesComeOnceAndAfterTheirTargets(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		states := []*products.State{holding("live")}
		for i := range rng.IntN(products.MaxStates) {
			triggers := []products.Trigger{leads(up, states[i]), leads(down, states[max(i-1, 0)]), leads(up, states[rng.IntN(i+1)])}
			rng.Shuffle(len(triggers), func(i, j int) { triggers[i], triggers[j] = triggers[j], triggers[i] })
			states = append(states, waiting("waiting", 0, triggers...))
		}
		c := products.Contract{Expiry: 1, Start: states[len(states)-1]}
		require.NoError(t, c.Validate())
		// Each state leads to the one made before it, so only one order will do.
		require.True(t, slices.Equal(states, c.States()))
	}
}

func TestSettledFiresWhatHoldsToday(t *testing.T) {
	const ended = ""
	paying := leads(down, holding("live", ends(boundary.DownTo(60), 4)))
	paying.Pay = boundary.Exponential(1, 0.5)
	instalments := products.Contract{Expiry: 1, Start: waiting("dormant", 0, paying)}
	expiring := products.European(products.Put(100), 0)

	for name, c := range map[string]struct {
		contract products.Contract
		spot     float64
		state    string
		cash     float64
	}{
		"short of the barrier":    {put().KnockIn(down), 81, "dormant", 0},
		"on the barrier":          {put().KnockInWithRebate(3, down), 80, "live", 0},
		"knocked out":             {put().KnockOutWithRebate(3, up), 130, ended, 3},
		"beyond a touch":          {put().KnockIn(boundary.Touching(80)), 70, "dormant", 0},
		"on a touch":              {put().KnockIn(boundary.Touching(80)), 80, "live", 0},
		"window open":             {put().KnockIn(down.During(0, 0.5)), 70, "live", 0},
		"window not yet open":     {put().KnockIn(down.During(0.5, 1)), 70, "dormant", 0},
		"observed later":          {put().KnockIn(down.Observed(12)), 70, "dormant", 0},
		"observed today":          {put().KnockIn(down.ObservedOn(0, 0.5)), 70, "live", 0},
		"observed at expiry, now": {expiring.KnockIn(down.Observed(12)), 70, "live", 0},
		"dated today":             {put().KnockIn(boundary.On(0)), 100, "live", 0},
		"dated later":             {put().KnockIn(boundary.On(0.5)), 100, "dormant", 0},
		"clock just started":      {put().KnockIn(down.Lasting(0.1)), 70, "dormant", 0},
		"average of today alone":  {put().KnockIn(down.Averaged(0.1)), 70, "live", 0},
		"path":                    {put().KnockIn(boundary.When(func(_, _ []float64) bool { return true })), 70, "dormant", 0},
		"chain out of order":      {put().KnockIn(down).After(up), 70, "link 1", 0},
		"chain passed at once":    {put().KnockIn(down).After(boundary.DownTo(90)), 70, "live", 0},
		"first listed wins":       {put().KnockOutWithRebate(1, down).KnockOutWithRebate(2, boundary.DownTo(75)), 70, ended, 2},
		"cash on the way":         {instalments, 70, "live", 1},
		"cash adds up":            {instalments, 50, ended, 5},
	} {
		require.NoError(t, c.contract.Validate(), name)
		rest, cash := c.contract.Settled(c.spot)
		state := ended
		if rest.Start != nil {
			state = rest.Start.Name
		}
		assert.Equal(t, c.state, state, name)
		assert.Equal(t, c.cash, cash, name)
		assert.Equal(t, c.contract.Expiry, rest.Expiry, name)
	}
}
