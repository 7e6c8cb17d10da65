package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/pde"
)

// similarity returns the degree to which the states that remember are homogeneous in the spot and the
// variable, or nil. If they are, one solve does for all the variable's values: a lookback, a cliquet or a
// forward start. Setting the variable must bring it nearer to the spot, so that their ratio keeps to the mesh.
func similarity(m *model.Model) *float64 {
	if len(m.Variables) != 1 || m.Needs&(model.CashDividends|model.Leverage) != 0 || m.Vol.VariesInSpace() || m.Hazard.VariesInSpace() {
		return nil
	}
	for s := range m.Sections(boundary.Interval{Lo: m.Variables[0].Value / 1e3, Hi: m.Variables[0].Value * 1e3}) {
		if slices.ContainsFunc(s.Fixed, func(value float64) bool { return value > 0 }) {
			return nil
		}
	}
	today := m.Variables[0].Value
	if !(today > 0) || math.Abs(math.Log(today/m.Market.Spot)) > 2*m.Moments.Deviation {
		return nil
	}
	for _, degree := range [...]float64{0, 1} {
		if !slices.ContainsFunc(m.States, func(s model.State) bool { return !scales(m, &s, degree) }) {
			return &degree
		}
	}
	return nil
}

// scale marks the fields that are homogeneous.
func (pl *plan) scale(p *pde.Problem) {
	for i := range p.Fields {
		if pl.model.States[i].Remembers {
			p.Fields[i].Degree = pl.degree
		}
	}
}

func scales(m *model.Model, s *model.State, degree float64) bool {
	for _, t := range s.Triggers {
		leadsOn := t.To != model.End && m.States[t.To].Remembers
		if leadsOn && len(t.Set) > 0 && !(homogeneous(m, t.Set[0].Value, 1) && contracts(m, t.Set[0].Value)) {
			return false
		}
		if s.Remembers && (t.To != model.End && !leadsOn || !homogeneous(m, t.Pay, degree) || !homogeneous(m, t.Barrier.Level, 1) ||
			!homogeneous(m, t.Barrier.Intensity, 0) || t.If != nil && !homogeneous(m, *t.If, 0)) {
			return false
		}
	}
	right := func(o *boundary.Obstacle) bool { return o == nil || homogeneous(m, o.Value, degree) }
	return !s.Remembers || homogeneous(m, s.Payoff, degree) && homogeneous(m, s.Coupon, degree) && right(s.Exercise) && right(s.Cap)
}

// samples yields spots and times at which to try a function: across the mesh, and beside each of its breaks.
func samples(m *model.Model, f boundary.Func, yield func(x, t float64) bool) bool {
	const spots, reach = 64, 8 // deviations
	times := []float64{m.Horizon}
	if dates, _ := f.Dates(); f.VariesInTime() {
		times = slices.Concat(times, []float64{0, m.Horizon / math.Pi}, dates, m.Dates)
	}
	given := m.Given(f, m.Today())
	xs, _ := given.Breaks()
	narrow, _ := given.Features()
	tried := []float64{}
	for _, x := range xs {
		tried = append(tried, x*(1-sideStep), x*(1+sideStep))
	}
	for _, n := range narrow {
		tried = append(tried, n.At+n.Width/2)
	}
	for i := range spots {
		tried = append(tried, m.Market.Spot*math.Exp(reach*m.Moments.Deviation*(2*(float64(i)+math.Phi-1)/spots-1)))
	}
	for _, t := range times {
		for _, x := range tried {
			if !yield(x, t) {
				return false
			}
		}
	}
	return true
}

// homogeneous reports whether f(kx, t, ka) is k to the degree times f(x, t, a).
func homogeneous(m *model.Model, f boundary.Func, degree float64) bool {
	today := m.Variables[0].Value
	fixed, _ := f.Breaks()
	narrow, _ := f.Features()
	if len(narrow) > 0 || slices.ContainsFunc(fixed, func(x float64) bool { return x > 0 }) {
		return false
	}
	return samples(m, f, func(x, t float64) bool {
		value := f.AtGiven(x, t, []float64{today})
		// Powers of 2 scale without rounding.
		return !slices.ContainsFunc([]float64{0x1p-30, 0.25, 0.5, 2, 4, 0x1p30}, func(k float64) bool {
			scaled := f.AtGiven(k*x, t, []float64{k * today}) / math.Pow(k, degree)
			return !(math.Abs(scaled-value) <= 1e-12*math.Abs(value))
		})
	})
}

// contracts reports whether an assignment puts the variable between its last value and the spot.
func contracts(m *model.Model, f boundary.Func) bool {
	const rounding = 1e-12
	today := m.Variables[0].Value
	return samples(m, f, func(x, t float64) bool {
		value := f.AtGiven(x, t, []float64{today})
		return value >= min(x, today)*(1-rounding) && value <= max(x, today)*(1+rounding)
	})
}
