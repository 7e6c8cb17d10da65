package figure

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// boundaryRange is how many deviations from the spot a boundary is looked for.
const boundaryRange = 5

func drawBoundary(ctx context.Context, j *job) (picture.Picture, error) {
	most := 1
	if j.Chosen || j.Swept() {
		most = mostLines / 2
	}
	var maps []regionMap
	err := j.eachRow(ctx, most, func(row Row) error {
		m, err := j.mapRegions(ctx, row)
		if err == nil {
			maps = append(maps, m)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	chart := picture.Chart{X: picture.Axis{Label: timeLabel}, Y: picture.Axis{Label: "spot"}}
	if j.ToExpiry {
		chart.X.Label = "years to expiry"
	}
	var shown boundary.Interval
	for i, m := range maps {
		shown, chart.X.Max = hull(shown, m.shown()), max(chart.X.Max, m.Contract.Expiry)
		series := m.series()
		if len(maps) > 1 {
			series = inOneColour(series, j.drawn[i].ID, i+1)
		}
		chart.Series = append(chart.Series, series...)
	}
	if j.Spots != (boundary.Interval{}) {
		shown = j.Spots
	}
	chart.Y.Min, chart.Y.Max = shown.Lo, shown.Hi
	_, chart.YRules = j.rules()
	remark := maps[0].remark()
	if len(maps) > 1 {
		remark = "solid: exercise boundary; dashed: barrier"
	} else {
		chart.XRules = maps[0].crossings()
	}
	chart.Heading = j.heading("Exercise regions and barriers", remark)
	return chart, nil
}

// inOneColour returns a row's lines without their shading, under one name.
func inOneColour(series []picture.Series, name string, colour int) []picture.Series {
	for i := range series {
		series[i].Name, series[i].Colour, series[i].Shade = "", colour, nil
	}
	series[0].Name = name
	return series
}

// regionMap is where a contract is exercised and where its triggers fire.
type regionMap struct {
	solvers.Problem
	// span is the spots that were searched.
	span     boundary.Interval
	exercise []solvers.ExerciseBoundary
	toExpiry bool
}

func (j *job) mapRegions(ctx context.Context, row Row) (regionMap, error) {
	m := regionMap{Problem: row.Problem, span: hull(j.Spots, around(row.Problem, boundaryRange)), toExpiry: j.ToExpiry}
	barriers, _ := levels(m.Problem)
	switch {
	case m.Contract.Expiry == 0:
		return m, refusal("the contract expires now")
	case !m.exercisable() && len(barriers) == 0:
		return m, refusal("the contract has neither early exercise nor a barrier")
	case !m.exercisable():
		return m, nil
	}
	s := j.Settings
	s.Boundaries, s.Span = true, m.span
	r, err := price(ctx, m.Problem, s)
	if err != nil {
		return m, err
	}
	j.review(row, r)
	for _, b := range r.Boundaries {
		found := false
		for i := range b.Curve {
			c := &b.Curve[i]
			c.Regions = slices.DeleteFunc(c.Regions, func(r boundary.Interval) bool { return r.Hi < m.span.Lo || r.Lo > m.span.Hi })
			found = found || len(c.Regions) > 0
		}
		if found {
			m.exercise = append(m.exercise, b)
		}
	}
	return m, nil
}

func (m regionMap) exercisable() bool {
	return slices.ContainsFunc(m.Contract.States(), func(s *products.State) bool { return s.Exercise != nil })
}

func (m regionMap) remark() string {
	if m.exercisable() && len(m.exercise) == 0 {
		return fmt.Sprintf("early exercise pays at no spot from %.4g to %.4g", m.span.Lo, m.span.Hi)
	}
	return ""
}

// at returns the point of a time and spot.
func (m regionMap) at(t, spot float64) picture.Point {
	if m.toExpiry {
		t = m.Contract.Expiry - t
	}
	return picture.Point{X: t, Y: spot}
}

// shown returns the spots that hold all that is worth seeing.
func (m regionMap) shown() boundary.Interval {
	shown := around(m.Problem, 0.3)
	barriers, strikes := levels(m.Problem)
	include := func(x float64) {
		if within(m.span, x) || slices.Contains(barriers, x) && math.Abs(math.Log(x/m.Market.Spot)) < 1 {
			shown = hull(shown, boundary.Interval{Lo: x, Hi: x})
		}
	}
	for _, x := range slices.Concat(barriers, strikes) {
		include(x)
	}
	for _, s := range m.series() {
		for _, p := range s.Points {
			include(p.Y)
		}
	}
	room := (shown.Hi - shown.Lo) / 5
	return boundary.Interval{Lo: max(shown.Lo-room, 0), Hi: shown.Hi + room}
}

// series returns the exercise regions, the barriers and today's spot.
func (m regionMap) series() (all []picture.Series) {
	const mostShaded = 4 // more tints than this turn to mud
	states := m.Contract.States()
	for _, b := range m.exercise {
		s := picture.Series{Name: "exercise region"}
		if len(states) > 1 {
			s.Name = b.State + ": " + s.Name
		}
		m.outline(&s, b.Curve, m.state(b.State).Exercise.Continuous())
		all = append(all, s)
	}
	for _, state := range slices.Backward(states) {
		for _, t := range state.Triggers {
			if hasLevel(t.Barrier) {
				all = append(all, m.barrier(state, t, len(states) > 1))
			}
		}
	}
	for i := range all {
		if len(all) > mostShaded && i >= len(m.exercise) {
			all[i].Shade = nil
		}
		if i >= mostLines {
			all[i].Name, all[i].Shade = "", nil
		}
	}
	return append(all, picture.Series{Name: "spot today", Points: []picture.Point{m.at(0, m.Market.Spot)}, Colour: picture.Black})
}

func (m regionMap) state(name string) *products.State {
	states := m.Contract.States()
	return states[slices.IndexFunc(states, func(s *products.State) bool { return s.Name == name })]
}

// outline adds a free boundary to a series. A stretch of times whose regions
// correspond becomes shaded bands, and a time alone, such as a Bermudan date or the eve
// of a dividend, upright lines.
func (m regionMap) outline(s *picture.Series, curve boundary.Curve, continuous bool) {
	for len(curve) > 0 {
		n := 1
		for continuous && n < len(curve) && len(curve[n].Regions) == len(curve[0].Regions) && curve[n].T > curve[n-1].T {
			n++
		}
		for k, first := range curve[0].Regions {
			if n == 1 {
				s.Points = append(s.Points, m.at(curve[0].T, max(first.Lo, 0)), m.at(curve[0].T, min(first.Hi, 2*m.span.Hi)), gap)
				continue
			}
			var lower, upper []picture.Point
			for _, c := range curve[:n] {
				lower, upper = append(lower, m.at(c.T, c.Regions[k].Lo)), append(upper, m.at(c.T, c.Regions[k].Hi))
			}
			slices.Reverse(upper)
			s.Points = slices.Concat(s.Points, lower, []picture.Point{gap}, upper, []picture.Point{gap})
			s.Shade = append(s.Shade, slices.Concat(lower, upper))
		}
		curve = curve[n:]
	}
}

// barrier returns a trigger's level while it is watched, shaded on the side where it fires.
func (m regionMap) barrier(state *products.State, t products.Trigger, named bool) picture.Series {
	const samples, mostMarked = 200, 100
	b := t.Barrier
	s := picture.Series{Name: condition(b, amount(b.Level)) + " → " + destination(t), Stroke: picture.Dashed}
	if named {
		s.Name = state.Name + ": " + s.Name
	}
	times := b.Schedule(m.Contract.Expiry)
	if len(times) == 0 {
		start, end := b.Window.Bounds(m.Contract.Expiry)
		times = evenly(start, end, samples)
	} else if len(times) <= mostMarked {
		s.Stroke = picture.None
	}
	for _, t := range times {
		s.Points = append(s.Points, m.at(t, b.Level.At(0, t)))
	}
	if beyond := math.Inf(1); s.Stroke != picture.None && b.Kind != boundary.Touch {
		if b.Kind == boundary.Down {
			beyond = -beyond
		}
		s.Shade = [][]picture.Point{append(slices.Clone(s.Points), m.at(times[len(times)-1], beyond), m.at(times[0], beyond))}
	}
	return s
}

// crossings marks the time from which a trigger of the first state delivers an option
// that is exercised at once, if there is just one such time: τ_H of Dai and Kwok (2004).
func (m regionMap) crossings() (rules []picture.Rule) {
	for _, t := range m.Contract.Start.Triggers {
		i := slices.IndexFunc(m.exercise, func(b solvers.ExerciseBoundary) bool { return t.Then != nil && b.State == t.Then.Name })
		if i < 0 || !hasLevel(t.Barrier) || t.Barrier.Discrete() || !t.Then.Exercise.Continuous() {
			continue
		}
		depth := func(c boundary.Contact) float64 { // of the level in the region
			level, deepest := t.Barrier.Level.At(0, c.T), math.Inf(-1)
			for _, r := range c.Regions {
				deepest = max(deepest, min(level-r.Lo, r.Hi-level))
			}
			return deepest
		}
		var times []float64
		for k, curve := 1, m.exercise[i].Curve; k < len(curve); k++ {
			if before, after := depth(curve[k-1]), depth(curve[k]); (before < 0) != (after < 0) {
				times = append(times, curve[k-1].T+(curve[k].T-curve[k-1].T)*before/(before-after))
			}
		}
		if start, end := t.Barrier.Window.Bounds(m.Contract.Expiry); len(times) == 1 && start < times[0] && times[0] < end {
			x := m.at(times[0], 0).X
			rules = append(rules, picture.Rule{Label: fmt.Sprintf("barrier meets boundary at %.2g", x), At: x})
		}
	}
	return rules
}
