package model

import (
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/breaks"
)

// Section is a function of a model along its one variable, at one spot and time.
type Section struct {
	At func(value float64) float64
	// Breaks are its kinks and jumps, ascending. Fixed are those that do not move with the spot.
	Breaks, Fixed []float64
	Features      []boundary.Feature
	// Assigns says that the function gives the variable its next value.
	Assigns bool
}

// Sections yields each function of the model's one variable over a range of it, at a spot on each of
// its smooth pieces and at each time that may give it another shape.
func (m *Model) Sections(within boundary.Interval) iter.Seq[Section] {
	return func(yield func(Section) bool) {
		seen := map[boundary.Func]bool{}
		for i := 0; within.Lo < within.Hi && i < len(m.States); i++ {
			s := &m.States[i]
			for f := range s.funcs {
				if f.Variables() == nil || seen[*f] {
					continue
				}
				seen[*f] = true
				assigns := slices.ContainsFunc(s.Triggers, func(t Trigger) bool { return len(t.Set) > 0 && f == &t.Set[0].Value })
				for _, spots := range m.spotsOnPieces(*f, within) {
					for _, t := range m.timesOf(*f) {
						section, other := m.section(*f, spots.Lo, t, within), m.section(*f, spots.Hi, t, within)
						section.Assigns, section.Fixed = assigns, slices.DeleteFunc(other.Breaks, func(value float64) bool {
							return !slices.ContainsFunc(section.Breaks, func(own float64) bool { return math.Abs(own-value) < oneSided*(within.Hi-within.Lo) })
						})
						if !yield(section) {
							return
						}
					}
				}
			}
		}
	}
}

// timesOf returns expiry and, if a function varies in time, the model's dates and its own.
func (m *Model) timesOf(f boundary.Func) []float64 {
	times := []float64{m.Horizon}
	if !f.VariesInTime() {
		return times
	}
	const most = 16
	for i := 0; i < len(m.Dates); i += 1 + len(m.Dates)/most {
		times = append(times, m.Dates[i])
	}
	own, _ := f.Dates()
	for _, t := range own {
		if t > m.Near && t <= m.Horizon {
			times = append(times, m.Before(t), t)
		}
	}
	return times
}

// spotsOnPieces returns two spots on each smooth piece that a function has at either end of its variable's range.
func (m *Model) spotsOnPieces(f boundary.Func, within boundary.Interval) (spots []boundary.Interval) {
	const offCentre = 0.4871 // so as not to hit a round number
	if !f.VariesInSpace() {
		return []boundary.Interval{{Lo: m.Market.Spot, Hi: m.Market.Spot}}
	}
	ratio := math.Exp(min(m.Moments.Deviation, 1))
	edges := []float64{m.Market.Spot / ratio, m.Market.Spot * ratio}
	for _, value := range [...]float64{within.Lo, within.Hi} {
		more, _ := m.Given(f, []float64{value}).Breaks()
		edges = append(edges, more...)
	}
	slices.Sort(edges)
	edges = slices.Compact(slices.Concat([]float64{edges[0] / ratio}, edges, []float64{edges[len(edges)-1] * ratio}))
	for i, hi := range edges[1:] {
		if spot := edges[i] + offCentre*(hi-edges[i]); spot > 0 {
			spots = append(spots, boundary.Interval{Lo: spot, Hi: (spot + hi) / 2})
		}
	}
	return spots
}

// section finds a function's shape along its variable. Shapes are found over spots, so the range is
// mapped onto those about today's, with a margin.
func (m *Model) section(f boundary.Func, spot, t float64, within boundary.Interval) Section {
	const margin = 0.01
	width, today := within.Hi-within.Lo, m.Market.Spot
	search := breaks.Search{Lo: today * (0.5 - margin), Hi: today * (1.5 + margin), Spot: today, Horizon: m.Horizon}
	origin, scale, variable := within.Lo-width/2, width/today, []float64{0}
	g := search.DeclareAt(f.Section(spot, t, []float64{origin}, []float64{scale}), t)
	s := Section{At: func(value float64) float64 {
		variable[0] = value
		return f.AtGiven(spot, t, variable)
	}}
	places, _ := g.Breaks()
	for _, u := range places {
		if math.Abs(u/today-1) < 0.5+oneSided {
			s.Breaks = append(s.Breaks, rounded(origin+scale*u, 1e-11*width))
		}
	}
	features, _ := g.Features()
	for _, f := range features {
		if f.At > search.Lo && f.At < search.Hi {
			s.Features = append(s.Features, boundary.Feature{At: origin + scale*f.At, Width: scale * f.Width})
		}
	}
	return s
}

// rounded returns the shortest decimal within a distance of x.
func rounded(x, distance float64) float64 {
	if math.Abs(x) < distance {
		return 0
	}
	for digits := range 12 {
		if short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64); math.Abs(short-x) < distance {
			return short
		}
	}
	return x
}
