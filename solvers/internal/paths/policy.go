package paths

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/regression"
)

// policy has, by node and by state, the continuation value: what going on from the end of a step is worth today.
type policy [][]*continuation

// continuation is a fitted value, which is never taken to be below the least cash that it was fitted to. It is nil if nothing is known.
type continuation struct {
	*regression.Fit
	lowest float64
}

// features are what the value of a state is regressed on. These come first, and may be curved: the underlying, the
// formulas, the columns, and the first few of the ranked operands. The assets themselves come last.
type features struct {
	formulas []*formula
	columns  []int
	// ranked are what the underlying takes the least or the greatest of. Their order says which matter.
	ranked []*formula
	lowest bool
}

// mostRanks is how many of the ranked operands are features, after the first.
const mostRanks = 3

// findFeatures gives each state its features.
func (p *program) findFeatures() {
	operands, lowest := p.Underlying.Operands()
	ranked := list.Map(operands, newFormula)
	for i := range p.states {
		s := &p.states[i]
		f := &s.features
		f.ranked, f.lowest = ranked, lowest
		add := func(g *formula) {
			if g != nil && g.Uses()&expression.Spot != 0 && !slices.ContainsFunc(f.formulas, func(other *formula) bool { return other.Equal(g.Expr) }) {
				f.formulas = append(f.formulas, g)
			}
		}
		for j := range s.triggers {
			t := &s.triggers[j]
			if t.columns() > 0 {
				f.columns = append(f.columns, t.memory)
			}
			if t.Average > 0 {
				f.columns = append(f.columns, t.history.ring-1)
			}
			if t.level != nil && len(t.level.variables) > 0 && t.watch.positive {
				add(newFormula(expression.Quotient(t.watch.Expr, t.level.Expr)))
			} else if t.watch.index > 0 {
				add(t.watch.formula)
			}
		}
		// A payment is a feature of its own only if it says more than the underlying does.
		for _, g := range s.payments() {
			if g != nil && len(g.assets)+len(g.variables) > 0 {
				add(g)
			}
		}
		for v := range p.Variables {
			f.columns = append(f.columns, p.variable(v))
		}
	}
}

// payments returns what a state and those that it leads to pay on exercise and at expiry.
func (s *state) payments() (all []*formula) {
	for _, in := range append([]*state{s}, s.next()...) {
		for _, r := range in.rights {
			if r != nil {
				all = append(all, r.value)
			}
		}
		all = append(all, in.payoff)
	}
	return all
}

func (s *state) next() (all []*state) {
	for _, t := range s.triggers {
		if t.then != nil && t.then != s {
			all = append(all, t.then)
		}
	}
	return all
}

// advisor reads a policy on the lanes of a batch.
type advisor struct {
	*evaluator
	policy    policy // nil if there is nothing to decide
	times     []node
	discounts []float64
	// covers has, by lane, what its value would gain if a random trigger ended the contract.
	covers    []float64
	workspace regression.Workspace
	moved     lanes
	points    [3]regression.Points

	// After a decision, these are by lane. best is the lane that its forks lead to under the policy or, if they end the
	// contract, the complement of the fork's index. values has what that is worth, with the cash so far.
	best   []int32
	values []float64
	fitted []float64 // the continuation value, on the lanes that have forks
	// margins is by fork, and has how much the party prefers acting.
	margins []float64
}

// describe returns the features of some lanes, and how many of them may be curved. If shocks is not nil, the spots are
// first moved by a multiple of those. The result lasts until the next call with that multiple.
func (a *advisor) describe(in *state, l *lanes, some []int32, t float64, shocks [][]float64, multiple int) (p regression.Points, curved int) {
	f, m, n := &in.features, &a.moved, len(some)
	m.keys, m.columns = resized(m.keys, n), resized(m.columns, a.variable(a.variables))
	for c := firstSpot; c < len(m.columns); c++ {
		if m.columns[c] = a.pick(l.columns[c], some); c < a.variable(0) && multiple != 0 {
			spots := a.row(n)
			kernel.AffineRow(spots, float64(multiple), a.pick(shocks[c-firstSpot], some), 0)
			kernel.ExpRow(spots, spots)
			kernel.MulRow(spots, spots, m.columns[c])
			m.columns[c] = spots
		}
	}
	all := a.every(n)
	spot := a.eval(a.underlying, m, all, nil, t)
	p = a.points[multiple+1][:0]
	p = append(p, spot)
	for _, g := range f.formulas {
		p = append(p, a.eval(g, m, all, spot, t))
	}
	for _, c := range f.columns {
		column := a.row(n)
		for k, i := range some {
			if column[k] = l.columns[c][i]; column[k] > math.MaxFloat64 { // a clock that is not running is like one that starts now
				column[k] = t + a.longestClock
			}
		}
		p = append(p, column)
	}
	if len(f.ranked) > 0 {
		p = a.appendRanks(p, f, all, t)
	}
	if curved = len(p); a.assets <= mostRanks || len(f.ranked) == 0 && a.assets <= 2*mostRanks {
		curved += a.assets
	}
	a.points[multiple+1] = append(p, m.columns[firstSpot:a.variable(0)]...)
	a.work += float64(n * (20 + 4*a.assets))
	return a.points[multiple+1], curved
}

// appendRanks appends the second, third and further of the ranked operands, by an insertion sort on all the lanes at once.
func (a *advisor) appendRanks(p regression.Points, f *features, all []int32, t float64) regression.Points {
	ahead, behind := kernel.MaxRow, kernel.MinRow
	if f.lowest {
		ahead, behind = behind, ahead
	}
	var ranks [1 + mostRanks][]float64
	spare := a.row(len(all))
	for k, g := range f.ranked {
		mark, value := a.mark, a.eval(g, &a.moved, all, nil, t)
		for _, rank := range ranks[:min(k, len(ranks))] {
			behind(spare, rank, value)
			ahead(rank, rank, value)
			copy(value, spare)
		}
		if k < len(ranks) {
			ranks[k] = value
		} else {
			a.rewind(mark)
		}
	}
	return append(p, ranks[1:min(len(f.ranked), len(ranks))]...)
}

// hedge adds to a column what the hedge gains over a step from a node: the odd part, in the shocks, of the continuation value.
// Whatever the fit, its mean is 0. It also sets the covers, which [advisor.insure] needs once the step has been taken.
func (a *advisor) hedge(l *lanes, node int, shocks [][]float64, gains []float64) {
	if a.policy == nil {
		return
	}
	defer a.rewind(a.mark)
	a.covers = resized(a.covers, l.len())
	clear(a.covers)
	a.shocked(l, a.every(l.len()), node, shocks, gains, func(in *state, some []int32, ahead, behind []float64) {
		t, now := in.ruin, a.times[node].t
		if t == nil {
			return
		}
		for k, paid := range a.eval(t.pay, l, some, a.eval(t.watch.formula, l, some, nil, now), now) {
			if cover := a.discounts[node]*paid - (ahead[k]+behind[k])/2; !math.IsNaN(cover) {
				a.covers[some[k]] = cover
			}
		}
	})
}

// shocked adds to a column, on some lanes, the odd part of the continuation value. It shows a function the values on either side.
func (a *advisor) shocked(l *lanes, some []int32, node int, shocks [][]float64, gains []float64, see func(in *state, some []int32, ahead, behind []float64)) {
	a.byState(l, some, func(in *state, some []int32) {
		c := a.policy[node][in.index]
		if c == nil {
			return
		}
		ahead, behind := a.row(len(some)), a.row(len(some))
		for i, values := range [...][]float64{behind, ahead} {
			mark := a.mark
			p, _ := a.describe(in, l, some, a.times[node].t, shocks, 2*i-1)
			c.Eval(values, p, &a.workspace)
			a.rewind(mark)
		}
		for k, i := range some {
			if gain := (max(ahead[k], c.lowest) - max(behind[k], c.lowest)) / 2; !math.IsNaN(gain) {
				gains[i] += gain
			}
		}
		see(in, some, ahead, behind)
	})
}

// insure adds to a column what the hedge gains from the surprises of a step, and clears those.
func (a *advisor) insure(surprises, gains []float64) {
	if a.policy != nil {
		kernel.MulRow(surprises, surprises, a.covers)
		kernel.AddRow(gains, gains, surprises)
		clear(surprises)
	}
}

// decide finds what the policy does at some forks. A party acts only if that is strictly better.
func (a *advisor) decide(l *lanes, node int, forks []fork) {
	defer a.rewind(a.mark)
	a.best, a.values, a.margins = append(a.best[:0], a.every(l.len())...), append(a.values[:0], l.columns[cash]...), resized(a.margins, len(forks))
	a.fitted = resized(a.fitted, l.len())
	clear(a.fitted)
	forked := a.eval(nil, l, a.best, nil, 0)
	for _, f := range forks {
		if forked[f.lane] = 1; f.other != ended {
			forked[f.other] = 1
		}
	}
	some, _ := a.partition(a.best, forked)
	a.byState(l, some, func(in *state, some []int32) {
		if c := a.policy[node][in.index]; c != nil {
			values := a.row(len(some))
			p, _ := a.describe(in, l, some, a.times[node].t, nil, 0)
			c.Eval(values, p, &a.workspace)
			for k, i := range some {
				if !math.IsNaN(values[k]) {
					a.fitted[i] = max(values[k], c.lowest)
				}
			}
		}
	})
	kernel.AddRow(a.values, a.values, a.fitted)
	for k, f := range slices.Backward(forks) { // a later fork of either outcome is part of that outcome
		value, best := f.cash, ^int32(k)
		if f.other != ended {
			value, best = a.values[f.other], a.best[f.other]
		}
		if a.margins[k] = sign(f.by) * (value - a.values[f.lane]); a.margins[k] > 0 {
			a.values[f.lane], a.best[f.lane] = value, best
		}
	}
	a.work += 4 * float64(len(forks))
}

// follow replaces each of the first lanes by the outcome that best has for it, and drops the copies.
func (a *advisor) follow(l *lanes, roots int, forks []fork) {
	for i, best := range a.best[:roots] {
		switch {
		case best < 0:
			l.states[i], l.columns[cash][i], l.columns[lastEvent][i] = ended, forks[^best].cash, float64(forks[^best].event)
		case int(best) != i:
			l.copyAt(i, l, a.best[i:][:1])
		}
	}
	l.resize(roots, len(l.columns))
}
