package solvers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func quadrature(t *testing.T, c products.Contract, m market.Market) float64 {
	t.Helper()
	return price(t, solvers.Problem{Contract: c, Market: m}, solvers.Settings{Method: validate.Quadrature{}}).Price
}

const quadratureAccuracy = 1e-6

// With no carry, S + shift is lognormal.
func TestLocalVolMatchesADisplacedDiffusion(t *testing.T) {
	const rate, vol = 0.04, 0.2
	contract := func(shift float64) products.Contract {
		return products.American(products.Put(105+shift), 1.5).KnockIn(boundary.DownTo(88 + shift))
	}
	for _, shift := range []float64{15, 40} {
		m := market.BlackScholes(100, rate, rate, 0)
		m.Vol = market.SpotVol(func(spot float64) float64 { return vol * (spot + shift) / spot })
		requirePrice(t, contract(0), m, quadrature(t, contract(shift), market.BlackScholes(100+shift, rate, rate, vol)), quadratureAccuracy)
	}
}

// A market whose rate, yield and variance share one factor runs on another clock.
func TestTermStructuresMatchATimeChange(t *testing.T) {
	contract := func(expiry float64) products.Contract {
		return products.American(products.Put(100), expiry).KnockIn(boundary.UpTo(108))
	}
	for elapsed, pace := range map[float64]func(t float64) float64{
		1.25: func(t float64) float64 { return 0.5 + 1.5*t },
		1.1:  func(t float64) float64 { return 0.5 + 1.5*math.Floor(t+0.4) },
	} {
		m := market.Market{
			Spot:  100,
			Rate:  market.Varying(func(t float64) float64 { return 0.05 * pace(t) }),
			Yield: market.Varying(func(t float64) float64 { return 0.02 * pace(t) }),
			Vol:   market.TermVol(market.Varying(func(t float64) float64 { return 0.3 * math.Sqrt(pace(t)) })),
		}
		requirePrice(t, contract(1), m, quadrature(t, contract(elapsed), standardMarket()), quadratureAccuracy)
	}
}

// With no rates the spot is a martingale, so the chance of leaving a corridor by its
// top does not depend on the volatility; and the time it takes has a closed form.
func TestAJumpInVolatilityKeepsTheOrder(t *testing.T) {
	const lo, jump, hi, below, above = 90.0, 99.0, 110.0, 0.9, 0.5
	c := products.European(boundary.Constant(0), 3).KnockOut(boundary.DownTo(lo), boundary.UpTo(hi))
	c.Start.Coupon = boundary.Constant(1000)
	m := market.BlackScholes(100, 0, 0, 0)
	m.Vol = market.SpotVol(func(spot float64) float64 {
		if spot < jump {
			return below
		}
		return above
	})
	// bend solves u″ = −2/(vol·S)², with a continuous slope.
	bend := func(spot float64) float64 {
		vol := m.Vol.At(spot, 0)
		return 2000 / (vol * vol) * (math.Log(spot/jump) - (spot-jump)/jump)
	}
	requirePrice(t, c, m, bend(100)-bend(lo)-(bend(hi)-bend(lo))*(100-lo)/(hi-lo), 1e-9)
}

// Kyprianou (2004): the writer of a perpetual game put cancels at the strike if the
// penalty is small, so above the strike it is a one-touch that pays the penalty.
func TestTwoObstaclesMatchThePerpetualGamePut(t *testing.T) {
	const strike, penalty, rate, vol = 100.0, 5.0, 0.3, 0.4
	c := products.American(products.Put(strike), 40)
	c.Start.Cap = &boundary.Obstacle{Value: boundary.OfSpace(func(s float64) float64 { return max(strike-s, 0) + penalty })}
	power := -2 * rate / (vol * vol)
	requirePrice(t, c, market.BlackScholes(110, rate, 0, vol), penalty*math.Pow(110/strike, power), 1e-6)

	// Below the strike it is a·S + b·S^power, tangent to the payoff at some level.
	value := func(level, spot float64) float64 {
		b := strike / (1 - power)
		return -(1+power*b/level)*spot + b*math.Pow(spot/level, power)
	}
	lo, hi := 50.0, strike
	for range 60 {
		if middle := (lo + hi) / 2; value(middle, strike) > penalty {
			lo = middle
		} else {
			hi = middle
		}
	}
	requirePrice(t, c, market.BlackScholes(95, rate, 0, vol), value(lo, 95), 1e-6)
}

func TestDividendsAtEitherEndOfLife(t *testing.T) {
	put := func(strike float64) products.Contract { return products.European(products.Put(strike), 1) }
	dropped := standardMarket()
	dropped.Spot -= 2
	requirePrice(t, put(105), withDividend(standardMarket(), 1e-12, 2), quadrature(t, put(105), dropped), quadratureAccuracy)
	requirePrice(t, put(105), withDividend(standardMarket(), 1, 2), quadrature(t, put(107), standardMarket()), quadratureAccuracy)
}

func TestAnAmericanDigitalIsAOneTouch(t *testing.T) {
	digital := products.American(boundary.OfSpace(func(s float64) float64 { return 10 * min(1, math.Ceil(max(s-100, 0))) }), 1)
	touch := products.European(boundary.Constant(0), 1).KnockOutWithRebate(10, boundary.UpTo(100))
	for _, spot := range []float64{80, 99.9, 100, 100.1} {
		m := market.BlackScholes(spot, 0.05, 0.02, 0.3)
		requirePrice(t, digital, m, quadrature(t, touch, m), quadratureAccuracy)
	}
}

func TestWithoutVolatilityThePathIsKnown(t *testing.T) {
	m := market.BlackScholes(100, 0.05, 0, 0)
	call := products.American(products.Call(90), 1)
	requirePrice(t, call, m, 100-90*math.Exp(-0.05), 1e-12)
	requirePrice(t, call.KnockIn(boundary.UpTo(103)), m, 100-90*math.Exp(-0.05), 1e-12)
	requirePrice(t, call.KnockIn(boundary.DownTo(99)), m, 0, 1e-12)
}

// Under this volatility the spot reaches 0, where the payoff has no bound.
func TestAValueThatLiesBeyondEveryMeshIsInexact(t *testing.T) {
	p := solvers.Problem{Contract: products.European(boundary.OfSpace(func(s float64) float64 { return 1e4 / s }), 2), Market: standardMarket()}
	p.Market.Vol = market.SpotVol(func(s float64) float64 { return 3 / math.Sqrt(s) })
	require.Equal(t, solvers.Inexact, price(t, p, solvers.Settings{}).Status)
}
