package products_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

var (
	up   = boundary.UpTo(120)
	down = boundary.DownTo(80)
)

// put returns an American put struck at 100 with a year to run.
func put() products.Contract { return products.American(products.Put(100), 1) }

// holding returns a state with the rights of put, written out.
func holding(name string, triggers ...products.Trigger) *products.State {
	payoff := boundary.Ramp(-1, 100)
	return &products.State{Name: name, Payoff: payoff, Exercise: &boundary.Obstacle{Value: payoff}, Triggers: triggers}
}

// waiting returns a state that gives nothing but a rebate at expiry.
func waiting(name string, rebate float64, triggers ...products.Trigger) *products.State {
	return &products.State{Name: name, Payoff: boundary.Constant(rebate), Triggers: triggers}
}

func leads(b boundary.Barrier, next *products.State) products.Trigger {
	return products.Trigger{Barrier: b, Then: next}
}

func ends(b boundary.Barrier, pay float64) products.Trigger {
	return products.Trigger{Barrier: b, Pay: boundary.Constant(pay)}
}

func names(c products.Contract) []string {
	var all []string
	for _, s := range c.States() {
		all = append(all, s.Name)
	}
	return all
}

func TestPayoffs(t *testing.T) {
	call, put := products.Call(100), products.Put(100)
	assert.Equal(t, []float64{0, 0, 15}, []float64{call.At(90, 0), call.At(100, 0), call.At(115, 0)})
	assert.Equal(t, []float64{10, 0, 0}, []float64{put.At(90, 0), put.At(100, 0), put.At(115, 0)})
}

func TestConstructorsBuildTheGraph(t *testing.T) {
	call, live, low := products.Call(100), holding("live"), boundary.DownTo(60)
	for name, c := range map[string]struct {
		got    products.Contract
		want   *products.State
		states int
	}{
		"European":               {products.European(call, 1), &products.State{Name: "live", Payoff: call}, 1},
		"American":               {put(), live, 1},
		"Bermudan without dates": {products.Bermudan(call, 1), &products.State{Name: "live", Payoff: call}, 1},
		"Bermudan": {
			products.Bermudan(call, 1, 0.25, 0.5),
			&products.State{Name: "live", Payoff: call, Exercise: &boundary.Obstacle{Value: call, Dates: []float64{0.25, 0.5}}}, 1,
		},
		"knock-in":         {put().KnockIn(down), waiting("dormant", 0, leads(down, live)), 2},
		"double knock-in":  {put().KnockInWithRebate(3, down, up), waiting("dormant", 3, leads(down, live), leads(up, live)), 2},
		"knock-out":        {put().KnockOut(up), holding("live", ends(up, 0)), 1},
		"double knock-out": {put().KnockOutWithRebate(3, down, up), holding("live", ends(down, 3), ends(up, 3)), 1},
		"the later knock-out is listed first": {
			put().KnockOutWithRebate(1, down).KnockOutWithRebate(2, low), holding("live", ends(low, 2), ends(down, 1)), 1,
		},
		"knock-in that delivers a knock-out": {
			put().KnockOut(up).KnockIn(down), waiting("dormant", 0, leads(down, holding("live", ends(up, 0)))), 2,
		},
		"knock-out over a knock-in": {
			put().KnockIn(down).KnockOutWithRebate(2, up),
			waiting("dormant", 0, ends(up, 2), leads(down, holding("live", ends(up, 2)))), 2,
		},
		"knock-out keeps a shared target shared": {
			put().KnockIn(down, up).KnockOut(low),
			waiting("dormant", 0, ends(low, 0), leads(down, holding("live", ends(low, 0))), leads(up, holding("live", ends(low, 0)))), 2,
		},
		"empty chain": {put().After(), live, 1},
		"chained knock-in keeps its rebate": {
			put().KnockInWithRebate(3, low).After(down, up),
			waiting("link 1", 3, leads(down, waiting("link 2", 3, leads(up, waiting("dormant", 3, leads(low, live)))))), 4,
		},
		"chained knock-out keeps its rights": {
			put().KnockOut(down).After(up), holding("link 1", leads(up, holding("live", ends(down, 0)))), 2,
		},
	} {
		assert.Equal(t, products.Contract{Expiry: 1, Start: c.want}, c.got, name)
		assert.Len(t, c.got.States(), c.states, name)
		assert.NoError(t, c.got.Validate(), name)
	}
}

func TestRepeatedClausesGetNamesOfTheirOwn(t *testing.T) {
	c := put().KnockIn(down).KnockIn(up).KnockIn(down).After(up).After(down)
	assert.Equal(t, []string{"live", "dormant", "dormant (2)", "dormant (3)", "link 1", "link 1 (2)"}, names(c))
}

func TestDerivingLeavesTheOriginalAlone(t *testing.T) {
	clauses := []func(products.Contract) products.Contract{
		func(c products.Contract) products.Contract { return c.KnockIn(down) },
		func(c products.Contract) products.Contract { return c.KnockInWithRebate(1, down, up) },
		func(c products.Contract) products.Contract { return c.KnockOut(up) },
		func(c products.Contract) products.Contract { return c.KnockOutWithRebate(2, down, up) },
		func(c products.Contract) products.Contract { return c.After(up, down) },
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		original, twin := put(), put()
		for range rng.IntN(5) {
			clause := clauses[rng.IntN(len(clauses))]
			original, twin = clause(original), clause(twin)
		}
		for _, clause := range clauses {
			derived := clause(original)
			require.NoError(t, derived.Validate())
			// The first state is always new, so a caller may go on to edit it.
			derived.Start.Coupon = boundary.Constant(5)
			derived.Start.Triggers[0].Pay = boundary.Constant(7)
			if right := derived.Start.Exercise; right != nil {
				right.Value = products.Call(50)
			}
			require.Equal(t, twin, original)
		}
	}
}

func TestDerivedContractsHaveRightsOfTheirOwn(t *testing.T) {
	callable := func() products.Contract {
		c := products.Bermudan(products.Put(100), 1, 0.5)
		c.Start.Cap = &boundary.Obstacle{Value: boundary.Constant(20), Dates: []float64{0.25}}
		return c
	}
	original := callable()
	for _, derived := range []products.Contract{original.KnockOut(up), original.After(up)} {
		assert.Equal(t, original.Start.Cap, derived.Start.Cap)
		clear(derived.Start.Exercise.Dates)
		clear(derived.Start.Cap.Dates)
		assert.Equal(t, callable(), original)
	}
}

func TestExerciseDatesAreCopied(t *testing.T) {
	dates := []float64{0.25, 0.5}
	c := products.Bermudan(products.Put(100), 1, dates...)
	clear(dates)
	assert.Equal(t, []float64{0.25, 0.5}, c.Start.Exercise.Dates)
}

func TestClausesDoNotHideABrokenGraph(t *testing.T) {
	for want, c := range map[string]products.Contract{"no state": {Expiry: 1}, "cycle": ring(3)} {
		assert.ErrorContains(t, c.KnockIn(down).Validate(), want)
		assert.ErrorContains(t, c.KnockOut(up).Validate(), want)
		assert.ErrorContains(t, c.After(down).Validate(), want)
	}
}
