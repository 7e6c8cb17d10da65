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
	// greek is nil for the price.
	greek func(*solvers.Greeks) float64
}

var quantities = []quantity{
	{"price", "price", 1, nil},
	{"delta", "delta", 0, func(g *solvers.Greeks) float64 { return g.Delta }},
	{"gamma", "gamma", -1, func(g *solvers.Greeks) float64 { return g.Gamma }},
	{"theta", "theta, per year", 1, func(g *solvers.Greeks) float64 { return g.Theta }},
	{"vega", "vega, per 1.00 of vol", 1, func(g *solvers.Greeks) float64 { return g.Vega }},
	{"rho", "rho, per 1.00 of rate", 1, func(g *solvers.Greeks) float64 { return g.Rho }},
}

// of returns the quantity and its error, or NaN for what a result does not have.
func (q quantity) of(r solvers.Result) (value, err float64) {
	switch {
	case r.Status == solvers.Failed:
		return math.NaN(), math.NaN()
	case q.greek == nil:
		return r.Price, r.Error
	case r.GreekErrors == nil:
		return q.greek(r.Greeks), math.NaN()
	}
	return q.greek(r.Greeks), q.greek(r.GreekErrors)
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

// series returns the quantity against xs, in a band of its errors, with a gap where there is no price.
func (q quantity) series(name string, xs []float64, results []solvers.Result) picture.Series {
	s := picture.Series{Name: name, Band: true}
	for i, r := range results {
		value, err := q.of(r)
		s.AddWithError(xs[i], value, err)
	}
	return s
}

// againstSpot prices each row at a range of spots, and returns a chart for each quantity with a line for each row.
// It also returns the caveat on those prices.
func (j *job) againstSpot(ctx context.Context, s solvers.Settings, shown []quantity) ([]picture.Chart, string, error) {
	charts := make([]picture.Chart, len(shown))
	var all []solvers.Result
	if err := j.eachRow(ctx, mostLines, func(row Row) error {
		s, spots, err := j.planLine(ctx, row.Problem, s, 1)
		if err != nil {
			return err
		}
		results := priceAt(ctx, row.Problem, spots, s)
		j.noteFaults(row, results...)
		for i, q := range shown {
			charts[i].Series = append(charts[i].Series, splitAtJumps(q.series(row.ID, spots, results)))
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
	for i := range charts {
		if charts[i].Note = bandNote(charts[i].Series); len(j.drawn) == 1 {
			charts[i].Series[0].Name, charts[i].Series[0].Key = "", j.drawn[0].ID // one row needs no legend
		}
	}
	return picture.Panels{Heading: j.heading("Value and Greeks against spot", note), Charts: charts}, err
}

// bandNote says how wide the error bands of some series are, since most are too thin to see.
func bandNote(series []picture.Series) string {
	var errs []float64
	for _, s := range series {
		errs = append(errs, s.Errors...)
	}
	if errs = slices.DeleteFunc(errs, math.IsNaN); len(errs) == 0 {
		return ""
	}
	slices.Sort(errs)
	return fmt.Sprintf("error band: median ±%.1e, widest ±%.1e", errs[len(errs)/2], errs[len(errs)-1])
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
			chart.Series = append(chart.Series, picture.Series{Name: name, Points: line[i : i+1], Errors: chart.Series[0].Errors[i : i+1], Colour: 1})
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
func splitAtJumps(s picture.Series) picture.Series {
	line, errs := s.Points, s.Errors
	lo, hi := extent(line)
	s.Points, s.Errors = nil, nil
	for i, p := range line {
		if i > 0 && p.X-line[i-1].X < 3*oneSided*p.X && math.Abs(p.Y-line[i-1].Y) > (hi-lo)/50 {
			s.AddWithError(penUp.X, penUp.Y, math.NaN())
		}
		s.AddWithError(p.X, p.Y, errs[i])
	}
	return s
}

// penUp is a point that makes a gap in a line.
var penUp = picture.Point{X: math.NaN(), Y: math.NaN()}

func drawSurface(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const across, deep = 40, 24 // cells
	if severalAssets(row.Problem) {
		return drawSurfaceOfTwo(ctx, j, row)
	}
	p := row.Problem
	s, err := j.forOneMesh(p)
	if err != nil {
		return nil, err
	}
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
