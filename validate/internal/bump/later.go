package bump

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// later returns Rest after a time that is short of its first date, with the spot and any second factor as they are.
func (p *Plan) later(by float64) (solvers.Problem, error) {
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
