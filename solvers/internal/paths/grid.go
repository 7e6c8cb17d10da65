package paths

import (
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// grid is the fine or the coarse way through a schedule.
type grid struct {
	*schedule
	// A step ends at each node up to stepRank. The spots are needed at those up to nodeRank, which visited lists.
	stepRank, nodeRank rank
	visited            []int
	// steps begins with one that only has today.
	steps []step
}

// step is the way from one node to a later one.
type step struct {
	from, to int
	// first and last are the places of those nodes among the visited ones.
	first, last int
	// offers says that the parties may use the rights and choices that are open at any time. decides says that, at its
	// end, each party may have a decision of any kind.
	offers  bool
	decides [3]bool
	// watches has, by state, what may happen before the step ends. It is nil if nothing can in any.
	watches []vigil
}

// vigil is what a state watches within a step. Unless it is busy, nothing happens to a lane that gets to none of the guards.
type vigil struct {
	busy   bool
	guards []guard
}

// guard is a trigger that needs a level to be reached, and the nearest that this level is in the step.
type guard struct {
	*trigger
	nearest *formula
}

func newGrid(p *program, s *schedule, coarse bool) *grid {
	g := &grid{schedule: s, stepRank: fineStep, nodeRank: fineNode}
	if coarse {
		g.stepRank, g.nodeRank = coarseStep, coarseNode
	}
	skipped := 0
	for k, n := range s.nodes {
		if n.rank > g.nodeRank {
			continue
		}
		if g.visited = append(g.visited, k); n.rank > g.stepRank {
			continue
		}
		next := step{to: k, last: len(g.visited) - 1, offers: true}
		if k > 0 {
			before := g.steps[len(g.steps)-1]
			next.from, next.first = before.to, before.last
			g.watch(p, &next)
		}
		// Where every day ends a step, the coarse grid has as many. It then offers the rights on only some.
		if skipped++; coarse && n.rank == fixedStep && !n.special && skipped < coarsening {
			next.offers = false
		} else {
			skipped = 0
		}
		next.offers = next.offers && p.open
		next.decides = p.decidesAt(n.t, next.offers)
		g.steps = append(g.steps, next)
	}
	return g
}

// decidesAt reports, by party, whether it may have a decision at a time.
func (p *program) decidesAt(t float64, offers bool) (decides [3]bool) {
	for i := range p.states {
		for by, r := range p.states[i].rights {
			if r != nil {
				_, holds := p.Holds(r.Obstacle, t)
				decides[by] = decides[by] || holds && (offers || !r.Continuous())
			}
		}
		for _, trigger := range p.states[i].triggers {
			_, watched := p.Watches(trigger.Barrier, t)
			decides[trigger.By] = decides[trigger.By] || watched && (offers || trigger.schedule != nil)
		}
	}
	decides[products.Automatic] = false
	return decides
}

// watch finds what each state watches within a step.
func (g *grid) watch(p *program, s *step) {
	from, to := g.nodes[s.from].t+p.Near, g.nodes[s.to].t-p.Near
	watches, some := make([]vigil, len(p.states)), false
	for i := range p.states {
		in, v := &p.states[i], &watches[i]
		v.busy = in.coupon != nil || len(p.histories) > 0
		for j := range in.triggers {
			t := &in.triggers[j]
			times := t.schedule[sort.SearchFloat64s(t.schedule, from):]
			times = times[:sort.SearchFloat64s(times, to)]
			if t.schedule == nil && (!t.anyTime() || t.Parisian > 0) && t.start < to && t.end > from {
				for _, k := range g.visited[s.first : s.last+1] {
					times = append(times, max(g.nodes[k].t-2*p.Near, from+p.Near), min(g.nodes[k].t+2*p.Near, to-p.Near))
				}
			}
			if len(times) == 0 {
				continue
			}
			if nearest, ok := t.nearestLevel(times); ok {
				v.guards = append(v.guards, guard{t, nearest})
			} else {
				v.busy = true
			}
		}
		some = some || v.busy || len(v.guards) > 0
	}
	if some {
		s.watches = watches
	}
}

// nearestLevel returns the first level that a trigger's watch would meet at any of some times, if it can be proved that
// the trigger does nothing short of that.
func (t *trigger) nearestLevel(times []float64) (level *formula, ok bool) {
	switch {
	case !t.plainLevel() || t.watch.trends == nil:
		return nil, false
	case t.level == nil || t.level.Uses()&expression.Time == 0:
		return t.level, true
	case t.level.Uses() != expression.Time:
		return nil, false
	}
	nearest := math.Inf(1)
	for _, at := range times {
		nearest = min(nearest, t.side*t.level.At(0, at))
	}
	return newFormula(expression.Number(t.side * nearest)), !math.IsNaN(nearest)
}

// placeHistories gives each history its columns. A ring must hold all the nodes of any one period, and those on either side.
func (p *program) placeHistories(s *schedule) {
	for _, h := range p.histories {
		if h.slots = len(s.nodes); h.period > 0 {
			h.slots = 0
			for k, n := range s.nodes {
				h.slots = max(h.slots, k-sort.Search(k, func(i int) bool { return s.nodes[i].t > n.t-h.period })+3)
			}
		}
		h.ring = p.columns + 2
		p.columns = h.ring + h.slots
	}
}

// instantChoice returns the first trigger that a party chooses at the instant of an event between dates, or nil. The
// parties decide only at the ends of steps.
func (p *program) instantChoice() *trigger {
	for i := range p.states {
		if j := slices.IndexFunc(p.states[i].continuous, func(t *trigger) bool { return t.By != products.Automatic }); j >= 0 {
			if t := p.states[i].continuous[j]; t.Kind != boundary.Wait || !p.enteredOnDates(t.in) {
				return t
			}
		}
	}
	return nil
}
