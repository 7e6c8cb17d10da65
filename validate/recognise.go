package validate

import (
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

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

// recognise reads a deal as an option, and refuses it if any term would be left out.
func recognise(d shape.Deal) (option, error) {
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
