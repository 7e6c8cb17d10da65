package formula

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Type is call or put.
type Type int8

// The types, as the sign of the payoff's slope.
const (
	Call Type = 1
	Put  Type = -1
)

// Knock says whether a barrier begins an option or ends it.
type Knock uint8

// The effects of a barrier.
const (
	In Knock = iota + 1
	Out
)

// Terms are a call or put and its Black-Scholes market.
type Terms struct {
	Type                 Type
	Spot, Strike, Expiry float64
	Rate, Yield, Vol     float64
}

// Payoff returns the option's payoff, from which a contract can be built.
func (t Terms) Payoff() boundary.Func { return boundary.Ramp(t.sign(), t.Strike) }

// Market returns the option's market.
func (t Terms) Market() market.Market { return market.BlackScholes(t.Spot, t.Rate, t.Yield, t.Vol) }

func (t Terms) sign() float64 { return float64(t.Type) }

func (t Terms) law() law.Market { return law.NewMarket(t.Rate, t.Yield, t.Vol) }

func (t Terms) intrinsic(spot float64) float64 { return max(0, t.sign()*(spot-t.Strike)) }

func (t Terms) european(spot, life float64) float64 {
	return t.law().European(t.sign(), spot, t.Strike, life)
}

func (t Terms) validate() error {
	switch {
	case t.Type != Call && t.Type != Put:
		return errors.New("type: must be Call or Put")
	case !(t.Strike > 0) || math.IsInf(t.Strike, 0):
		return fmt.Errorf("strike: must be positive and finite, not %v", t.Strike)
	}
	return t.validateMarket()
}

// validateMarket checks all but the type and the strike.
func (t Terms) validateMarket() error {
	return errors.Join(t.Market().Validate(), products.European(boundary.Func{}, t.Expiry).Validate())
}

// barrier is a continuously watched barrier, with its level in the coordinates of package law.
type barrier struct {
	shape.Watch
	kind boundary.Kind
	// level is today's level, and place the log of that over the spot.
	level, place float64
}

// barrier reads a continuously watched barrier.
func (t Terms) barrier(b boundary.Barrier) (barrier, error) {
	if err := products.European(boundary.Func{}, t.Expiry).KnockIn(b).Validate(); err != nil {
		// The state and trigger that the error names are not the caller's.
		return barrier{}, fmt.Errorf("barrier: %w", cmp.Or(errors.Unwrap(errors.Unwrap(err)), err))
	}
	level, watch, err := shape.ReadBarrier(b, t.Expiry)
	switch {
	case err != nil:
		return barrier{}, shape.Refuse("%w", err)
	case len(watch.Dates) > 0:
		return barrier{}, shape.Refuse("the closed forms need a barrier that is watched continuously")
	}
	return barrier{watch, b.Kind, level, math.Log(level / t.Spot)}, nil
}

// lifelong reads a barrier that is watched from today until expiry.
func (t Terms) lifelong(b boundary.Barrier) (barrier, error) {
	read, err := t.barrier(b)
	if err == nil && (read.Open > 0 || read.Close < t.Expiry) {
		err = shape.Refuse("this formula needs a barrier that is watched from today until expiry")
	}
	return read, err
}

// after returns the passage p continued until the barrier fires.
func (b barrier) after(p law.Passage) law.Passage {
	if b.kind == boundary.Up && p.Level >= b.place || b.kind == boundary.Down && p.Level <= b.place {
		return p
	}
	return p.Then(b.place)
}

// finite returns the price, or an error if it has overflowed.
func finite(price float64) (float64, error) {
	if !numeric.Finite(price) {
		return 0, errors.New("the terms are outside the numerical range of the formula")
	}
	return price, nil
}
