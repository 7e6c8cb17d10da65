package solvers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
)

// equation is the Black-Scholes equation of a market, in the spot itself, so that
// differences are exact wherever a value is linear in the spot.
type equation struct {
	market market.Market
	breaks []float64 // of the volatility, in the spot
}

func (e *equation) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	m := &e.market
	rate := m.Rate.At(t)
	carry, vol, local := rate-m.Yield.At(t), 0.0, m.Vol.VariesWithSpot()
	diffusion, drift, decay = diffusion[:len(x)], drift[:len(x)], decay[:len(x)]
	for j, spot := range x {
		if local || j == 0 {
			vol = m.Vol.At(spot, t)
		}
		diffusion[j], drift[j], decay[j] = vol*vol*spot*spot/2, carry*spot, rate
		if vol < 0 {
			diffusion[j] = vol // for the solver to refuse
		}
	}
	// Across a jump it is the reciprocal of the diffusion that adds up.
	for _, spot := range e.breaks {
		if j, on := slices.BinarySearch(x, spot); on && j > 0 && j+1 < len(x) && diffusion[j] > 0 {
			below, above := e.volAbout(spot, t)
			diffusion[j] = spot * spot / 2 * (x[j+1] - x[j-1]) / ((spot-x[j-1])/(below*below) + (x[j+1]-spot)/(above*above))
		}
	}
}

func (e *equation) volAbout(spot, t float64) (below, above float64) {
	return e.market.Vol.At(spot*(1-1e-10), t), e.market.Vol.At(spot*(1+1e-10), t)
}

// jumps returns the breaks that are more than kinks.
func (e *equation) jumps(t float64) []float64 {
	return slices.DeleteFunc(slices.Clone(e.breaks), func(spot float64) bool {
		below, above := e.volAbout(spot, t)
		return math.Abs(above-below) < 1e-6*below
	})
}

func (e *equation) Steady() bool {
	m := &e.market
	return m.Rate.PiecewiseConstant() && m.Yield.PiecewiseConstant() && m.Vol.PiecewiseConstant()
}

// translate returns a field for each of the states, which are in the order of
// Contract.States, and a shift for each dividend.
func translate(states []*products.State, m market.Market, expiry float64) (pde.Problem, error) {
	p := pde.Problem{Fields: make([]pde.Field, len(states))}
	for i, s := range states {
		f := &p.Fields[i]
		f.Final, f.Source, f.Floor, f.Ceiling = s.Payoff, s.Coupon, s.Exercise, s.Cap
		f.Links = make([]pde.Link, len(s.Triggers))
		for j := range s.Triggers {
			t := &s.Triggers[j]
			if t.Barrier.Kind == boundary.Path || t.Barrier.Average > 0 {
				return p, fmt.Errorf("%w: state %q: trigger %d depends on the past path, which no mesh holds: use --method monte-carlo",
					ErrNotApplicable, s.Name, j+1)
			}
			f.Links[j] = pde.Link{Barrier: t.Barrier, Value: t.Pay, To: slices.Index(states, t.Then)}
		}
		if soFar := (pde.Problem{Equation: pde.Terms{}, Fields: p.Fields[:i+1]}); len(f.Links) > 1 && errors.Is(soFar.Validate(expiry), pde.ErrUnsupported) {
			return p, fmt.Errorf("%w: state %q: two Parisian clocks can run at once, and a mesh holds one: use --method monte-carlo",
				ErrNotApplicable, s.Name)
		}
	}
	for _, d := range m.DividendsUntil(expiry) {
		if d.Amount > 0 {
			// Any sooner, and its date would count as today.
			p.Shifts = append(p.Shifts, pde.Shift{Time: max(d.Time, 8*grid.SameDate*expiry), Amount: d.Amount})
		}
	}
	return p, nil
}

// explain restates an error of the PDE in a contract's terms.
func explain(err error, states []*products.State, m market.Market) error {
	var bad *pde.ValueError
	switch {
	case errors.Is(err, pde.ErrUnsupported):
		return fmt.Errorf("%w: %w", ErrNotApplicable, err)
	case !errors.As(err, &bad):
		return err
	case bad.Term == pde.TermCoefficient:
		if err := checkMarket(m, bad.X, bad.T); err != nil {
			return err
		}
		return fmt.Errorf("vol: too large for a mesh at spot %.6g, time %.6g", bad.X, bad.T)
	}
	name := map[pde.Term]string{
		pde.TermFinal: "payoff", pde.TermSource: "coupon", pde.TermFloor: "exercise value",
		pde.TermCeiling: "cap", pde.TermLevel: "level", pde.TermLinkValue: "pay",
	}[bad.Term]
	if bad.Term == pde.TermLevel || bad.Term == pde.TermLinkValue {
		return fmt.Errorf("state %q: %s: is %v at time %.6g", states[bad.Field].Name, name, bad.Value, bad.T)
	}
	return fmt.Errorf("state %q: %s: is %v at spot %.6g, time %.6g", states[bad.Field].Name, name, bad.Value, bad.X, bad.T)
}

// checkMarket returns an error if a market's functions cannot be used at a point.
func checkMarket(m market.Market, spot, t float64) error {
	switch rate, yield, vol := m.Rate.At(t), m.Yield.At(t), m.Vol.At(spot, t); {
	case !finite(rate):
		return fmt.Errorf("rate: is %v at time %.6g", rate, t)
	case !finite(yield):
		return fmt.Errorf("yield: is %v at time %.6g", yield, t)
	case !finite(vol) || vol < 0:
		return fmt.Errorf("vol: is %v at spot %.6g, time %.6g", vol, spot, t)
	}
	return nil
}
