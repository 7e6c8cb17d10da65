package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
)

// quantity is the price or a Greek, as something to plot.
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
func Quantities() []string {
	return list.Map(quantities, func(q quantity) string { return q.name })
}

// axis returns the quantity's axis for some rows. Its range is at least long enough to hide their numerical errors.
func (q quantity) axis(rows []Row) picture.Axis {
	least := math.Inf(1)
	for _, row := range rows {
		least = min(least, invisible/10*math.Pow(size(row.Problem), q.power))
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

// againstSpot prices each row at a range of spots, and returns a chart for each quantity with a line for each row.
// It also returns the caveat on those prices.
func (j *job) againstSpot(ctx context.Context, s solvers.Settings, shown []quantity) ([]picture.Chart, string, error) {
	charts := make([]picture.Chart, len(shown))
	var all []solvers.Result
	if err := j.eachRow(ctx, mostLines, func(row Row) error {
		s, spots, err := j.planLine(ctx, row.Problem, s)
		if err != nil {
			return err
		}
		results := priceAt(ctx, row.Problem, spots, s)
		j.noteFaults(row, results...)
		for i, q := range shown {
			charts[i].Series = append(charts[i].Series, picture.Series{Name: row.ID, Points: splitAtJumps(q.points(spots, results))})
		}
		all = append(all, results...)
		return nil
	}); err != nil {
		return nil, "", err
	}
	for i, q := range shown {
		charts[i].X.Label, charts[i].Y, charts[i].XRules = spotAxis(j.drawn[0].Problem), q.axis(j.drawn), j.spotRules()
	}
	return charts, caveat(s, all), nil
}

func drawGreeks(ctx context.Context, j *job) (picture.Picture, error) {
	s := j.Settings
	s.Greeks = true
	charts, note, err := j.againstSpot(ctx, s, quantities)
	for i := 0; i < len(charts) && len(j.drawn) == 1; i++ {
		charts[i].Series[0].Name = "" // one row needs no legend
	}
	return picture.Panels{Heading: j.heading("Value and Greeks against spot", note), Charts: charts}, err
}

func drawValue(ctx context.Context, j *job) (picture.Picture, error) {
	charts, note, err := j.againstSpot(ctx, j.Settings, quantities[:1])
	if err != nil {
		return nil, err
	}
	chart := charts[0]
	chart.Heading = j.heading("Value against spot", note)
	if len(j.drawn) == 1 {
		p := j.drawn[0].Problem
		chart.Series[0].Name = "price today"
		chart.Series = append(chart.Series, payoffs(p, chart.Series[0].Points)...)
		line, today := chart.Series[0].Points, spotOf(p)
		if i := slices.IndexFunc(line, func(at picture.Point) bool { return at.X == today && !math.IsNaN(at.Y) }); i >= 0 {
			name := fmt.Sprintf("%.5g at spot %s", line[i].Y, brief(line[i].X))
			chart.Series = append(chart.Series, picture.Series{Name: name, Points: line[i : i+1], Colour: 1})
		}
	}
	return chart, nil
}

// payoffs returns a line for each distinct payoff that depends on the spot, or none if there are too many to read. A
// line is cut off where it would dwarf the value.
func payoffs(p solvers.Problem, value []picture.Point) (series []picture.Series) {
	const most = 4
	if !inSpot(p) {
		return nil
	}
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
				point.Y = math.Inf(1) // a gap in the line; NaN would spoil the test for equal lines below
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

// splitAtJumps breaks a line wherever it jumps between the two sides of a barrier or strike.
func splitAtJumps(line []picture.Point) (pieces []picture.Point) {
	lo, hi := extent(line)
	for i, p := range line {
		if i > 0 && p.X-line[i-1].X < 3*oneSided*p.X && math.Abs(p.Y-line[i-1].Y) > (hi-lo)/50 {
			pieces = append(pieces, penUp)
		}
		pieces = append(pieces, p)
	}
	return pieces
}

// penUp is a point that makes a gap in a line.
var penUp = picture.Point{X: math.NaN(), Y: math.NaN()}

func drawSurface(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const across, deep = 40, 24 // cells
	if severalAssets(row.Problem) {
		return drawSurfaceOfTwo(ctx, j, row)
	}
	p, s := row.Problem, j.Settings
	s.Surface, s.Span = true, j.span(p)
	r, err := price(ctx, p, s)
	if err != nil {
		return nil, err
	}
	j.noteFaults(row, r)
	remark := ""
	if len(p.Contract.States()) > 1 {
		remark = "on entering the state " + p.Contract.Start.Name
	}
	surface := picture.Surface{
		Heading: j.heading("Value over spot and time", remark),
		X:       picture.Axis{Label: "spot"}, Y: timeAxis(row), Z: picture.Axis{Label: "value", Least: quantities[0].axis(j.drawn).Least},
		Xs: spotsIn(s.Span, across, p), Ys: linspace(0, p.Contract.Expiry, deep),
	}
	for _, t := range surface.Ys {
		values := list.Map(surface.Xs, func(spot float64) float64 { return r.Surface.At(spot, t) })
		surface.Heights = append(surface.Heights, values)
	}
	return surface, nil
}
