package picture

import (
	"cmp"
	"math"
	"strings"
	"time"
)

// Datum is one point of a picture, in the units of its axes. A number that it does not have is NaN.
type Datum struct {
	// Panel counts the charts, and Piece the unbroken parts of a series, both from 1.
	Panel, Piece int
	Series       string
	// XName, YName and ZName say what the numbers are.
	XName, YName, ZName string
	X, Y, Z             float64
	// Error is that of Z if there is one, and otherwise of Y.
	Error float64
	// Note is the small print of the chart, or a line of a flow's text.
	Note string
}

// Numbers returns the points behind a picture, including those that lie outside its axes.
func Numbers(p Picture) []Datum { return p.numbers() }

// blank is a datum with no numbers.
func blank(note string) Datum {
	return Datum{Panel: 1, Piece: 1, X: math.NaN(), Y: math.NaN(), Z: math.NaN(), Error: math.NaN(), Note: note}
}

// name returns an axis's label, or for one of dates, what its values are.
func (a Axis) name() string {
	if a.Today.IsZero() {
		return a.Label
	}
	return strings.TrimSuffix(a.Label, "date") + "years from " + a.Today.Format(time.DateOnly)
}

func finite(x float64) bool { return x-x == 0 }

// numbers returns the points of each series, and then each rule, which has only an X or a Y.
func (ch Chart) numbers() (all []Datum) {
	common := blank(ch.Note)
	common.XName, common.YName = ch.X.name(), ch.Y.name()
	pieces := map[string]int{} // series may share a name
	for _, s := range ch.Series {
		d, broken := common, true
		d.Series = cmp.Or(s.Key, s.Name)
		for i, p := range s.Points {
			if !finite(p.X) || !finite(p.Y) {
				broken = true
				continue
			}
			if broken {
				pieces[d.Series]++
			}
			if d.X, d.Y, d.Piece, broken = p.X, p.Y, pieces[d.Series], false; s.Errors != nil {
				d.Error = s.Errors[i]
			}
			all = append(all, d)
		}
	}
	for _, r := range ch.XRules {
		d := common
		d.Series, d.X = r.Label, r.At
		all = append(all, d)
	}
	for _, r := range ch.YRules {
		d := common
		d.Series, d.Y = r.Label, r.At
		all = append(all, d)
	}
	return all
}

func (p Panels) numbers() (all []Datum) {
	for i, ch := range p.Charts {
		for _, d := range ch.numbers() {
			d.Panel, d.Note = i+1, cmp.Or(d.Note, p.Note)
			all = append(all, d)
		}
	}
	return all
}

func (b Bubbles) numbers() (all []Datum) {
	d := blank(b.Note)
	d.XName, d.YName, d.ZName = b.X.name(), b.Y.name(), b.Quantity
	for _, p := range b.Points {
		d.X, d.Y, d.Z, d.Error = p.X, p.Y, p.Value, p.Error
		all = append(all, d)
	}
	return append(all, Chart{Heading: b.Heading, X: b.X, Y: b.Y, XRules: b.XRules}.numbers()...)
}

func (s Surface) numbers() (all []Datum) {
	d := blank(s.Note)
	d.XName, d.YName, d.ZName = s.X.name(), s.Y.name(), s.Z.name()
	for i, row := range s.Heights {
		for j, height := range row {
			d.X, d.Y, d.Z = s.Xs[j], s.Ys[i], height
			all = append(all, d)
		}
	}
	return all
}

// numbers returns each line and each arrow of a box, under the box's name.
func (f Flow) numbers() (all []Datum) {
	for _, box := range f.Boxes {
		add := func(words string) {
			d := blank(words)
			d.Series = box.Name
			all = append(all, d)
		}
		for _, line := range box.Lines {
			add(line)
		}
		for _, a := range box.Arrows {
			if a.To >= 0 && a.To < len(f.Boxes) {
				a.Tip = f.Boxes[a.To].Name
			}
			add(a.Label + " → " + a.Tip)
		}
	}
	return all
}
