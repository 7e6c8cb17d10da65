package dynamics

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// LogDrift returns the drift of the log spot, and its volatility. The drift is NaN if the volatility is negative.
// The market must have neither jumps nor a stochastic volatility.
func (d *Dynamics) LogDrift(spot, t float64) (drift, vol float64) {
	if vol = d.Vol.At(spot, t); vol < 0 {
		return math.NaN(), vol
	}
	return d.Rate.At(0, t) - d.Yield.At(0, t) + d.Drift.At(spot, t) - vol*vol/2, vol
}

// Stepwise reports whether the coefficients change in time only on their dates.
func (d *Dynamics) Stepwise() bool {
	m := &d.Market
	return m.Rate.PiecewiseConstant() && m.Yield.PiecewiseConstant() && m.Vol.PiecewiseConstant() && !d.ownDrift.VariesInTime()
}

// LogRetained returns the logarithm of the share of the spot that the proportional dividends of a date leave.
func (d *Dynamics) LogRetained(date float64) (sum float64) {
	for _, p := range d.Market.ProportionalDividends {
		if d.Same(p.Time, date) {
			sum += math.Log1p(-p.Fraction)
		}
	}
	return sum
}

// Cash returns the cash dividends of a date.
func (d *Dynamics) Cash(date float64) (sum float64) {
	for _, p := range d.Market.Dividends {
		if d.Same(p.Time, date) {
			sum += p.Amount
		}
	}
	return sum
}

// Features returns the places in time at which a coefficient changes fast.
func (d *Dynamics) Features() (all []boundary.Feature) {
	for _, f := range d.Coefficients() {
		_, inTime := f.Features()
		all = append(all, inTime...)
	}
	return all
}
