package market

import (
	"fmt"
	"math"
)

func finite(x float64) bool { return x-x == 0 }

// in returns an error with the name of its field before it, or nil.
func in(field string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", field, err)
}

func notNegative(field string, x float64) error {
	if !(x >= 0) || !finite(x) {
		return fmt.Errorf("%s: must be finite and not negative, not %v", field, x)
	}
	return nil
}

func positive(field string, x float64) error {
	if !(x > 0) || !finite(x) {
		return fmt.Errorf("%s must be positive and finite, not %v", field, x)
	}
	return nil
}

func correlation(field string, x float64) error {
	if !(math.Abs(x) <= 1) {
		return fmt.Errorf("%s: must be from -1 to 1, not %v", field, x)
	}
	return nil
}

// ascending checks a time in a list, given the one before it or else 0.
func ascending(t, last float64) error {
	if !(t > last) || !finite(t) {
		return fmt.Errorf("times must be after today and ascending, but %v follows %v", t, last)
	}
	return nil
}
