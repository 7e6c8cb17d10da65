package products

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
)

// Limits on the size of a contract, well above real use.
const (
	MaxStates   = 256    // in one contract
	MaxTriggers = 256    // in one state
	MaxDates    = 20_000 // in one schedule
	MaxExpiry   = 1000   // years
)

// Validate returns an error that names the first state and field that make c
// meaningless or too large. The values of a Go function are checked when a
// solver evaluates it.
func (c Contract) Validate() error {
	if !(c.Expiry >= 0 && c.Expiry <= MaxExpiry) {
		return fmt.Errorf("expiry: must be from 0 to %d years, not %v", MaxExpiry, c.Expiry)
	}
	var few [4]*State
	states, err := c.sorted(few[:0])
	if err != nil {
		return err
	}
	for _, s := range states {
		if err := s.validate(c.Expiry); err != nil {
			return fmt.Errorf("state %q: %w", s.Name, err)
		}
	}
	return nil
}

// sorted appends the states of c to order, targets first.
func (c Contract) sorted(order []*State) ([]*State, error) {
	if c.Start == nil {
		return nil, errors.New("start: the contract has no state")
	}
	var few [4]*State
	return visit(c.Start, few[:0], order)
}

func visit(s *State, path, order []*State) ([]*State, error) {
	switch {
	case slices.Contains(order, s):
		return order, nil
	case slices.Contains(path, s):
		return order, fmt.Errorf("state %q: triggers: a cycle leads back to this state", s.Name)
	case len(path)+len(order) >= MaxStates:
		return order, fmt.Errorf("states: more than the limit of %d", MaxStates)
	}
	path = append(path, s)
	for i := range s.Triggers {
		if next := s.Triggers[i].Then; next != nil {
			var err error
			if order, err = visit(next, path, order); err != nil {
				return order, err
			}
		}
	}
	return append(order, s), nil
}

func (s *State) validate(expiry float64) error {
	if err := validFunc(s.Payoff); err != nil {
		return fmt.Errorf("payoff: %w", err)
	}
	if err := validFunc(s.Coupon); err != nil {
		return fmt.Errorf("coupon: %w", err)
	}
	if err := validObstacle(s.Exercise, expiry); err != nil {
		return fmt.Errorf("exercise: %w", err)
	}
	if err := validObstacle(s.Cap, expiry); err != nil {
		return fmt.Errorf("cap: %w", err)
	}
	if len(s.Triggers) > MaxTriggers {
		return fmt.Errorf("triggers: %d is over the limit of %d", len(s.Triggers), MaxTriggers)
	}
	for i := range s.Triggers {
		if err := s.Triggers[i].validate(expiry); err != nil {
			return fmt.Errorf("trigger %d: %w", i+1, err)
		}
	}
	return s.validateCorridor(expiry)
}

// validateCorridor refuses a pair of like barriers that leaves the spot nowhere
// to be: a double barrier with its levels the wrong way round.
func (s *State) validateCorridor(expiry float64) error {
	for i := range s.Triggers {
		for j := range s.Triggers {
			down, up := &s.Triggers[i], &s.Triggers[j]
			first, ok := corridorOpens(down, up, expiry)
			if !ok {
				continue
			}
			if lower, upper := down.Barrier.Level.At(0, first), up.Barrier.Level.At(0, first); lower >= upper {
				return fmt.Errorf("triggers: the corridor is inverted: lower level %v is not below upper level %v", lower, upper)
			}
		}
	}
	return nil
}

// corridorOpens reports whether two triggers are the sides of one double barrier,
// and when it is first watched.
func corridorOpens(down, up *Trigger, expiry float64) (first float64, ok bool) {
	d, u := &down.Barrier, &up.Barrier
	if d.Kind != boundary.Down || u.Kind != boundary.Up || down.Then != up.Then || d.Parisian+u.Parisian+d.Average+u.Average > 0 {
		return 0, false
	}
	start, end := d.Window.Bounds(expiry)
	if upStart, upEnd := u.Window.Bounds(expiry); upStart != start || upEnd != end ||
		d.Observations != u.Observations || !slices.Equal(d.Dates, u.Dates) {
		return 0, false
	}
	// On a date, two payments either side of one level are a digital, not a mistake.
	switch {
	case len(d.Dates) > 0:
		return d.Dates[0], down.Pay == up.Pay
	case d.Observations > 0:
		return start + (end-start)/float64(d.Observations), down.Pay == up.Pay
	}
	return start, true
}

func (t *Trigger) validate(expiry float64) error {
	if t.Pay.VariesInSpace() {
		return errors.New("pay: may depend on time but not on the spot")
	}
	if err := validFunc(t.Pay); err != nil {
		return fmt.Errorf("pay: %w", err)
	}
	b := &t.Barrier
	start, end := b.Window.Bounds(expiry)
	if !(start >= 0 && end <= expiry && (start < end || b.Window == boundary.Window{})) {
		return fmt.Errorf("window: must start before it ends and lie within 0 to %v, not %v to %v", expiry, start, end)
	}
	if err := validCondition(b, start, end); err != nil {
		return err
	}
	switch {
	case b.Observations < 0 || b.Observations > MaxDates:
		return fmt.Errorf("observations: must be from 1 to %d, not %d", MaxDates, b.Observations)
	case b.Observations > 0 && len(b.Dates) > 0:
		return errors.New("observations: give a count or dates, not both")
	case b.Kind == boundary.Touch && b.Discrete():
		return errors.New("observations: a touch barrier must be watched continuously, since the spot is never exactly on it at a date")
	}
	if err := validDates(b.Dates, start, end); err != nil {
		if b.Kind == boundary.Date {
			return fmt.Errorf("at: %w", err)
		}
		return fmt.Errorf("observations: %w", err)
	}
	return validMemory(b)
}

func validCondition(b *boundary.Barrier, start, end float64) error {
	switch b.Kind {
	case boundary.Up, boundary.Down, boundary.Touch:
		if err := validLevel(b.Level, start, end); err != nil {
			return fmt.Errorf("level: %w", err)
		}
	case boundary.Date:
		if !b.Discrete() {
			return errors.New("at: the date is missing")
		}
	case boundary.Path:
		if b.Path == nil {
			return errors.New("path: the function is missing")
		}
	default:
		return errors.New("barrier: the kind is missing")
	}
	return nil
}

func validLevel(f boundary.Func, start, end float64) error {
	if f.VariesInSpace() {
		return errors.New("may depend on time but not on the spot")
	}
	if err := validFunc(f); err != nil {
		return err
	}
	if level := f.At(0, start); !(level > 0) || !finite(level) {
		return fmt.Errorf("must be positive and finite, not %v", level)
	}
	if _, growth, ok := f.AsExponential(); ok {
		if level := f.At(0, end); level == 0 || !finite(level) {
			return fmt.Errorf("a growth of %v takes it to %v by time %v", growth, level, end)
		}
	}
	return nil
}

// validMemory checks the clauses that look at the past: the clock and the average.
func validMemory(b *boundary.Barrier) error {
	sided := b.Kind == boundary.Up || b.Kind == boundary.Down
	switch {
	case !(b.Parisian >= 0) || !finite(b.Parisian):
		return fmt.Errorf("parisian: must be finite and not negative, not %v", b.Parisian)
	case b.Parisian > 0 && !sided:
		return errors.New("parisian: needs an up or down barrier")
	case b.Parisian > 0 && b.Discrete():
		return errors.New("parisian: an unbroken stay needs a continuously watched barrier, so it cannot have observations")
	case !(b.Average >= 0) || !finite(b.Average):
		return fmt.Errorf("average: must be finite and not negative, not %v", b.Average)
	case b.Average > 0 && !sided:
		return errors.New("average: needs an up or down barrier")
	}
	return nil
}

func validObstacle(o *boundary.Obstacle, expiry float64) error {
	if o == nil {
		return nil
	}
	if err := validFunc(o.Value); err != nil {
		return err
	}
	return validDates(o.Dates, 0, expiry)
}

func validDates(dates []float64, start, end float64) error {
	if len(dates) > MaxDates {
		return fmt.Errorf("%d dates is over the limit of %d", len(dates), MaxDates)
	}
	for i, t := range dates {
		if !(t >= start && t <= end) {
			return fmt.Errorf("date %v is outside %v to %v", t, start, end)
		}
		if i > 0 && t <= dates[i-1] {
			return fmt.Errorf("dates must ascend, but %v follows %v", t, dates[i-1])
		}
	}
	return nil
}

func validFunc(f boundary.Func) error {
	if slope, strike, ok := f.AsRamp(); ok {
		if !finite(slope) || !finite(strike) || strike < 0 {
			return fmt.Errorf("strike must be finite and not negative, and slope finite, not %v and %v", strike, slope)
		}
		return nil
	}
	if value, growth, ok := f.AsExponential(); ok {
		if !finite(value) {
			return fmt.Errorf("must be finite, not %v", value)
		}
		if !finite(growth) {
			return fmt.Errorf("growth must be finite, not %v", growth)
		}
	}
	breaks, _ := f.Breaks()
	dates, _ := f.Dates()
	return cmp.Or(allFinite("break", breaks), allFinite("date", dates))
}

func allFinite(noun string, points []float64) error {
	for _, p := range points {
		if !finite(p) {
			return fmt.Errorf("a stated %s must be finite, not %v", noun, p)
		}
	}
	return nil
}

func finite(x float64) bool { return x-x == 0 }
