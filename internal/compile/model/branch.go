package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/products"
)

// branch is one way in which a trigger can fire in a node: a trigger of the unrolled model.
type branch struct {
	Trigger
	to *node // nil if the contract ends
	// rank orders the branches of a count: it fires, or only records, on an observation beyond
	// the level (0 and 1), and then on any other (2 and 3).
	rank int
	// few are the assignments to variables with few values, and outcome is what they give, if
	// they can give anything else.
	few     []Assignment
	outcome []float64
	// scheduled are the assignments to scheduled variables, and used is what [unroller.onSchedule] made of the rest.
	scheduled []Assignment
	used      []float64
}

// fire returns the branches of a node's trigger at the present instant, its date, and whether one of
// them is certain to be taken.
func (u *unroller) fire(n *node, place int, values []float64) (branches []*branch, date float64, certain bool) {
	t := u.met(n, place)
	date, watched := u.Watches(&t.Barrier, u.t)
	if !watched || t.Barrier.Discrete() && u.instant%2 == 1 {
		return nil, date, false
	}
	t, used := u.onSchedule(t, values)
	timed := used != nil || u.startsWait(&t) || t.Barrier.Discrete() && slices.ContainsFunc(t.Set, func(a Assignment) bool {
		return a.Value.VariesInTime() && (u.real|u.scheduled)&(1<<a.Variable) == 0
	})
	if branches = n.branches[place]; branches == nil || timed {
		branches = u.branches(n, t, date)
	}
	if timed {
		n.addOn(date, place, branches, used)
	} else {
		n.branches[place] = branches
	}
	return branches, date, t.Barrier.Count > 0 || t.Barrier.Kind == boundary.Date && t.By == products.Automatic && len(branches) > 0 && branches[0].If == nil
}

// startsWait reports whether a trigger starts a wait on a date that is to be remembered.
func (u *unroller) startsWait(t *Trigger) bool {
	return u.dated && t.Barrier.Discrete() && t.To != End && !t.Stay && u.source[t.To].waits()
}

// met returns a trigger as it is in a node. Only today's state has a past, and a wait that began
// on a known date ends on one.
func (u *unroller) met(n *node, place int) Trigger {
	t := u.source[n.state].Triggers[place]
	b := &t.Barrier
	if !n.current {
		b.Elapsed = 0
	}
	if b.Kind == boundary.Wait && n.entered != anyTime {
		date := max(n.entered+b.Wait-b.Elapsed, u.After(u.After(n.entered)))
		if _, watched := u.Watches(b, date); !watched {
			date = math.Inf(1)
		}
		*b = boundary.On(date)
		if u.Same(date, u.Horizon) {
			*b = boundary.On(u.Horizon)
		}
	}
	return t
}

// branches returns those of a trigger on a date. It is not nil.
func (u *unroller) branches(n *node, t Trigger, date float64) []*branch {
	all, c := []*branch{}, counter{t.Barrier.Count, t.Barrier.Of}
	t.Barrier.Count, t.Barrier.Of, t.Barrier.Recent = 0, 0, nil
	possible := true
	if t.If != nil && u.reads(t.If)&u.real == 0 {
		condition := u.Given(*t.If, n.values)
		value, constant := condition.AsConstant()
		if t.If = &condition; constant {
			t.If, possible = nil, value != 0
		}
	}
	if c.m == 0 {
		if possible {
			all = u.appendOutcomes(all, n, branch{Trigger: t}, n.histories, date)
		}
		return all
	}
	for i, beyond := range [...]bool{true, false} {
		histories := slices.Clone(n.histories)
		var fires bool
		if histories[t.Origin], fires = c.observe(histories[t.Origin], beyond); !beyond {
			t.Barrier.Kind, t.Barrier.Level = boundary.Date, boundary.Func{}
		}
		if fires && possible {
			all = u.appendOutcomes(all, n, branch{Trigger: t, rank: 2 * i}, histories, date)
		}
		if !fires || !possible || t.If != nil || t.By != products.Automatic {
			record := Trigger{Barrier: t.Barrier, Stay: true, Resume: t.Origin + 1, Origin: t.Origin, Role: Record}
			all = append(all, &branch{Trigger: record, to: u.node(n.state, n.current, n.entered, n.values, histories), rank: 2*i + 1})
		}
	}
	return all
}

// appendOutcomes appends a branch for each set of values that a trigger's assignments can give.
func (u *unroller) appendOutcomes(all []*branch, n *node, b branch, histories []string, date float64) []*branch {
	if b.To == End {
		b.Set = nil
		return append(all, &b)
	}
	entered := n.entered
	if !b.Stay {
		entered, histories = anyTime, make([]string, len(u.source[b.To].Triggers))
	}
	if u.startsWait(&b.Trigger) {
		entered = date
	}
	var few, amounts []Assignment
	for _, a := range b.Set {
		switch bit := variableSet(1) << a.Variable; {
		case u.scheduled&u.needed[b.To]&bit != 0:
			b.scheduled = append(b.scheduled, a)
		case u.live[b.To]&bit == 0:
		case u.real&bit != 0:
			amounts = append(amounts, a)
		case u.reads(&a.Value)&u.real != 0:
			u.makeReal(a)
		default:
			few = append(few, Assignment{a.Variable, u.Given(a.Value, n.values)})
		}
	}
	b.Set = amounts
	outcomes := u.outcomes(few, b.Barrier.Discrete(), date)
	for _, outcome := range outcomes {
		next, values := b, slices.Clone(n.values)
		for i, a := range few {
			values[a.Variable] = outcome[i]
		}
		if next.to = u.node(b.To, n.current && b.Stay, entered, values, histories); len(outcomes) > 1 {
			next.outcome = outcome
		}
		next.few = few
		all = append(all, &next)
	}
	return all
}

func (u *unroller) makeReal(a Assignment) {
	u.real, u.err = u.real|1<<a.Variable, cmp.Or(u.err, errRealAmount)
}

// outcomes returns the distinct values that assignments give on a date, if each is a step
// function of the spot. Any other makes its variable a real amount.
func (u *unroller) outcomes(set []Assignment, dated bool, date float64) (all [][]float64) {
	spots := []float64{u.Market.Spot}
	for _, a := range set {
		steps, ok := u.stepsOf(a.Value, date)
		if spots = append(spots, steps...); !ok || !dated && a.Value.VariesInTime() {
			u.makeReal(a)
		}
	}
	if len(set) > 1 { // a step of one assignment may be divided by the edges of another
		sorted := slices.Sorted(slices.Values(spots))
		for i := 1; i < len(sorted); i++ {
			spots = append(spots, (sorted[i-1]+sorted[i])/2)
		}
	}
	for _, spot := range spots {
		outcome := make([]float64, len(set))
		for i, a := range set {
			if outcome[i] = a.Value.At(spot, date); !finite(outcome[i]) && u.err == nil {
				u.err = fmt.Errorf("set: %q: is %v at spot %.6g, time %.6g", u.Variables[a.Variable].Name, outcome[i], spot, date)
			}
		}
		if u.err != nil {
			return nil
		}
		if !slices.ContainsFunc(all, func(other []float64) bool { return slices.EqualFunc(outcome, other, sameValue) }) {
			all = append(all, outcome)
		}
	}
	return all
}

// addOn adds the branches that a trigger has on one date.
func (n *node) addOn(date float64, place int, branches []*branch, used []float64) {
	for _, b := range branches {
		b.used = used
		i := slices.IndexFunc(n.branches[place], func(old *branch) bool {
			return old.to == b.to && old.rank == b.rank && slices.Equal(old.outcome, b.outcome) && slices.Equal(old.used, used)
		})
		if i < 0 {
			b.Barrier.Observations, b.Barrier.Dates = 0, nil
			i, n.branches[place] = len(n.branches[place]), append(n.branches[place], b)
		}
		kept := &n.branches[place][i].Barrier
		kept.Dates = append(kept.Dates, date)
	}
}

// kept returns the branches that make a node's list of triggers, in order. A stay that changes
// nothing is left out, unless it keeps a later branch of its trigger from firing.
func (n *node) kept() (all []*branch) {
	for _, branches := range n.branches {
		slices.SortStableFunc(branches, func(a, b *branch) int { return a.rank - b.rank })
		for k := len(branches) - 1; k >= 0 && branches[k].idle(n); k-- {
			branches = branches[:k]
		}
		all = append(all, branches...)
	}
	return all
}

func (b *branch) idle(n *node) bool {
	return b.Stay && b.to == n && b.Pay == boundary.Func{} && len(b.Set) == 0
}

// condition returns the branch's If: the trigger's own, and that the assignments give its outcome.
func (b *branch) condition() *boundary.Func {
	if b.outcome == nil {
		return b.If
	}
	own := boundary.Constant(1)
	if b.If != nil {
		own = *b.If
	}
	return new(giving(own, b.few, b.outcome))
}

// giving returns f where the assignments give an outcome, and 0 elsewhere.
func giving(f boundary.Func, set []Assignment, outcome []float64) boundary.Func {
	at := func(x, t float64, v []float64) float64 {
		for i, a := range set {
			if !sameValue(outcome[i], a.Value.At(x, t)) {
				return 0
			}
		}
		return f.AtGiven(x, t, v)
	}
	edges, known := f.Breaks()
	dates, dated := f.Dates()
	inTime, form := f.VariesInTime(), expression.Of(f)
	for i, a := range set {
		form = form.Where(expression.Of(a.Value), outcome[i])
		moreEdges, _ := a.Value.Breaks()
		moreDates, _ := a.Value.Dates()
		edges, dates, inTime = slices.Concat(edges, moreEdges), slices.Concat(dates, moreDates), inTime || a.Value.VariesInTime()
	}
	g := boundary.OfVariables(at, f.Variables()...).DependingOn(true, inTime).
		WithGiven(func(v []float64) boundary.Func { return giving(f.Given(v), set, outcome) }).WithSection(f.Section)
	if f.Variables() == nil && !inTime {
		g = boundary.OfSpace(func(x float64) float64 { return at(x, 0, nil) })
	}
	if slices.Sort(edges); known {
		g = g.WithBreaks(slices.Compact(edges)...)
	}
	if dated {
		g = g.WithDates(dates...)
	}
	return g.WithForm(form)
}
