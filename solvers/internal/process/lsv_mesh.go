package process

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/process/internal/leverage"
)

func (lsv) Supported() model.Needs { return withAnyFactor | model.Heston | model.Leverage }

// Plane uses the domain of the target volatility, since the leverage function gives the spot the same law.
//
// The leverage function changes as fast as the variance forgets where it was. Given the spot, the variance is of the order of
// 1 − ρ² times its mean, and moves that far in a time of itself over ξ². The fit's misses are of the order of the squared
// step times the number of such times in the life, which sets the pace. Its constants change only which level meets a tolerance.
func (l lsv) Plane(m *model.Model, spots boundary.Interval, budget float64) Plane {
	const share, least, most = 0.4, 2, 8
	h := l.variance
	p, typical := h.variancePlane(m, budget)
	p.Vol, p.Domain = m.Market.Vol, Truncate(m, spots, budget)
	p.Pace = min(max(share*h.Xi/typical*math.Sqrt(m.Horizon/(1-h.Rho*h.Rho)), least), most)
	p.Fitted = "the leverage function"
	p.Fit = func(ctx context.Context, job *adi.Job, everyStep bool) (pde.Equation, [][]float64, error) {
		return leverage.Fit(ctx, m, h.V0, job, everyStep)
	}
	return p
}
