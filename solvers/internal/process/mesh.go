package process

import (
	"math"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/process/internal/jump"
)

// MeshFactor is what the PDE's driver needs of a second factor.
type MeshFactor interface{}

// Integral returns the jump term on a mesh of spots. The market must have jumps.
func (p Process) Integral(spots []float64) pde.Integral {
	jumps := p.model.Market.Jumps
	if k, ok := jumps.Size.(market.Kou); ok {
		return jump.DoubleExponential(spots, jumps.Intensity, k.UpProbability, k.UpMean, k.DownMean)
	}
	mean, variance := jumps.Size.MeanAndVariance()
	return jump.Normal(spots, jumps.Intensity, mean, math.Sqrt(variance))
}
