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
	Name   string
	Points []Point
	// Markers marks each point. A point with a gap on both sides is always marked.
	Markers bool
	// Colour chooses from the palette, from 1; 0 means the series' place in its chart.
	Colour int
	Stroke Stroke
	// Shade is polygons to fill in a tint of the colour. Their corners may be
	// infinite, and do not widen the axes.
	Shade [][]Point
}

// Black is the last Colour of the palette.
const Black = len(hues)

// Stroke is a kind of line.
type Stroke uint8

// The strokes.
const (
	Solid Stroke = iota
	Dashed
	Dotted
	Guide // thin and grey, for a line to judge others by
	None  // the points are marked but not joined
)

// Rule is a labelled line across a chart, at a value of one axis.
type Rule struct {
	Label string
	At    float64
}

// Chart is series on a pair of axes, with a legend below.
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

func (ch Chart) draw(c draw.Canvas) error {
	return ch.drawAxes(newLegend(ch).write(ch.write(c)))
}

// tickRoom is the least room for the figures of a Y axis, so that charts line up.
const tickRoom = 26

func (ch Chart) drawAxes(c draw.Canvas) error {
	var xs, ys []float64
	for _, s := range ch.Series {
		for _, p := range s.Points {
			if math.Abs(scale{log: ch.X.Log}.straight(p.X))+math.Abs(scale{log: ch.Y.Log}.straight(p.Y)) < largest {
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
		indent = max(0, min(indent, tickRoom-lettering(9.5, ink).Width(t.Label)))
	}
	c.Min.X += indent
	p := plot.New()
	p.BackgroundColor = nil
	dress(&p.X, ch.X.Label, a.xTicks, c.Size().X-60)
	dress(&p.Y, ch.Y.Label, a.yTicks, c.Size().Y-30)
	p.Add(a)
	p.Draw(c)
	return nil
}

func dress(a *plot.Axis, label string, ticks []plot.Tick, room vg.Length) {
	words := lettering(10.5, ink)
	a.Min, a.Max, a.Padding, a.Color = 0, 1, 0, grey
	a.Label.Text, a.Label.Padding, a.Label.TextStyle.Font, a.Label.TextStyle.Color = fit(words, label, room), 5, words.Font, ink
	a.Tick.Label.Font, a.Tick.Label.Color = lettering(9.5, ink).Font, ink
	a.Tick.Marker, a.Tick.Length, a.Tick.Color = plot.ConstantTicks(ticks), 4, grey
}

// look is how one series is drawn.
type look struct {
	line   draw.LineStyle
	marker draw.GlyphStyle
	tint   color.Color
}

// lookOf returns the look of the ith series. Once the colours run out they come
// round again with other dashes.
func lookOf(s Series, i int) look {
	if s.Colour > 0 {
		i = s.Colour - 1
	}
	hue := hues[i%len(hues)]
	l := look{
		line:   draw.LineStyle{Color: hue, Width: 1.5, Dashes: dashes[(i/len(hues)+int(s.Stroke))%len(dashes)]},
		marker: draw.GlyphStyle{Color: hue, Radius: 2.9, Shape: glyphs[i%len(glyphs)]},
		tint:   color.NRGBA{hue.R, hue.G, hue.B, 0x2c},
	}
	if s.Stroke == Guide {
		l.line = draw.LineStyle{Color: grey, Width: 0.8, Dashes: []vg.Length{4, 3}}
	}
	return l
}

// area draws what lies between a chart's axes.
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
		a.shade(c, s.Shade, lookOf(s, i).tint)
	}
	a.rules(c)
	for i, s := range a.Series {
		a.line(c, s, lookOf(s, i))
	}
}

// locate returns a point's place on the canvas, or else somewhere well off it.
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
		if corners = thinned(c.ClipPolygonXY(corners)); len(corners) > 2 {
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

func (a area) line(c draw.Canvas, s Series, l look) {
	var run []vg.Point
	marked := map[[2]int]bool{} // spares a crowded picture the marks that others hide
	flush := func() {
		if s.Stroke != None && len(run) > 1 {
			c.StrokeLines(l.line, c.ClipLinesXY(thinned(run))...)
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

// thinned drops the points of a line that no eye would miss (Douglas and Peucker 1973).
func thinned(line []vg.Point) []vg.Point {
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
	return slices.Concat(thinned(line[:worst+1]), thinned(line[worst:])[1:])
}

// ruleRow is the room above a chart for the labels of its upright rules.
const ruleRow = 12

// rules draws the rules, and each label that has room.
func (a area) rules(c draw.Canvas) {
	line, words := draw.LineStyle{Color: grey, Width: 0.6, Dashes: []vg.Length{1.5, 2}}, lettering(8.5, grey)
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
			s := fit(words, r.Label, 150)
			label(vg.Point{X: min(max(c.X(at)-words.Width(s)/2, c.Min.X), c.Max.X-words.Width(s)), Y: c.Max.Y + ruleRow/2 + 1}, s)
		}
	}
	for _, r := range a.YRules {
		if at := a.y.place(r.At); at >= 0 && at <= 1 {
			c.StrokeLine2(line, c.Min.X, c.Y(at), c.Max.X, c.Y(at))
			label(vg.Point{X: c.Min.X + 8, Y: c.Y(at) + 7}, fit(words, r.Label, 150))
		}
	}
}
