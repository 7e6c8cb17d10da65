package picture

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Cell is one rectangle of a [HeatMap]. Its Value is NaN if it has none.
type Cell struct {
	Value  float64
	Marked bool
}

// HeatMap colours the cells of a rectangle by their values. It is half a page wide.
type HeatMap struct {
	// Chart has the heading and the axes, whose Min and Max are the rectangle. It has no series.
	Chart
	// Z is the scale of the colours, from Min to Max.
	Z Axis
	// Cells[i][j] is the i-th from the bottom and the j-th from the left. They divide each axis evenly.
	Cells [][]Cell
}

func (h HeatMap) size() vg.Point { return vg.Point{X: 330, Y: 250 + h.height()} }

func (h HeatMap) draw(c draw.Canvas) error {
	const barRoom = 68
	x, wide := h.X.fitted([]float64{h.X.Min, h.X.Max}, 0)
	y, tall := h.Y.fitted([]float64{h.Y.Min, h.Y.Max}, 0)
	z, deep := h.Z.fitted([]float64{h.Z.Min, h.Z.Max}, 0)
	if !wide || !tall || !deep || len(h.Cells) == 0 {
		return ErrEmpty
	}
	c = draw.Crop(h.write(c), 0, -barRoom, 0, 0)
	p := plot.New()
	p.BackgroundColor = nil
	styleAxis(&p.X, h.X.Label, x.ticks(5), c.Size().X-60)
	styleAxis(&p.Y, h.Y.Label, y.ticks(7), c.Size().Y-30)
	p.Add(tiles{h, z})
	p.Draw(c)
	return nil
}

// tiles draws the cells of a heat map, and its colour bar to their right.
type tiles struct {
	HeatMap
	z scale
}

// Plot implements [plot.Plotter].
func (t tiles) Plot(c draw.Canvas, _ *plot.Plot) {
	for i, row := range t.Cells {
		for j, cell := range row {
			width, height := 1/float64(len(row)), 1/float64(len(t.Cells))
			box := vg.Rectangle{
				Min: vg.Point{X: c.X(float64(j) * width), Y: c.Y(float64(i) * height)},
				Max: vg.Point{X: c.X(float64(j+1) * width), Y: c.Y(float64(i+1) * height)},
			}
			at := t.z.place(cell.Value)
			fill, mark := color.Color(faint), color.Color(ink)
			if !math.IsNaN(at) {
				fill = viridis(at, 1)
			}
			if at < 0.55 { // the colours below this are dark
				mark = color.White
			}
			fillBox(c, box, fill)
			if cell.Marked {
				c.DrawGlyph(draw.GlyphStyle{Color: mark, Radius: min(box.Size().X/4, 3.5), Shape: draw.CrossGlyph{}}, box.Min.Add(box.Size().Scale(0.5)))
			}
		}
	}
	t.bar(c)
}

func (t tiles) bar(c draw.Canvas) {
	const gap, width, shades = 9, 9, 32
	left, figures, words := c.Max.X+gap, textStyle(9.5, ink), textStyle(10.5, ink)
	for i := range shades {
		box := vg.Rectangle{Min: vg.Point{X: left, Y: c.Y(float64(i) / shades)}, Max: vg.Point{X: left + width, Y: c.Y(float64(i+1) / shades)}}
		fillBox(c, box, viridis((float64(i)+0.5)/shades, 1))
	}
	var widest vg.Length
	for _, tick := range t.z.ticks(5) {
		c.StrokeLine2(draw.LineStyle{Color: grey, Width: 0.5}, left+width, c.Y(tick.Value), left+width+3, c.Y(tick.Value))
		c.FillText(figures, vg.Point{X: left + width + 5, Y: c.Y(tick.Value)}, tick.Label)
		widest = max(widest, figures.Width(tick.Label))
	}
	words.Rotation, words.XAlign = math.Pi/2, draw.XCenter
	c.FillText(words, vg.Point{X: left + width + widest + 14, Y: c.Y(0.5)}, shortened(words, t.Z.Label, c.Size().Y))
}

// fillBox fills a rectangle and a little more, so that no seam shows beside the next.
func fillBox(c draw.Canvas, box vg.Rectangle, fill color.Color) {
	box.Max = box.Max.Add(vg.Point{X: 0.4, Y: 0.4})
	c.SetColor(fill)
	c.Fill(box.Path())
}
