package process

import (
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/market"
)

// Risk is a sensitivity of the price to the market, which is found by bumping the market and pricing again.
type Risk struct {
	Name string
	// Greek is the one that the risk is reported as, such as [refine.Vega]. It also chooses the weights of the error estimate.
	Greek int
	Bump  func(m market.Market, by float64) market.Market
}

// The risks that every process has: parallel shifts of the volatility and of the rate.
var (
	Vega = Risk{"vega", refine.Vega, func(m market.Market, by float64) market.Market {
		m.Vol = m.Vol.Shifted(by)
		return m
	}}
	Rho = Risk{"rho", refine.Rho, market.Market.RateShifted}
)

// Risks returns the risks of the process.
func (p Process) Risks() []Risk { return []Risk{Vega, Rho} }
