package picture

import (
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	legendRow   = 15
	sampleWidth = 24
	legendInset = 40 // lines the legend up with the data, roughly
)

// legend lists series in columns below the axes, where it cannot hide any data.
type legend struct {
	series  []Series
	styles  []seriesStyle
	columns int
	width   vg.Length // of a column
}

// newLegend lists the named series of some charts. One that several charts share is listed once.
func newLegend(charts ...Chart) (l legend) {
	const room, padding = pageWidth - 2*margin - legendInset, sampleWidth + 22
	words := textStyle(9.5, ink)
	for _, ch := range charts {
		for i, s := range ch.Series {
			s.Name = shortened(words, s.Name, room-padding)
			if s.Name != "" && !slices.ContainsFunc(l.series, func(t Series) bool { return t.Name == s.Name && t.Colour == s.Colour && len(charts) > 1 }) {
				l.series, l.styles = append(l.series, s), append(l.styles, styleOf(s, i))
				l.width = max(l.width, words.Width(s.Name)+padding)
			}
		}
	}
	l.columns = max(1, int(room/max(l.width, padding)))
	return l
}

func (l legend) height() vg.Length {
	if len(l.series) == 0 {
		return 0
	}
	return 8 + legendRow*vg.Length((len(l.series)+l.columns-1)/l.columns)
}

// write draws the legend at the foot of c, and returns the room above it.
func (l legend) write(c draw.Canvas) draw.Canvas {
	for i, s := range l.series {
		x := c.Min.X + legendInset + l.width*vg.Length(i%l.columns)
		y := c.Min.Y + l.height() - legendRow*vg.Length(1+i/l.columns) - 2
		style := l.styles[i]
		if len(s.Shade) > 0 {
			c.SetColor(style.tint)
			c.Fill(vg.Rectangle{Min: vg.Point{X: x, Y: y - 5}, Max: vg.Point{X: x + sampleWidth, Y: y + 5}}.Path())
		}
		if s.Stroke != None && len(s.Points) > 1 {
			c.StrokeLine2(style.line, x, y, x+sampleWidth, y)
		}
		if s.Markers || s.Stroke == None || len(s.Points) == 1 {
			c.DrawGlyphNoClip(style.marker, vg.Point{X: x + sampleWidth/2, Y: y})
		}
		c.FillText(textStyle(9.5, ink), vg.Point{X: x + sampleWidth + 6, Y: y + 1}, s.Name)
	}
	c.Min.Y += l.height()
	return c
}
