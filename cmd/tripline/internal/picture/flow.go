package picture

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Flow is a column of boxes, with arrows that lead down it or out of it.
type Flow struct {
	Heading
	Boxes []Box
	// Exit is the word at the tip of an arrow that leads to no box.
	Exit string
}

// Box is a name over some lines of text.
type Box struct {
	Name   string
	Lines  []string
	Arrows []Arrow
}

// Arrow leads to the later box of index To. Any other To leads out of the flow.
type Arrow struct {
	Label string
	To    int
}

const (
	boxWidth  = 235
	textRow   = 13
	portRow   = 19
	laneWidth = 7
	lanes     = 6
)

// berth is the place of a box and its arrows. Depths are down from the top.
type berth struct {
	top, height vg.Length
	down        []string // the labels of the arrow to the next box
	aside       []Arrow  // the rest, which leave to the right
	lane        int      // from 1, if arrows come in from the right
}

func (f Flow) layout() (berths []berth, depth vg.Length) {
	berths = make([]berth, len(f.Boxes))
	taken := 0
	for i, box := range f.Boxes {
		b := &berths[i]
		for _, a := range box.Arrows {
			switch {
			case a.To <= i || a.To >= len(berths):
				b.aside = append(b.aside, Arrow{a.Label, -1})
			case a.To == i+1:
				b.down = append(b.down, a.Label)
			default:
				if b.aside = append(b.aside, a); berths[a.To].lane == 0 {
					berths[a.To].lane, taken = 1+taken%lanes, taken+1
				}
			}
		}
		ports := len(b.aside) + min(b.lane, 1)
		b.top, b.height = depth, max(27+textRow*vg.Length(len(box.Lines)), 6+portRow*vg.Length(ports))
		if depth += b.height; i+1 < len(berths) {
			depth += 22 + textRow*vg.Length(len(b.down))
		}
	}
	return berths, depth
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
	berths, _ := f.layout()
	at := func(x, depth vg.Length) vg.Point { return vg.Point{X: c.Min.X + x, Y: c.Max.Y - depth} }
	name, words, width := bold(lettering(10.5, ink)), lettering(9.5, ink), c.Size().X
	for i, b := range berths {
		outline := []vg.Point{at(0, b.top), at(boxWidth, b.top), at(boxWidth, b.top+b.height), at(0, b.top+b.height), at(0, b.top)}
		c.FillPolygon(color.NRGBA{0xea, 0xf3, 0xf9, 0xff}, outline)
		c.StrokeLines(draw.LineStyle{Color: hues[0], Width: 1}, outline)
		c.FillText(name, at(9, b.top+12), fit(name, f.Boxes[i].Name, boxWidth-18))
		for k, line := range f.Boxes[i].Lines {
			c.FillText(words, at(9, b.top+27+textRow*vg.Length(k)), fit(words, line, boxWidth-18))
		}
		for k, label := range b.down {
			c.FillText(words, at(38, b.top+b.height+15+textRow*vg.Length(k)), fit(words, label, width-50-lanes*laneWidth))
		}
		if len(b.down) > 0 {
			arrow(c, at(30, b.top+b.height), at(30, berths[i+1].top))
		}
		for k, a := range b.aside {
			depth, end := b.top+portRow*vg.Length(1+k+min(b.lane, 1))-3, width-lanes*laneWidth-words.Width(f.Exit)-8
			c.FillText(words, at(boxWidth+8, depth-8), fit(words, a.Label, end-boxWidth-16))
			if a.To < 0 {
				arrow(c, at(boxWidth, depth), at(end, depth))
				c.FillText(words, at(end+4, depth-1), f.Exit)
				continue
			}
			lane, arrival := width-laneWidth*vg.Length(lanes-berths[a.To].lane), berths[a.To].top+10
			arrow(c, at(boxWidth, depth), at(lane, depth), at(lane, arrival), at(boxWidth, arrival))
		}
	}
	return nil
}

// arrow draws a line whose last stretch is level or upright, with a head.
func arrow(c draw.Canvas, line ...vg.Point) {
	tip := line[len(line)-1]
	back := line[len(line)-2].Sub(tip)
	back = back.Scale(7 / max(back.X, -back.X, back.Y, -back.Y))
	base, wing := tip.Add(back), vg.Point{X: back.Y, Y: -back.X}.Scale(0.4)
	c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.9}, append(slices.Clone(line[:len(line)-1]), base))
	c.FillPolygon(ink, []vg.Point{tip, base.Add(wing), base.Sub(wing)})
}
