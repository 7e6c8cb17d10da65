package figure

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// boundaryRange is how far from the spot a boundary is searched for, in standard deviations.
const boundaryRange = 5

func drawBoundary(ctx context.Context, j *job) (picture.Picture, error) {
	if slices.ContainsFunc(j.Rows, func(row Row) bool { return severalAssets(row.Problem) }) {
		return firstRow(drawPlanes)(ctx, j)
	}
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
	chart := picture.Chart{X: timeAxis(j.drawn[0]), Y: picture.Axis{Label: "spot"}}
	if j.ToExpiry {
		chart.X = picture.Axis{Label: "years to expiry"}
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
	remark := "solid: exercise boundary; dashed: barrier"
	if len(maps) == 1 {
		remark, chart.XRules = maps[0].remark(), maps[0].crossings()
	}
	chart.Heading = j.heading("Exercise regions and barriers", remark)
	return chart, nil
}

// inOneColour returns a row's lines without their shading, under one name.
func inOneColour(series []picture.Series, name string, colour int) []picture.Series {
	for i := range series {
		series[i].Key = name + ": " + cmp.Or(series[i].Key, series[i].Name)
		series[i].Name, series[i].Colour, series[i].Shade = "", colour, nil
	}
	series[0].Name = name
	return series
}

// at returns the chart's point for a time and a spot.
func (m regionMap) at(t, spot float64) picture.Point {
	if m.toExpiry {
		t = m.Contract.Expiry - t
	}
	return picture.Point{X: t, Y: spot}
}

// shown returns a range of spots that covers the barriers, the strikes and the boundaries.
func (m regionMap) shown() boundary.Interval {
	shown := around(m.Problem, 0.3)
	barriers, strikes := levels(m.Problem)
	spots := slices.Concat(barriers, strikes)
	for _, s := range m.series() {
		for _, p := range s.Points {
			spots = append(spots, p.Y)
		}
	}
	for _, x := range spots {
		if within(m.span, x) || slices.Contains(barriers, x) && math.Abs(math.Log(x/m.Market.Spot)) < 1 {
			shown = hull(shown, boundary.Interval{Lo: x, Hi: x})
		}
	}
	room := (shown.Hi - shown.Lo) / 5
	return boundary.Interval{Lo: max(shown.Lo-room, 0), Hi: shown.Hi + room}
}

// series returns the regions, the barriers and today's spot.
func (m regionMap) series() (all []picture.Series) {
	const mostShaded = 4 // more overlapping tints than this cannot be told apart
	states := m.Contract.States()
	// States that follow one another in time share a series for each kind of region.
	type group struct {
		kind   string
		states []string
		end    float64
	}
	var groups []group
	for _, r := range m.regions {
		kind, continuous := m.describe(r)
		life := m.lives[r.State]
		i := slices.IndexFunc(groups, func(g group) bool { return g.kind == kind && g.end <= life.Lo })
		if i < 0 {
			i, groups, all = len(groups), append(groups, group{kind: kind}), append(all, picture.Series{Name: kind})
		}
		g := &groups[i]
		if g.states, g.end = append(g.states, r.State), life.Hi; len(g.states) > 1 {
			all[i].Name = g.states[0] + " to " + r.State + ": " + kind
		} else if len(states) > 1 {
			all[i].Name = r.State + ": " + kind
		}
		m.outline(&all[i], r.Curve, continuous)
	}
	for _, state := range slices.Backward(states) {
		for k, t := range state.Triggers {
			if !t.Barrier.HasLevel() {
				continue
			}
			if s := m.barrier(state, triggerOf(m.Row, state, k), len(states) > 1); len(s.Points) > 0 {
				all = append(all, s)
			}
		}
	}
	for i := range all {
		if len(all) > mostShaded && i >= len(groups) {
			all[i].Shade = nil
		}
		if i >= mostLines {
			all[i].Key, all[i].Name, all[i].Shade = all[i].Name, "", nil
		}
	}
	return append(all, picture.Series{Name: "spot today", Points: []picture.Point{m.at(0, m.Market.Spot)}, Colour: picture.Black})
}

// describe names a kind of region, and reports whether its times are dense enough to be shaded.
func (m regionMap) describe(r solvers.Region) (kind string, continuous bool) {
	const dense = 40 // dates
	state := stateNamed(m.Contract, r.State)
	switch {
	case isExercise(r):
		return "exercise region", state.Exercise.Continuous()
	case r.Trigger == 0:
		return "issuer's call region", state.Cap.Continuous()
	}
	t := triggerOf(m.Row, state, r.Trigger-1)
	return t.asChoice(), !t.Barrier.Discrete() || len(r.Curve) > dense
}

// outline adds a free boundary to a series. Consecutive times with the same number of regions are joined into shaded
// areas. An isolated time, such as a Bermudan date or the day before a dividend, is drawn as vertical lines.
func (m regionMap) outline(s *picture.Series, curve boundary.Curve, continuous bool) {
	for len(curve) > 0 {
		n := 1
		for continuous && n < len(curve) && len(curve[n].Regions) == len(curve[0].Regions) && curve[n].T > curve[n-1].T {
			n++
		}
		for k, first := range curve[0].Regions {
			if n == 1 {
				s.Points = append(s.Points, m.at(curve[0].T, max(first.Lo, 0)), m.at(curve[0].T, min(first.Hi, 2*m.span.Hi)), penUp)
				continue
			}
			lower := list.Map(curve[:n], func(c boundary.Contact) picture.Point { return m.at(c.T, c.Regions[k].Lo) })
			upper := list.Map(curve[:n], func(c boundary.Contact) picture.Point { return m.at(c.T, c.Regions[k].Hi) })
			slices.Reverse(upper)
			s.Points = slices.Concat(s.Points, lower, []picture.Point{penUp}, upper, []picture.Point{penUp})
			s.Shade = append(s.Shade, slices.Concat(lower, upper))
		}
		curve = curve[n:]
	}
}

// barrier returns a trigger's level over the times when it is monitored, shaded on the side where it fires.
func (m regionMap) barrier(state *products.State, t trigger, named bool) picture.Series {
	const samples, mostMarked = 200, 100
	b := t.Barrier
	s := picture.Series{Name: t.named(t.condition(len(b.Dates) == 0 || m.Today.IsZero())) + " → " + t.destination(), Stroke: picture.Dashed}
	if named {
		s.Name = state.Name + ": " + s.Name
	}
	life := m.lives[state.Name]
	times := slices.DeleteFunc(slices.Clone(b.Schedule(m.Contract.Expiry)), func(t float64) bool { return t < life.Lo || t > life.Hi })
	if start, end := b.Window.Bounds(m.Contract.Expiry); !b.Discrete() && max(start, life.Lo) < min(end, life.Hi) {
		times = linspace(max(start, life.Lo), min(end, life.Hi), samples)
	} else if len(times) <= mostMarked {
		s.Stroke = picture.None
	}
	s.Points = list.Map(times, func(t float64) picture.Point { return m.at(t, levelAt(m.Contract, b.Level, t)) })
	if beyond := math.Inf(1); s.Stroke != picture.None && b.Kind != boundary.Touch && t.By == products.Automatic {
		if b.Kind == boundary.Down {
			beyond = -beyond
		}
		s.Shade = [][]picture.Point{append(slices.Clone(s.Points), m.at(times[len(times)-1], beyond), m.at(times[0], beyond))}
	}
	return s
}

// crossings marks the time at which a knock-in barrier of the first state crosses the exercise boundary of the option
// that it delivers, if it crosses just once. That is τ_H of Dai and Kwok (2004).
func (m regionMap) crossings() (rules []picture.Rule) {
	for _, t := range m.Contract.Start.Triggers {
		i := slices.IndexFunc(m.regions, func(r solvers.Region) bool { return t.Then != nil && r.State == t.Then.Name && isExercise(r) })
		if i < 0 || !t.Barrier.HasLevel() || t.Barrier.Level.Variables() != nil || t.Barrier.Discrete() || !t.Then.Exercise.Continuous() {
			continue
		}
		depth := func(c boundary.Contact) float64 { // how far the level is inside the exercise region
			level, deepest := t.Barrier.Level.At(0, c.T), math.Inf(-1)
			for _, r := range c.Regions {
				deepest = max(deepest, min(level-r.Lo, r.Hi-level))
			}
			return deepest
		}
		var times []float64
		for k, curve := 1, m.regions[i].Curve; k < len(curve); k++ {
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
