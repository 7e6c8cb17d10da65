package paths

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/random"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/products"
)

// rank is how important a node is. The Brownian motion is drawn at a node after all those of an earlier rank.
//
// If the steps cause a bias, each path is walked on two grids. The coarse one has a quarter of the steps and of the nodes, and
// its path is the same wherever both have a node.
type rank uint8

const (
	fixedStep  rank = iota // a date at which a step must end
	coarseStep             // any other end of a step, on both grids
	fineStep
	coarseNode // which is within a step, on both grids
	fineNode
)

const (
	coarsening = 4
	// fewDates is the most dates of a schedule that each end a step. The dates of a longer one lie within steps of up to nodesPerStep.
	fewDates, nodesPerStep = 64, 16
	// nodesPerFineStep is how many more nodes than steps there are, when something is watched between dates.
	nodesPerFineStep = 8
	mostNodes        = 1 << 17
)

// node is a time at which the spots may be needed.
type node struct {
	t    float64
	rank rank
	// date says that something happens at this very time, and special that this is not just one of a long schedule's dates.
	date, special bool
	// The Brownian motion is drawn here given its values at the nodes left and right. opens lists the nodes of which this is the left,
	// from the farthest. The draws that matter most are from Sobol's points, in the dimensions that quasi has by factor.
	left, right int
	opens       []int
	quasi       []int
}

// schedule is the nodes, today first.
type schedule struct {
	nodes []node
	// biased says that the steps cause a bias, and halfOrder that it may fall as slowly as the square root of a step.
	biased, halfOrder bool
	watched           bool // something happens between dates
}

// wants is what a program asks of its schedule.
type wants struct {
	fixed, special, dates []float64
	// stepped says that the market or a party's decisions need short steps. watched says that something happens between dates, and
	// sharp that it can happen in the blink of an eye.
	stepped, watched, sharp bool
	shortest                float64 // of the clocks and the averages
}

func (p *program) wants() wants {
	w, calendar := wants{stepped: p.open, shortest: p.Horizon}, timeline.Calendar{Line: p.Line}
	for i := range p.Assets {
		p.Assets[i].AddDates(&calendar)
		w.stepped = w.stepped || !exact(&p.Assets[i])
	}
	w.special = calendar.Events()
	for i := range p.states {
		s := &p.states[i]
		w.watched = w.watched || s.coupon != nil || len(s.continuous) > 0
		for _, r := range s.rights {
			if r != nil {
				w.add(r.Dates, true)
			}
		}
		for j := range s.triggers {
			w.addTrigger(p, &s.triggers[j])
		}
	}
	w.special = p.Merge(w.special)
	w.fixed, w.dates = p.Merge(slices.Concat(w.fixed, w.special)), p.Merge(slices.Concat(p.Dates, w.special))
	return w
}

func exact(d *dynamics.Dynamics) bool { return d.Stepwise() && !local(d) }

func local(d *dynamics.Dynamics) bool { return d.Vol.VariesInSpace() || d.Drift.VariesInSpace() }

func (w *wants) add(dates []float64, decides bool) {
	if len(dates) <= fewDates {
		w.special = append(w.special, dates...)
	} else if decides {
		w.fixed = append(w.fixed, dates...)
	}
}

func (w *wants) addTrigger(p *program, t *trigger) {
	if w.add(t.schedule, t.By != products.Automatic); t.schedule == nil {
		w.add([]float64{t.start, t.end}, false)
		w.sharp = w.sharp || t.By == products.Automatic && t.Kind != boundary.Random && t.Kind != boundary.Wait
	}
	for _, length := range [...]float64{t.Parisian, t.Average} {
		if length > 0 {
			w.watched, w.sharp, w.shortest = true, true, min(w.shortest, length)
		}
	}
	if w.watched = w.watched || t.Kind == boundary.Path; t.Kind == boundary.Wait {
		w.special, w.shortest = append(w.special, p.waitEnds(t)...), min(w.shortest, t.Wait)
		w.sharp = w.sharp || !p.enteredOnDates(t.in)
	}
}

// waitEnds returns the times at which a wait runs out if it begins today, on a date, or at the end of another such wait.
func (p *program) waitEnds(wait *trigger) []float64 {
	const mostLinks, mostDates = 64, 1 << 13
	var ends func(t *trigger, links int) []float64
	ends = func(t *trigger, links int) (all []float64) {
		if t.in.index == len(p.states)-1 {
			all = []float64{t.Wait - t.Elapsed}
		}
		for i := 0; i < len(p.states) && links < mostLinks; i++ {
			for j := range p.states[i].triggers {
				before := &p.states[i].triggers[j]
				if before.then != t.in || before.Stay || len(all) > mostDates {
					continue
				}
				starts := before.schedule
				if before.Kind == boundary.Wait {
					starts = ends(before, links+mostLinks/8)
				}
				for _, start := range starts {
					all = append(all, start+t.Wait)
				}
			}
		}
		return p.Merge(all)
	}
	return ends(wait, 0)
}

// enteredOnDates reports whether only triggers with dates lead to a state.
func (p *program) enteredOnDates(s *state) bool {
	return !slices.ContainsFunc(p.states, func(from state) bool {
		return slices.ContainsFunc(from.triggers, func(t trigger) bool { return t.then == s && !t.Stay && t.schedule == nil })
	})
}

// newSchedule returns the nodes for about so many steps, if the problem needs them to be short.
func newSchedule(p *program, steps int, factor [][]float64) (*schedule, error) {
	const nodesPerClock = 8
	w := p.wants()
	s := &schedule{nodes: []node{{date: true, special: true}}, biased: w.stepped || w.watched, halfOrder: w.sharp || p.open, watched: w.watched}
	if p.Horizon == 0 {
		return s, nil
	}
	stepGap, nodeGap := math.Inf(1), math.Inf(1)
	if w.stepped {
		stepGap = p.Horizon / float64(steps)
	}
	if nodeGap = stepGap; w.watched {
		nodeGap = min(p.Horizon/float64(steps*nodesPerFineStep), w.shortest/nodesPerClock*usualSteps/float64(steps))
	}
	if p.Horizon/nodeGap+float64(len(w.dates)) > mostNodes {
		return nil, fmt.Errorf("%w: steps: the dates, the steps and the shortest clock take more than a simulation's limit of %d times", model.ErrNotApplicable, mostNodes)
	}
	dates := append(w.dates, p.Horizon)
	for _, end := range append(w.fixed, p.Horizon) {
		n := sort.SearchFloat64s(dates, end+p.Near)
		within := append(dates[:max(n-1, 0):max(n-1, 0)], end)
		first := len(s.nodes)
		s.addNodes(within, nodeGap, w.sharp || w.stepped && len(w.fixed) <= 4*fewDates && len(within) == 1)
		s.chooseSteps(s.nodes[first-1:], stepGap, p.open)
		_, special := p.Find(w.special, end)
		s.nodes[len(s.nodes)-1].special, dates = special || end == p.Horizon, dates[n:]
	}
	last := len(s.nodes) - 1
	s.nodes[0].opens, s.nodes[last].right = []int{last}, -1
	s.halve(0, last)
	s.chooseQuasi(factor)
	return s, nil
}

// addNodes adds some dates, with nodes between them that are at most a gap apart. If measured is set, the coarse grid
// must lack some of those.
func (s *schedule) addNodes(dates []float64, gap float64, measured bool) {
	for _, date := range dates {
		from := s.nodes[len(s.nodes)-1].t
		parts := int(math.Ceil((date-from)/gap - 1e-9))
		if parts > 1 || measured {
			parts = coarsening * max((parts+coarsening-1)/coarsening, 1)
		}
		for k := 1; k < parts; k++ {
			s.nodes = append(s.nodes, node{t: from + (date-from)*float64(k)/float64(parts), rank: fineNode})
			if k%coarsening == 0 {
				s.nodes[len(s.nodes)-1].rank = coarseNode
			}
		}
		s.nodes = append(s.nodes, node{t: date, rank: coarseNode, date: true})
	}
}

// chooseSteps divides the nodes from one fixed date to the next into steps of about a gap. If a party may act at any time, every
// date ends a step, so that it can act just before.
func (s *schedule) chooseSteps(nodes []node, gap float64, open bool) {
	n := len(nodes) - 1
	steps, short := (n+nodesPerStep-1)/nodesPerStep, !math.IsInf(gap, 1)
	if short {
		steps = min(n, coarsening*int(math.Ceil(max((nodes[n].t-nodes[0].t)/gap-1e-9, float64(steps))/coarsening)))
	}
	for k := 1; k < steps; k++ {
		at := k * n / steps
		for at > 0 && n >= coarsening*steps && nodes[at].rank == fineNode { // so that the coarse grid has no node of its own
			at--
		}
		if at > 0 && short && k%coarsening != 0 {
			nodes[at].rank = min(nodes[at].rank, fineStep)
		} else if at > 0 {
			nodes[at].rank = coarseStep
		}
	}
	for k := 1; k < n && open; k++ {
		if nodes[k].date {
			nodes[k].rank = min(nodes[k].rank, fineStep)
		}
	}
	nodes[n].rank = fixedStep
}

// halve chooses the order in which the Brownian motion is drawn between two nodes. The next is of the earliest rank, and the
// nearest of those to the middle.
func (s *schedule) halve(left, right int) {
	for right-left > 1 {
		middle, best := (s.nodes[left].t+s.nodes[right].t)/2, left+1
		for k := left + 2; k < right; k++ {
			if n, b := &s.nodes[k], &s.nodes[best]; n.rank < b.rank || n.rank == b.rank && math.Abs(n.t-middle) < math.Abs(b.t-middle) {
				best = k
			}
		}
		s.nodes[best].left, s.nodes[best].right, s.nodes[left].opens = left, right, append(s.nodes[left].opens, best)
		s.halve(best, right)
		right = best
	}
}

// variance returns that of the Brownian motion at a node, given its neighbours in the order of drawing.
func (s *schedule) variance(k int) float64 {
	n := &s.nodes[k]
	before := n.t - s.nodes[n.left].t
	if n.right < 0 {
		return before
	}
	return before * (s.nodes[n.right].t - n.t) / (s.nodes[n.right].t - s.nodes[n.left].t)
}

// chooseQuasi gives Sobol's dimensions to the draws that move the spots the most.
func (s *schedule) chooseQuasi(factor [][]float64) {
	type draw struct {
		node, factor int
		weight       float64
	}
	var draws []draw
	for f := range factor {
		share := 0.0
		for _, row := range factor {
			share += row[f] * row[f]
		}
		for k := 1; k < len(s.nodes); k++ {
			if r := s.nodes[k].rank; r <= fineStep {
				draws = append(draws, draw{k, f, share * s.variance(k) / float64(1+min(r, 1))})
			}
		}
	}
	slices.SortStableFunc(draws, func(a, b draw) int { return cmp.Compare(b.weight, a.weight) })
	for dimension, d := range draws[:min(len(draws), random.Dimensions)] {
		if n := &s.nodes[d.node]; n.quasi == nil {
			n.quasi = slices.Repeat([]int{-1}, len(factor))
		}
		s.nodes[d.node].quasi[d.factor] = dimension
	}
}
