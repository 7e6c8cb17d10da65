package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

// quantity is a number of a result.
type quantity struct {
	name, label string
	// power is the power of the spot that the quantity scales with.
	power float64
	of    func(solvers.Result) float64
}

var quantities = []quantity{
	{"price", "price", 1, func(r solvers.Result) float64 { return r.Price }},
	{"delta", "delta", 0, func(r solvers.Result) float64 { return r.Greeks.Delta }},
	{"gamma", "gamma", -1, func(r solvers.Result) float64 { return r.Greeks.Gamma }},
	{"theta", "theta, per year", 1, func(r solvers.Result) float64 { return r.Greeks.Theta }},
	{"vega", "vega, per 1.00 of vol", 1, func(r solvers.Result) float64 { return r.Greeks.Vega }},
	{"rho", "rho, per 1.00 of rate", 1, func(r solvers.Result) float64 { return r.Greeks.Rho }},
}

// Quantities returns the names of what a sweep can show.
func Quantities() (names []string) {
	for _, q := range quantities {
		names = append(names, q.name)
	}
	return names
}

// axis returns the quantity's axis for some rows, too long for their errors to show.
func (q quantity) axis(rows []Row) picture.Axis {
	least := math.Inf(1)
	for _, row := range rows {
		least = min(least, invisible/10*math.Pow(row.Problem.Market.Spot, q.power))
	}
	return picture.Axis{Label: q.label, Least: least}
}

// points returns the quantity against xs, with a gap where there is no price.
func (q quantity) points(xs []float64, results []solvers.Result) []picture.Point {
	points := make([]picture.Point, len(xs))
	for i, r := range results {
		if points[i] = (picture.Point{X: xs[i], Y: math.NaN()}); r.Status != solvers.Failed {
			points[i].Y = q.of(r)
		}
	}
	return points
}

// alongSpots prices a row across the picture.
func (j *job) alongSpots(ctx context.Context, row Row, s solvers.Settings) (spots []float64, results []solvers.Result, err error) {
	if s, spots, err = j.planLine(ctx, row.Problem, s); err == nil {
		results = priceAt(ctx, row.Problem, spots, s)
		j.review(row, results...)
	}
	return spots, results, err
}

func drawValue(ctx context.Context, j *job) (picture.Picture, error) {
	chart := picture.Chart{X: picture.Axis{Label: "spot"}}
	var all []solvers.Result
	err := j.eachRow(ctx, mostLines, func(row Row) error {
		spots, results, err := j.alongSpots(ctx, row, j.Settings)
		if err == nil {
			all = append(all, results...)
			chart.Series = append(chart.Series, picture.Series{Name: row.ID, Points: broken(quantities[0].points(spots, results))})
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	chart.Y = quantities[0].axis(j.drawn)
	chart.Heading, chart.XRules = j.heading("Value against spot", caveat(j.Settings, all)), j.spotRules()
	if len(j.drawn) == 1 {
		p := j.drawn[0].Problem
		chart.Series[0].Name = "price today"
		chart.Series = append(chart.Series, payoffs(p, chart.Series[0].Points)...)
		line := chart.Series[0].Points
		if i := slices.IndexFunc(line, func(at picture.Point) bool { return at.X == p.Market.Spot && !math.IsNaN(at.Y) }); i >= 0 {
			name := fmt.Sprintf("%.5g at spot %s", line[i].Y, brief(line[i].X))
			chart.Series = append(chart.Series, picture.Series{Name: name, Points: line[i : i+1], Colour: 1})
		}
	}
	return chart, nil
}

// payoffs returns a line for each state whose payoff depends on the spot in a way of
// its own, unless there are too many to read. It stops where it would dwarf the value.
func payoffs(p solvers.Problem, value []picture.Point) (series []picture.Series) {
	const most = 4
	lo, hi := extent(value)
	shown := boundary.Interval{Lo: lo - (hi - lo), Hi: hi + (hi-lo)/4}
	states := p.Contract.States()
	for _, s := range slices.Backward(states) {
		line := picture.Series{Name: "payoff", Stroke: picture.Dashed}
		if len(states) > 1 {
			line.Name = s.Name + ": " + line.Name
		}
		for _, at := range value {
			point := picture.Point{X: at.X, Y: s.Payoff.At(at.X, p.Contract.Expiry)}
			if !within(shown, point.Y) {
				point.Y = math.Inf(1) // a gap that equals itself
			}
			if !math.IsNaN(at.X) {
				line.Points = append(line.Points, point)
			}
		}
		seen := slices.ContainsFunc(line.Points, func(at picture.Point) bool { return within(shown, at.Y) })
		if seen && s.Payoff.VariesInSpace() && !slices.ContainsFunc(series, func(t picture.Series) bool { return slices.Equal(t.Points, line.Points) }) {
			series = append(series, line)
		}
	}
	if len(series) > most {
		return nil
	}
	return series
}

func extent(line []picture.Point) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, p := range line {
		if !math.IsNaN(p.Y) {
			lo, hi = min(lo, p.Y), max(hi, p.Y)
		}
	}
	return lo, hi
}

// broken returns a line with a gap wherever it jumps from one side of a level to the other.
func broken(line []picture.Point) (pieces []picture.Point) {
	lo, hi := extent(line)
	for i, p := range line {
		if i > 0 && p.X-line[i-1].X < 3*oneSided*p.X && math.Abs(p.Y-line[i-1].Y) > (hi-lo)/50 {
			pieces = append(pieces, gap)
		}
		pieces = append(pieces, p)
	}
	return pieces
}

// gap lifts the pen.
var gap = picture.Point{X: math.NaN(), Y: math.NaN()}

func drawGreeks(ctx context.Context, j *job) (picture.Picture, error) {
	s := j.Settings
	s.Greeks = true
	panels := picture.Panels{Charts: make([]picture.Chart, len(quantities))}
	var all []solvers.Result
	err := j.eachRow(ctx, mostLines, func(row Row) error {
		spots, results, err := j.alongSpots(ctx, row, s)
		for i, q := range quantities {
			if chart := &panels.Charts[i]; err == nil {
				chart.Series = append(chart.Series, picture.Series{Name: row.ID, Points: broken(q.points(spots, results))})
			}
		}
		all = append(all, results...)
		return err
	})
	if err != nil {
		return nil, err
	}
	panels.Heading = j.heading("Value and Greeks against spot", caveat(s, all))
	for i, q := range quantities {
		chart := &panels.Charts[i]
		chart.X.Label, chart.Y, chart.XRules = "spot", q.axis(j.drawn), j.spotRules()
		if len(j.drawn) == 1 {
			chart.Series[0].Name = ""
		}
	}
	return panels, nil
}
