package picture

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Flow is a flow chart: a column of boxes, with arrows that lead to other boxes or out of the chart.
type Flow struct {
	Heading
	Boxes []Box
}

// Box is a name over some lines of text.
type Box struct {
	Name   string
	Lines  []string
	Arrows []Arrow
}

// Arrow leads to the box of index To, or out of the flow if there is none.
type Arrow struct {
	Label string
	To    int
	// Tip is the word at the tip of an arrow that leads to no box.
	Tip string
}

const (
	boxWidth  = 215
	textRow   = 13
	portRow   = 19
	laneWidth = 7
	lanes     = 6
	flowWidth = pageWidth - 2*margin
	tipRoom   = 34
	// portEnd is where an arrow that leads out ends.
	portEnd = flowWidth - lanes*laneWidth - tipRoom
)

// boxPlace is the layout of a box and its arrows. Depths are measured down from the top of the chart.
type boxPlace struct {
	top, height vg.Length
	lines, down []string // the text in the box, and beside the arrow to the next box
	aside       []port   // the other arrows, which leave to the right
	lane        int      // the vertical track of the arrows that enter from the right, from 1; 0 if there are none
}

// port is an arrow that leaves the right side of a box, at a depth below the box's top. Its label's lines are written
// above it.
type port struct {
	Arrow
	lines []string
	depth vg.Length
}

func (f Flow) layout() (places []boxPlace, depth vg.Length) {
	places = make([]boxPlace, len(f.Boxes))
	taken, words := 0, textStyle(9.5, ink)
	for i, box := range f.Boxes {
		b := &places[i]
		for _, line := range box.Lines {
			b.lines = append(b.lines, wrap(words, line, boxWidth-18)...)
		}
		for _, a := range box.Arrows {
			if a.To >= len(places) {
				a.To = -1
			}
			if a.To == i+1 {
				b.down = append(b.down, wrap(words, a.Label, flowWidth-50-lanes*laneWidth)...)
				continue
			}
			if b.aside = append(b.aside, port{Arrow: a, lines: wrap(words, a.Label, portEnd-boxWidth-16)}); a.To >= 0 && places[a.To].lane == 0 {
				places[a.To].lane, taken = 1+taken%lanes, taken+1
			}
		}
	}
	for i := range places {
		b := &places[i]
		used := portRow*vg.Length(min(b.lane, 1)) - 3
		for k := range b.aside {
			used += portRow + textRow*vg.Length(max(len(b.aside[k].lines)-1, 0))
			b.aside[k].depth = used
		}
		b.top, b.height = depth, max(27+textRow*vg.Length(len(b.lines)), used+9)
		if depth += b.height; i+1 < len(places) {
			depth += 22 + textRow*vg.Length(len(b.down))
		}
	}
	return places, depth
}

func (f Flow) size() vg.Point {
	_, depth := f.layout()
	return vg.Point{X: pageWidth, Y: 2*margin + f.height() + depth}
}

func (f Flow) draw(c draw.Canvas) error {
	if len(f.Boxes) == 0 {
		return ErrEmpty
	}
	c = f.write(c)
	places, _ := f.layout()
	at := func(x, depth vg.Length) vg.Point { return vg.Point{X: c.Min.X + x, Y: c.Max.Y - depth} }
	name, words, width := bold(textStyle(10.5, ink)), textStyle(9.5, ink), c.Size().X
	for i, b := range places {
		outline := []vg.Point{at(0, b.top), at(boxWidth, b.top), at(boxWidth, b.top+b.height), at(0, b.top+b.height), at(0, b.top)}
		c.FillPolygon(color.NRGBA{0xea, 0xf3, 0xf9, 0xff}, outline)
		c.StrokeLines(draw.LineStyle{Color: palette[0], Width: 1}, outline)
		c.FillText(name, at(9, b.top+12), shortened(name, f.Boxes[i].Name, boxWidth-18))
		write := func(x, depth vg.Length, lines []string) {
			for k, line := range lines {
				c.FillText(words, at(x, depth+textRow*vg.Length(k)), line)
			}
		}
		write(9, b.top+27, b.lines)
		if write(38, b.top+b.height+15, b.down); len(b.down) > 0 {
			arrow(c, at(30, b.top+b.height), at(30, places[i+1].top))
		}
		for _, a := range b.aside {
			depth := b.top + a.depth
			if write(boxWidth+8, depth-8-textRow*vg.Length(len(a.lines)-1), a.lines); a.To < 0 {
				arrow(c, at(boxWidth, depth), at(portEnd, depth))
				c.FillText(words, at(portEnd+4, depth-1), a.Tip)
				continue
			}
			lane, arrival := width-laneWidth*vg.Length(lanes-places[a.To].lane), places[a.To].top+10
			arrow(c, at(boxWidth, depth), at(lane, depth), at(lane, arrival), at(boxWidth, arrival))
		}
	}
	return nil
}

// arrow draws a line with an arrowhead. The last segment must be horizontal or vertical.
func arrow(c draw.Canvas, line ...vg.Point) {
	tip := line[len(line)-1]
	back := line[len(line)-2].Sub(tip)
	back = back.Scale(7 / max(back.X, -back.X, back.Y, -back.Y))
	base, wing := tip.Add(back), vg.Point{X: back.Y, Y: -back.X}.Scale(0.4)
	c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.9}, append(slices.Clone(line[:len(line)-1]), base))
	c.FillPolygon(ink, []vg.Point{tip, base.Add(wing), base.Sub(wing)})
}
