// Package law gives the laws of a Brownian motion with drift and of the times
// at which it passes levels, by the reflection principle. The motion is the log
// of the spot over its starting value, so it starts at 0.
package law

import (
	"math"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// LeastVol stands in for any smaller volatility, zero included. It moves a
// price by less than spot × LeastVol × √T.
const LeastVol = 1e-10

// Rounding returns the error, relative to the size of a contract, that floating
// point and [LeastVol] may leave in a sum of images.
func Rounding(vol, life float64) float64 {
	const ofSum = 1e-13
	if vol < LeastVol {
		return ofSum + LeastVol*math.Sqrt(life)
	}
	return ofSum
}

// Cutoff is the number of standard deviations beyond which probability is neglected.
const Cutoff = 9

// Range is an open interval of the motion's values.
type Range struct{ Lo, Hi float64 }

// Everywhere returns the whole line.
func Everywhere() Range { return Range{math.Inf(-1), math.Inf(1)} }

// Beyond returns the half line above level if side is positive, else below it.
func Beyond(level, side float64) Range {
	if side > 0 {
		return Range{level, math.Inf(1)}
	}
	return Range{math.Inf(-1), level}
}

// Intersect returns the part of r that lies in other.
func (r Range) Intersect(other Range) Range { return Range{max(r.Lo, other.Lo), min(r.Hi, other.Hi)} }

// Motion is Drift·t + Vol·W(t).
type Motion struct{ Drift, Vol float64 }

// Market is a Black-Scholes market without its spot.
type Market struct{ Rate, Yield, Vol float64 }

// NewMarket returns a market whose volatility is at least [LeastVol].
func NewMarket(rate, yield, vol float64) Market { return Market{rate, yield, max(vol, LeastVol)} }

// Cash returns the motion under the risk-neutral measure.
func (m Market) Cash() Motion { return Motion{m.Rate - m.Yield - m.Vol*m.Vol/2, m.Vol} }

// MaxDiscount bounds today's value of a unit of cash, or of shares worth a unit today, received by time t.
func (m Market) MaxDiscount(t float64) float64 { return math.Exp(-min(0, m.Rate, m.Yield) * t) }

// Relative returns the motion relative to a level that grows at the given rate.
func (w Motion) Relative(growth float64) Motion { return Motion{w.Drift - growth, w.Vol} }

// Share returns the motion under the share measure, whose numeraire is the share.
func (m Market) Share() Motion { return Motion{m.Rate - m.Yield + m.Vol*m.Vol/2, m.Vol} }

// Claim returns today's value of cash plus shares, paid at time t on an event
// with the given probability. The shares are counted by their worth today.
func (m Market) Claim(cash, shares, t float64, chance func(Motion) float64) float64 {
	value := 0.0
	if cash != 0 {
		value += cash * numeric.Exp(-m.Rate*t) * chance(m.Cash())
	}
	if shares != 0 {
		value += shares * numeric.Exp(-m.Yield*t) * chance(m.Share())
	}
	return value
}

// Option returns the value of max(sign·(S − strike), 0), paid at time t on an
// event. Chance gives the probability of that event with the motion in a range.
func (m Market) Option(sign, spot, strike, t float64, chance func(Motion, Range) float64) float64 {
	money := Beyond(math.Log(strike/spot), sign)
	return max(0, m.Claim(-sign*strike, sign*spot, t, func(w Motion) float64 { return chance(w, money) }))
}

// Delivered returns the value of a European option that is held only after the
// passages.
func (m Market) Delivered(sign, spot, strike, t float64, after ...Passage) float64 {
	return m.Option(sign, spot, strike, t, func(w Motion, r Range) float64 { return w.Mass(t, r, after...) })
}

// European returns the Black-Scholes value of a call (sign 1) or put (sign −1).
func (m Market) European(sign, spot, strike, t float64) float64 {
	return m.Option(sign, spot, strike, t, func(w Motion, r Range) float64 { return w.Image(0, t, r) })
}

// LogWeight returns the log of the weight that Girsanov's theorem gives a path
// moved to begin at start. It is the log of the reflection power.
func (w Motion) LogWeight(start float64) float64 { return w.Drift * start / (w.Vol * w.Vol) }

// standard returns r in standard deviations at time t of the motion begun at start.
func (w Motion) standard(start, t float64, r Range) (lo, hi float64) {
	mean, deviation := start+w.Drift*t, w.Vol*math.Sqrt(t)
	return (r.Lo - mean) / deviation, (r.Hi - mean) / deviation
}

// Image is one term of the method of images: the probability that the motion, moved to begin at start, is in
// r at time t, times the weight of [Motion.LogWeight].
func (w Motion) Image(start, t float64, r Range) float64 {
	switch {
	case t > 0:
		lo, hi := w.standard(start, t, r)
		return numeric.Between(w.LogWeight(start), lo, hi)
	case start == 0 && r.Lo <= 0 && 0 < r.Hi:
		return 1
	}
	return 0
}

// ImageDensity is the derivative of [Motion.Image] in the upper end of its range.
func (w Motion) ImageDensity(start, t, x float64) float64 {
	deviation := w.Vol * math.Sqrt(t)
	return math.Exp(w.LogWeight(start)+numeric.LogPDF((x-start-w.Drift*t)/deviation)) / deviation
}

// ImageTwice is exp(logScale) times [Motion.Image] for a motion that is in
// first at time t1 > 0 and in second at t2 ≥ t1.
func (w Motion) ImageTwice(logScale, start, t1 float64, first Range, t2 float64, second Range) float64 {
	x0, x1 := w.standard(start, t1, first)
	y0, y1 := w.standard(start, t2, second)
	return numeric.Rectangle(logScale+w.LogWeight(start), x0, x1, y0, y1, math.Sqrt(t1/t2))
}

// Support returns the range in which the motion lies at time t, to within [Cutoff], under both the risk-neutral
// and the share measure.
func (w Motion) Support(t float64) Range {
	deviation := w.Vol * math.Sqrt(t)
	return Range{w.Drift*t - Cutoff*deviation, w.Drift*t + (Cutoff+deviation)*deviation}
}

// Undiscounted absorbs discounting in a change of drift: a unit paid on reaching level is worth exp(logScale)
// times the probability of reaching it under the tilted motion. No such motion exists if the rate is too far
// below zero.
func (w Motion) Undiscounted(rate, level float64) (tilted Motion, logScale float64, ok bool) {
	square := w.Drift*w.Drift + 2*rate*w.Vol*w.Vol
	if rate == 0 || square < 0 {
		return w, 0, rate == 0
	}
	drift := math.Copysign(math.Sqrt(square), w.Drift)
	return Motion{drift, w.Vol}, -2 * rate * level / (w.Drift + drift), true
}
