package picture

import (
	"image/color"
	"strings"
	"unicode"

	"github.com/tripline-quant/tripline/internal/list"

	xfont "golang.org/x/image/font"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	ink   = color.NRGBA{0x22, 0x22, 0x22, 0xff}
	grey  = color.NRGBA{0x66, 0x66, 0x66, 0xff}
	faint = color.NRGBA{0xe6, 0xe6, 0xe6, 0xff}

	// The palette is Okabe and Ito's for colour-blind readers, without its yellow.
	palette = [...]color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
		{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, ink,
	}
	dashes = [...][]vg.Length{nil, {6, 3}, {1.5, 2.5}, {7, 2.5, 1.5, 2.5}}
	glyphs = [...]draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{},
		shape{{X: -0.8}, {Y: 1.15}, {X: 0.8}, {Y: -1.15}}, shape{{X: -1, Y: 0.7}, {X: 1, Y: 0.7}, {Y: -1}},
		draw.BoxGlyph{}, draw.CircleGlyph{},
	}
)

// shape is a filled marker, given by its corners at a radius of 1.
type shape []vg.Point

// DrawGlyph implements [draw.GlyphDrawer].
func (s shape) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	corners := list.Map(s, func(p vg.Point) vg.Point { return at.Add(p.Scale(style.Radius)) })
	c.FillPolygon(style.Color, corners)
}

// textStyle returns a style of text that is aligned left and centred vertically.
func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{
		Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		YAlign: draw.YCenter, Handler: plot.DefaultTextHandler,
	}
}

func bold(s text.Style) text.Style {
	s.Font.Weight = xfont.WeightBold
	return s
}

// shortened returns s as one printable line, with its middle cut out if it is too wide. The end is kept because that is
// where the names of a sweep's rows differ.
func shortened(style text.Style, s string, width vg.Length) string {
	const longest = 400
	runes := []rune(strings.Map(printable, s))
	if len(runes) <= longest && style.Width(string(runes)) <= width {
		return string(runes)
	}
	for keep := min(len(runes), longest) / 2; keep > 0; keep-- {
		if s = string(runes[:keep]) + "…" + string(runes[len(runes)-keep+1:]); style.Width(s) <= width {
			return s
		}
	}
	return "…"
}

// printable replaces what XML cannot hold or a reader cannot see.
func printable(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case !unicode.IsGraphic(r):
		return unicode.ReplacementChar
	}
	return r
}

// Heading is the text above a picture.
type Heading struct {
	// Title is in bold, and Note, if any, is a line of small print below it.
	Title, Note string
}

func (h Heading) height() (height vg.Length) {
	if h.Title != "" {
		height += 22
	}
	if h.Note != "" {
		height += 20
	}
	return height
}

// write draws the heading at the top of c, and returns the room below it.
func (h Heading) write(c draw.Canvas) draw.Canvas {
	title, note := bold(textStyle(13, ink)), textStyle(9.5, grey)
	c.FillText(title, vg.Point{X: c.Min.X, Y: c.Max.Y - 6}, shortened(title, h.Title, c.Size().X))
	c.Max.Y -= h.height()
	c.FillText(note, vg.Point{X: c.Min.X, Y: c.Max.Y + 18}, shortened(note, h.Note, c.Size().X))
	return c
}

// wrap breaks a text into lines at its spaces. Only a text of very many lines, or a very long word, is cut.
func wrap(style text.Style, s string, width vg.Length) (lines []string) {
	const mostLines = 12
	for word := range strings.FieldsSeq(s) {
		if n := len(lines); n == mostLines || n > 0 && style.Width(lines[n-1]+" "+word) <= width {
			lines[n-1] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for i := range lines {
		lines[i] = shortened(style, lines[i], width)
	}
	return lines
}
