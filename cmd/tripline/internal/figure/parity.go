package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
)

// barrierOption is a vanilla option with barriers that all knock it in, or all knock it out.
type barrierOption struct {
	vanilla    products.Contract
	barriers   []boundary.Barrier
	in, rebate bool
}

func readBarrierOption(c products.Contract) (o barrierOption, err error) {
	start := c.Start
	if c.Underlying != (boundary.Func{}) {
		return o, refusal("the contract is on several assets")
	}
	if len(start.Triggers) == 0 {
		return o, refusal("the contract has no barrier")
	}
	if model.Check(c, market.Market{}, "", model.Version1) != nil {
		return o, errNotInOrOut
	}
	live := *start
	live.Triggers = nil
	next := start.Triggers[0].Then
	if o.in = next != nil; o.in {
		_, cash := start.Payoff.AsConstant()
		if !cash || start.Exercise != nil || start.Cap != nil || !isZero(start.Coupon) || len(next.Triggers) > 0 {
			err = errNotInOrOut
		}
		live, o.rebate = *next, !isZero(start.Payoff)
	}
	for _, t := range start.Triggers {
		if t.Then != next || !t.Barrier.HasLevel() {
			err = errNotInOrOut
		}
		o.barriers, o.rebate = append(o.barriers, t.Barrier), o.rebate || !isZero(t.Pay)
	}
	o.vanilla = products.Contract{Expiry: c.Expiry, Start: &live}
	return o, err
}

const errNotInOrOut = refusal("the contract is not one option that is knocked in or knocked out")

// terms returns the option as the papers' formulas take it, and whether it is one that they can price.
func (o barrierOption) terms(p solvers.Problem) (t formula.Terms, ok bool) {
	live := o.vanilla.Start
	slope, strike, isRamp := live.Payoff.AsRamp()
	t = formula.Terms{Type: formula.Type(slope), Spot: p.Market.Spot, Strike: strike, Expiry: p.Contract.Expiry}
	t.Rate, t.Yield, t.Vol, ok = p.Market.AsBlackScholes(t.Expiry)
	return t, ok && isRamp && math.Abs(slope) == 1 && len(o.barriers) == 1 &&
		live.Exercise.Continuous() && live.Exercise.Value == live.Payoff && live.Cap == nil && isZero(live.Coupon)
}

func drawParity(ctx context.Context, j *job) (picture.Picture, error) {
	chart := picture.Chart{X: picture.Axis{Label: "spot"}, Y: picture.Axis{Label: "knock-in + knock-out − vanilla"}}
	var option barrierOption
	var all []solvers.Result
	var estimates []picture.Point
	remark := ""
	err := j.eachRow(ctx, mostLines, func(row Row) error {
		o, err := readBarrierOption(row.Contract)
		if err != nil {
			return err
		}
		spots, gaps, err := j.parityGaps(ctx, row, o)
		if err != nil {
			return err
		}
		if option, all = o, append(all, gaps...); o.rebate {
			remark = "without rebates"
		}
		series := quantities[0].series(row.ID, spots, gaps)
		series.Band, estimates = false, nil
		for i, spot := range spots {
			estimates = append(estimates, picture.Point{X: spot, Y: series.Errors[i]})
		}
		chart.Series = append(chart.Series, series)
		return nil
	})
	if err != nil {
		return nil, err
	}
	chart.Heading, chart.XRules = j.heading("The gap in in-out parity", caveat(j.Settings, all), remark), j.spotRules()
	if len(j.drawn) == 1 {
		chart.Series[0].Name = "from three prices"
		if !slices.ContainsFunc(all, func(r solvers.Result) bool { return math.Abs(r.Price) > 10*r.Error }) {
			chart.Series = append(chart.Series, picture.Series{Name: "their error", Stroke: picture.Benchmark, Points: mirrored(estimates)})
		} else if direct := solveParity(ctx, j.drawn[0].Problem, option, estimates); !isBlank(direct) {
			chart.Series = append(chart.Series, direct)
		}
	}
	return chart, nil
}

// parityGaps returns knock-in + knock-out − vanilla, with its error and status, at the spots where no barrier has
// fired.
func (j *job) parityGaps(ctx context.Context, row Row, o barrierOption) ([]float64, []solvers.Result, error) {
	p := row.Problem
	in, out := o.vanilla.KnockIn(o.barriers[0], o.barriers[1:]...), o.vanilla.KnockOut(o.barriers[0], o.barriers[1:]...)
	s, spots, err := j.planLine(ctx, solvers.Problem{Contract: out, Market: p.Market}, j.Settings, 3)
	if err != nil {
		return nil, nil, fmt.Errorf("the knock-out: %w", err)
	}
	spots = slices.DeleteFunc(spots, func(spot float64) bool {
		rest, _ := out.Settled(spot)
		return rest.Start == nil
	})
	if len(spots) == 0 {
		return nil, nil, refusal("a barrier has fired at every spot shown")
	}
	gaps := make([]solvers.Result, len(spots))
	var legs []solvers.Result
	for leg, c := range []products.Contract{in, out, o.vanilla} {
		results := priceAt(ctx, solvers.Problem{Contract: c, Market: p.Market}, spots, s)
		if !slices.ContainsFunc(results, func(r solvers.Result) bool { return r.Err == nil }) {
			return nil, nil, results[0].Err
		}
		for i, r := range results {
			g := &gaps[i]
			g.Price, g.Error = g.Price+[]float64{1, 1, -1}[leg]*r.Price, g.Error+r.Error
			if leg == 0 || g.Status != solvers.Failed && r.Status != solvers.OK {
				g.Status = r.Status
			}
		}
		legs = append(legs, results...)
	}
	j.noteFaults(row, legs...)
	return spots, gaps, nil
}

// mirrored returns a line and its negative.
func mirrored(line []picture.Point) []picture.Point {
	both := append(slices.Clone(line), penUp)
	for _, p := range line {
		both = append(both, picture.Point{X: p.X, Y: -p.Y})
	}
	return both
}

// solveParity returns the gap at a few of a line's spots, from its own PDE (Dai and Kwok 2004, eq. 18). The series is
// empty if that does not apply.
func solveParity(ctx context.Context, p solvers.Problem, o barrierOption, line []picture.Point) picture.Series {
	const marks = 8
	s := picture.Series{Name: "from Dai and Kwok's eq. 18", Stroke: picture.None}
	terms, ok := o.terms(p)
	for k := 0; ok && k < marks; k++ {
		terms.Spot = line[(2*k+1)*len(line)/(2*marks)].X
		if parity, err := validate.SolveParity(ctx, terms, o.barriers[0]); err == nil {
			s.AddWithError(terms.Spot, parity.Gap, parity.Error)
		}
	}
	return s
}
