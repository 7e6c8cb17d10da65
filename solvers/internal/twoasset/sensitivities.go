package twoasset

import (
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// sensitivities gathers those of a request's Risks over the levels.
type sensitivities struct {
	*pricing.Risks
	errs    []pricing.Sensitivity // by input, with any error
	spots   map[int]*greeks       // by input, for those that are spots
	secants []pricing.Secant
	series  []refine.Series // by secant
}

// secantBump is the move of a one-sided difference, in the unit of its input.
const secantBump = 0x1p-17

func newSensitivities(pl *plan, r *pricing.Risks) *sensitivities {
	const mostSolves = 8 // times the work limit, on the last of the levels that every price takes
	s, m := &sensitivities{Risks: r, spots: map[int]*greeks{}}, pl.model
	s.secants, s.errs = r.Secants(secantBump, min(m.Assets[0].Moments.Deviation, m.Assets[len(m.Assets)-1].Moments.Deviation))
	if pl.afford(refine.LeastLevels-1, mostSolves*workLimit/float64(len(s.secants))) != nil {
		s.secants = r.WithoutBuckets(s.secants, s.errs)
	}
	for i, in := range r.Inputs {
		if in.Kind != market.Spot {
			continue
		}
		s.spots[i] = new(greeks)
		for asset, name := range m.Names {
			if in.Covers(name) {
				s.spots[i].moved[asset] = 1
			}
		}
	}
	s.series = make([]refine.Series, len(s.secants))
	return s
}

// read adds what the price's own solution shows of each spot.
func (s *sensitivities) read(c *refinement, u *adi.Surface) {
	for _, g := range s.spots {
		g.read(c, u)
	}
}

// solve adds a level's secants from today's solution. Buckets take only the levels that every price does.
func (s *sensitivities) solve(ctx context.Context, c *refinement, level int, today adi.Point) error {
	for i, secant := range s.secants {
		if s.Inputs[secant.Input].Time > 0 && level >= refine.LeastLevels {
			continue
		}
		m, err := c.model.In(secant.Market)
		if err != nil {
			return err
		}
		u, err := c.solve(ctx, c.translator(m).problem(), c.mesh(level))
		if err != nil {
			return err
		}
		p := c.today(u, true)
		slope := (p.Value - today.Value) / secant.By
		if g := s.spots[secant.Input]; g != nil {
			along := c.frame.inverse.times(g.moved)
			slope += (p.DX-today.DX)*along[0] + (p.DY-today.DY)*along[1]
		}
		s.series[i].Push(slope * secant.Unit)
	}
	return nil
}

// settle gives an estimate its sensitivities.
func (s *sensitivities) settle(c *refinement, e *pricing.Estimate) {
	const truncation = 100 * secantBump // of a one-sided difference, as a share of itself
	e.Sensitivities, e.Secants = slices.Clone(s.errs), slices.Clone(s.secants)
	for i, g := range s.spots {
		to, spot := &e.Sensitivities[i], c.model.Spot
		delta, deltaError := g.figure(c, refine.Delta)
		gamma, gammaError := g.figure(c, refine.Gamma)
		to.Slope, to.SlopeError, to.Curvature, to.CurvatureError = delta*spot, deltaError*spot, gamma*spot*spot, (gammaError+g.jumps[refine.Gamma])*spot*spot
	}
	for i, secant := range s.secants {
		value, err := c.extrapolate(refine.Vega, s.series[i], truncation*math.Abs(s.series[i][0]))
		e.Secants[i].Slope, e.Secants[i].Error = value/secant.Unit, err/secant.Unit
	}
}
