package model_test

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

func TestTheCalendarHasEveryDateOnce(t *testing.T) {
	m := flat
	m.Rate = market.Stepped(market.Step{Until: 0.15, Value: 0.01}, market.Step{Until: 3, Value: 0.02})
	m.Dividends = []market.Dividend{{Time: 0.1 + 0.2, Amount: 1}, {Time: 0.4}, {Time: 2, Amount: 1}}
	c := products.Bermudan(products.Put(100), 1, 0.3, 0.9).KnockIn(boundary.DownTo(90).Observed(2), boundary.UpTo(120).During(0.6, 0))
	compiled, err := model.Compile(c, m)
	require.NoError(t, err)
	assert.Equal(t, []float64{0.15, 0.3, 0.5, 0.6, 0.9}, compiled.Dates)
	live := compiled.Calendar(func(state int) bool { return state == 0 })
	assert.Equal(t, []float64{0.15, 0.3, 0.9}, live.Dates())

	parisian := compile(t, products.Bermudan(products.Put(100), 1, 0.5).KnockOut(boundary.UpTo(120).Lasting(0.125)))
	assert.Equal(t, []float64{0.375, 0.5, 0.875}, parisian.Dates)
}

func TestNeedsAreThoseOfTheTerms(t *testing.T) {
	for terms, want := range map[string]model.Needs{
		"triggers: [{up: 120, pay: 1}]":                               0,
		"coupon: 1, cap: 110":                                         model.Coupon | model.IssuerCall,
		"triggers: [{up: 120, parisian: 5d}]":                         model.Clock,
		"triggers: [{up: 120, average: 5d}]":                          model.MovingAverage,
		"triggers: [{up: 120, pay: S, lag: 2d}]":                      model.PayInSpot | model.Lag,
		"triggers: [{at: [0.5], by: issuer, if: S > 90}]":             model.Choice | model.Condition,
		"triggers: [{at: [0.5], pay: 1, then: stay}]":                 model.Stay,
		"triggers: [{up: 120, observations: {periods: 4}, count: 2}]": model.Count,
	} {
		assert.Equal(t, want, fromFile(t, "states: {s: {payoff: S, "+terms+"}}").Needs, terms)
	}
}

func TestWhatAMethodDoesNotListIsRefused(t *testing.T) {
	m := fromFile(t, "states: {s: {payoff: S, coupon: 1, triggers: [{up: 120, average: 5d}]}}")
	require.NoError(t, m.Check("a mesh", m.Needs))
	assert.EqualError(t, m.Check("a mesh", model.MovingAverage), `method does not apply: state "s": a mesh cannot hold a coupon`)
	assert.ErrorContains(t, m.Check("a mesh", model.Coupon), "moving average: "+model.ErrUseSimulation.Error())

	named := model.Named(func(string) bool { return true })
	assert.Equal(t, bits.Len64(uint64(named)), bits.OnesCount64(uint64(named)), "every feature has a name")
	m.Needs |= 1 << 63
	assert.ErrorIs(t, m.Check("a mesh", named), model.ErrNotApplicable)
}

func TestKnotsLetGaussIntegrateANarrowBump(t *testing.T) {
	const centre, width = 0.37, 0.004
	c := products.European(products.Put(100), 1)
	c.Start.Coupon = boundary.OfTime(func(t float64) float64 { return math.Exp(-(t - centre) * (t - centre) / (width * width)) })
	m := compile(t, c)
	cuts, sum := slices.Sorted(slices.Values(slices.Concat([]float64{0, 1}, m.Dates, m.Knots))), 0.0
	for i, end := range cuts[1:] {
		sum += quad.Fixed(func(t float64) float64 { return c.Start.Coupon.At(0, t) }, cuts[i], end, 4, nil, 0)
	}
	assert.InDelta(t, width*math.SqrtPi, sum, 1e-7)
	assert.Less(t, len(m.Knots), 20)

	c.Start.Coupon = boundary.OfTime(func(t float64) float64 { return 1 + t*t*t })
	assert.Empty(t, compile(t, c).Knots, "a polynomial needs none")
}

func TestPaymentsAreBoundedOverTimeAndFoundBetweenSamples(t *testing.T) {
	m := fromFile(t, "states: {s: {payoff: '130 < S < 130.1 ? 1e6 : 0', coupon: 3 * t, cap: 2 * S - 60, triggers: [{at: [0.5], pay: S * t / 10, then: stay}]}}")
	for spot, want := range map[float64]float64{10: 40, 55: 3, 100: 5} {
		assert.InDelta(t, want, m.Payments().Bound(spot), 1e-12, spot)
	}
	assert.Equal(t, []model.Place{{Feature: boundary.Feature{At: 130}, Amount: 1e6}, {Feature: boundary.Feature{At: 130.1}, Amount: 1e6}}, slices.Collect(m.Payments().Places))
	assert.Equal(t, 1e6, m.Size)
}

func TestAProxyCountsEveryObservationOfALongWindow(t *testing.T) {
	m := compile(t, products.American(products.Put(100), 1).KnockOut(boundary.DownTo(90).Observed(52).Counting(20, 30)))
	proxy := slices.Collect(m.Proxies)[0]
	assert.Equal(t, []model.Likeness{model.SameBetween}, proxy.Likeness)
	seen := slices.Concat(slices.Repeat([]bool{true}, 9), make([]bool, 11), slices.Repeat([]bool{true}, 3))
	state, _, ok := proxy.Find(&model.Position{State: m.Start(), Beyond: [][]bool{seen}})
	require.True(t, ok)
	assert.Equal(t, "count=3", proxy.States[state].Label, "no window with the 11 misses can fire")
}
