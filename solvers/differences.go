package solvers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/market"
)

const (
	leastBump, mostBump = 1e-3, 0.1 // in deviations
	roundingShare       = 1e-12     // of the spot, in a price
)

// withDifferences adds Greeks to a result by repricing in nearby markets, for a method with
// none of its own. The less exact the price, the wider the bumps.
func withDifferences(ctx context.Context, p Problem, s Settings, base Result) (Result, error) {
	m := p.Market
	compiled, over := compile(&p, true)
	if compiled == nil {
		base.Greeks, base.GreekErrors = over.Greeks, over.GreekErrors
		return base, over.Err
	}
	if compiled.Needs&(model.MovingAverage|model.PathCondition) != 0 {
		return base, fmt.Errorf("%w: greeks: a trigger depends on the past path, so a move of today's spot alone is not defined", ErrNotApplicable)
	}
	if err := compiled.Check("the Greeks of "+s.Method.Name(), ^(model.Jumps | model.StochasticVol | model.Leverage | model.Intensity)); err != nil {
		return base, err // theta would need the value after a jump, or its slope in the variance
	}
	s.Greeks, s.Profile, s.Boundaries, s.Surface = false, false, false, false
	rest, cash := p.Contract.Settled(m.Spot)
	start := compiled.StartToday()
	d := differences{noise: base.Error + roundingShare*compiled.Size, price: func(m market.Market) (float64, error) {
		r, err := s.Method.Solve(ctx, Problem{rest, m}, s)
		return r.Price, err
	}}
	d.base, d.exercised = base.Price-cash, func(value, spot float64) bool {
		return compiled.WithRights(start, value-d.noise, spot, 0) != value-d.noise || compiled.WithRights(start, value+d.noise, spot, 0) != value+d.noise
	}
	deviation := min(max(compiled.Moments.Deviation, 0.01), 1)
	size := min(max(math.Pow(base.Error/(compiled.Size*deviation), 0.25)/2, leastBump), mostBump)

	var g, errs Greeks
	h, side := spotBump(start, m.Spot, size*deviation*m.Spot)
	first, second := d.along(h, side, func(by float64) market.Market {
		moved := m
		moved.Spot += by
		return moved
	})
	g.Delta, errs.Delta, g.Gamma, errs.Gamma = first.value, first.err, second.value, second.err

	vol := m.Vol.At(m.Spot, 0)
	if h, side = size*max(vol, 0.01), 0; vol <= 3*h {
		side = 1
	}
	first, _ = d.along(h, side, func(by float64) market.Market {
		moved := m
		moved.Vol = m.Vol.Shifted(by)
		return moved
	})
	g.Vega, errs.Vega = first.value, first.err
	first, _ = d.along(size/20, 0, m.RateShifted)
	g.Rho, errs.Rho = first.value, first.err
	if d.err != nil {
		return base, fmt.Errorf("greeks: %w", d.err)
	}

	// Theta follows from the equation, unless a right is used today.
	rate, diffusion := m.Rate.At(0), vol*vol*m.Spot*m.Spot/2
	drift := (rate - m.Yield.At(0) + compiled.Drift.At(m.Spot, 0)) * m.Spot
	errs.Theta = math.Abs(rate)*d.noise + math.Abs(drift)*errs.Delta + diffusion*errs.Gamma
	if !d.exercised(d.base, m.Spot) {
		g.Theta = rate*d.base - drift*g.Delta - diffusion*g.Gamma - start.Coupon.At(m.Spot, 0)
		for _, t := range start.Triggers {
			if t.Role == model.OnDefault {
				g.Theta += t.Barrier.Intensity.At(m.Spot, 0) * (d.base - t.Pay.At(m.Spot, 0))
			}
		}
	}
	base.Greeks, base.GreekErrors = &g, &errs
	return base, nil
}

// differences differentiates a price whose error is noise. It keeps the first error.
type differences struct {
	price       func(market.Market) (float64, error)
	exercised   func(value, spot float64) bool
	base, noise float64
	err         error
}

type derivative struct{ value, err float64 }

// along returns two derivatives along a bump. They are taken to one side if side is not 0, or if
// the other side is across an exercise boundary.
func (d *differences) along(h, side float64, bumped func(by float64) market.Market) (first, second derivative) {
	prices := map[float64]float64{0: d.base}
	at := func(k float64) float64 {
		if _, known := prices[k]; !known && d.err == nil {
			prices[k], d.err = d.price(bumped(k * h))
		}
		return prices[k]
	}
	here := d.exercised(d.base, bumped(0).Spot)
	crosses := func(k float64) bool { return d.exercised(at(k), bumped(k*h).Spot) != here }
	through := func(ks ...float64) (first, second float64) {
		slices.Sort(ks)
		values := make([]float64, len(ks))
		for i, k := range ks {
			values[i] = at(k)
		}
		_, first, second = grid.Interpolate(ks, values, 0, len(ks))
		return first / h, second / (h * h)
	}
	var unsure [2]float64
	if side == 0 && crosses(-2) != crosses(2) {
		if side = 1; crosses(2) {
			side = -1
		}
		if here && crosses(-side) { // the boundary may as well be on the other side of the spot
			unsure[0], unsure[1] = through(0, -side, -2*side)
		}
	}
	// The gains are the sums of the sizes of the weights.
	var check, gain [2]float64
	if side == 0 {
		first.value, second.value = through(-1, 0, 1)
		check[0], check[1] = through(-2, 0, 2)
		gain = [...]float64{1, 4}
	} else {
		first.value, second.value = through(0, side, 2*side, 3*side)
		check[0], check[1] = through(0, side, 2*side)
		gain = [...]float64{20.0 / 3, 12}
	}
	first.err, second.err = math.Abs(first.value-check[0])+gain[0]*d.noise/h, math.Abs(second.value-check[1])+gain[1]*d.noise/(h*h)
	if unsure != [2]float64{} {
		first.err, second.err = first.err+math.Abs(unsure[0]-first.value), second.err+2*math.Abs(unsure[1]-second.value)
	}
	return first, second
}

// spotBump returns a bump of at most h, and the side to take it to, that keeps
// the spot from crossing a level of the first state.
func spotBump(start *model.State, spot, h float64) (size, side float64) {
	below, above := spot, math.Inf(1)
	for _, t := range start.Triggers {
		if !t.Barrier.HasLevel() || t.Barrier.Discrete() || t.Barrier.Window.Start > 0 {
			continue
		}
		if gap := t.Barrier.Level.At(0, 0) - spot; gap > 0 {
			above = min(above, gap)
		} else {
			below = min(below, -gap)
		}
	}
	switch {
	case min(below, above) > 2*h:
		return h, 0
	case below < above:
		return min(h, above/4), 1
	default:
		return min(h, below/4), -1
	}
}
