package model

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/breaks"
	"github.com/tripline-quant/tripline/market"
)

// searchDeviations is how far from the given spots a function is searched. No method's
// domain is wider.
const searchDeviations = 9

// declare gives every function its kinks and jumps. Most know them already.
func (m *Model) declare(spots boundary.Interval) {
	var search breaks.Search
	searching := func() breaks.Search {
		if search.Horizon == 0 {
			lo, _ := m.Away(spots.Lo, -1, searchDeviations)
			hi, _ := m.Away(spots.Hi, 1, searchDeviations)
			search = breaks.Search{Lo: m.AfterDividends(spots.Lo, lo), Hi: hi, Spot: m.Market.Spot, Horizon: m.Horizon}
		}
		return search
	}
	complete := func(f *boundary.Func) {
		if !declared(*f) {
			*f = searching().Declare(*f)
		}
	}
	completeRight := func(o **boundary.Obstacle) {
		if *o != nil && !declared((*o).Value) {
			*o = &boundary.Obstacle{Value: searching().Declare((*o).Value), Dates: (*o).Dates}
		}
	}

	m.Rate, m.Yield, m.Vol = ofCurve(m.Market.Rate), ofCurve(m.Market.Yield), ofVol(m.Market.Vol)
	complete(&m.Rate)
	complete(&m.Yield)
	complete(&m.Vol)
	for i := range m.States {
		s := &m.States[i]
		if _, known := s.Payoff.Breaks(); !known {
			s.Payoff = s.Payoff.WithBreaks(searching().At(s.Payoff.At, m.Horizon)...)
		}
		complete(&s.Coupon)
		completeRight(&s.Exercise)
		completeRight(&s.Cap)
	}
	for _, t := range m.Triggers {
		complete(&t.Pay)
		complete(&t.Barrier.Level)
	}
}

func declared(f boundary.Func) bool {
	_, inSpace := f.Breaks()
	_, inTime := f.Dates()
	return inSpace && inTime
}

func ofCurve(c market.Curve) boundary.Func {
	if value, flat := c.AsFlat(); flat {
		return boundary.Constant(value)
	}
	return withStated(boundary.OfTime(c.At), c.Dates())
}

func ofVol(v market.Volatility) boundary.Func {
	switch vol, flat := v.AsFlat(); {
	case flat:
		return boundary.Constant(vol)
	case !v.VariesWithSpot():
		return withStated(boundary.OfTime(func(t float64) float64 { return v.At(0, t) }), v.Dates())
	case v.PiecewiseConstant():
		return boundary.OfSpace(func(spot float64) float64 { return v.At(spot, 0) })
	}
	return withStated(boundary.OfSpaceTime(v.At), v.Dates())
}

// withStated declares a market's dates. One that states none is to be searched.
func withStated(f boundary.Func, dates []float64) boundary.Func {
	if len(dates) == 0 {
		return f
	}
	return f.WithDates(dates...)
}

// VolAbout returns the volatility just below and just above a spot.
func VolAbout(m *market.Market, spot, t float64) (below, above float64) {
	const step = 1e-10
	return m.Vol.At(spot*(1-step), t), m.Vol.At(spot*(1+step), t)
}

// VolJumps returns the spots at which a local volatility jumps, in some period.
func (m *Model) VolJumps() (all []float64) {
	const least = 1e-6 // a smaller relative change is a kink
	spots, _ := m.Vol.Breaks()
	dates, _ := m.Vol.Dates()
	for _, spot := range spots {
		if slices.ContainsFunc(append(slices.Clip(dates), m.Horizon), func(end float64) bool {
			below, above := VolAbout(&m.Market, spot, m.Before(min(end, m.Horizon)))
			return math.Abs(above-below) >= least*below
		}) {
			all = append(all, spot)
		}
	}
	return all
}
