package solvers

import (
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
)

// withoutTime prices a settled contract that has ended, or expires now.
func withoutTime(rest products.Contract, cash, spot float64, greeks bool) Result {
	value := func(spot float64) float64 {
		if rest.Start == nil {
			return cash
		}
		return cash + withRights(rest.Start, rest.Start.Payoff.At(spot, 0), spot)
	}
	r := Result{Price: value(spot), Status: OK}
	if !finite(r.Price) {
		return failure(fmt.Errorf("payoff, pay: what is due today is %v at spot %v", r.Price, spot))
	}
	if h := spot * 0x1p-26; greeks {
		r.Greeks = &Greeks{Delta: (value(spot+h) - value(spot-h)) / (2 * h)}
	}
	return vetted(r)
}

// withRights returns the value of a state today if holder and issuer use the rights
// they have today, given its value if they do not.
func withRights(s *products.State, value, spot float64) float64 {
	today := func(o *boundary.Obstacle) bool { return o != nil && (o.Continuous() || o.Dates[0] == 0) }
	if today(s.Cap) {
		value = min(value, s.Cap.Value.At(spot, 0))
	}
	if today(s.Exercise) {
		value = max(value, s.Exercise.Value.At(spot, 0))
	}
	return value
}
