// Package process describes how the market of a compiled problem moves: its factors, their
// ranges and coefficients, its jumps, and its named risks. Of the contract it reads only how much
// may be paid at each spot, to truncate the domain.
//
// The PDE's driver reads a [Process] through the interface in mesh.go, and the simulation through the one
// in paths.go. A model of the volatility has one file for each, and a case in [Of].
package process

import (
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/market"
)

// Process is the dynamics of one market, up to one expiry.
type Process struct {
	model *model.Model
	// Factor is the second factor, which makes the volatility stochastic. It is nil if there is none.
	Factor Factor
}

// Factor is a model of stochastic volatility.
type Factor interface {
	MeshFactor
	PathFactor
}

// Of returns the process of a model's market.
func Of(m *model.Model) Process {
	p, vol := Process{model: m}, m.Market.Vol
	h, stochastic := vol.Heston()
	if _, leveraged := vol.LeverageTarget(); leveraged {
		p.Factor = lsv{heston{h}}
	} else if stochastic {
		p.Factor = heston{h}
	} else if s, ok := vol.SABR(); ok {
		p.Factor = sabr{s}
	}
	return p
}

// heston is Heston's model, or with jumps Bates's.
type heston struct{ market.Heston }

// sabr is the SABR model.
type sabr struct{ market.SABR }

// lsv is local-stochastic volatility: Heston's variance times a leverage function.
type lsv struct{ variance heston }

// Risk is a sensitivity of the price to the market, which is found by bumping the market and pricing again.
type Risk struct {
	Name string
	// Greek is the one that the risk is reported as, such as [refine.Vega]. It also chooses the weights of the error estimate.
	Greek int
	Bump  func(m market.Market, by float64) market.Market
}

// The risks that every process has: parallel shifts of the volatility and of the rate.
var (
	Vega = Risk{"vega", refine.Vega, market.Market.VolShifted}
	Rho  = Risk{"rho", refine.Rho, market.Market.RateShifted}
)

// Risks returns the risks of the process.
func (p Process) Risks() []Risk { return []Risk{Vega, Rho} }
