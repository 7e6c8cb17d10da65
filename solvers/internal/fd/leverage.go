package fd

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Leverage is the leverage function L(S, t) of a local-stochastic volatility, as it was calibrated on one mesh.
type Leverage struct {
	spots, times []float64
	values       [][]float64 // by step and spot
}

// NewLeverage calibrates the leverage function of a model's market up to its expiry, on a level of refinement.
// The mesh is a vanilla's, so the function does not depend on the contract.
func NewLeverage(ctx context.Context, m *model.Model, level int) (*Leverage, error) {
	vanilla, err := model.Compile(products.European(products.Call(m.Market.Spot), m.Horizon), m.Market)
	if err != nil {
		return nil, err
	}
	var pl plan
	if err = pl.prepare(Method{}, Task{vanilla, pricing.Request{Tolerance: vanilla.DefaultTolerance()}}, boundary.Interval{}); err == nil {
		err = pl.afford(level, workLimit)
	}
	if err != nil {
		return nil, fmt.Errorf("%w, and a simulation takes its leverage function from that", err)
	}
	job, err := pl.planeJob(ctx, level)
	if err != nil {
		return nil, err
	}
	l := &Leverage{spots: job.Mesh.AppendNodes(nil), times: []float64{0}}
	unused := make([]float64, len(l.spots))
	for i := range job.Times.Periods() {
		p := job.Times.Period(i)
		for j := p.Steps; j > 0; j-- {
			t, row := (adi.StepTime(p, j)+adi.StepTime(p, j-1))/2, make([]float64, len(l.spots))
			job.Problem.Equation.Coefficients(t, l.spots, row, unused, unused)
			for k, diffusion := range row {
				row[k] = math.Sqrt(2*diffusion) / l.spots[k]
			}
			if k := slices.IndexFunc(row, func(x float64) bool { return !pricing.Finite(x) }); k >= 0 {
				if err := dynamics.CheckMarket(&m.Market, l.spots[k], t); err != nil {
					return nil, err
				}
				return nil, fmt.Errorf("vol: the leverage function is %v at spot %.6g, time %.6g", row[k], l.spots[k], t)
			}
			l.times, l.values = append(l.times, adi.StepTime(p, j-1)), append(l.values, row)
		}
	}
	return l, nil
}

// At returns L. It is constant through each step of the mesh, linear between its spots, and constant beyond them.
func (l *Leverage) At(spot, t float64) float64 {
	row, j := l.values[grid.Locate(l.times, t)], grid.Locate(l.spots, spot)
	share := min(max((spot-l.spots[j])/(l.spots[j+1]-l.spots[j]), 0), 1)
	return row[j] + share*(row[j+1]-row[j])
}
