package picture

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Point is a place in the units of a chart's axes.
type Point struct{ X, Y float64 }

// Series is a line through points, in their order. A point that cannot be placed,
// such as NaN, or 0 on a log axis, leaves a gap.
type Series struct {
	// Name is for the legend, which leaves out a series that has none.
	Name string
	// Key, if not empty, takes the place of Name in [Numbers].
	Key    string
	Points []Point
	// Errors, if not nil, has the error of each point's Y. Band draws them about the line, without widening the axes.
	Errors []float64
	Band   bool
	// Markers marks each point. A point with a gap on both sides is always marked.
	Markers bool
	// Radii, if not nil, has the size of each point's mark. The points must then be finite, and are not joined.
	Radii []float64
	// Colour chooses from the palette, from 1; 0 means the series' place in its chart.
	Colour int
	Stroke Stroke
	// Shade has polygons to fill with a tint of the colour. Their corners may be
	// infinite, and do not widen the axes.
	Shade [][]Point
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.Points = append(s.Points, Point{x, y}) }

// AddWithError appends a point and its error. All the points must have one.
func (s *Series) AddWithError(x, y, err float64) {
	s.Add(x, y)
	s.Errors = append(s.Errors, err)
}

// Black is the last Colour of the palette.
const Black = len(palette)

// Stroke is a kind of line.
type Stroke uint8

// The strokes.
const (
	Solid Stroke = iota
	Dashed
	Dotted
	Benchmark // thin and grey, for a line that others are compared with
	None      // the points are marked but not joined
)

// Rule is a labelled line across a chart, at a value of one axis.
type Rule struct {
	Label string
	At    float64
}

// Chart is some series on a pair of axes, with a legend below.
type Chart struct {
	Heading
	X, Y   Axis
	Series []Series
	// XRules and YRules are drawn if they are within range.
	XRules, YRules []Rule
}

func (ch Chart) size() vg.Point {
	return vg.Point{X: pageWidth, Y: 330 + ch.height() + newLegend(ch).height()}
}

func (ch Chart) draw(c draw.Canvas) error { return ch.drawAxes(newLegend(ch).write(ch.write(c))) }

// tickRoom is the least width given to the tick labels of a Y axis, so that charts line up.
const tickRoom = 26

func (ch Chart) drawAxes(c draw.Canvas) error {
	var xs, ys []float64
	for _, s := range ch.Series {
		for _, p := range s.Points {
			if math.Abs(scale{log: ch.X.Log}.transform(p.X))+math.Abs(scale{log: ch.Y.Log}.transform(p.Y)) < largest {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
	}
	pad := 0.0
	if slices.ContainsFunc(ch.Series, func(s Series) bool { return s.Markers || s.Stroke == None }) {
		pad = 0.03
	}
	x, placed := ch.X.fitted(xs, pad)
	y, _ := ch.Y.fitted(ys, 0.05)
	if !placed {
		return ErrEmpty
	}
	if len(ch.XRules) > 0 {
		c.Max.Y -= ruleRow
	}
	a := area{Chart: ch, x: x, y: y, xTicks: x.ticks(max(6, int(c.Size().X/55))), yTicks: y.ticks(max(7, int(c.Size().Y/34)))}
	indent := vg.Length(tickRoom)
	for _, t := range a.yTicks {
		indent = max(0, min(indent, tickRoom-textStyle(9.5, ink).Width(t.Label)))
	}
	c.Min.X += indent
	p := plot.New()
	p.BackgroundColor = nil
	styleAxis(&p.X, ch.X.Label, a.xTicks, c.Size().X-60)
	styleAxis(&p.Y, ch.Y.Label, a.yTicks, c.Size().Y-30)
	p.Add(a)
	p.Draw(c)
	return nil
}

func styleAxis(a *plot.Axis, label string, ticks []plot.Tick, room vg.Length) {
	words := textStyle(10.5, ink)
	a.Min, a.Max, a.Padding, a.Color = 0, 1, 0, grey
	a.Label.Text, a.Label.Padding, a.Label.TextStyle.Font, a.Label.TextStyle.Color = shortened(words, label, room), 5, words.Font, ink
	a.Tick.Label.Font, a.Tick.Label.Color = textStyle(9.5, ink).Font, ink
	a.Tick.Marker, a.Tick.Length, a.Tick.Color = plot.ConstantTicks(ticks), 4, grey
}

// seriesStyle is how one series is drawn.
type seriesStyle struct {
	line       draw.LineStyle
	marker     draw.GlyphStyle
	tint, band color.Color
}

// styleOf returns the style of the ith series. When the palette runs out, its colours are reused with other dashes.
func styleOf(s Series, i int) seriesStyle {
	if s.Colour > 0 {
		i = s.Colour - 1
	}
	hue := palette[i%len(palette)]
	l := seriesStyle{
		line:   draw.LineStyle{Color: hue, Width: 1.5, Dashes: dashes[(i/len(palette)+int(s.Stroke))%len(dashes)]},
		marker: draw.GlyphStyle{Color: hue, Radius: 2.9, Shape: glyphs[i%len(glyphs)]},
		tint:   color.NRGBA{hue.R, hue.G, hue.B, 0x2c},
		band:   color.NRGBA{hue.R, hue.G, hue.B, 0x50},
	}
	if s.Stroke == Benchmark {
		l.line = draw.LineStyle{Color: grey, Width: 0.8, Dashes: []vg.Length{4, 3}}
	}
	return l
}

// area draws the region between a chart's axes.
type area struct {
	Chart
	x, y           scale
	xTicks, yTicks []plot.Tick
}

// Plot implements [plot.Plotter].
func (a area) Plot(c draw.Canvas, _ *plot.Plot) {
	grid := draw.LineStyle{Color: faint, Width: 0.5}
	for _, t := range a.xTicks {
		c.StrokeLine2(grid, c.X(t.Value), c.Min.Y, c.X(t.Value), c.Max.Y)
	}
	for _, t := range a.yTicks {
		c.StrokeLine2(grid, c.Min.X, c.Y(t.Value), c.Max.X, c.Y(t.Value))
	}
	for i, s := range a.Series {
		if a.shade(c, s.Shade, styleOf(s, i).tint); s.Band {
			a.shade(c, s.band(), styleOf(s, i).band)
		}
	}
	a.rules(c)
	for i, s := range a.Series {
		a.line(c, s, styleOf(s, i))
	}
}

// locate returns a point's position on the canvas. An infinite coordinate is clamped to one far outside it.
func (a area) locate(c draw.Canvas, p Point) vg.Point {
	near := func(at float64) float64 { return min(max(at, -1e3), 1e3) }
	return vg.Point{X: c.X(near(a.x.place(p.X))), Y: c.Y(near(a.y.place(p.Y)))}
}

// shade fills polygons as one path, so that no seam shows where they meet.
func (a area) shade(c draw.Canvas, polygons [][]Point, tint color.Color) {
	var path vg.Path
	for _, polygon := range polygons {
		var corners []vg.Point
		for _, p := range polygon {
			if at := a.locate(c, p); !math.IsNaN(float64(at.X + at.Y)) {
				corners = append(corners, at)
			}
		}
		if corners = simplified(c.ClipPolygonXY(corners)); len(corners) > 2 {
			path.Move(corners[0])
			for _, at := range corners[1:] {
				path.Line(at)
			}
			path.Close()
		}
	}
	if len(path) > 0 {
		c.SetColor(tint)
		c.Fill(path)
	}
}

func (a area) line(c draw.Canvas, s Series, l seriesStyle) {
	for i, radius := range s.Radii {
		l.marker.Radius = vg.Length(radius)
		c.DrawGlyph(l.marker, a.locate(c, s.Points[i]))
	}
	if s.Radii != nil {
		return
	}
	var run []vg.Point
	marked := map[[2]int]bool{} // a marker that an earlier one would hide is not drawn
	flush := func() {
		if s.Stroke != None && len(run) > 1 {
			c.StrokeLines(l.line, c.ClipLinesXY(simplified(run))...)
		}
		if s.Markers || s.Stroke == None || len(run) == 1 {
			for _, at := range run {
				if cell := [2]int{int(at.X), int(at.Y)}; !marked[cell] {
					marked[cell] = true
					c.DrawGlyph(l.marker, at)
				}
			}
		}
		run = nil
	}
	for _, p := range s.Points {
		if math.Abs(a.x.place(p.X))+math.Abs(a.y.place(p.Y)) < math.Inf(1) {
			run = append(run, a.locate(c, p))
		} else {
			flush()
		}
	}
	flush()
}

// simplified drops the points that move a line by less than can be seen (Douglas and Peucker 1973).
func simplified(line []vg.Point) []vg.Point {
	const unseen = 0.04
	if len(line) < 3 {
		return line
	}
	from, to := line[0], line[len(line)-1]
	chord, worst, furthest := to.Sub(from), 0, vg.Length(unseen*unseen)
	for i, p := range line {
		off := p.Sub(from)
		if length := chord.Dot(chord); length > 0 {
			off = off.Sub(chord.Scale(min(max(off.Dot(chord)/length, 0), 1)))
		}
		if d := off.Dot(off); d > furthest {
			worst, furthest = i, d
		}
	}
	if worst == 0 {
		return []vg.Point{from, to}
	}
	return slices.Concat(simplified(line[:worst+1]), simplified(line[worst:])[1:])
}

// ruleRow is the height above a chart that is kept for the labels of its vertical rules.
const ruleRow = 12

// rules draws the rules, and each label that has room.
func (a area) rules(c draw.Canvas) {
	line, words := draw.LineStyle{Color: grey, Width: 0.6, Dashes: []vg.Length{1.5, 2}}, textStyle(8.5, grey)
	var taken []vg.Rectangle
	label := func(at vg.Point, s string) {
		box := words.Rectangle(s).Add(at)
		if !slices.ContainsFunc(taken, func(b vg.Rectangle) bool {
			return b.Min.X < box.Max.X+4 && box.Min.X < b.Max.X+4 && b.Min.Y < box.Max.Y && box.Min.Y < b.Max.Y
		}) {
			taken = append(taken, box)
			c.FillText(words, at, s)
		}
	}
	for _, r := range a.XRules {
		if at := a.x.place(r.At); at > -1e-4 && at < 1+1e-4 {
			c.StrokeLine2(line, c.X(at), c.Min.Y, c.X(at), c.Max.Y)
			s := shortened(words, r.Label, 150)
			label(vg.Point{X: min(max(c.X(at)-words.Width(s)/2, c.Min.X), c.Max.X-words.Width(s)), Y: c.Max.Y + ruleRow/2 + 1}, s)
		}
	}
	for _, r := range a.YRules {
		if at := a.y.place(r.At); at >= 0 && at <= 1 {
			c.StrokeLine2(line, c.Min.X, c.Y(at), c.Max.X, c.Y(at))
			label(vg.Point{X: c.Min.X + 8, Y: c.Y(at) + 7}, shortened(words, r.Label, 150))
		}
	}
}

// Panels is a grid of charts in two columns, with one heading and one legend. A chart's own heading is above it.
type Panels struct {
	Heading
	Charts []Chart
}

func (p Panels) rows() int { return (len(p.Charts) + 1) / 2 }

// tallest returns the greatest height of the charts' own headings.
func (p Panels) tallest() (height vg.Length) {
	for _, ch := range p.Charts {
		height = max(height, ch.height())
	}
	return height
}

func (p Panels) size() vg.Point {
	return vg.Point{X: pageWidth, Y: 2*margin + (185+p.tallest())*vg.Length(p.rows()) + p.height() + newLegend(p.Charts...).height()}
}

func (p Panels) draw(c draw.Canvas) error {
	if len(p.Charts) == 0 {
		return ErrEmpty
	}
	c = newLegend(p.Charts...).write(p.write(c))
	tiles := draw.Tiles{Rows: p.rows(), Cols: 2, PadX: 14, PadY: 12}
	for i, ch := range p.Charts {
		if err := ch.drawAxes(ch.write(tiles.At(c, i%2, i/2))); err != nil {
			return err
		}
	}
	return nil
}
