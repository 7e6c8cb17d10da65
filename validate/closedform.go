package validate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// ClosedForm prices by the best function of package [formula] for the contract,
// and names it in the result's message. Where only a bound is known, the result
// has the status Approximate and says which kind it is. A contract that no formula
// models in full gets an error that wraps [solvers.ErrNotApplicable].
type ClosedForm struct{}

// Name returns "closed-form".
func (ClosedForm) Name() string { return "closed-form" }

// Solve implements [solvers.Method]. It ignores Steps and Nodes.
func (ClosedForm) Solve(_ context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	problem, err := shape.Read(p)
	if err != nil {
		return solvers.Result{}, err
	}
	if problem.Start == nil {
		return exact(problem.Paid, 0, settledToday, s), nil
	}
	o, err := recognise(problem)
	if err != nil {
		return solvers.Result{}, err
	}
	var e formula.Estimate
	if problem.BlackScholes {
		e, err = o.price(s.Tolerance / o.units)
	} else {
		e, err = o.priceIn(p.Market)
	}
	if err != nil {
		return solvers.Result{}, err
	}
	r := exact(problem.Paid+o.units*e.Price, o.units*e.Error, e.Formula, s)
	if !e.Exact {
		r.Status, r.Bound, r.Message = solvers.Approximate, solvers.LowerBound, e.Formula
	}
	return r, nil
}

// price returns the value of one unit in a Black-Scholes market. A value that is not exact is a lower bound.
func (o option) price(tol float64) (formula.Estimate, error) {
	switch {
	case o.Type == 0:
		return o.cashOnly()
	case !o.american || o.Expiry == 0:
		return o.european()
	case !kim.NeverEarly(law.NewMarket(o.Rate, o.Yield, o.Vol), float64(o.Type)):
		return o.early(tol)
	case o.knock == formula.Out:
		return o.exercisedAtBarrier()
	}
	e, err := o.european()
	e.Formula += ", as early exercise never pays"
	return e, err
}

// rounded returns a price that is exact but for rounding.
func (o option) rounded(price float64, name string) formula.Estimate {
	size := max(o.Spot, o.Strike, math.Abs(o.rebate), math.Abs(o.cash)) * law.NewMarket(o.Rate, o.Yield, o.Vol).MaxDiscount(o.Expiry)
	const manyImages = 1e-11 // a narrow corridor sums thousands
	absErr := size * (law.Rounding(o.Vol, o.Expiry) + manyImages)
	return formula.Estimate{Price: price, Error: absErr, Exact: true, Formula: name}
}

func (o option) european() (formula.Estimate, error) {
	named := func(name string) func(float64, error) (formula.Estimate, error) {
		return func(price float64, err error) (formula.Estimate, error) { return o.rounded(price, name), err }
	}
	switch first := o.first(); {
	case len(o.barriers) == 0:
		return named("Black-Scholes")(formula.BlackScholes(o.Terms))
	case o.double:
		return named("Kunitomo-Ikeda")(formula.DoubleBarrier(o.Terms, o.knock, first, o.barriers[1], o.rebate))
	case len(o.barriers) > 1:
		return named("Han-Jeon-Kang chain on Reiner-Rubinstein")(formula.EuropeanChain(o.Terms, o.barriers, o.rebate))
	case o.lifelong(first):
		return named("Reiner-Rubinstein")(formula.ReinerRubinstein(o.Terms, o.knock, first, o.rebate))
	}
	return named("Heynen-Kat")(formula.HeynenKat(o.Terms, o.knock, o.first(), o.rebate))
}

// withRebate adds a knock-in's rebate to a price that leaves it out.
func (o option) withRebate(e formula.Estimate, err error) (formula.Estimate, error) {
	if err != nil || o.rebate == 0 {
		return e, err
	}
	with, err := o.european()
	if err != nil {
		return e, err
	}
	o.rebate = 0
	without, err := o.european()
	e.Price, e.Error = e.Price+with.Price-without.Price, e.Error+with.Error
	return e, err
}

// cashOnly prices a contract that has no option in it.
func (o option) cashOnly() (formula.Estimate, error) {
	bond := o.cash * math.Exp(-o.Rate*o.Expiry)
	if len(o.barriers) == 0 {
		return o.rounded(bond, "discounted cash"), nil
	}
	if len(o.barriers) > 1 {
		return formula.Estimate{}, shape.Refuse("the one-touch formula has one barrier")
	}
	hit, err := formula.HitProbability(o.Terms, o.first())
	if err != nil {
		return formula.Estimate{}, err
	}
	if o.knock == formula.In {
		return o.rounded(hit*bond+(1-hit)*o.rebate*math.Exp(-o.Rate*o.Expiry), "one-touch"), nil
	}
	touch, err := formula.OneTouch(o.Terms, o.first())
	return o.rounded((1-hit)*bond+o.rebate*touch, "one-touch"), err
}

// exercisedAtBarrier prices an American knock-out that is exercised early, if at
// all, only to escape its barrier.
func (o option) exercisedAtBarrier() (formula.Estimate, error) {
	level, constant := o.first().Level.AsConstant()
	if o.double || !constant || o.first().Window.Start > 0 {
		return formula.Estimate{}, shape.Refuse("the closed form for an American knock-out needs one constant barrier, watched from today")
	}
	o.rebate = max(o.rebate, o.Payoff().At(level, 0))
	e, err := o.european()
	e.Formula += ", with exercise only at the barrier"
	return e, err
}

// early prices an option whose holder may gain by exercising early.
func (o option) early(tol float64) (formula.Estimate, error) {
	switch {
	case o.knock == formula.Out:
		return formula.Estimate{}, shape.Refuse("no closed form prices an American knock-out that is exercised before its barrier")
	case o.double:
		return formula.Estimate{}, shape.Refuse("no closed form prices an American double knock-in")
	case len(o.barriers) == 1 && !o.lifelong(o.first()):
		best, err := formula.BestPolicy(o.Terms, o.first(), 0)
		e := o.rounded(best.Price, fmt.Sprintf("Jun-Ku lower bound, exercising at %.5g", best.Level))
		e.Exact = false
		return o.withRebate(e, err)
	}
	american, err := formula.SolveKim(o.Terms, tol)
	if err != nil {
		return formula.Estimate{}, err
	}
	if len(o.barriers) == 0 {
		return american.Value(o.Terms)
	}
	return o.withRebate(formula.HanJeonKang(o.Terms, o.barriers, american))
}

func (o option) first() boundary.Barrier {
	if len(o.barriers) == 0 {
		return boundary.Barrier{}
	}
	return o.barriers[0]
}

func (o option) lifelong(b boundary.Barrier) bool {
	start, end := b.Window.Bounds(o.Expiry)
	return start == 0 && end == o.Expiry
}

// option is a contract of the kind that the closed forms price: some units of a call or put, or cash at
// expiry if Type is 0, with barriers that knock it in or out. Its cash and rebate are per unit.
type option struct {
	formula.Terms
	units, cash, rebate float64
	american            bool
	knock               formula.Knock
	// barriers must fire in order. If double is set they are instead the two sides of a corridor, lower
	// first.
	barriers []boundary.Barrier
	double   bool
}

// recognise reads a problem as an option, and refuses it if any term would be left out.
func recognise(d shape.Problem) (option, error) {
	o, live := option{units: 1}, d.Start
	for len(live.Exits) > 0 && live.Exits[0].Next != nil {
		if live.Units != 0 || live.Cash != d.Start.Cash || live.Exits[0].Pay != 0 {
			return o, shape.Refuse("state %q: no closed form allows for what it pays before the knock-in", live.Name)
		}
		if err := o.addBarriers(live, formula.In, live.Cash); err != nil {
			return o, err
		}
		live = live.Exits[0].Next
	}
	if len(live.Exits) > 0 {
		if o.knock == formula.In {
			return o, shape.Refuse("no closed form prices a knock-in that delivers a knock-out")
		}
		if err := o.addBarriers(live, formula.Out, live.Exits[0].Pay); err != nil {
			return o, err
		}
	}
	o.Terms = formula.Terms{Spot: d.Spot, Expiry: d.Expiry, Rate: d.Rate, Yield: d.Yield, Vol: d.Vol}
	o.cash, o.american = live.Cash, live.American
	if live.Units != 0 {
		if live.Strike == 0 {
			return o, shape.Refuse("the closed forms need a positive strike")
		}
		o.Type, o.Strike, o.units, o.rebate = formula.Type(live.Sign), live.Strike, live.Units, o.rebate/live.Units
	}
	return o, nil
}

// addBarriers adds the exits of a phase, which must be one barrier or the two sides of a corridor with the
// same outcome.
func (o *option) addBarriers(p *shape.Phase, k formula.Knock, rebate float64) error {
	exits := slices.SortedFunc(slices.Values(p.Exits), func(a, b shape.Exit) int { return int(b.Kind) - int(a.Kind) })
	lower, upper := exits[0], exits[len(exits)-1]
	corridor := len(exits) == 2 && lower.Kind == boundary.Down && upper.Kind == boundary.Up &&
		lower.Next == upper.Next && lower.Pay == upper.Pay
	switch {
	case len(p.Dates) > 0:
		return shape.Refuse("state %q: the closed forms need a barrier that is watched continuously", p.Name)
	case len(exits) > 1 && !corridor:
		return shape.Refuse("state %q: no closed form allows for these %d triggers together", p.Name, len(exits))
	case o.double || corridor && len(o.barriers) > 0:
		return shape.Refuse("no closed form allows for a double barrier in a chain")
	}
	o.knock, o.rebate, o.double = k, rebate, corridor
	for _, e := range exits {
		b := boundary.Barrier{Kind: e.Kind, Level: boundary.Exponential(e.Level, p.Growth)}
		o.barriers = append(o.barriers, b.During(p.Open, p.Close))
	}
	return nil
}
