// Package dynamics is the market's side of a compiled problem: the coefficients of the spot's
// process up to one expiry, and how far the spot can move by then. It knows nothing of the contract.
package dynamics

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
)

// Dynamics is a market up to the Horizon. Between dividends and jumps the spot follows
//
//	dS/S = (Rate − Yield + Drift − the jumps' compensator) dt + Vol dW.
//
// [New] makes one, [Dynamics.Measure] sets its Moments, and [Dynamics.Declare] its functions.
type Dynamics struct {
	timeline.Line
	// Market has only the positive dividends up to the horizon, and none so soon that it counts as today.
	Market market.Market
	// Rate, Yield and Vol are the market's, with their kinks and jumps declared. Under pure
	// stochastic volatility, Vol is the mean volatility.
	Rate, Yield, Vol boundary.Func
	// Hazard is the rate of default. Drift is the rest of the growth rate: what makes up for the loss on default,
	// less a local yield, and the adjustment for a quanto.
	Hazard, Drift boundary.Func
	Moments       Moments

	ownDrift boundary.Func // Drift without the part for a quanto
	coarse   []span        // the quadrature rule in time for a local variance away from today's spot
}

// New returns the dynamics of a market up to a horizon. It evaluates none of the market's functions.
func New(m market.Market, horizon float64) Dynamics {
	d := Dynamics{Line: timeline.New(horizon), Market: m}
	if target, leveraged := m.Vol.LeverageTarget(); leveraged {
		if h, _ := m.Vol.Heston(); h.Xi == 0 { // LSV with no vol of variance is its local volatility
			d.Market.Vol = target
		}
	}
	d.Market.Dividends, d.Market.ProportionalDividends = nil, nil
	for _, p := range m.DividendsUntil(horizon) {
		if p.Time = max(p.Time, 8*d.Near); p.Amount > 0 {
			d.Market.Dividends = append(d.Market.Dividends, p)
		}
	}
	for _, p := range m.ProportionalDividendsUntil(horizon) {
		if p.Time = max(p.Time, 8*d.Near); p.Fraction > 0 {
			d.Market.ProportionalDividends = append(d.Market.ProportionalDividends, p)
		}
	}
	if m.Default.Possible() {
		d.Hazard, d.ownDrift = m.Default.Hazard, expression.Rescaled(m.Default.Hazard, 1, boundary.Constant(1-m.Default.Retained))
	}
	if m.LocalYield != (boundary.Func{}) {
		d.ownDrift = lessYield(d.ownDrift, m.LocalYield)
	}
	d.Drift = d.DriftIn(&m)
	return d
}

// Stochastic reports whether the volatility is stochastic, and whether it is multiplied by a leverage function.
func (d *Dynamics) Stochastic() (stochastic, leveraged bool) {
	_, leveraged = d.Market.Vol.LeverageTarget()
	return d.Market.Vol.Stochastic(), leveraged
}

// OneFactorVol returns the deterministic volatility that is closest to the market's: the local
// volatility that LSV reproduces, or the typical value of a stochastic one.
func (d *Dynamics) OneFactorVol() market.Volatility {
	vol, spot := d.Market.Vol, d.Market.Spot
	if target, leveraged := vol.LeverageTarget(); leveraged {
		return target
	}
	switch {
	case vol.Stochastic() && vol.VariesWithSpot():
		return market.VolOf(vol.Func())
	case vol.Stochastic():
		return market.TermVol(market.Varying(func(t float64) float64 { return vol.At(spot, t) }))
	}
	return vol
}

// Declare sets Rate, Yield and Vol, and gives every function its kinks, jumps and narrow features.
// It calls search only if a function does not state them already.
func (d *Dynamics) Declare(search func() breaks.Search) {
	m := &d.Market
	d.Rate, d.Yield, d.Vol = m.Rate.Func(), m.Yield.Func(), m.Vol.Func()
	stochastic, leveraged := d.Stochastic()
	if m.Vol.Smile() != nil && !stochastic { // a smile is a spline in the spot
		d.Vol = search().DeclareSmooth(d.Vol)
	}
	featureless := [...]bool{m.Rate.PiecewiseConstant(), m.Yield.PiecewiseConstant(), m.Vol.PiecewiseConstant() || stochastic && !leveraged}
	for i, f := range [...]*boundary.Func{&d.Rate, &d.Yield, &d.Vol} {
		if _, dated := f.Dates(); dated && !featureless[i] { // a curve may state its dates but not its bumps
			*f = breaks.Search{Spot: m.Spot, Horizon: d.Horizon}.WithFeaturesInTime(*f)
		}
	}
	for _, f := range [...]*boundary.Func{&d.Rate, &d.Yield, &d.Vol, &d.Hazard, &d.ownDrift} {
		if !breaks.Declared(*f) {
			*f = search().Declare(*f)
		}
	}
	d.Drift = d.withQuanto(d.Rate, d.Vol)
}

// Coefficients returns the functions that appear in the pricing equation, whose kinks and variation
// in time a method must resolve. The mean of a stochastic volatility is not one, so it is left as 0.
func (d *Dynamics) Coefficients() [4]boundary.Func {
	if stochastic, leveraged := d.Stochastic(); stochastic && !leveraged {
		return [...]boundary.Func{d.Rate, d.Yield, {}, d.ownDrift}
	}
	return [...]boundary.Func{d.Rate, d.Yield, d.Vol, d.ownDrift}
}

// AddDates adds the dividend dates, and the times at which a function has a kink or a jump.
func (d *Dynamics) AddDates(c *timeline.Calendar) {
	c.AddFunc(d.Rate, d.Yield, d.Vol, d.Drift)
	for _, p := range d.Market.Dividends {
		c.Add(p.Time)
	}
	for _, p := range d.Market.ProportionalDividends {
		c.Add(p.Time)
	}
}

// SampleTimes returns times at the ends and the middle of the life, and on each side of the dates at which a function changes.
func (d *Dynamics) SampleTimes(f boundary.Func) []float64 {
	times := []float64{d.After(0), d.Horizon / 2}
	dates, _ := f.Dates()
	for _, t := range append(slices.Clip(dates), d.Horizon) {
		times = append(times, d.Before(min(t, d.Horizon)), min(d.After(t), d.Before(d.Horizon)))
	}
	return times
}

// VolJumps returns the spots at which a local volatility is discontinuous. It is tested on both
// sides of each of its own dates, and at the given times.
func (d *Dynamics) VolJumps(times []float64) []float64 {
	const least = 1e-6 // a smaller relative change is taken for a kink
	spots, _ := d.Vol.Breaks()
	if len(spots) == 0 {
		return nil
	}
	times = append(d.SampleTimes(d.Vol), times...)
	return slices.DeleteFunc(slices.Clone(spots), func(spot float64) bool {
		return !slices.ContainsFunc(times, func(t float64) bool {
			below, above := VolAbout(&d.Market, spot, t)
			return math.Abs(above-below) >= least*below
		})
	})
}

// VolAbout returns the volatility just below and just above a spot.
func VolAbout(m *market.Market, spot, t float64) (below, above float64) {
	const step = 1e-10
	return m.Vol.At(spot*(1-step), t), m.Vol.At(spot*(1+step), t)
}

// CheckMarket returns an error if one of a market's functions has an invalid value at a point.
func CheckMarket(m *market.Market, spot, t float64) error {
	switch rate, yield, vol, hazard := m.Rate.At(t), m.Yield.At(t)+m.LocalYield.At(spot, t), m.Vol.At(spot, t), m.Default.Hazard.At(spot, t); {
	case !finite(rate):
		return fmt.Errorf("rate: is %v at time %.6g", rate, t)
	case !finite(yield):
		return fmt.Errorf("yield: is %v at time %.6g", yield, t)
	case !finite(vol) || vol < 0:
		return fmt.Errorf("vol: is %v at spot %.6g, time %.6g", vol, spot, t)
	case !finite(hazard) || hazard < 0:
		return fmt.Errorf("hazard: is %v at spot %.6g, time %.6g", hazard, spot, t)
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
