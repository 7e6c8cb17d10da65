package localvol

import (
	"math"

	"github.com/tripline-quant/tripline/internal/numeric/black"
)

// Smile is the quotes of one expiry, by ascending strike.
type Smile struct {
	Expiry        float64
	Strikes, Vols []float64
}

// Carry describes the forward curve.
type Carry struct {
	// At returns the forward, and what it would be with no cash dividends. The spot is
	// forward + gross·(y − 1), for a martingale y that starts at 1 and never jumps.
	At func(t float64) (forward, gross float64)
	// Dates are the ascending times of the dividends.
	Dates []float64
}

// leastPrice is the share of the forward below which an option's price says nothing:
// it is more than five deviations out of the money.
const leastPrice = 1e-9

// Negligible reports whether a quote is too far out of the money to be fitted.
func Negligible(expiry, strike, vol, forward float64) bool {
	return black.Price(math.Log(strike/forward), vol*math.Sqrt(expiry)) < leastPrice
}

// typicalVol returns the quoted volatility near a strike. It is the middle one of the
// three nearest, so that one bad quote does not set it.
func (s Smile) typicalVol(strike float64) float64 {
	i, last := 0, len(s.Strikes)-1
	for i < last && s.Strikes[i]*s.Strikes[i+1] < strike*strike {
		i++
	}
	if last < 2 {
		return s.Vols[i]
	}
	i = min(max(i, 1), last-1)
	a, b, c := s.Vols[i-1], s.Vols[i], s.Vols[i+1]
	return max(min(a, b), min(max(a, b), c))
}

// deviation returns the standard deviation of the log spot at expiry, from the vol quoted near the money.
func (s Smile) deviation(c Carry) float64 {
	forward, _ := c.At(s.Expiry)
	return s.typicalVol(forward) * math.Sqrt(s.Expiry)
}
