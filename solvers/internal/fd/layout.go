package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/pde"
)

// features gathers the places that a mesh must have on nodes or resolve.
type features struct {
	domain    boundary.Interval
	spots     boundary.Interval // at which the value is wanted
	deviation float64
	width     float64 // of an ordinary focus, in log spot
	points    []float64
	foci      []grid.Focus
}

const (
	mostPoints  = 64   // put on nodes; the solver smooths any others
	finestShare = 1e-5 // of an ordinary focus's width: the least gap or layer that is resolved
	briefest    = 1e-8 // the least share of the life that a barrier's focus is sized for
)

// layout places the nodes: levels and breaks exactly on them, and the mesh finest
// about those that the spot is likely to meet. If the mesh moves, all places are as
// they are at expiry.
func (pl *plan) layout(v search, dates []float64) grid.Layout {
	m, s := &pl.model.Market, pl.moments
	travel := max(s.Fall, s.Rise, -math.Log1p(-min(s.Dividends/m.Spot, 0.5)))
	spot := pl.frame.AtHorizon(m.Spot, 0)
	spots := boundary.Interval{Lo: pl.frame.AtHorizon(pl.spots.Lo, 0), Hi: pl.frame.AtHorizon(pl.spots.Hi, 0)}
	fs := &features{domain: pl.atHorizon(pl.domain.Interval), spots: spots, deviation: max(s.Deviation, travel/2)}
	fs.width = focusWidth * fs.deviation
	fs.points, fs.foci = make([]float64, 0, 4), make([]grid.Focus, 0, 4)

	// Levels come first, as a point too near an earlier one is left off its node.
	for l := range pl.links {
		pl.addBarrier(fs, &l.Barrier)
	}
	for l := range pl.links {
		pl.addDrops(fs, &l.Barrier)
	}
	for l := range pl.links {
		pl.addTerms(fs, l)
	}
	for _, c := range pl.problem.Corners {
		if c.Place.VariesInTime() {
			fs.add(c.Place.At(0, c.Window.End), fs.width)
		}
	}
	lastDrop := 0.0 // on the day of expiry
	for _, drop := range pl.model.Market.Dividends {
		if pl.model.Same(drop.Time, pl.model.Horizon) {
			lastDrop += drop.Amount
		}
	}
	for i := range pl.shapes {
		f := &pl.shapes[i]
		fs.addBreaks(f.Final, 0)
		if lastDrop > 0 {
			fs.addBreaks(f.Final, lastDrop)
		}
		fs.addBreaks(f.Source, 0)
		for _, o := range [...]*boundary.Obstacle{f.Floor, f.Ceiling} {
			if o != nil {
				fs.addBreaks(o.Value, 0)
				pl.addDropsOnto(fs, o)
			}
		}
		for j := range f.Links {
			for _, x := range v.lastChances(f, &f.Links[j]) {
				fs.add(x, fs.width*math.Sqrt(min(4*f.Links[j].Barrier.Parisian/pl.model.Horizon, 1)))
			}
		}
	}
	for _, c := range pl.problem.Corners {
		if x, still := c.Place.AsConstant(); still {
			fs.add(x, fs.width)
		}
	}
	for _, x := range pl.equation.VolBreaks {
		fs.add(x, 2*fs.width)
	}
	fs.addNarrow(pl.model.Vol, 0)
	if len(dates) > 0 && dates[0] < pl.model.Horizon/16 {
		// What happens on an early date has little time to be smoothed.
		fs.focus(spot, 2*fs.width*math.Sqrt(dates[0]/pl.model.Horizon))
	}
	if drift := max(s.Fall, s.Rise); drift > 2*s.Deviation {
		// Against a strong drift, a barrier or an exercise region has influence only within
		// a thin layer, which matters if the spot is in it.
		layer := max(s.Deviation*s.Deviation/drift, finestShare*fs.width)
		if slices.ContainsFunc(fs.points, func(x float64) bool { return math.Abs(math.Log(x/spot)) < 10*layer }) {
			fs.focus(spot, 2*layer)
		}
	}
	if pl.fitted() {
		fs.addStart(spot)
	}
	if pl.degree != nil { // to which each assignment brings the spot back
		fs.add(pl.model.Variables[0].Value, fs.width/math.Sqrt(float64(len(dates)+1)))
	}
	if spots.Lo < spots.Hi {
		fs.focus(math.Sqrt(spots.Lo*spots.Hi), max(fs.width, math.Log(spots.Hi/spots.Lo)/3))
	}
	if fs.focus(spot, fs.width); pl.sharp {
		fs.focus(spot, fs.width/32)
	}
	return grid.Layout{
		Lo: fs.domain.Lo, Hi: fs.domain.Hi, Points: fs.points, Foci: fs.foci,
		Log: true, Density: pl.density(len(dates)),
	}
}

func (pl *plan) density(dates int) float64 {
	density := baseDensity * pl.fineness
	if !pl.needsAxis() {
		return density
	}
	// The kinks that move with the variable may be anywhere, so the whole mesh is finer in place of a focus.
	const most = 3
	finer := math.Sqrt(pl.model.Horizon / pl.sinceReset())
	if pl.breaksOnDates() {
		finer = max(finer, 0.75*math.Pow(float64(dates+1), 0.25))
	}
	return density * min(finer, most)
}

// sinceReset returns the time from the last date on which the variable is set afresh to expiry, or the whole life if there is
// none. A forward start is read at its strike, where its kink has had only that long to be smoothed.
func (pl *plan) sinceReset() float64 {
	m, shortest := pl.model, pl.model.Horizon
	for _, t := range m.Triggers {
		for _, date := range t.Barrier.Schedule(m.Horizon) {
			if len(t.Set) > 0 && t.Set[0].Value.Variables() == nil && date < m.Before(m.Horizon) {
				shortest = min(shortest, m.Horizon-date)
			}
		}
	}
	return shortest
}

// breaksOnDates reports whether a link or a right may leave a kink or a jump on a date before expiry.
func (pl *plan) breaksOnDates() bool {
	broken := func(f *boundary.Func) bool {
		if f == nil {
			return false
		}
		places, _ := f.Breaks()
		return len(places) > 0
	}
	for l := range pl.links {
		if l.Barrier.Discrete() && (l.Barrier.HasLevel() || l.If != nil || l.Choice != pde.Forced || broken(&l.Value) || broken(l.Set)) {
			return true
		}
	}
	return pl.model.Needs&model.BermudanExercise != 0
}

// links yields those of every shape.
func (pl *plan) links(yield func(*pde.Link) bool) {
	for i := range pl.shapes {
		for j := range pl.shapes[i].Links {
			if !yield(&pl.shapes[i].Links[j]) {
				return
			}
		}
	}
}

// addTerms adds the kinks and jumps of what a link asks and gives.
func (pl *plan) addTerms(fs *features, l *pde.Link) {
	for _, f := range [...]*boundary.Func{l.If, &l.Value, l.Set, &l.Barrier.Intensity} {
		if f == nil || !f.VariesInSpace() {
			continue
		}
		width, _, _ := pl.reach(fs, &l.Barrier)
		places, _ := f.Breaks()
		for _, x := range places {
			if f == l.If {
				fs.add(x, width)
			} else {
				fs.add(x, math.Sqrt(width*fs.width))
			}
		}
		fs.addNarrow(*f, 0)
	}
}

// reach returns the width of a focus for a barrier, and when it is first and last watched. The solution about
// a level varies over the distance that the spot diffuses in the shortest time that the barrier has.
func (pl *plan) reach(fs *features, b *boundary.Barrier) (width, start, end float64) {
	start, end = b.Window.Bounds(pl.model.Horizon)
	brief := end - start
	switch {
	case timeline.Stay(b) > 0:
		brief = min(brief, 4*timeline.Stay(b))
	case b.Discrete():
		dates := b.Schedule(pl.model.Horizon)
		start, end = dates[0], dates[len(dates)-1]
		periods := 4.0
		if pl.even { // even steps damp less of what the finest cells hold
			periods = 12 * pl.fineness * pl.fineness
		}
		for i := 1; i < len(dates); i++ {
			brief = min(brief, periods*(dates[i]-dates[i-1]))
		}
	case end < pl.model.Horizon:
		brief = min(brief, 4*(pl.model.Horizon-end))
	}
	return fs.width * math.Sqrt(max(brief/pl.model.Horizon, briefest)), start, end
}

func (pl *plan) addBarrier(fs *features, b *boundary.Barrier) {
	if !b.HasLevel() {
		return
	}
	width, start, end := pl.reach(fs, b)
	if _, fixed := b.Level.AsConstant(); fixed && !pl.frame.Moves() || pl.frame.Moves() && !b.Discrete() {
		level := b.Level.At(0, end)
		fs.add(level, width)
		fs.resolveGap(level)
		return
	}

	// A level that crosses the nodes is on one wherever a discontinuity starts from it.
	at := func(t float64) float64 { return pl.frame.AtHorizon(b.Level.At(0, t), t) }
	dates, _ := b.Level.Dates()
	lo, hi := math.Inf(1), 0.0
	for _, t := range slices.Concat([]float64{end, start}, dates) {
		if t >= start && t <= end {
			fs.add(at(max(pl.model.Before(t), start)), width)
			fs.add(at(min(pl.model.After(t), end)), width)
			fs.add(at(t), width)
		}
	}
	for _, t := range pl.model.ResolvingTimes(start, end) {
		if level := at(t); level > 0 {
			lo, hi = min(lo, max(level, fs.domain.Lo)), max(hi, min(level, fs.domain.Hi))
		}
	}
	if lo < hi {
		fs.focus(math.Sqrt(lo*hi), max(width, math.Log(hi/lo)/4))
	}
}

// addDrops adds the spots from which a dividend drops onto a watched level.
func (pl *plan) addDrops(fs *features, b *boundary.Barrier) {
	for _, drop := range pl.model.Market.Dividends {
		if _, watched := pl.model.Watches(b, drop.Time); watched && b.HasLevel() {
			fs.add(pl.frame.AtHorizon(b.Level.At(0, drop.Time)+drop.Amount, drop.Time), fs.width)
		}
	}
}

// addDropsOnto adds the spots from which a dividend drops onto a jump of an obstacle
// of the same date.
func (pl *plan) addDropsOnto(fs *features, o *boundary.Obstacle) {
	if _, _, ramp := o.Value.AsRamp(); ramp {
		return
	}
	own, _ := o.Value.Dates()
	for _, drop := range pl.model.Market.Dividends {
		_, listed := pl.model.Find(o.Dates, drop.Time)
		if _, written := pl.model.Find(own, drop.Time); listed || written {
			fs.addBreaks(o.Value, drop.Amount)
		}
	}
}

// addStart puts on a node the spot from which a density starts, unless that would leave it in a cell far narrower than the next.
func (fs *features) addStart(spot float64) {
	const least = 1.0 / 8 // of a focus's width, which is three cells of the coarsest mesh
	if !slices.ContainsFunc(fs.points, func(x float64) bool { return math.Abs(math.Log(x/spot)) < least*fs.width }) {
		fs.add(spot, fs.width)
	}
}

// resolveGap puts several cells in a narrow corridor that has the spot in it.
func (fs *features) resolveGap(level float64) {
	for _, other := range fs.points {
		lo, hi := min(level, other), max(level, other)
		if lo < fs.spots.Lo && fs.spots.Hi < hi {
			if gap := math.Log(hi / lo); gap < 2*fs.width {
				fs.focus(math.Sqrt(lo*hi), gap/2)
			}
		}
	}
}

// addBreaks adds the spots from which a drop leads to a function's breaks.
func (fs *features) addBreaks(f boundary.Func, drop float64) {
	if _, knot, ok := f.AsRamp(); ok {
		fs.add(knot+drop, fs.width)
		return
	}
	places, _ := f.Breaks()
	for _, x := range places {
		fs.add(x+drop, fs.width)
	}
	fs.addNarrow(f, drop)
}

// addNarrow puts several cells across each of a function's features that is narrower than an
// ordinary focus.
func (fs *features) addNarrow(f boundary.Func, drop float64) {
	narrow, _ := f.Features()
	for _, n := range narrow {
		if x := n.At + drop; x > fs.domain.Lo && x < fs.domain.Hi && n.Width < fs.width*x {
			fs.focus(x, max(n.Width/x, finestShare*finestShare*fs.width))
		}
	}
}

// add puts x on a node and focuses the mesh there: the less, the less likely the
// spot is to get that far.
func (fs *features) add(x, width float64) {
	if !(x > fs.domain.Lo && x < fs.domain.Hi) || width == fs.width && slices.Contains(fs.points, x) {
		return
	}
	tooNear := finestShare * min(fs.width, 1) * x
	if len(fs.points) < mostPoints && !slices.ContainsFunc(fs.points, func(p float64) bool { return math.Abs(p-x) < tooNear }) {
		fs.points = append(fs.points, x)
	}
	away := math.Log(max(x/fs.spots.Hi, fs.spots.Lo/x, 1)) / fs.deviation
	fs.focus(x, width*(1+away*away*0.1))
}

func (fs *features) focus(x, width float64) {
	if f := (grid.Focus{At: x, Width: width}); !slices.Contains(fs.foci, f) {
		fs.foci = append(fs.foci, f)
	}
}
