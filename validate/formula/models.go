package formula

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/numeric/fourier"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// vanilla is a European option in a market that need not be Black-Scholes.
type vanilla struct {
	sign, strike, forward, discount float64
	law                             fourier.Law
}

func newVanilla(t Type, strike, expiry float64, m market.Market) (vanilla, error) {
	if err := cmp.Or(m.Validate(), Terms{Type: t, Spot: m.Spot, Strike: strike, Expiry: expiry}.validate()); err != nil {
		return vanilla{}, err
	}
	heston, stochastic := m.Vol.Heston()
	_, leveraged := m.Vol.LeverageTarget()
	switch {
	case len(m.DividendsUntil(expiry)) > 0:
		return vanilla{}, shape.ErrCashDividends
	case m.Default.Possible():
		return vanilla{}, shape.Refuse("no formula allows for default")
	case m.Quanto != nil || m.LocalYield != boundary.Func{}:
		return vanilla{}, shape.Refuse("no formula allows for a quanto, or a yield that depends on the spot")
	case m.Vol.Stochastic() && !stochastic:
		return vanilla{}, shape.Refuse("the only stochastic volatility that has a formula is Heston's")
	case leveraged || m.Vol.VariesWithSpot():
		return vanilla{}, shape.Refuse("no formula allows for local volatility")
	case !m.Rate.PiecewiseConstant() || !m.Yield.PiecewiseConstant() || !stochastic && !m.Vol.PiecewiseConstant():
		return vanilla{}, shape.Refuse("the formulas need a rate, yield and volatility that are constant or stepped")
	}
	v := vanilla{float64(t), strike, m.Forward(expiry), m.Discount(expiry), fourier.Law{Expiry: expiry, Heston: heston, Jumps: m.Jumps}}
	if !stochastic {
		v.law.Variance = totalVariance(m.Vol, expiry)
	}
	return v, nil
}

// totalVariance integrates the square of a stepped volatility.
func totalVariance(vol market.Volatility, expiry float64) (sum float64) {
	ends := numeric.Partition(0, expiry, vol.Dates())
	for i, to := range ends[1:] {
		sum += math.Pow(vol.At(1, (ends[i]+to)/2), 2) * (to - ends[i])
	}
	return sum
}

// estimate discounts a price and its error.
func (v vanilla) estimate(price, bound float64, name string) (Estimate, error) {
	price, err := finite(v.discount * price)
	return Estimate{Price: price, Error: v.discount * (bound + 1e-13*max(v.forward, v.strike)), Exact: true, Formula: name}, err
}

// Fourier returns the price of a European option by Lewis's (2001) integral of the
// characteristic function. It is exact under Heston, under Merton or Kou jumps, and
// under both, at any expiry, with stepped curves and proportional dividends. Its error
// is about 1e-12 of the spot, unless the spot hardly diffuses.
func Fourier(t Type, strike, expiry float64, m market.Market) (Estimate, error) {
	v, err := newVanilla(t, strike, expiry, m)
	if err != nil {
		return Estimate{}, err
	}
	k, price := math.Log(strike/v.forward), []float64{0}
	if _, err := finite(k); err != nil {
		return Estimate{}, err
	}
	bound := v.law.Prices([]float64{k}, price, 1e-12)
	return v.estimate(v.forward*price[0]+max(0, v.sign*(v.forward-strike)), v.forward*math.Exp(k/2)*bound, "Lewis's Fourier integral")
}

// MertonSeries returns the price of a European option under Merton's jumps, or none,
// as a Poisson sum of Black prices (Merton 1976, eq. 19). It is exact, with stepped
// curves and proportional dividends too.
func MertonSeries(t Type, strike, expiry float64, m market.Market) (Estimate, error) {
	v, err := newVanilla(t, strike, expiry, m)
	size, normal := m.Jumps.Size.(market.Merton)
	_, stochastic := m.Vol.Heston()
	mean := m.Jumps.Intensity * expiry
	switch {
	case err != nil:
		return Estimate{}, err
	case stochastic || mean > 0 && !normal:
		return Estimate{}, shape.Refuse("Merton's series needs normal jumps and a volatility that is not stochastic")
	case mean > mostJumps:
		return Estimate{}, shape.Refuse("Merton's series is too long for %.3g jumps", mean)
	}
	// The put is summed, since its terms are bounded: the Poisson tail then bounds the rest.
	put := func(n float64) float64 {
		growth := n*(size.Mean+size.Vol*size.Vol/2) - m.Jumps.Compensator()*expiry
		return law.NewMarket(0, -growth, math.Sqrt(v.law.Variance+n*size.Vol*size.Vol)).European(-1, v.forward, strike, 1)
	}
	bound := v.forward * law.Rounding(math.Sqrt(v.law.Variance), 1)
	parity := max(v.sign, 0) * (v.forward - strike)
	if mean == 0 {
		return v.estimate(max(0, put(0)+parity), bound, "Black's formula")
	}
	radius := law.Cutoff*math.Sqrt(mean) + 25
	sum, weights, weight := 0.0, 0.0, 1.0
	for n := math.Floor(max(0, mean-radius)); n < mean+radius; n++ {
		sum, weights, weight = sum+weight*put(n), weights+weight, weight*mean/(n+1)
	}
	return v.estimate(max(0, sum/weights+parity), bound, "Merton's series")
}

// mostJumps bounds the mean number of jumps in a series.
const mostJumps = 1e6
