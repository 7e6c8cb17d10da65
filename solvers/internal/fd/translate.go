package fd

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
)

// equation is the Black-Scholes equation of a market, in the spot itself, so that
// differences are exact wherever a value is linear in the spot.
type equation struct {
	market market.Market
	breaks []float64     // of the volatility, in the spot
	drift  boundary.Func // for the risk of default
}

func (e *equation) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	m := &e.market
	rate := m.Rate.At(t)
	carry := rate - m.Yield.At(t) - m.Jumps.Compensator()
	diffusion, drift, decay = diffusion[:len(x)], drift[:len(x)], decay[:len(x)]
	if m.Vol.VariesWithSpot() {
		m.Vol.Func().Row(t, x, diffusion)
	} else {
		vol := m.Vol.At(m.Spot, t)
		for j := range diffusion {
			diffusion[j] = vol
		}
	}
	for j, spot := range x {
		// A negative vol is left for the solver to refuse.
		if vol := diffusion[j]; !(vol < 0) {
			diffusion[j] = vol * vol * spot * spot / 2
		}
		drift[j], decay[j] = carry*spot, rate
	}
	if e.drift != (boundary.Func{}) {
		e.addDrift(t, x, drift)
	}
	// Across a jump it is the reciprocal of the diffusion that adds up.
	for _, spot := range e.breaks {
		if j, on := slices.BinarySearch(x, spot); on && j > 0 && j+1 < len(x) && diffusion[j] > 0 {
			below, above := model.VolAbout(&e.market, spot, t)
			diffusion[j] = spot * spot / 2 * (x[j+1] - x[j-1]) / ((spot-x[j-1])/(below*below) + (x[j+1]-spot)/(above*above))
		}
	}
}

// addDrift adds the drift for the risk of default. A node on a jump takes the mean over its two
// cells, as it does of the hazard, since either side alone would leave an error of first order.
func (e *equation) addDrift(t float64, x, drift []float64) {
	const side = 1e-10
	jumps, _ := e.drift.Breaks()
	for j, spot := range x {
		rate := e.drift.At(spot, t)
		if j > 0 && j+1 < len(x) && slices.ContainsFunc(jumps, func(jump float64) bool { return math.Abs(jump-spot) < side*spot }) {
			below, above := e.drift.At(spot*(1-side), t), e.drift.At(spot*(1+side), t)
			rate = below + (above-below)*(x[j+1]-spot)/(x[j+1]-x[j-1])
		}
		drift[j] += rate * spot
	}
}

func (e *equation) Steady() bool {
	m := &e.market
	return m.Rate.PiecewiseConstant() && m.Yield.PiecewiseConstant() && m.Vol.PiecewiseConstant() && !e.drift.VariesInTime()
}

// translate returns a field for each of some states of a model, in a market.
func translate(states []model.State, m *model.Model, in *market.Market) pde.Problem {
	p := pde.Problem{Fields: make([]pde.Field, len(states))}
	for i := range states {
		s, f := &states[i], &p.Fields[i]
		f.Final, f.Source, f.Floor, f.Ceiling = s.Payoff, s.Coupon, s.Exercise, s.Cap
		f.Life, f.Links = boundary.Window{Start: s.First, End: s.Last}, make([]pde.Link, len(s.Triggers))
		for j := range s.Triggers {
			t := &s.Triggers[j]
			f.Links[j] = pde.Link{Barrier: t.Barrier, If: t.If, Choice: choices[t.By], Value: t.Discounted(in.Rate), To: t.To, Resume: t.Resume}

			if len(t.Set) > 0 {
				f.Links[j].Set = &t.Set[0].Value
			}
		}
	}
	for _, d := range in.Dividends {
		p.Shifts = append(p.Shifts, pde.Shift{Time: d.Time, Amount: d.Amount})
	}
	for _, d := range in.ProportionalDividends {
		p.Scalings = append(p.Scalings, pde.Scaling{Time: d.Time, Fraction: d.Fraction})
	}
	if len(m.Variables) > 0 {
		p.Variable = m.Variables[0].Value
	}
	return p
}

var choices = [...]pde.Choice{products.Holder: pde.Greatest, products.Issuer: pde.Least}

// restate restates an error of the PDE in a contract's terms.
func restate(err error, m *model.Model) error {
	var bad *pde.ValueError
	switch {
	case errors.Is(err, pde.ErrUnsupported):
		return fmt.Errorf("%w: %w", model.ErrNotApplicable, err)
	case !errors.As(err, &bad):
		return err
	case bad.Term == pde.TermCoefficient:
		if err := model.CheckMarket(&m.Market, bad.X, bad.T); err != nil {
			return err
		}
		return fmt.Errorf("vol: too large for a mesh at spot %.6g, time %.6g", bad.X, bad.T)
	}
	name := map[pde.Term]string{
		pde.TermFinal: "payoff", pde.TermSource: "coupon", pde.TermFloor: "exercise value",
		pde.TermCeiling: "cap", pde.TermLevel: "level", pde.TermLinkValue: "pay",
		pde.TermCondition: "if", pde.TermAssignment: "set", pde.TermIntensity: "intensity",
	}[bad.Term]
	if bad.Term == pde.TermLevel || bad.Term == pde.TermLinkValue && m.Needs&model.PayInSpot == 0 {
		return fmt.Errorf("state %q: %s: is %v at time %.6g", m.States[bad.Field].Name, name, bad.Value, bad.T)
	}
	return fmt.Errorf("state %q: %s: is %v at spot %.6g, time %.6g", m.States[bad.Field].Name, name, bad.Value, bad.X, bad.T)
}
