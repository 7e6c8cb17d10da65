package validate

import (
	"fmt"

	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
)

// Measure is a figure that can be checked: the price, or a Greek in the units of [solvers.Greeks].
type Measure uint8

// The measures.
const (
	Price Measure = iota
	Delta
	Gamma
	Theta
	Vega
	Rho
)

// Measures returns the price and then the Greeks.
func Measures() []Measure { return []Measure{Price, Delta, Gamma, Theta, Vega, Rho} }

var allGreeks = Measures()[Delta:]

// String returns the measure's name in lower case.
func (m Measure) String() string {
	if m > Rho {
		return fmt.Sprintf("Measure(%d)", m)
	}
	return [...]string{"price", "delta", "gamma", "theta", "vega", "rho"}[m]
}

// of returns a Greek's field.
func (m Measure) of(g *solvers.Greeks) float64 {
	return [...]float64{Delta: g.Delta, Gamma: g.Gamma, Theta: g.Theta, Vega: g.Vega, Rho: g.Rho}[m]
}

// input returns what a Greek is a derivative by.
func (m Measure) input() bump.Input {
	return [...]bump.Input{Delta: bump.Spot, Gamma: bump.Spot, Theta: bump.Time, Vega: bump.Vol, Rho: bump.Rate}[m]
}

// tolerance returns the error in a Greek that is worth a price's tolerance over a small move of its input.
// The moves are those by which the PDE decides that its Greeks have converged.
func (m Measure) tolerance(p solvers.Problem, ofPrice float64) float64 {
	const small = 0.01
	if ofPrice == 0 || p.Validate() != nil {
		return 0
	}
	move := small * settle.Spot(p.Contract, p.Market)
	return ofPrice / [...]float64{Price: 1, Delta: max(move, -move), Gamma: move * move, Theta: small, Vega: small / 3, Rho: small / 3}[m]
}
