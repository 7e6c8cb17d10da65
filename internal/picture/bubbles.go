package picture

import (
	"fmt"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bubble is a signed value at a place, and its error.
type Bubble struct{ X, Y, Value, Error float64 }

// Bubbles shows values over a plane, as marks whose areas are in proportion to them. Gains and losses differ in colour and in shape.
type Bubbles struct {
	Heading
	X, Y   Axis
	XRules []Rule
	Points []Bubble
	// Quantity says what the values are.
	Quantity string
}

func (b Bubbles) chart() Chart {
	const leastRadius, mostRadius = 0.7, 11
	most := [2]float64{}
	for _, p := range b.Points {
		most = [...]float64{max(most[0], p.Value), min(most[1], p.Value)}
	}
	ch := Chart{Heading: b.Heading, X: b.X, Y: b.Y, XRules: b.XRules}
	for i, words := range [...]string{"positive, up to %.3g", "negative, down to %.3g"} {
		s := Series{Name: fmt.Sprintf(words, most[i]), Stroke: None}
		for _, p := range b.Points {
			if (p.Value < 0) == (i == 1) {
				share := math.Abs(p.Value) / max(most[0], -most[1], math.SmallestNonzeroFloat64)
				s.Points, s.Radii = append(s.Points, Point{p.X, p.Y}), append(s.Radii, max(mostRadius*math.Sqrt(share), leastRadius))
			}
		}
		ch.Series = append(ch.Series, s)
	}
	return ch
}

func (b Bubbles) size() vg.Point { return b.chart().size().Add(vg.Point{Y: 90}) }

func (b Bubbles) draw(c draw.Canvas) error { return b.chart().draw(c) }
