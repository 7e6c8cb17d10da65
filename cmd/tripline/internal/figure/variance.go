package figure

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// drawVariance draws the ends of the exercise region of a contract's first state with a right. The boundary for
// a variance is that of the contract with this as today's, at any time.
func drawVariance(ctx context.Context, j *job) (picture.Picture, error) {
	const variances = 12
	chart := picture.Chart{X: picture.Axis{Label: "variance"}, Y: picture.Axis{Label: "spot"}}
	var state string
	err := j.eachRow(ctx, 1, func(row Row) error {
		p := row.Problem
		h, stochastic := p.Market.Vol.Heston()
		if _, leveraged := p.Market.Vol.LeverageTarget(); !stochastic || leveraged {
			return refusal("the market is not Heston's or Bates's")
		}
		chart.XRules, chart.Series = []picture.Rule{{Label: "today", At: h.V0}}, nil
		problems, top := make([]solvers.Problem, variances), 3*max(h.V0, h.Theta)
		for i := range problems {
			h.V0, problems[i] = top*math.Pow(float64(i+1)/variances, 2), p
			problems[i].Market.Vol = market.HestonVol(h)
		}
		s := j.Settings
		s.Boundaries, s.Span, s.Tolerance = true, hull(j.Spots, around(p, 2)), cmp.Or(s.Tolerance, invisible*p.Market.Spot)
		results := solvers.PriceAll(ctx, problems, s)
		if err := results[0].Err; err != nil || len(results[0].Boundaries) == 0 {
			return cmp.Or[error](err, refusal("the contract has no early exercise"))
		}
		j.review(row, results...)
		state = results[0].Boundaries[0].State
		for k, share := range [...]float64{0, 0.5, 0.75, 0.9} {
			t := share * p.Contract.Expiry
			lower, upper := picture.Series{Name: moment(row, t), Colour: k + 1}, picture.Series{Colour: k + 1}
			for i, r := range results {
				if region, ok := firstRegion(r, t); ok {
					h, _ := problems[i].Market.Vol.Heston()
					lower.Points, upper.Points = append(lower.Points, picture.Point{X: h.V0, Y: region.Lo}), append(upper.Points, picture.Point{X: h.V0, Y: region.Hi})
				}
			}
			chart.Series = append(chart.Series, lower, upper)
		}
		return nil
	})
	if chart.Heading = j.heading("The exercise boundary against variance", state); j.Spots != (boundary.Interval{}) {
		chart.Y.Min, chart.Y.Max = j.Spots.Lo, j.Spots.Hi
	}
	return chart, err
}

// firstRegion returns that of a result's first boundary at the time nearest to one.
func firstRegion(r solvers.Result, t float64) (boundary.Interval, bool) {
	if len(r.Boundaries) == 0 || len(r.Boundaries[0].Curve) == 0 {
		return boundary.Interval{}, false
	}
	c := slices.MinFunc(r.Boundaries[0].Curve, func(a, b boundary.Contact) int { return cmp.Compare(math.Abs(a.T-t), math.Abs(b.T-t)) })
	if len(c.Regions) == 0 {
		return boundary.Interval{}, false
	}
	return c.Regions[0], true
}
