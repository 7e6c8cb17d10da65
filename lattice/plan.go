package lattice

import (
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
)

// plan is all that the trees for one problem share, whatever their size.
type plan struct {
	Problem
	Tree
	checker
	layers []*layer // targets first
	// dates run from today to the horizon. Stage i lies between dates i and i+1,
	// and nothing starts, stops or jumps inside a stage.
	dates []float64
	drops []float64 // by date
	survey
	// grafts are the dates, descending, before which the mesh is halved again.
	grafts []float64
	// pins are the values of x that should be nodes, the most needed first.
	pins []pin
	// volBreaks are where the volatility has a kink or a jump in x.
	volBreaks []float64
	// wandering is set if a function has a break in x that moves with time, and so
	// cannot be kept on a node.
	wandering bool
}

// layer is a Layer with its dates turned into indices of plan.dates.
type layer struct {
	*Layer
	links                  []link
	lowerDates, upperDates []int
	// The values of x at which each function has a kink or a jump.
	terminalBreaks, sourceBreaks, lowerBreaks, upperBreaks []float64
	// meetings are the values of x at which the continuous obstacles cross.
	meetings []float64
}

type link struct {
	*Link
	index      int
	to         int   // an index of plan.layers, or −1
	start, end int   // the window
	dates      []int // nil if watched continuously
}

// during reports whether k is watched throughout a stage.
func (k *link) during(stage int) bool { return k.dates == nil && k.start <= stage && stage < k.end }

// on reports whether k can fire on a date, other than by its clock running out.
func (k *link) on(date int) bool {
	if k.dates != nil {
		return has(k.dates, date)
	}
	return k.Barrier.Parisian == 0 && k.start <= date && date <= k.end
}

func has(sorted []int, i int) bool {
	_, found := slices.BinarySearch(sorted, i)
	return found
}

// tie is the fraction of the horizon within which two dates are the same.
const tie = 1e-10

func newPlan(p Problem, t Tree) (*plan, error) {
	layers, err := p.sorted()
	if err != nil {
		return nil, err
	}
	pl := &plan{Problem: p, Tree: t}
	for _, l := range layers {
		pl.layers = append(pl.layers, &layer{Layer: l})
	}
	if err := pl.checkWalk(); err != nil {
		return nil, err
	}
	dates, err := pl.eventDates()
	if err != nil {
		return nil, err
	}
	pl.setDates(dates)
	if p.Horizon == 0 {
		return pl, nil
	}
	if pl.measure(); pl.err != nil {
		return nil, pl.err
	}
	if _, lo, hi := pl.reach(len(pl.dates)-1, widestReach); !(max(-lo, hi) < 600) {
		return nil, errOutOfRange
	}
	pl.findSpaceBreaks()
	pl.choosePins()
	if t.Walk == Trinomial && !t.NoAdaptiveMesh {
		pl.chooseGrafts()
	}
	return pl, pl.err
}

func (p *plan) checkWalk() error {
	if _, flat := p.Process.Vol.AsConstant(); p.Walk != Trinomial && !flat {
		return unsupported("a binomial walk recombines only under constant volatility; the trinomial does not need that")
	}
	return nil
}

// links yields every link of every layer.
func (p *plan) links(yield func(*layer, *link) bool) {
	for _, l := range p.layers {
		for i := range l.links {
			if !yield(l, &l.links[i]) {
				return
			}
		}
	}
}

// maxEvents bounds the product of a plan's dates and its layers and links.
const maxEvents = 1 << 22

// eventDates returns, in no order, the times at which anything changes.
func (p *plan) eventDates() ([]float64, error) {
	parts := len(p.layers)
	for _, l := range p.layers {
		parts += len(l.Links)
	}
	tooMany := func() error {
		return unsupported("over %d dates are too many for %d layers and links", maxEvents/parts, parts)
	}
	dates := p.timeBreaks(p.Process.Rate, p.Process.Growth, p.Process.Vol)
	for _, d := range p.Process.Drops {
		dates = append(dates, d.Time)
	}
	var stays []float64
	for _, l := range p.layers {
		dates = append(dates, p.timeBreaks(l.Source)...)
		for _, o := range []*boundary.Obstacle{l.Lower, l.Upper} {
			if o.Continuous() {
				dates = append(dates, p.timeBreaks(o.Value)...)
			} else if o != nil {
				dates = append(dates, o.Dates...)
			}
		}
		for i := range l.Links {
			b := &l.Links[i].Barrier
			if b.Discrete() {
				if dates = p.tidy(append(dates, b.Schedule(p.Horizon)...)); len(dates) > maxEvents/parts {
					return nil, tooMany()
				}
				continue
			}
			start, end := b.Window.Bounds(p.Horizon)
			dates = append(append(dates, start, end), p.timeBreaks(b.Level, l.Links[i].Add)...)
			if b.Parisian > 0 && !slices.Contains(stays, b.Parisian) {
				stays = append(stays, b.Parisian)
			}
		}
	}
	// A clock started one stay before a date runs out on it.
	if dates = p.tidy(dates); len(dates)*(1+len(stays)) > maxEvents/parts {
		return nil, tooMany()
	}
	for _, t := range dates {
		for _, stay := range stays {
			if t-stay > tie*p.Horizon {
				dates = append(dates, t-stay)
			}
		}
	}
	return dates, nil
}

// timeBreaks returns the times at which the functions have a kink or a jump.
func (p *plan) timeBreaks(funcs ...boundary.Func) []float64 {
	var all []float64
	for _, f := range funcs {
		dates, known := f.Dates()
		all = append(all, dates...)
		if known || p.Horizon == 0 {
			continue
		}
		// A time at which f breaks at one x only is a moving break in x.
		var seen []float64
		for _, ratio := range []float64{0.31, 0.73, 0.97, 1.04, 1.37, 3.3} {
			x := ratio * p.Process.X
			found := findBreaks(func(t float64) float64 { return f.At(x, t) }, 0, p.Horizon)
			if seen = append(seen, found...); !f.VariesInSpace() {
				break
			}
		}
		all = append(all, seen...)
	}
	return all
}

// tidy returns today, the distinct dates between, and the horizon.
func (p *plan) tidy(dates []float64) []float64 {
	if p.Horizon == 0 {
		return []float64{0}
	}
	slices.Sort(dates)
	kept := []float64{0}
	for _, t := range dates {
		gap := tie * p.Horizon
		if t > 0 && t < p.Horizon-gap && (len(kept) == 1 || t > kept[len(kept)-1]+gap) {
			kept = append(kept, t)
		}
	}
	return append(kept, p.Horizon)
}

// setDates makes the stages, and finds each event's place among them.
func (p *plan) setDates(dates []float64) {
	p.dates = p.tidy(dates)
	p.drops = make([]float64, len(p.dates))
	for _, d := range p.Process.Drops {
		if d.Time <= p.Horizon {
			p.drops[p.dateIndex(d.Time)] += d.Amount
		}
	}
	for _, l := range p.layers {
		if l.Lower != nil {
			l.lowerDates = p.dateIndices(l.Lower.Dates)
		}
		if l.Upper != nil {
			l.upperDates = p.dateIndices(l.Upper.Dates)
		}
		l.links = make([]link, len(l.Links))
		for i := range l.Links {
			k := &l.Links[i]
			start, end := k.Barrier.Window.Bounds(p.Horizon)
			l.links[i] = link{
				Link: k, index: i,
				to:    slices.IndexFunc(p.layers, func(to *layer) bool { return to.Layer == k.To }),
				start: p.dateIndex(start), end: p.dateIndex(end),
				dates: p.dateIndices(k.Barrier.Schedule(p.Horizon)),
			}
		}
	}
}

// dateIndex returns the index of the date nearest t. Only 0 itself is today.
func (p *plan) dateIndex(t float64) int {
	i := min(sort.SearchFloat64s(p.dates, t), len(p.dates)-1)
	if i > 1 && t-p.dates[i-1] < p.dates[i]-t {
		return i - 1
	}
	return i
}

func (p *plan) dateIndices(dates []float64) []int {
	var indices []int
	for _, t := range dates {
		indices = append(indices, p.dateIndex(t))
	}
	return indices
}

// inside moves t just off the ends of a stage, so that a function that jumps
// there is read on the stage's side.
func (p *plan) inside(stage int, t float64) float64 {
	a, b := p.dates[stage], p.dates[stage+1]
	margin := min(tie*p.Horizon/2, (b-a)/4)
	return max(a+margin, min(b-margin, t))
}
