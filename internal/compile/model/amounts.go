package model

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// oneSided is the relative distance from a break in the spot at which one side of it is read.
const oneSided = 1e-9

// amount is something that a contract pays.
type amount struct {
	f *boundary.Func
	// years is for how long it can be paid, if it is a coupon, or else 1.
	years float64
	// Of a right only one sign counts: a holder takes no loss, nor an issuer.
	sign float64
	// dates are those on which it is paid; without any it may be paid at any time.
	dates []float64
	final bool // it is paid at expiry
}

// amounts yields all that the states pay.
func (m *Model) amounts(yield func(amount) bool) {
	pays := func(a amount) bool {
		value, constant := a.f.AsConstant()
		return constant && value == 0 || yield(a)
	}
	right := func(o *boundary.Obstacle, sign float64) bool {
		return o == nil || pays(amount{f: &o.Value, years: 1, sign: sign, dates: o.Dates})
	}
	for i, states := 0, m.Sampled(); i < len(states); i++ {
		s := &states[i]
		if !pays(amount{f: &s.Payoff, years: 1, final: true}) || !pays(amount{f: &s.Coupon, years: m.Horizon}) || !right(s.Exercise, 1) || !right(s.Cap, -1) {
			return
		}
		for j := range s.Triggers {
			if t := &s.Triggers[j]; !pays(amount{f: &t.Pay, years: 1, dates: t.Barrier.Dates}) {
				return
			}
		}
	}
}

// largest returns the largest size of an amount at a spot.
func (m *Model) largest(a amount, spot float64) (most float64) {
	const mostTimes = 64
	see := func(t float64) {
		value := a.f.At(spot, t)
		if size := math.Abs(value); value*a.sign >= 0 && size > most && finite(size) {
			most = size
		}
	}
	seeSome := func(times []float64, shift float64) {
		for i := 0; i < len(times); i += 1 + len(times)/mostTimes {
			see(min(times[i]+shift, m.Horizon))
		}
	}
	switch {
	case a.final || !a.f.VariesInTime():
		see(m.Horizon)
	case len(a.dates) > 0:
		own, _ := a.f.Dates() // on which it may pay far more than on the rest
		seeSome(a.dates, 0)
		for _, t := range own {
			if i, _ := slices.BinarySearch(a.dates, t-m.Near); len(a.dates) > mostTimes && i < len(a.dates) {
				seeSome(a.dates[i:min(i+2, len(a.dates))], 0)
			}
		}
	default:
		dates, _ := a.f.Dates()
		see(0)
		see(m.Horizon)
		seeSome(dates, 0)
		seeSome(dates, m.After(0))
		seeSome(m.Knots, 0)
	}
	return most * a.years
}

// PayoffBound returns the size of the largest amount that the states pay at a spot.
func (m *Model) PayoffBound(spot float64) (most float64) {
	for a := range m.amounts {
		most = max(most, m.largest(a, spot))
	}
	return most
}

// Place is a kink, a jump or a narrow feature, in the spot, of something that is paid. Samples
// to either side of it may say nothing of what is paid there.
type Place struct {
	// Feature has a Width of 0 at a kink or a jump.
	boundary.Feature
	// Amount is the most that is paid at the place or within half a deviation of it.
	Amount float64
}

// Places yields every Place. [Model.DeviationsTo] says how likely each is to matter.
func (m *Model) Places(yield func(Place) bool) {
	ratio := math.Exp(min(m.Moments.Deviation, 1) / 2)
	visit := func(a amount, f boundary.Feature) bool {
		p := Place{Feature: f}
		for _, factor := range [...]float64{1 / ratio, 1 - oneSided, 1 + oneSided, ratio} {
			p.Amount = max(p.Amount, m.largest(a, f.At*factor))
		}
		return !(f.At > 0) || yield(p)
	}
	for a := range m.amounts {
		if slope, knot, ramp := a.f.AsRamp(); ramp {
			if knot > 0 && !yield(Place{boundary.Feature{At: knot}, math.Abs(slope) * knot * (ratio - 1) * a.years}) {
				return
			}
			continue
		}
		places, _ := a.f.Breaks()
		for _, x := range places {
			if !visit(a, boundary.Feature{At: x}) {
				return
			}
		}
		features, _ := a.f.Features()
		for _, f := range features {
			if !visit(a, f) {
				return
			}
		}
	}
}

// Reach bounds the chance that the spot gets from one place to another within the life.
func (m *Model) Reach(from, to float64) float64 {
	return math.Erfc(m.DeviationsTo(from, to) / math.Sqrt2)
}

// findSize sets Size.
func (m *Model) findSize() {
	const (
		large  = 100  // times the spot
		likely = 1e-3 // an amount with less chance counts in proportion
	)
	spot, ratio, payable := m.Market.Spot, math.Exp(min(m.Moments.Deviation, 1)), m.payable()
	paid := max(payable.PayoffBound(spot/ratio), payable.PayoffBound(spot), payable.PayoffBound(spot*ratio))
	for p := range payable.Places {
		if p.Amount > max(paid, large*spot) {
			paid = max(paid, p.Amount*min(m.Reach(spot, p.At)/likely, 1))
		}
	}
	if paid > large*spot {
		m.Size = paid
	}
}

// DefaultTolerance returns the error that is allowed if none is asked for.
func (m *Model) DefaultTolerance() float64 {
	axes := m.Needs
	if axes&Variables != 0 {
		if unrolled, err := m.Unrolled(); err == nil {
			axes |= unrolled.Needs
		}
	}
	if axes&(StochasticVol|RealAmount) != 0 {
		return 1e-5 * m.Size
	}
	return 1e-6 * m.Size
}

// DefaultTolerance is [Model.DefaultTolerance] for a valid problem that is not yet compiled.
func DefaultTolerance(c products.Contract, m market.Market) float64 {
	model, err := Compile(c, m)
	if err != nil {
		model = outline(products.Contract{}, m) // a method will say what is wrong
	}
	return model.DefaultTolerance()
}
