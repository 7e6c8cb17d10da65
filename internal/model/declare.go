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

// declare gives every function its kinks, jumps and features. Most know them already.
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

	m.Rate, m.Yield, m.Vol = m.Market.Rate.Func(), m.Market.Yield.Func(), m.Market.Vol.Func()
	stepped := [...]bool{m.Market.Rate.PiecewiseConstant(), m.Market.Yield.PiecewiseConstant(), m.Market.Vol.PiecewiseConstant()}
	for i, f := range [...]*boundary.Func{&m.Rate, &m.Yield, &m.Vol} {
		if _, dated := f.Dates(); dated && !stepped[i] {
			*f = searching().WithFeaturesInTime(*f) // a curve may state its dates, and not its bumps
		}
		complete(f)
	}
	for i := range m.States {
		s := &m.States[i]
		if _, known := s.Payoff.Breaks(); !known {
			s.Payoff = searching().DeclareAt(s.Payoff, m.Horizon)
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
