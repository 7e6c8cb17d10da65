package searchreport

import (
	"html/template"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/validate"
)

// share returns how far through a range a value is, as the samples are spread.
func share(r validate.Range, x float64) float64 {
	switch {
	case r.Lo == r.Hi:
		return 0
	case r.Log:
		return math.Log(x/r.Lo) / math.Log(r.Hi/r.Lo)
	}
	return (x - r.Lo) / (r.Hi - r.Lo)
}

// leastSize is the size, in units of its own error, below which a reference gives no meaningful relative gap.
// The statistics use the same.
const leastSize = 1000

func resolved(t *validate.Trial) bool {
	return math.Abs(t.Reference.Price) > leastSize*t.Reference.Error
}

func relativeGap(t *validate.Trial) float64 {
	return t.Gap / max(math.Abs(t.Reference.Price), leastSize*t.Reference.Error, math.SmallestNonzeroFloat64)
}

// gapMap draws the gaps of one measure, all on one scale.
type gapMap struct {
	validate.Findings
	ranges map[string]validate.Range
	// sizes has that of each trial's gap, or NaN if it has none.
	sizes []float64
	scale picture.Axis
}

func newGapMap(s validate.Search, found validate.Findings) gapMap {
	const mostDecades = 6
	g := gapMap{Findings: found, ranges: s.Ranges, scale: picture.Axis{Label: "size of the gap", Log: true}}
	if s.RelativeAccuracy > 0 {
		g.scale.Label = "gap as a share of the reference"
	}
	least, most := math.Inf(1), 0.0
	for i := range found.Trials {
		t := &found.Trials[i]
		size := math.Abs(t.Gap)
		if !t.Verdict.Judged() {
			size = math.NaN()
		} else if s.RelativeAccuracy > 0 {
			size = math.Abs(relativeGap(t))
		}
		if g.sizes = append(g.sizes, size); size > 0 {
			least, most = min(least, size), max(most, size)
		}
	}
	top := math.Ceil(math.Log10(min(max(most, 1e-16), 1e100)))
	g.scale.Max, g.scale.Min = math.Pow(10, top), math.Pow(10, min(max(math.Floor(math.Log10(least)), top-mostDecades), top-1))
	return g
}

func (g gapMap) axis(name string) picture.Axis {
	r := g.ranges[name]
	return picture.Axis{Label: name, Log: r.Log, Min: r.Lo, Max: r.Hi}
}

// over returns the map over two parameters. A cell has the largest gap of its trials, whatever their other parameters.
func (g gapMap) over(across, up string) picture.Picture {
	const perCell, fewest, most = 4, 3, 16 // uniform trials; cells to a side
	uniform := list.Count(g.Trials, func(t validate.Trial) bool { return t.Uniform })
	n := min(max(int(math.Sqrt(float64(uniform)/perCell)), fewest), most)
	h := picture.HeatMap{Chart: picture.Chart{X: g.axis(across), Y: g.axis(up)}, Z: g.scale}
	for range n {
		h.Cells = append(h.Cells, slices.Repeat([]picture.Cell{{Value: math.NaN()}}, n))
	}
	for i, size := range g.sizes {
		place := func(name string) int {
			return min(max(int(float64(n)*share(g.ranges[name], g.Trials[i].Params[name])), 0), n-1)
		}
		cell := &h.Cells[place(up)][place(across)]
		if cell.Marked = cell.Marked || i < g.Faults; size > cell.Value || math.IsNaN(cell.Value) {
			cell.Value = size
		}
	}
	return h
}

// along returns the chart of the gaps against one parameter. A failure, which has no gap, is drawn at the top.
func (g gapMap) along(name string) picture.Picture {
	series := []picture.Series{{Name: "no fault", Colour: 1}, {Name: "conflict", Colour: 2}, {Name: "failure", Colour: picture.Black}}
	for i, size := range g.sizes {
		t, s := &g.Trials[i], &series[0]
		if t.Verdict == validate.Failed {
			s, size = &series[2], g.scale.Max
		} else if i < g.Faults {
			s = &series[1]
		}
		s.Stroke = picture.None
		s.Add(t.Params[name], max(size, g.scale.Min))
	}
	return picture.Chart{X: g.axis(name), Y: g.scale, Series: slices.DeleteFunc(series, func(s picture.Series) bool { return s.Points == nil })}
}

// pictures returns a map for each pair of the parameters that vary, or a chart if only one does.
func (r Report) pictures(found validate.Findings, varied []string) (drawn []template.HTML, caption string, _ error) {
	if len(varied) == 0 || found.Faults == 0 && !found.Trials[0].Verdict.Judged() {
		return nil, "", nil
	}
	g := newGapMap(r.Search, found)
	var all []picture.Picture
	for i, across := range varied {
		for _, up := range varied[i+1:] {
			all = append(all, g.over(across, up))
		}
	}
	caption = "Each cell has the largest gap of any trial in it, whatever the other parameters. A cross marks a cell with a fault, and a grey cell has no gap."
	if all == nil {
		all, caption = append(all, g.along(varied[0])), "Each mark is one trial. A gap below the axis is drawn on it."
	}
	for _, p := range all {
		svg, err := picture.SVG(p)
		if err != nil {
			return nil, "", err
		}
		drawn = append(drawn, template.HTML(svg)) // the picture has escaped its own text
	}
	return drawn, caption, nil
}
