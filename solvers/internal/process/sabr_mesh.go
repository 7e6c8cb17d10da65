package process

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde/adi"
)

func (sabr) Supported() model.Needs { return withAnyFactor | model.SABR }

// Plane takes y = ln(α/α₀) as the factor, so that the market's local volatility α₀·S^(β−1) is scaled by exp(y). The mesh
// in the spot stops just above 0, where the spot has no diffusion, and so is absorbed.
func (s sabr) Plane(m *model.Model, spots boundary.Interval, budget float64) Plane {
	const usualLines, leastSpread, mostChance = 12, 1e-3, 1e-4
	domain, paid := truncateHeavy(m, spots, budget, m.Tail(spots.Lo, -1), m.Tail(spots.Hi, 1)), m.Payments().Bound
	// At a very high α the spot goes at once to an end of its domain, so the value there can be as large as this.
	_, most, _ := findKinks(m, spots)
	most = max(most, paid(domain.Lo), paid(domain.Hi)*spots.Hi/domain.Hi)
	spread, chance := max(s.Nu*math.Sqrt(m.Horizon), leastSpread), min(budget/most, mostChance)
	// At an end α stops moving. It rises by k with a chance below exp(−k/2)·erfc(k/(spread·√2)). It falls by k exp(k) times
	// as often, but is then so small that its moves are worth exp(−k) as much.
	end := spread
	for math.Exp(-end/2)*math.Erfc(end/spread/math.Sqrt2) > chance {
		end *= 1.02
	}
	width := min(spread, 1)
	return Plane{
		Vol: m.Market.Vol,
		Terms: adi.Factor{
			Scale:       func(y float64) float64 { return math.Exp(2 * y) },
			Diffusion:   func(float64) float64 { return s.Nu * s.Nu / 2 },
			Drift:       func(float64) float64 { return -s.Nu * s.Nu / 2 },
			Correlation: s.Rho,
		},
		VolRatio: s.Nu / m.Market.Vol.At(m.Market.Spot, 0), Lines: usualLines,
		Domain: domain,
		Nodes: func(lines, level int) []float64 {
			y, today := make([]float64, lines<<level), lines/2
			for j := range y {
				y[j] = width * math.Sinh(math.Asinh(end/width)*(math.Ldexp(float64(j), -level)/float64(today)-1))
			}
			return y
		},
	}
}
