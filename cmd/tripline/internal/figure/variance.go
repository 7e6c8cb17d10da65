package figure

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// drawVariance draws the exercise boundary against Heston's variance at several times, for the first state that
// can be exercised. The boundary at a variance v comes from pricing the contract with v as today's variance.
func drawVariance(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	p := row.Problem
	h, stochastic := p.Market.Vol.Heston()
	if _, local := p.Market.Vol.LeverageTarget(); !stochastic || local {
		return nil, refusal("the market is not Heston's or Bates's")
	}
	chart := picture.Chart{
		X: picture.Axis{Label: "variance"}, Y: picture.Axis{Label: "spot", Min: j.Spots.Lo, Max: j.Spots.Hi},
		XRules: []picture.Rule{{Label: "today", At: h.V0}},
	}
	var variances [12]float64
	problems, top := make([]solvers.Problem, len(variances)), 3*max(h.V0, h.Theta)
	for i := range problems {
		h.V0 = top * math.Pow(float64(i+1)/float64(len(variances)), 2)
		variances[i], problems[i] = h.V0, p
		problems[i].Market.Vol = market.HestonVol(h)
	}
	s := j.Settings
	s.Boundaries, s.Span, s.Tolerance = true, hull(j.Spots, around(p, 2)), cmp.Or(s.Tolerance, invisible*p.Market.Spot)
	results := priceEach(ctx, problems, s)
	if err := results[0].Err; err != nil || len(results[0].Boundaries) == 0 {
		return nil, cmp.Or[error](err, refusal("the contract has no early exercise"))
	}
	j.noteFaults(row, results...)
	chart.Heading = j.heading("The exercise boundary against variance", results[0].Boundaries[0].State)
	for k, share := range [...]float64{0, 0.5, 0.75, 0.9} {
		t := share * p.Contract.Expiry
		lower, upper := picture.Series{Name: moment(row, t), Key: moment(row, t) + ", lower edge", Colour: k + 1}, picture.Series{Key: moment(row, t) + ", upper edge", Colour: k + 1}
		for i, r := range results {
			if regions := regionsNear(r, t); len(regions) > 0 {
				lower.Add(variances[i], regions[0].Lo)
				upper.Add(variances[i], regions[0].Hi)
			}
		}
		chart.Series = append(chart.Series, lower, upper)
	}
	return chart, nil
}

// regionsNear returns the exercise regions of a result's first boundary, at its time that is nearest to t.
func regionsNear(r solvers.Result, t float64) []boundary.Interval {
	if len(r.Boundaries) == 0 || len(r.Boundaries[0].Curve) == 0 {
		return nil
	}
	byDistance := func(a, b boundary.Contact) int { return cmp.Compare(math.Abs(a.T-t), math.Abs(b.T-t)) }
	return slices.MinFunc(r.Boundaries[0].Curve, byDistance).Regions
}
