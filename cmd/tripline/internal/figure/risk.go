package figure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/risk"
	"github.com/tripline-quant/tripline/solvers"
)

// drawVega draws the vega by quote of the first asset that has quotes.
func drawVega(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	in, spot := market.Input{Kind: market.Vol}, row.Market.Spot
	for _, a := range row.Market.Assets {
		if in.Asset, spot = a.Name, a.Spot; len(row.Market.Buckets(in, row.Contract.Expiry)) > 0 {
			break
		}
	}
	buckets := row.Market.Buckets(in, row.Contract.Expiry)
	if len(buckets) == 0 || buckets[0].Strike == 0 {
		return nil, refusal("the market has no implied_vols by strike")
	}
	s, err := j.forBuckets(len(buckets))
	if err != nil {
		return nil, err
	}
	r, found := solvers.Sensitivities(ctx, row.Problem, append(buckets, in), s)
	if r.Err != nil {
		return nil, r.Err
	}
	if i := slices.IndexFunc(found, func(x solvers.Sensitivity) bool { return x.Err != nil }); i >= 0 {
		return nil, refusal(found[i].Err.Error())
	}
	j.noteFaults(row, r)
	chart := picture.Bubbles{Quantity: "vega, for a point of vol", X: picture.Axis{Label: "strike"}, Y: timeAxis(row), XRules: []picture.Rule{{Label: "spot", At: spot}}}
	worst := 0.0
	for i, b := range buckets {
		chart.Points, worst = append(chart.Points, picture.Bubble{X: b.Strike, Y: b.Time, Value: found[i].Slope / 100, Error: found[i].SlopeError / 100}), max(worst, found[i].SlopeError/100)
	}
	chart.Y.Label = "expiry, " + chart.Y.Label
	chart.Heading = j.heading("Vega by quote, for a point of vol", in.Asset, fmt.Sprintf("%.4g in all; each within %.1g", found[len(buckets)].Slope/100, worst))
	return chart, nil
}

// drawShifts draws the value against a shift of the spots, with a line for each shift of the volatilities.
func drawShifts(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const widest, volShare, mostRungs, fewestRungs = 0.3, 0.125, 60, 6
	const lines = 5
	l := line{prices: 1, fewest: lines * (fewestRungs + 1)}
	oneSolve := inOneSolve(row.Problem, j.Settings)
	if oneSolve {
		l.fewest = lines
	}
	s, n, err := j.plan(ctx, row.Problem, j.Settings, l)
	if err != nil {
		return nil, err
	}
	vol := math.Inf(1)
	for _, m := range markets(row.Market) {
		vol = min(vol, m.Vol.At(m.Spot, row.Contract.Expiry/2))
	}
	volStep, reach := max(math.Round(100*volShare*vol), 1)/100, min(max(math.Ceil(40*vol*math.Sqrt(row.Contract.Expiry))/20, 0.05), widest)
	rungs := min(max(n/10*2, fewestRungs), mostRungs)
	if oneSolve && len(j.Cuts) == 0 {
		rungs = mostRungs
	}
	smiled := slices.ContainsFunc(markets(row.Market), func(m market.Market) bool { return m.Vol.Smile() != nil })
	if smiled && s.Sticky != market.StickyLocalVol { // each rung then has a volatility of its own
		rungs = min(rungs, 2*fewestRungs)
	}
	chart := picture.Chart{X: picture.Axis{Label: "shift of the spot, %"}, Y: picture.Axis{Label: "value"}}
	shifts := linspace(-reach, reach, rungs)
	var all []solvers.Result
	task := progress.Of(ctx).Task()
	defer task.End()
	for k := -2.0; k <= 2; k++ {
		task.Show(fmt.Sprintf("line %g of %d", k+3, lines), int(k+2), lines)
		results, err := shiftedLine(ctx, row.Problem, k*volStep, shifts, s)
		if err != nil && k == 0 {
			return nil, err
		} else if err != nil { // the volatility would be negative
			continue
		}
		line := quantities[0].series(fmt.Sprintf("vol %+.3g%%", 100*k*volStep), list.Map(shifts, func(x float64) float64 { return 100 * x }), results)
		if k == 0 {
			line.Name, line.Colour = "today's vol", picture.Black
		}
		chart.Series, all = append(chart.Series, line), append(all, results...)
	}
	j.noteFaults(row, all...)
	held := ""
	if smiled {
		held = "sticky " + s.Sticky.String()
	}
	chart.Heading = j.heading("Value under shifts of spot and vol", held, caveat(s, all))
	return chart, nil
}

// inOneSolve reports whether a ladder over a problem's spot is likely to take one solve of the PDE.
func inOneSolve(p solvers.Problem, s solvers.Settings) bool {
	m, err := model.Compile(p.Contract, p.Market)
	if _, meshed := cmp.Or[solvers.Method](s.Method, solvers.PDE{}).(solvers.PDE); err != nil || !meshed || p.Market.Vol.Stochastic() {
		return false
	}
	m, err = m.Unrolled()
	return err == nil && len(m.Variables) == 0
}

// shiftedLine prices a problem at each shift of the spots, after one of the volatilities. It fails if no price is left.
func shiftedLine(ctx context.Context, p solvers.Problem, vol float64, spots []float64, s solvers.Settings) ([]solvers.Result, error) {
	m, err := risk.Shifted(p.Market, risk.Shift{Input: market.Input{Kind: market.Vol}, By: vol})
	if err != nil {
		return nil, err
	}
	problems, errs := make([]solvers.Problem, len(spots)), make([]error, len(spots))
	for i, by := range spots {
		if problems[i].Market, errs[i] = m.Shifted(market.Input{Kind: market.Spot, Sticky: s.Sticky}, by); errs[i] == nil {
			problems[i].Contract = p.Contract
		}
	}
	results := solvers.PriceLadders(ctx, problems, s)
	if !slices.ContainsFunc(results, func(r solvers.Result) bool { return r.Err == nil }) {
		return nil, cmp.Or(errs[0], results[0].Err)
	}
	return results, nil
}
