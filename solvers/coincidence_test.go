package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// requireSamePrice checks a contract against a plainer one that pays the same.
func requireSamePrice(t *testing.T, c, plain products.Contract, m market.Market) {
	t.Helper()
	want := price(t, solvers.Problem{Contract: plain, Market: m}, solvers.Settings{})
	requirePrice(t, c, m, want.Price, want.Error)
}

// above returns a payoff of 10 where the spot is strictly above a level.
func above(level boundary.Func) boundary.Func {
	pay := func(spot, t float64) float64 {
		if spot > level.At(0, t) {
			return 10
		}
		return 0
	}
	if level.VariesInTime() {
		return boundary.OfSpaceTime(pay)
	}
	return boundary.OfSpace(func(spot float64) float64 { return pay(spot, 0) }).WithBreaks(level.At(0, 0))
}

// A stay that fills all the time there is, is a barrier never touched.
func TestAClockThatRunsOutOnADateKeepsTheOrderOfEvents(t *testing.T) {
	requireSamePrice := func(t *testing.T, c, plain products.Contract, m market.Market) {
		t.Helper()
		requireSamePrice(t, c, plain, m)
		want := price(t, solvers.Problem{Contract: plain, Market: m}, solvers.Settings{})
		tree := price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{Method: solvers.Trinomial{}, Tolerance: 1e-2})
		require.InDelta(t, want.Price, tree.Price, 1e-2, "by a tree")
	}
	put, stay := products.European(products.Put(120), 1), boundary.DownTo(110).Lasting(0.5)
	t.Run("begun by a trigger, due at expiry", func(t *testing.T) {
		requireSamePrice(t, put.KnockIn(stay).After(boundary.On(0.5)), put.KnockOut(boundary.UpTo(110).During(0.5, 1)), standardMarket())
	})
	t.Run("before a right of that date", func(t *testing.T) {
		right := products.Bermudan(boundary.Func{}, 1, 0.5)
		right.Start.Exercise.Value = boundary.Constant(10)
		requireSamePrice(t, right.KnockOut(stay), right.KnockIn(boundary.UpTo(110)), standardMarket())
	})
	t.Run("in its turn among the triggers", func(t *testing.T) {
		in := put.KnockIn(stay)
		fired, ends := in.Start.Triggers[0], products.Trigger{Barrier: boundary.On(0.5)}
		in.Start.Triggers = []products.Trigger{fired, ends}
		requireSamePrice(t, in, put.KnockOut(boundary.UpTo(110).During(0, 0.5)), standardMarket())
		in.Start.Triggers = []products.Trigger{ends, fired}
		requirePrice(t, in, standardMarket(), 0, 0)
	})
	t.Run("unless a jump of the level has stopped it", func(t *testing.T) {
		stepped := boundary.OfTime(func(t float64) float64 { return 80 + 10*math.Floor(t+0.5) })
		up, down := boundary.Barrier{Kind: boundary.Up, Level: stepped}, boundary.Barrier{Kind: boundary.Down, Level: stepped}
		requireSamePrice(t, put.KnockIn(up.Lasting(1)), put.KnockOut(down), standardMarket())
	})
	t.Run("after a dividend that can stop it", func(t *testing.T) {
		requireSamePrice(t, put.KnockIn(boundary.UpTo(90).Lasting(1)), put.KnockOut(boundary.DownTo(90)), withDividend(standardMarket(), 1, 5))
	})
}

func TestAJumpBetweenNodesKeepsTheOrderUnderEarlyExercise(t *testing.T) {
	call, barrier := products.American(products.Call(100), 1), boundary.UpTo(120).Observed(12)
	growing, m := call.KnockOut(barrier.Growing(0.05)), market.BlackScholes(100, 0.05, 0, 0.3)
	requirePrice(t, growing, m, quadrature(t, growing, m), quadratureAccuracy)

	for _, c := range []products.Contract{call.KnockOut(barrier), products.Bermudan(above(boundary.Constant(105)), 1, 0.25, 0.5)} {
		p := solvers.Problem{Contract: c, Market: withDividend(standardMarket(), 0.5, 4)}
		r, tree := price(t, p, solvers.Settings{}), price(t, p, solvers.Settings{Method: solvers.Trinomial{}, Tolerance: 2e-3})
		require.InDelta(t, tree.Price, r.Price, tree.Error+r.Error)
		require.Less(t, r.Work.Nodes, 1000)
	}
}

func TestRannacherLeavesNoRippleAtABarrier(t *testing.T) {
	c, m := products.European(products.Call(100), 1).KnockOut(boundary.UpTo(120)), market.BlackScholes(119.9, 0.05, 0.02, 0.3)
	r := price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{Method: solvers.PDE{Scheme: pde.Rannacher{}}, Greeks: true})
	want := price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{Greeks: true})
	require.InDelta(t, quadrature(t, c, m), r.Price, r.Error)
	require.InDelta(t, want.Greeks.Theta, r.Greeks.Theta, 0.01)
}

// Each right is used when the spot first reaches its corner, as a trigger would be.
func TestAMovingCornerIsFollowed(t *testing.T) {
	m, level := market.BlackScholes(100, 0.05, 0, 0.3), boundary.Exponential(120, 0.02)
	ending := func(payoff, level, pay boundary.Func) products.Contract {
		c := products.European(payoff, 2)
		c.Start.Triggers = []products.Trigger{{Barrier: boundary.Barrier{Kind: boundary.Up, Level: level}, Pay: pay}}
		return c
	}
	requireSamePrice(t, products.American(above(level), 2), ending(boundary.Func{}, level, boundary.Constant(10)), m)

	bond := boundary.OfSpace(func(spot float64) float64 { return max(spot, 100) })
	for _, callPrice := range []boundary.Func{level, boundary.OfTime(func(t float64) float64 { return max(125-10*t, 115) })} {
		convertible := products.European(bond, 2)
		convertible.Start.Exercise, convertible.Start.Cap = &boundary.Obstacle{Value: products.Call(0)}, &boundary.Obstacle{Value: callPrice}
		requireSamePrice(t, convertible, ending(bond, callPrice, callPrice), m)
	}
}

func TestNothingPastABarrierCanBeExercised(t *testing.T) {
	digital := products.American(above(boundary.Constant(110)), 1)
	requirePrice(t, digital.KnockOut(boundary.UpTo(110)), standardMarket(), 0, 0)

	touch := products.European(boundary.Func{}, 0.5).KnockOutWithRebate(10, boundary.UpTo(110))
	requireSamePrice(t, digital.KnockOut(boundary.UpTo(110).During(0.5, 1)), touch, standardMarket())
}

func TestDeltaInACornerIsThatOfOneSide(t *testing.T) {
	butterfly := products.American(boundary.OfSpace(func(spot float64) float64 { return max(10-math.Abs(spot-100), 0) }), 1)
	at := func(spot float64) *solvers.Greeks {
		return price(t, solvers.Problem{Contract: butterfly, Market: market.BlackScholes(spot, 0.05, 0.02, 0.3)}, solvers.Settings{Greeks: true}).Greeks
	}
	require.InDelta(t, at(100.01).Delta, at(100).Delta, 1e-3)
}

func TestRoundingIsNoGamma(t *testing.T) {
	p := solvers.Problem{Contract: products.European(products.Put(130), 1), Market: market.BlackScholes(100, 0, 0, 0)}
	for _, steps := range []int{0, 64, 128} {
		require.Zero(t, price(t, p, solvers.Settings{Greeks: true, Steps: steps}).Greeks.Gamma)
	}
}
