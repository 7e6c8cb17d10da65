package market

import "fmt"

// ProportionalDividend drops the spot by Fraction of itself at Time. A cash
// dividend at the same time is paid after it.
type ProportionalDividend struct{ Time, Fraction float64 }

// ProportionalDividendsUntil returns those paid up to and including horizon.
func (m Market) ProportionalDividendsUntil(horizon float64) []ProportionalDividend {
	n := len(m.ProportionalDividends)
	for n > 0 && m.ProportionalDividends[n-1].Time > horizon {
		n--
	}
	return m.ProportionalDividends[:n:n]
}

func validProportional(dividends []ProportionalDividend) error {
	if len(dividends) > MaxDividends {
		return fmt.Errorf("%d is over the limit of %d", len(dividends), MaxDividends)
	}
	last := 0.0
	for _, d := range dividends {
		if !(d.Time > last) || !finite(d.Time) {
			return fmt.Errorf("times must be after today and ascending, but %v follows %v", d.Time, last)
		}
		if !(d.Fraction >= 0 && d.Fraction < 1) {
			return fmt.Errorf("the fraction at time %.6g must be at least 0 and below 1, not %v", d.Time, d.Fraction)
		}
		last = d.Time
	}
	return nil
}
