package multiasset

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/products"
)

// DefaultTolerance returns the error that is allowed on a mesh if none is asked for.
func (m *Model) DefaultTolerance() float64 { return 1e-5 * m.Size }

// payment is a function that the contract may pay, and the party that chooses whether it does.
type payment struct {
	boundary.Func
	by products.Party
}

// size returns how much a payment in a range of values can matter. A large amount that its party would never choose does not.
func (p payment) size(lo, hi float64) float64 {
	size := [...]float64{products.Automatic: max(-lo, hi), products.Holder: hi, products.Issuer: -lo}[p.by]
	if size > 0 && size <= math.MaxFloat64 {
		return size
	}
	return 0
}

// payments returns each distinct one.
func (m *Model) payments() (all []payment) {
	add := func(f boundary.Func, by products.Party) {
		if !slices.Contains(all, payment{f, by}) {
			all = append(all, payment{f, by})
		}
	}
	for _, s := range m.States {
		add(s.Payoff, products.Automatic)
		add(s.Coupon, products.Automatic)
		for by, right := range [...]*boundary.Obstacle{products.Holder: s.Exercise, products.Issuer: s.Cap} {
			if right != nil {
				add(right.Value, products.Party(by))
			}
		}
		for _, t := range s.Triggers {
			add(t.Pay, t.By)
		}
	}
	return all
}

// NeverNegative reports whether the formulas prove that nothing negative is paid.
func (m *Model) NeverNegative() bool {
	return !slices.ContainsFunc(m.payments(), func(p payment) bool { return !(expression.Least(m.InAssets(p.Func), m.Horizon) >= 0) })
}

// LikelyBound returns a bound on the payments, for today's variables or their later ones, while each spot is within
// three standard deviations of today's. It comes from their formulas, and so misses no narrow range. It leaves out
// a payment that those do not bound.
func (m *Model) LikelyBound() (most float64) {
	ranges := m.likelyRanges()
	for _, variables := range [...][]float64{m.Variables.Today(), m.laterVariables(ranges)} {
		for _, p := range m.payments() {
			most = max(most, m.sizeWithin(p, ranges, variables))
		}
	}
	return most
}

func (m *Model) likelyRanges() []boundary.Interval {
	const deviations = 3
	return list.Map(m.Assets, func(d dynamics.Dynamics) boundary.Interval {
		spread := math.Exp(deviations * d.Moments.Deviation)
		return boundary.Interval{Lo: d.Market.Spot / spread, Hi: d.Market.Spot * spread}
	})
}

func (m *Model) sizeWithin(p payment, ranges []boundary.Interval, variables []float64) float64 {
	values := expression.Within(m.InAssets(p.Func).Given(m.Variables.Names(), variables), ranges, m.Horizon)
	return p.size(values.Lo, values.Hi)
}

// laterVariables returns how large the assignments can make each variable, while the spots are within some ranges. It
// makes a round of them for each variable, since one may be set from another.
func (m *Model) laterVariables(ranges []boundary.Interval) []float64 {
	later := m.Variables.Today()
	for range later {
		before := slices.Clone(later)
		for _, t := range m.States.Triggers {
			for _, a := range t.Set {
				later[a.Variable] = max(later[a.Variable], m.sizeWithin(payment{Func: a.Value}, ranges, before))
			}
		}
	}
	return later
}

// PaymentBound returns a function that gives the largest absolute payment at some spots of the assets. It takes
// some values of the variables, and a sample of the times.
func (m *Model) PaymentBound(variables []float64) func(spots []float64) float64 {
	const mostTimes = 16
	times := []float64{m.Horizon, 0}
	for i := 0; i < len(m.Dates); i += 1 + len(m.Dates)/mostTimes {
		times = append(times, m.Dates[i])
	}
	payments := m.payments()
	formulas := list.Map(payments, func(p payment) *expression.Expr { return m.Expr(p.Func) })
	return func(spots []float64) (most float64) {
		underlying := m.Underlying.Value(0, m.Horizon, spots, variables)
		for k, e := range formulas {
			for i := 0; i < len(times) && (i == 0 || e.Uses()&expression.Time != 0); i++ {
				value := e.Value(underlying, times[i], spots, variables)
				most = max(most, payments[k].size(value, value))
			}
		}
		return most
	}
}

func (m *Model) findSize() {
	const large = 10
	bound, paid := m.PaymentBound(m.Variables.Today()), 0.0
	for side := -1.0; side <= 1; side++ {
		paid = max(paid, bound(list.Map(m.Assets, func(d dynamics.Dynamics) float64 {
			return d.Market.Spot * math.Exp(side*min(d.Moments.Deviation, 1))
		})))
	}
	if m.Size = m.Spot; paid > large*m.Spot {
		m.Size = paid
	}
}

// Escape bounds what a price loses where a local volatility grows so fast that a spot can escape to infinity. Part of its
// forward is then on paths that no mesh or sample has, and a payment that grows with the spot has a share of that.
func (m *Model) Escape() (lost float64) {
	const far = 9 // standard deviations
	for i := range m.Assets {
		d, spots := &m.Assets[i], m.Spots()
		if !d.Vol.VariesInSpace() {
			continue
		}
		hi, covered := d.Away(spots[i], 1, far)
		if z := max(covered-d.Moments.Deviation, 0); covered < far {
			ranges, paid := m.likelyRanges(), 0.0
			likely := m.laterVariables(ranges)
			spots[i], ranges[i].Hi = hi, hi
			for _, variables := range [...][]float64{m.Variables.Today(), likely, m.laterVariables(ranges)} {
				paid = max(paid, m.PaymentBound(variables)(spots))
			}
			lost += math.Exp(-z*z/2) * paid * d.Market.Spot / hi
		}
	}
	return lost
}
