package market

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
)

// Curve is an instantaneous rate, yield or volatility over time. The zero Curve
// is flat at 0.
type Curve struct {
	level float64 // the flat value, or a shift added to the term structure
	term  *term
}

type term struct {
	f      func(t float64) float64 // nil for a stepped curve
	stated *boundary.Func          // f, if it came with its kinks and jumps declared
	dates  []float64
	values []float64 // of a stepped curve, one for each date
	quoted *quotation
}

// Step is one piece of a stepped curve: Value holds up to and including Until.
type Step struct{ Until, Value float64 }

// Flat returns a curve that is the same at all times.
func Flat(value float64) Curve { return Curve{level: value} }

// Stepped returns a piecewise constant curve. The steps are in ascending order,
// and the last value also holds after its time.
func Stepped(steps ...Step) Curve {
	t := &term{}
	for _, s := range steps {
		t.dates, t.values = append(t.dates, s.Until), append(t.values, s.Value)
	}
	return Curve{term: t}
}

// Varying returns the curve f, which must be pure, safe to call concurrently,
// and smooth except at the given dates. If none is given, a solver searches f
// for kinks and jumps.
func Varying(f func(t float64) float64, dates ...float64) Curve {
	return Curve{term: &term{f: f, dates: slices.Sorted(slices.Values(dates))}}
}

// At returns the value at time t. It is NaN for a curve with no steps, which is not valid.
func (c Curve) At(t float64) float64 {
	switch {
	case c.term == nil:
		return c.level
	case c.term.f != nil:
		return c.level + c.term.f(t)
	case len(c.term.values) == 0:
		return math.NaN()
	}
	i := min(sort.SearchFloat64s(c.term.dates, t), len(c.term.values)-1)
	return c.level + c.term.values[i]
}

// AsFlat returns the value of a curve made by [Flat].
func (c Curve) AsFlat() (value float64, ok bool) { return c.level, c.term == nil }

// PiecewiseConstant reports whether c changes only at its dates.
func (c Curve) PiecewiseConstant() bool { return c.term == nil || c.term.f == nil }

// Dates returns the ascending times at which c is stated to have a kink or a
// jump. The caller must not change the slice.
func (c Curve) Dates() []float64 {
	if c.term == nil {
		return nil
	}
	return c.term.dates
}

// Shifted returns c raised by the same amount at all times.
func (c Curve) Shifted(by float64) Curve {
	c.level += by
	return c
}

func (c Curve) validate(least float64) error {
	check := func(v float64) error {
		if !finite(v) {
			return fmt.Errorf("must be finite, not %v", v)
		}
		if v < least {
			return fmt.Errorf("must not be negative, not %v", v)
		}
		return nil
	}
	switch {
	case c.term == nil:
		return check(c.level)
	case c.term.quoted != nil && c.term.quoted.err != nil:
		return c.term.quoted.err
	case c.term.f != nil:
		return validFunction(c.level, c.term.dates)
	case len(c.term.values) == 0:
		return errors.New("a term structure needs at least one step")
	}
	last := 0.0
	for i, t := range c.term.dates {
		if !(t > last) {
			return fmt.Errorf("times must be after today and ascending, but %v follows %v", t, last)
		}
		if err := check(c.level + c.term.values[i]); err != nil {
			return fmt.Errorf("up to time %v: %w", t, err)
		}
		last = t
	}
	return nil
}

// validFunction checks what is known of a Go function without calling it.
func validFunction(shift float64, dates []float64) error {
	if !finite(shift) {
		return fmt.Errorf("the shift must be finite, not %v", shift)
	}
	for _, t := range dates {
		if !finite(t) {
			return fmt.Errorf("a stated date must be finite, not %v", t)
		}
	}
	return nil
}
