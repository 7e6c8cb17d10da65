// Package kim values American calls and puts without a mesh, by the integral
// equation for the early-exercise boundary (Kim 1990).
//
// As in Andersen, Lake and Offengenden (2016), the boundary is a polynomial in
// a transformed time, fixed by collocation at Chebyshev nodes. Here the
// condition imposed is smooth pasting, and it is solved by Newton's method.
package kim

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// ErrTwoBoundaries is returned for rates at which the holder exercises between
// two boundaries.
var ErrTwoBoundaries = errors.New("with both rate and yield negative, this option is exercised between two boundaries, " +
	"and the integral equation has one")

// Tolerance is the estimated error, for a unit spot and strike, to which a
// boundary is solved unless more is asked. The true error is far less.
const Tolerance = 5e-8

// Boundary is the early-exercise boundary of a call or put, for every strike
// and for lives up to a horizon.
type Boundary struct {
	market law.Market
	sign   float64 // 1 for a call, −1 for a put
	put    put
	depth  *curve // nil if early exercise never pays
	bound  float64
}

// put is the option as a put of strike 1. A call becomes one by put-call symmetry, which swaps the spot with
// the strike and the rate with the yield.
type put struct {
	law.Market
	horizon float64
	barrier *knockOut // nil for a vanilla
}

func putOf(m law.Market, sign, horizon float64) put {
	if sign > 0 {
		m.Rate, m.Yield = m.Yield, m.Rate
	}
	return put{Market: m, horizon: horizon}
}

func (p put) neverEarly() bool { return p.Rate <= 0 && p.Yield >= p.Rate }

// logStart is ln S*(0+).
func (p put) logStart() float64 {
	if p.Yield > p.Rate {
		return math.Log(p.Rate / p.Yield)
	}
	return 0
}

// decay is the exponential rate at which the discounted density of the spot at a fixed level falls with time.
func (p put) decay() float64 {
	drift := p.Cash().Drift
	return p.Rate + drift*drift/(2*p.Vol*p.Vol)
}

// These are times in units of 1/decay: that after which the density is lost in rounding, and that over which
// the boundary levels off.
const decaysRemembered, decaysToLevelOff = 36, 4

func (p put) memory() float64 { return decaysRemembered / p.decay() }

// diffusive reports whether the horizon is too short for drift and discounting to matter beside diffusion.
func (p put) diffusive() bool { return p.decay()*p.horizon < 1 }

// compression returns the parameter of the boundary's [axis] that compresses long lives.
func (p put) compression() float64 {
	if p.diffusive() {
		return 0
	}
	return p.decay() * p.horizon / decaysToLevelOff
}

// logPerpetual is ln S*(∞).
func (p put) logPerpetual() float64 {
	drift, root := p.Cash().Drift, p.Vol*math.Sqrt(2*p.decay())
	if drift >= 0 {
		return -math.Log1p(p.Vol * p.Vol / (drift + root))
	}
	return -math.Log1p((root - drift) / (2 * p.Rate))
}

// NeverEarly reports whether a call (sign 1) or put (sign −1) is always worth
// more alive than exercised.
func NeverEarly(m law.Market, sign float64) bool { return putOf(m, sign, 0).neverEarly() }

// Limits returns ln(S*/strike) at expiry and for an endless life. They are
// infinite where the holder never exercises.
func Limits(m law.Market, sign float64) (expiring, perpetual float64, err error) {
	p := putOf(m, sign, 0)
	switch {
	case p.neverEarly():
		return math.Inf(int(sign)), math.Inf(int(sign)), nil
	case p.Rate < 0:
		return 0, 0, ErrTwoBoundaries
	}
	return -sign * p.logStart(), -sign * p.logPerpetual(), nil
}

// Solve finds the boundary of a call (sign 1) or put (sign −1). It refines until
// [Boundary.Error] for a unit spot and strike is within tol, or no finer
// polynomial is left.
func Solve(m law.Market, sign, horizon, tol float64) (*Boundary, error) {
	return newBoundary(m, sign, horizon).solve(tol, put.effect)
}

// SolveToday is [Solve] for an option that is held from today, with the whole horizon as its life. Its Error
// is valid only for that life, so a lower degree is enough.
func SolveToday(m law.Market, sign, horizon, tol float64) (*Boundary, error) {
	if !putOf(m, sign, horizon).diffusive() {
		return Solve(m, sign, horizon, tol)
	}
	return newBoundary(m, sign, horizon).solve(tol, put.effectToday)
}

func newBoundary(m law.Market, sign, horizon float64) *Boundary {
	return &Boundary{market: m, sign: sign, put: putOf(m, sign, horizon)}
}

func (b *Boundary) solve(tol float64, effect estimator) (_ *Boundary, err error) {
	switch {
	case b.put.neverEarly():
		return b, nil
	case b.put.Rate < 0:
		return nil, ErrTwoBoundaries
	}
	b.depth, b.bound, err = b.put.solve(tol, effect)
	return b, err
}

// Error bounds the effect of the boundary's own error on any price of the option.
func (b *Boundary) Error(spot, strike float64) float64 {
	if b.sign > 0 {
		return b.bound * spot
	}
	return b.bound * strike
}

// LogLevel returns ln(S*/strike) with the given life left.
func (b *Boundary) LogLevel(life float64) float64 {
	if b.depth == nil {
		return math.Inf(int(b.sign))
	}
	return b.sign * (b.depth.at(life) - b.put.logStart())
}

// Life returns the longest life, up to the horizon, with which the holder
// exercises at ln(S/strike) = x, or 0 if there is none.
func (b *Boundary) Life(x float64) float64 {
	waits := func(life float64) float64 { return b.sign * (b.LogLevel(life) - x) }
	switch {
	case !(waits(0) < 0):
		return 0
	case waits(b.put.horizon) <= 0:
		return b.put.horizon
	}
	return numeric.Root(waits, 0, b.put.horizon)
}

// Premium returns the early-exercise premium of an option that is held only
// after the passages, and the error of the quadrature. It is the value of the
// carry, yield·S − rate·strike for a call, earned while the option is held and
// the spot is in the exercise region.
func (b *Boundary) Premium(spot, strike, life, tol float64, after ...law.Passage) (value, absErr float64) {
	if b.depth == nil || len(after) == 0 {
		return 0, 0
	}
	logStrike := math.Log(strike / spot)
	cash, shares := -b.sign*b.market.Rate*strike, b.sign*b.market.Yield*spot
	return numeric.IntegrateTime(func(t float64) float64 {
		region := law.Beyond(logStrike+b.LogLevel(life-t), b.sign)
		return b.market.Claim(cash, shares, t, func(w law.Motion) float64 { return w.Mass(t, region, after...) })
	}, life, b.breaks(logStrike+b.LogLevel(life), life, after), tol)
}

// breaks returns the breakpoints of the premium's integral. They are where the boundary turns, and where paths
// first reach the exercise region, whose edge today is given, by the shortest route through each level.
func (b *Boundary) breaks(edge, life float64, after []law.Passage) []float64 {
	breaks := b.put.turnBreaks(life)
	shortest := make([]law.Passage, 0, 4)
	for _, p := range after {
		if !slices.ContainsFunc(shortest, func(q law.Passage) bool { return q.Level == p.Level && q.Detour <= p.Detour }) {
			shortest = append(shortest, p)
			breaks = append(breaks, b.market.Cash().Breakpoints(p.Length()+max(0, b.sign*(edge-p.Level)), life)...)
		}
	}
	return breaks
}

// turnBreaks returns breakpoints near expiry. A boundary that starts below the strike turns sharply down once
// the strike is within about three standard deviations of it. On a wide panel across that turn, the Gauss and
// Kronrod rules can agree by chance.
func (p put) turnBreaks(life float64) (breaks []float64) {
	const earliest, ratio = 1e-3, 9
	if p.logStart() == 0 {
		return nil
	}
	turn := p.logStart() / (3 * p.Vol)
	for left := max(turn*turn, earliest*life); left < life/2; left *= ratio {
		breaks = append(breaks, life-left)
	}
	return breaks
}

// Value returns the price of the option and the error of the quadrature.
func (b *Boundary) Value(spot, strike, life, tol float64) (value, absErr float64) {
	exercised := max(0, b.sign*(spot-strike))
	if life <= 0 || b.depth != nil && b.sign*(math.Log(spot/strike)-b.LogLevel(life)) >= 0 {
		return exercised, 0
	}
	premium, absErr := b.Premium(spot, strike, life, tol, law.Passage{})
	return max(exercised, b.market.European(b.sign, spot, strike, life)+premium), absErr
}
