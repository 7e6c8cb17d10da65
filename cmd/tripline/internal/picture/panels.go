package picture

import (
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Panels is a grid of charts in two columns, with one heading and one legend. The charts' own headings are not shown.
type Panels struct {
	Heading
	Charts []Chart
}

func (p Panels) rows() int { return (len(p.Charts) + 1) / 2 }

func (p Panels) size() vg.Point {
	return vg.Point{X: pageWidth, Y: 2*margin + 185*vg.Length(p.rows()) + p.height() + newLegend(p.Charts...).height()}
}

func (p Panels) draw(c draw.Canvas) error {
	if len(p.Charts) == 0 {
		return ErrEmpty
	}
	c = newLegend(p.Charts...).write(p.write(c))
	tiles := draw.Tiles{Rows: p.rows(), Cols: 2, PadX: 14, PadY: 12}
	for i, ch := range p.Charts {
		if err := ch.drawAxes(tiles.At(c, i%2, i/2)); err != nil {
			return err
		}
	}
	return nil
}
