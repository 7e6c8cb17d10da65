package market

import (
	"cmp"
	"fmt"
)

// Dividend drops the spot by Amount, but not below 0, at Time.
type Dividend struct{ Time, Amount float64 }

// ProportionalDividend drops the spot by Fraction of itself at Time. A cash
// dividend at the same time is paid after it.
type ProportionalDividend struct{ Time, Fraction float64 }

// MaxDividends is the most dividends a market may have.
const MaxDividends = 2000

// DividendsUntil returns the dividends paid up to and including horizon.
func (m Market) DividendsUntil(horizon float64) []Dividend { return until(m.Dividends, horizon) }

// ProportionalDividendsUntil returns the proportional dividends paid up to and including horizon.
func (m Market) ProportionalDividendsUntil(horizon float64) []ProportionalDividend {
	return until(m.ProportionalDividends, horizon)
}

type dividend interface {
	time() float64
	validate() error
}

func (d Dividend) time() float64             { return d.Time }
func (d ProportionalDividend) time() float64 { return d.Time }

func until[D dividend](all []D, horizon float64) []D {
	n := len(all)
	for n > 0 && all[n-1].time() > horizon {
		n--
	}
	return all[:n:n]
}

func validDividends[D dividend](all []D) error {
	if len(all) > MaxDividends {
		return fmt.Errorf("%d is over the limit of %d", len(all), MaxDividends)
	}
	last := 0.0
	for _, d := range all {
		if err := cmp.Or(ascending(d.time(), last), d.validate()); err != nil {
			return err
		}
		last = d.time()
	}
	return nil
}

func (d Dividend) validate() error {
	if !(d.Amount >= 0) || !finite(d.Amount) {
		return fmt.Errorf("the amount at time %v must be finite and not negative, not %v", d.Time, d.Amount)
	}
	return nil
}

func (d ProportionalDividend) validate() error {
	if !(d.Fraction >= 0 && d.Fraction < 1) {
		return fmt.Errorf("the fraction at time %.6g must be at least 0 and below 1, not %v", d.Time, d.Fraction)
	}
	return nil
}
