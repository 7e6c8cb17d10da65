package market

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
)

// SABR is the stochastic volatility α of Hagan, Kumar, Lesniewski and Woodward (2002), which starts at Alpha:
//
//	dS = (rate − yield) S dt + α S^Beta dW,   dα = Nu α dZ,   dW dZ = Rho dt.
//
// Beta is from 0 to 1. If it is below 1 the spot can reach 0, and is absorbed there.
type SABR struct{ Alpha, Beta, Nu, Rho float64 }

// SABRVol returns a stochastic volatility. Its At is Alpha·S^(Beta − 1), the volatility while α stays at today's value.
// Its Shifted moves Alpha, and [Market.VolShifted] moves the volatility at today's spot.
func SABRVol(s SABR) Volatility {
	v := FlatVol(s.Alpha)
	if s.Beta != 1 {
		v = VolOf(boundary.OfSpace(func(spot float64) float64 { return s.Alpha * math.Pow(spot, s.Beta-1) }).WithBreaks())
	}
	v.factor = s
	return v
}

// SABR returns the parameters of a volatility made by [SABRVol].
func (v Volatility) SABR() (s SABR, ok bool) {
	s, ok = v.factor.(SABR)
	return s, ok
}

func (s SABR) shifted(_ Volatility, by, spot float64) Volatility {
	s.Alpha += by * math.Pow(spot, 1-s.Beta)
	return SABRVol(s)
}

func (s SABR) validate() error {
	err := cmp.Or(notNegative("alpha", s.Alpha), notNegative("nu", s.Nu), correlation("rho", s.Rho))
	if !(s.Beta >= 0 && s.Beta <= 1) {
		err = fmt.Errorf("beta: must be from 0 to 1, not %v", s.Beta)
	}
	return in("sabr", err)
}
