package paths

import (
	"cmp"
	"context"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// sensitivities finds each of some risks as a Greek is found, from a sample of its own. The budget is that of all the Greeks.
//
// Each whole input gets a share of the budget, and all the buckets together get a few such budgets. If there are too many
// inputs for even the least sample, the buckets are left out, and then the pairs of assets.
func (p *pricer) sensitivities(ctx context.Context, r *pricing.Risks, budget float64) ([]pricing.Sensitivity, error) {
	const leastBatch, scenarios, wholeShare, shares = 16, 5, 0.25, 4
	least := scenarios * (p.pathWork*leastBatch*replicates + p.trainingWork)
	rank := func(in market.Input) int {
		switch {
		case in.Time > 0:
			return 2
		case in.Other != "":
			return 1
		}
		return 0
	}
	all := make([]pricing.Sensitivity, len(r.Inputs))
	for i, in := range r.Inputs {
		peers := float64(list.Count(r.Inputs, func(other market.Input) bool { return rank(other) == rank(in) }))
		if rank(in) > 0 && peers*least > shares*mostWork {
			all[i].Err = pricing.ErrTooMany
			continue
		}
		l := &ladder{pricer: p}
		if l.from(start{}); in.Kind == market.Spot {
			all[i].Err = l.addSpot(ctx, r, in)
		} else {
			all[i].Err = l.addInput(ctx, r, in)
		}
		if err := cmp.Or(ctx.Err(), p.walkers[0].err); err != nil {
			return nil, err
		} else if all[i].Err != nil {
			continue
		}
		work, batch := budget*min(wholeShare, shares/peers), p.sample.batch
		for p.paths == 0 && batch > leastBatch && p.pathWork*float64(batch*replicates*len(l.scenarios)) > work {
			batch /= 2
		}
		s, err := l.walk(ctx, batch, work)
		if err != nil {
			return nil, err
		}
		to := &all[i]
		if to.Slope, to.SlopeError = l.choose(s, l.candidates[refine.Delta]); in.Kind == market.Spot {
			to.Mixed = in.Other != ""
			gamma, err := l.choose(s, l.candidates[refine.Gamma])
			to.Slope, to.SlopeError, to.Curvature, to.CurvatureError = to.Slope*p.Spot, to.SlopeError*p.Spot, gamma*p.Spot*p.Spot, err*p.Spot*p.Spot
		}
	}
	return all, nil
}

// bumped returns the model after a shift of an input.
func (l *ladder) bumped(r *pricing.Risks, in market.Input, by float64) (*multiasset.Model, error) {
	m, err := r.Shifted(in, by)
	if err != nil {
		return nil, err
	}
	return l.In(m)
}

// addSpot adds the candidates for the first two derivatives by a spot, in the places of delta and gamma.
func (l *ladder) addSpot(ctx context.Context, r *pricing.Risks, in market.Input) (err error) {
	known := map[start]int{}
	moved := func(s start) int {
		if _, ok := known[s]; !ok && s.shift != 0 && err == nil {
			var m *multiasset.Model
			if m, err = l.bumped(r, market.Input{Kind: in.Kind, Asset: s.only[0], Other: s.only[1], Sticky: in.Sticky}, math.Expm1(s.shift)); err == nil {
				known[s], err = l.addMarket(ctx, m, s)
			}
		}
		return known[s]
	}
	if !r.Sticks(in) {
		moved = l.from
	}
	if l.addSpots([2]string{in.Asset, in.Other}, moved, false); err == nil && len(l.candidates[refine.Delta]) == 0 {
		return errOnALevel
	}
	return err
}

// addInput adds the candidate for the derivative by any other input, in the place of delta.
func (l *ladder) addInput(ctx context.Context, r *pricing.Risks, in market.Input) (err error) {
	const ofCorrelation, halvings = 0.05, 4
	vol, width := l.widths()
	switch in.Kind {
	case market.Vol:
		width = vol
	case market.Correlation:
		width = ofCorrelation
	case market.Hazard:
		return pricing.ErrReprice // the states have it
	}
	width *= r.Unit(in)
	for range halvings { // a correlation matrix may have little room on either side
		if l.candidates[refine.Delta], err = l.addRisk(ctx, func(by float64) (*multiasset.Model, error) { return l.bumped(r, in, by) }, width); err == nil {
			break
		}
		width, l.scenarios = width/4, nil
		l.from(start{})
	}
	return err
}
