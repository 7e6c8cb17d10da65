package fd

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Limits on a guide: the values that it keeps, and the work of its mesh.
const (
	mostGuideValues = 1 << 24
	guideWork       = 1.5e7
)

// Guide is the value of every state of an unrolled model at all spots and times, from one mesh.
// It is safe to use concurrently.
type Guide struct {
	model *model.Model
	links []pde.Field
	span  boundary.Interval
	// A date has two slices, that of its eve first.
	times  []float64
	slices []slice
	// Error is how far today's values lie from those of a mesh half as fine.
	Error float64
	Work  pricing.Work
}

// NewGuide solves a model on the finest mesh that it can afford to keep. If span is not zero, the
// guide covers it and has [Guide.Regions].
func NewGuide(ctx context.Context, m *model.Model, span boundary.Interval) (*Guide, error) {
	const finest, thinning = 4, 4 // a level, and the fewest steps to each that is kept
	pl := plan{showsRights: true}
	if err := pl.prepare(Method{}, Task{m, pricing.Request{Tolerance: 1e-6 * m.Size}}, span); err != nil {
		return nil, err
	}
	// room returns how many slices fit beside those of the dates.
	room := func(level int) float64 {
		s := pl.size(level)
		return mostGuideValues/(s.nodes*s.kept) - 2*float64(pl.times.Periods())
	}
	level := finest
	for level > 1 && (pl.afford(level, guideWork) != nil || room(level) < 32) {
		level--
	}
	if room(level) < 0 {
		return nil, pl.afford(level, 0)
	}
	g, today := &Guide{model: pl.model, links: pl.problem.Fields, span: span}, [3]float64{}
	read := func(u *pde.Solution) {
		values := pl.solver().probe(u, u.At(pl.start, pl.probes[0]))
		g.Error, today = floats.Distance(values[:], today[:], math.Inf(1)), values
		addWork(&g.Work, u.Work)
	}
	if err := pl.inspect(ctx, level-1, nil, read); err != nil {
		return nil, err
	}
	_, times := pl.meshes(level)
	stride := max(thinning*float64(level)/finest, math.Ceil(pl.size(level).steps/max(room(level), 1)))
	if err := pl.inspect(ctx, level, g.keeper(times, int(stride)), read); err != nil {
		return nil, err
	}
	slices.Reverse(g.times)
	slices.Reverse(g.slices)
	return g, nil
}

// keeper returns a function that keeps the solution on each date, and at every so many steps between.
func (g *Guide) keeper(times grid.Times, stride int) func(*pde.Solution) {
	period, skipped := times.Periods()-1, 0
	return func(u *pde.Solution) {
		for period > 0 && u.Time < times.Period(period).Start {
			period--
		}
		p := times.Period(period)
		if skipped++; skipped < stride && !g.model.Same(u.Time, p.Start) && !g.model.Same(u.Time, p.End) {
			return
		}
		kept := g.keep(u)
		skipped, g.times, g.slices = 0, append(g.times, u.Time), append(g.slices, kept)
	}
}

func (g *Guide) keep(u *pde.Solution) slice {
	kept := slice{nodes: slices.Clone(u.Nodes), places: make([]int32, len(g.model.States))}
	for i := range kept.places {
		if s := &g.model.States[i]; u.Time < s.First-g.model.Near || u.Time > s.Last+g.model.Near {
			continue
		}
		t := table{values: boundary.Interval{Lo: math.Inf(1), Hi: math.Inf(-1)}}
		t.axis, t.first, t.layers = u.Layers(i)
		for k := range t.layers {
			t.layers[k] = slices.Clone(t.layers[k])
			for _, value := range t.layers[k] {
				if value < t.values.Lo {
					t.values.Lo = value
				}
				if value > t.values.Hi {
					t.values.Hi = value
				}
			}
		}
		if g.span.Hi > 0 && u.Time < g.model.Horizon {
			if regions, holds := u.Contact(i); holds {
				t.exercise = &boundary.Contact{T: u.Time, Regions: regions}
			}
		}
		kept.tables = append(kept.tables, t)
		kept.places[i] = int32(len(kept.tables)) //nolint:gosec // states are few
	}
	return kept
}

// Place is where a contract is.
type Place struct {
	State           int
	Spot, T, Amount float64
	Moment          Moment
	// ExDividend is, on an eve, the spot once the date's dividends have been paid.
	ExDividend float64

	hops, choices int // the triggers that led here at this instant, and those of them that were open at any time
}

// Moment is how a time stands to the events of a date.
type Moment uint8

// The moments.
const (
	Between Moment = iota // there is no date, or its events are over
	Eve                   // before the dividends
	OnDate                // after the dividends, as the triggers fire
)

// Limits on the triggers that are followed at one instant. The held values have any further choices in them.
const (
	mostHops    = 64
	mostChoices = 2
)

// Held returns the value of a state, with its delta and gamma, just after all that happens at a time.
// The value is NaN if the guide's contract cannot be in that state then.
func (g *Guide) Held(p Place) Point {
	if s := &g.model.States[p.State]; p.T >= g.model.Horizon-g.model.Near {
		return Point{Value: at(&s.Payoff, p)}
	}
	i := g.latest(p.T)
	held := g.slices[i].at(p)
	const justAfter = 8 // times Near
	if p.T > g.times[i]+justAfter*g.model.Near {
		held.Value += (p.T - g.times[i]) / (g.times[i+1] - g.times[i]) * (g.slices[i+1].at(p).Value - held.Value)
	}
	return held
}

// latest returns the last slice at or before a time.
func (g *Guide) latest(t float64) int {
	return sort.Search(len(g.times)-2, func(i int) bool { return g.times[i+1] > t+g.model.Near })
}

// Range returns the least and the greatest held value that a place's state has at its time.
func (g *Guide) Range(p Place) boundary.Interval {
	if t := g.slices[g.latest(p.T)].table(p.State); t != nil {
		return t.values
	}
	return boundary.Interval{}
}

// Value returns the value of a state at a moment. On a date it is that from the trigger with the given
// origin on. Clocks have just begun.
func (g *Guide) Value(p Place, from int) float64 {
	s := &g.model.States[p.State]
	if p.Moment == Eve {
		p.T = g.model.Before(p.T)
	}
	return g.walk(p, sort.Search(len(s.Triggers), func(i int) bool { return s.Triggers[i].Origin >= from }))
}

// Across returns the value on the eve of a date if nobody acts before it.
func (g *Guide) Across(p Place) float64 {
	p.Spot, p.Moment = p.ExDividend, OnDate
	return g.walk(p, 0)
}

func (g *Guide) walk(p Place, place int) float64 {
	s := &g.model.States[p.State]
	if p.Moment != OnDate {
		return g.undated(p)
	}
	for ; place < len(s.Triggers) && p.hops < mostHops; place++ {
		t := &s.Triggers[place]
		if !t.Barrier.Discrete() && !immediate(t) && !p.offers(t) || !g.fires(t, p) {
			continue
		}
		switch taken := g.take(p, place); t.By {
		case products.Holder:
			return max(taken, g.walk(p, place+1))
		case products.Issuer:
			return min(taken, g.walk(p, place+1))
		default:
			return taken
		}
	}
	if p.Moment = Between; p.T >= g.model.Horizon-g.model.Near {
		p.hops = mostHops // the payoff comes next
	}
	value := g.undated(p)
	if holds(g.model, s.Cap, p.T) {
		value = min(value, at(&s.Cap.Value, p))
	}
	if holds(g.model, s.Exercise, p.T) {
		value = max(value, at(&s.Exercise.Value, p))
	}
	return value
}

// undated returns the value at a moment when only what is watched continuously counts. If both parties
// would act then, the holder prevails.
func (g *Guide) undated(p Place) float64 {
	s := &g.model.States[p.State]
	floor, ceiling := math.Inf(-1), math.Inf(1)
	for place := 0; place < len(s.Triggers) && p.hops < mostHops; place++ {
		switch t := &s.Triggers[place]; {
		case !immediate(t) && (p.Moment != Eve || !p.offers(t)) || !g.fires(t, p):
		case t.By == products.Holder:
			floor = max(floor, g.take(p, place))
		case t.By == products.Issuer:
			ceiling = min(ceiling, g.take(p, place))
		default:
			return g.take(p, place)
		}
	}
	if s.Cap.Continuous() {
		ceiling = min(ceiling, at(&s.Cap.Value, p))
	}
	if s.Exercise.Continuous() {
		floor = max(floor, at(&s.Exercise.Value, p))
	}
	// A clock that begins on the eve runs out on the eve of a later date, which only the mesh knows.
	if p.Moment != Eve || p.choices >= mostChoices || slices.ContainsFunc(s.Triggers, clocked) {
		return max(min(g.Held(p).Value, ceiling), floor)
	}
	p.T = g.model.After(p.T)
	return max(min(g.Across(p), ceiling), floor)
}

// take returns the value of firing a trigger.
func (g *Guide) take(p Place, place int) float64 {
	t := &g.model.States[p.State].Triggers[place]
	paid := at(&g.links[p.State].Links[place].Value, p)
	if t.To == model.End {
		return paid
	}
	if p.offers(t) {
		p.choices++
	}
	if p.State, p.hops = t.To, p.hops+1; len(t.Set) > 0 {
		p.Amount = at(&t.Set[0].Value, p)
	}
	return paid + g.walk(p, t.Resume)
}

func clocked(t model.Trigger) bool { return t.Barrier.Parisian > 0 || t.Barrier.Kind == boundary.Wait }

// sided reports whether a barrier fires whenever the spot is beyond its level.
func sided(b *boundary.Barrier) bool {
	return !b.Discrete() && b.Parisian == 0 && (b.Kind == boundary.Up || b.Kind == boundary.Down)
}

// immediate reports whether a trigger leaves its state by itself, as soon as the spot is beyond its level.
func immediate(t *model.Trigger) bool {
	return !t.Stay && t.By == products.Automatic && sided(&t.Barrier)
}

// offers reports whether a trigger is a choice that is open at any time, and that is still to be followed.
func (p *Place) offers(t *model.Trigger) bool {
	return t.By != products.Automatic && p.choices < mostChoices && (sided(&t.Barrier) || t.Barrier.Kind == boundary.Always)
}

func (g *Guide) fires(t *model.Trigger, p Place) bool {
	b := &t.Barrier
	date, watched := g.model.Watches(b, p.T)
	if p.T = date; !watched || b.Kind == boundary.Up && p.Spot < at(&b.Level, p) || b.Kind == boundary.Down && p.Spot > at(&b.Level, p) {
		return false
	}
	return t.If == nil || at(t.If, p) != 0
}

func at(f *boundary.Func, p Place) float64 {
	if f.Variables() == nil {
		return f.At(p.Spot, p.T)
	}
	return f.AtGiven(p.Spot, p.T, []float64{p.Amount})
}
