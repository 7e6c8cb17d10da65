package solvers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/market"
)

const (
	leastBump, mostBump = 1e-3, 0.1 // in deviations
	roundingShare       = 1e-12     // of the spot, in a price
)

// greeksByDifferences reprices a problem in nearby markets, for a method with no
// Greeks of its own. The less exact the price, the wider the bumps.
func greeksByDifferences(ctx context.Context, p Problem, s Settings, base Result) (*Greeks, error) {
	m := p.Market
	compiled, over := compile(&p, true)
	if compiled == nil {
		return over.Greeks, over.Err
	}
	if compiled.Needs&(model.MovingAverage|model.PathCondition) != 0 {
		return nil, fmt.Errorf("%w: greeks: a trigger depends on the past path, so a move of today's spot alone is not defined", ErrNotApplicable)
	}
	rest, cash := p.Contract.Settled(m.Spot)
	start := compiled.Start()
	var err error
	deviation := min(max(compiled.Moments.Deviation, 0.01), 1)
	size := min(max(math.Pow(base.Error/(m.Spot*deviation), 0.25)/2, leastBump), mostBump)

	s.Greeks, s.Profile, s.Boundaries, s.Surface = false, false, false, false
	// derivatives differentiates the price along a bump, to one side if side is not 0.
	derivatives := func(h, side float64, bumped func(by float64) market.Market) (first, second float64) {
		by := []float64{-h, 0, h}
		if side != 0 {
			by = []float64{0, side * h, 2 * side * h, 3 * side * h}
			slices.Sort(by)
		}
		prices := make([]float64, len(by))
		for i := range by {
			if prices[i] = base.Price - cash; by[i] != 0 && err == nil {
				var r Result
				r, err = s.Method.Solve(ctx, Problem{rest, bumped(by[i])}, s)
				prices[i] = r.Price
			}
		}
		_, first, second = grid.Interpolate(by, prices, 0, len(by))
		return first, second
	}

	var g Greeks
	h, side := spotBump(start, m.Spot, size*deviation*m.Spot)
	g.Delta, g.Gamma = derivatives(h, side, func(by float64) market.Market {
		moved := m
		moved.Spot += by
		return moved
	})
	vol := m.Vol.At(m.Spot, 0)
	h, side = size*max(vol, 0.01), 0
	if vol <= 2*h {
		side = 1
	}
	g.Vega, _ = derivatives(h, side, func(by float64) market.Market {
		moved := m
		moved.Vol = m.Vol.Shifted(by)
		return moved
	})
	g.Rho, _ = derivatives(size/20, 0, m.RateShifted)
	if err != nil {
		return nil, fmt.Errorf("greeks: %w", err)
	}

	// Theta follows from the equation, unless a right is used today.
	value := base.Price - cash
	unused := func(value float64) bool { return compiled.WithRights(start, value, m.Spot, 0) == value }
	if slack := base.Error + roundingShare*m.Spot; unused(value-slack) && unused(value+slack) {
		rate := m.Rate.At(0)
		g.Theta = rate*value - (rate-m.Yield.At(0))*m.Spot*g.Delta - vol*vol*m.Spot*m.Spot/2*g.Gamma - start.Coupon.At(m.Spot, 0)
	}
	return &g, nil
}

// spotBump returns a bump of at most h, and the side to take it to, that keeps
// the spot from crossing a level of the first state.
func spotBump(start *model.State, spot, h float64) (size, side float64) {
	below, above := spot, math.Inf(1)
	for _, t := range start.Triggers {
		if t.Barrier.Kind == boundary.Date || t.Barrier.Discrete() || t.Barrier.Window.Start > 0 {
			continue
		}
		if gap := t.Barrier.Level.At(0, 0) - spot; gap > 0 {
			above = min(above, gap)
		} else {
			below = min(below, -gap)
		}
	}
	switch {
	case min(below, above) > h:
		return h, 0
	case below < above:
		return min(h, above/4), 1
	default:
		return min(h, below/4), -1
	}
}
