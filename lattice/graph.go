package lattice

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// graph is a Problem, checked, with its events placed on one calendar.
type graph struct {
	timeline.Line
	fault
	x0, bound         float64
	tilt              float64 // see [moments.measureTilt]
	rate, growth, vol function
	layers            []*layer // targets first
	// dates run from today to the horizon. Period i lies between dates i and i+1,
	// and nothing starts, stops or jumps inside a period.
	dates []float64
	drops []float64 // by date
	// knots are the dates on which nothing happens, but which no step may pass over.
	knots  []float64
	search breaks.Search
}

type layer struct {
	*Layer
	index                          int
	terminal, source, lower, upper function
	links                          []link
	// floored and capped are set if the lower and the upper obstacle apply continuously. If both do, meetings
	// are the values of x at which they cross.
	floored, capped bool
	meetings        []float64
}

type link struct {
	*Link
	index                 int
	level, add, condition function
	to                    *layer
	start, end            int // the dates of the window
	// continuous is set if it is watched between dates, and timed if a clock fires it.
	continuous, timed bool
}

// during reports whether k is watched throughout a period.
func (k *link) during(period int) bool { return k.continuous && k.start <= period && period < k.end }

func newGraph(p Problem) (*graph, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	g := &graph{Line: timeline.New(p.Horizon), x0: p.Process.X, bound: p.Bound, knots: p.Knots}
	g.rate = g.checked(p.Process.Rate, ValueError{Field: "Rate"})
	g.growth = g.checked(p.Process.Growth, ValueError{Field: "Growth"})
	g.vol = g.checked(p.Process.Vol, ValueError{Field: "Vol"})
	g.vol.least = 0
	_, err := g.include(p.Start, map[*Layer]*layer{})
	return g, err
}

// include adds a layer to g after all the layers that it links to, except those in a cycle with it.
func (g *graph) include(of *Layer, seen map[*Layer]*layer) (*layer, error) {
	if l, ok := seen[of]; ok || of == nil {
		return l, nil
	}
	if err := of.validate(g.Horizon); err != nil {
		return nil, err
	}
	checked := func(f boundary.Func, field string, link int) function {
		return g.checked(f, ValueError{Layer: of, Field: field, Link: link})
	}
	l := &layer{Layer: of, terminal: checked(of.Terminal, "Terminal", 0), source: checked(of.Source, "Source", 0)}
	l.index, seen[of] = -1, l // the index stays negative while the layers that it links to are added
	if of.Lower != nil {
		l.lower, l.floored = checked(of.Lower.Value, "Lower", 0), of.Lower.Continuous()
	}
	if of.Upper != nil {
		l.upper, l.capped = checked(of.Upper.Value, "Upper", 0), of.Upper.Continuous()
	}
	l.lower.least, l.upper.most = math.Inf(-1), math.Inf(1)
	for i := range of.Links {
		k := &of.Links[i]
		to, err := g.include(k.To, seen)
		if err != nil {
			return nil, err
		}
		if to != nil && to.index < 0 && !k.Barrier.Discrete() {
			return nil, fmt.Errorf("layer %q: a cycle of links leads back to it between dates", to.Name)
		}
		l.links = append(l.links, link{
			Link: k, index: i, level: checked(k.Barrier.Level, "Level", i), add: checked(k.Add, "Add", i), condition: checked(*cmp.Or(k.If, new(boundary.Func)), "If", i), to: to,
			continuous: !k.Barrier.Discrete(), timed: k.Barrier.Parisian > 0,
		})
	}
	l.index, g.layers = len(g.layers), append(g.layers, l)
	return l, nil
}

func (g *graph) start() *layer { return g.layers[len(g.layers)-1] }

// periods returns the number of periods, which is also the index of the horizon.
func (g *graph) periods() int { return len(g.dates) - 1 }

// links yields every link of every layer.
func (g *graph) links(yield func(*link) bool) {
	for _, l := range g.layers {
		for i := range l.links {
			if !yield(&l.links[i]) {
				return
			}
		}
	}
}

// on reports whether k can fire on a date, other than by its clock running out.
func (g *graph) on(k *link, date int) bool {
	_, watched := g.Watches(&k.Barrier, g.dates[date])
	return watched && !k.timed
}

// inside moves t just off the ends of a period, so that a function that jumps
// there is read on the period's side.
func (g *graph) inside(period int, t float64) float64 {
	return g.Inside(g.dates[period], g.dates[period+1], t)
}

// log returns y = ln(x/X), or −∞ if x is not positive.
func (g *graph) log(x float64) float64 { return math.Log(max(x, 0) / g.x0) }

// eventDates returns the times at which anything changes.
func (g *graph) eventDates(drops []Drop) ([]float64, error) {
	const maxEvents = 1 << 22 // the product of the dates and the layers and links
	c := timeline.Calendar{Line: g.Line}
	search := breaks.Search{Lo: g.x0 / 10, Hi: g.x0 * 10, Spot: g.x0, Horizon: g.Horizon}
	dated := func(f boundary.Func) boundary.Func { return search.Declare(f.WithBreaks()) }
	for _, f := range [...]*function{&g.rate, &g.growth, &g.vol} {
		c.AddFunc(dated(f.Func))
	}
	for _, d := range drops {
		c.Add(max(d.Time, g.After(0)))
	}
	c.Add(g.knots...)
	parts := len(g.layers)
	for _, l := range g.layers {
		c.AddFunc(dated(l.Source))
		for _, o := range [...]*boundary.Obstacle{l.Lower, l.Upper} {
			if o.Continuous() {
				c.AddFunc(dated(o.Value))
			} else if o != nil {
				c.Add(o.Dates...)
			}
		}
		parts += len(l.links)
	}
	limit, count := maxEvents/parts, 0
	for k := range g.links {
		if count = max(count, k.Barrier.Observations); count <= limit {
			b := k.Barrier
			b.Level = dated(b.Level)
			c.AddBarrier(&b, dated(k.Add))
		}
	}
	if max(count, len(c.Dates())) > limit {
		return nil, unsupported("over %d dates are too many for %d layers and links", limit, parts)
	}
	return c.Dates(), nil
}

// setDates makes the periods, and finds each event's place among them.
func (g *graph) setDates(dates []float64, drops []Drop) {
	g.dates = slices.Compact(slices.Concat([]float64{0}, g.Merge(dates), []float64{g.Horizon}))
	index := func(t float64) int { return sort.SearchFloat64s(g.dates, t-g.Near) }
	g.drops = make([]float64, len(g.dates))
	for _, d := range drops {
		if d.Time <= g.Horizon {
			g.drops[max(index(d.Time), 1)] += d.Amount
		}
	}
	for k := range g.links {
		start, end := k.Barrier.Window.Bounds(g.Horizon)
		k.start, k.end = index(start), index(end)
	}
}

// findBreaks finds the kinks and jumps in x of every function, for y from lo to hi.
func (g *graph) findBreaks(lo, hi float64) {
	const margin = 0.01
	g.search = breaks.Search{Lo: g.x0 * math.Exp(lo-margin), Hi: g.x0 * math.Exp(hi+margin), Spot: g.x0, Horizon: g.Horizon}
	find := func(f boundary.Func) []float64 {
		x, known := f.Breaks()
		if !known {
			x, _ = g.search.Breaks(f.WithDates(g.dates...))
		}
		return x
	}
	if g.vol.breaks = find(g.vol.Func); g.rate.VariesInSpace() {
		g.rate.breaks = find(g.rate.Func)
	}
	for _, l := range g.layers {
		var known bool
		if l.terminal.breaks, known = l.Terminal.Breaks(); !known {
			l.terminal.breaks = g.search.At(l.Terminal.At, g.Horizon)
		}
		l.source.breaks, l.lower.breaks, l.upper.breaks = find(l.Source), find(l.lower.Func), find(l.upper.Func)
		for i := range l.links {
			for _, f := range [...]*function{&l.links[i].add, &l.links[i].condition} {
				if f.VariesInSpace() {
					f.breaks = find(f.Func)
				}
			}
		}
		if l.floored && l.capped {
			l.meetings = find(l.overlap())
			g.checkOverlap(l)
		}
	}
}

// overlap returns how far the lower obstacle of l is above the upper.
func (l *layer) overlap() boundary.Func {
	excess := func(x, t float64) float64 { return max(l.lower.At(x, t)-l.upper.At(x, t), 0) }
	if l.lower.VariesInTime() || l.upper.VariesInTime() {
		return boundary.OfSpaceTime(excess)
	}
	return boundary.OfSpace(func(x float64) float64 { return excess(x, 0) })
}

// checkOverlap refuses a lower obstacle that jumps over the upper.
func (g *graph) checkOverlap(l *layer) {
	for _, x := range slices.Concat(l.lower.breaks, l.upper.breaks) {
		for period := range g.periods() {
			t, below, above := (g.dates[period]+g.dates[period+1])/2, x*(1-breaks.SamePlace), x*(1+breaks.SamePlace)
			leaps := func(from, to float64) bool {
				return l.lower.At(to, t) > max(l.upper.At(from, t), l.lower.At(from, t))+leastJump*(x+math.Abs(l.lower.At(to, t)))
			}
			if leaps(below, above) || leaps(above, below) {
				g.fail(unsupported("in %q the lower obstacle jumps over the upper at x = %.6g, so the value has a jump that never heals", l.Name, x))
			}
		}
	}
}
