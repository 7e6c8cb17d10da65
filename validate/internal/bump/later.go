package bump

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// later returns Rest after a time that is short of its first date, with the spot and any second factor as they are.
func (p *Plan) later(by float64) (solvers.Problem, error) {
	if p.stationary() {
		moved := p.Rest
		moved.Contract.Expiry -= by
		return moved, nil
	}
	m := p.model.Market
	for _, t := range p.start.Triggers {
		if b := &t.Barrier; b.Wait > 0 || b.Parisian > 0 && b.Reached(m.Spot, 0) {
			return p.Rest, errors.New("a clock is running")
		}
	}
	if _, leveraged := m.Vol.LeverageTarget(); leveraged || m.Default.Hazard.VariesInTime() || m.LocalYield.VariesInTime() {
		return p.Rest, errors.New("a leverage function, a hazard or a local yield depends on the time")
	}
	m.Rate, m.Yield, m.Vol = laterCurve(m.Rate, by), laterCurve(m.Yield, by), laterVol(m.Vol, by)
	m.Dividends, m.ProportionalDividends = slices.Clone(m.Dividends), slices.Clone(m.ProportionalDividends)
	for i := range m.Dividends {
		m.Dividends[i].Time -= by
	}
	for i := range m.ProportionalDividends {
		m.ProportionalDividends[i].Time -= by
	}
	aged, err := age.Contract(p.Rest.Contract, m, age.History{
		Age: by, Today: by, Due: by, Blind: true, Name: func(t float64) string { return fmt.Sprintf("time %.6g", t) },
	})
	return solvers.Problem{Contract: aged.Contract, Market: m}, err
}

// stationary reports whether the time enters the problem only as the time to expiry. It can then run backwards too,
// and a central difference has a sixth of the noise of a one-sided one.
func (p *Plan) stationary() bool {
	const timeless = model.StochasticVol | model.VaryingVol | model.Jumps | model.Quanto | model.Coupon | model.IssuerCall | model.PayInSpot
	m := p.model.Market
	if _, flat := m.Vol.AsFlat(); p.model.Needs&^timeless != 0 || !flat && !m.Vol.Stochastic() || dividendDates(m) != nil || m.Rate.Dates() != nil || m.Yield.Dates() != nil {
		return false
	}
	var all []boundary.Func
	for _, s := range p.Rest.Contract.States() {
		all = append(all, s.Payoff, s.Coupon)
		for _, right := range [...]*boundary.Obstacle{s.Exercise, s.Cap} {
			if right != nil && !right.Continuous() {
				return false
			} else if right != nil {
				all = append(all, right.Value)
			}
		}
		for _, t := range s.Triggers {
			if b := &t.Barrier; !b.HasLevel() || b.Discrete() || b.Window != (boundary.Window{}) {
				return false
			}
			all = append(all, t.Pay, t.Barrier.Level)
		}
	}
	return !slices.ContainsFunc(all, boundary.Func.VariesInTime)
}

// curve is a function of time, as a [market.Curve] is.
type curve interface {
	At(t float64) float64
	AsFlat() (float64, bool)
	PiecewiseConstant() bool
	Dates() []float64
}

// termVol is a volatility that depends only on time.
type termVol struct{ market.Volatility }

func (v termVol) At(t float64) float64 { return v.Volatility.At(1, t) }

func laterCurve(c curve, by float64) market.Curve {
	if value, flat := c.AsFlat(); flat {
		return market.Flat(value)
	}
	dates := laterDates(c.Dates(), by)
	if !c.PiecewiseConstant() {
		return market.Varying(func(t float64) float64 { return c.At(t + by) }, dates...)
	}
	var steps []market.Step
	from := 0.0
	for _, until := range append(dates, slices.Max(append(dates, 0))+1) { // the last value holds for ever
		steps, from = append(steps, market.Step{Until: until, Value: c.At(by + (from+until)/2)}), until
	}
	return market.Stepped(steps...)
}

func laterVol(v market.Volatility, by float64) market.Volatility {
	switch {
	case v.Stochastic():
		return v
	case v.VariesWithSpot():
		return market.LocalVol(func(spot, t float64) float64 { return v.At(spot, t+by) }, laterDates(v.Dates(), by)...)
	}
	return market.TermVol(laterCurve(termVol{v}, by))
}

func laterDates(dates []float64, by float64) []float64 {
	return slices.DeleteFunc(list.Map(dates, func(t float64) float64 { return t - by }), func(t float64) bool { return t <= 0 })
}
