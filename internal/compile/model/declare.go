package model

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/market"
)

// searchDeviations is how far from the given spots a function is searched. No method's
// domain is wider.
const searchDeviations = 9

// declare gives every function its kinks, jumps and features. Most know them already.
func (m *Model) declare() {
	searching := func() breaks.Search {
		m.region = m.search()
		return m.region
	}
	complete := func(f *boundary.Func) {
		switch _, dated := f.Dates(); {
		case declared(*f):
		case f.Variables() == nil:
			*f = searching().Declare(*f)
		case !dated && f.VariesInTime(): // its breaks in the spot are known only for given values
			dates, _ := m.Given(*f, m.Today()).Dates()
			*f = f.WithDates(dates...)
		}
	}
	completeRight := func(o **boundary.Obstacle) {
		if *o != nil && !declared((*o).Value) {
			*o = copyOf(*o)
			complete(&(*o).Value)
		}
	}

	m.Rate, m.Yield, m.Vol = m.Market.Rate.Func(), m.Market.Yield.Func(), m.Market.Vol.Func()
	_, stochastic := m.Market.Vol.Heston()
	_, leveraged := m.Market.Vol.LeverageTarget()
	if m.Market.Vol.Smile() != nil && !stochastic { // a spline
		m.Vol = searching().DeclareSmooth(m.Vol)
	}
	plain := [...]bool{m.Market.Rate.PiecewiseConstant(), m.Market.Yield.PiecewiseConstant(), m.Market.Vol.PiecewiseConstant() || stochastic && !leveraged}
	for i, f := range [...]*boundary.Func{&m.Rate, &m.Yield, &m.Vol} {
		if _, dated := f.Dates(); dated && !plain[i] {
			*f = breaks.Search{Spot: m.Market.Spot, Horizon: m.Horizon}.WithFeaturesInTime(*f) // a curve may state its dates, and not its bumps
		}
		complete(f)
	}
	complete(&m.Hazard)
	complete(&m.Drift)
	for i := range m.States {
		s := &m.States[i]
		if _, known := s.Payoff.Breaks(); !known && s.Payoff.Variables() == nil {
			s.Payoff = searching().DeclareAt(s.Payoff, m.Horizon)
		}
		complete(&s.Coupon)
		completeRight(&s.Exercise)
		completeRight(&s.Cap)
	}
	for _, t := range m.Triggers {
		var room [4]*boundary.Func
		for _, f := range t.appendFuncs(room[:0]) {
			complete(f)
		}
	}
}

// search returns where functions are searched.
func (m *Model) search() breaks.Search {
	if m.region.Horizon > 0 {
		return m.region
	}
	lo, _ := m.Away(m.spots.Lo, -1, searchDeviations)
	hi, _ := m.Away(m.spots.Hi, 1, searchDeviations)
	return breaks.Search{Lo: m.AfterDividends(m.spots.Lo, lo), Hi: hi, Spot: m.Market.Spot, Horizon: m.Horizon}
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
	if len(spots) == 0 {
		return nil
	}
	dates, _ := m.Vol.Dates()
	times := append([]float64{m.After(0)}, m.Knots...)
	for _, t := range append(slices.Clip(dates), m.Horizon) {
		times = append(times, m.Before(min(t, m.Horizon)), min(m.After(t), m.Before(m.Horizon)))
	}
	for _, spot := range spots {
		if slices.ContainsFunc(times, func(t float64) bool {
			below, above := VolAbout(&m.Market, spot, t)
			return math.Abs(above-below) >= least*below
		}) {
			all = append(all, spot)
		}
	}
	return all
}
