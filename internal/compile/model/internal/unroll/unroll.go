// Package unroll turns counts, and variables that take few values, into copies of states, so that a mesh
// needs no axis for them. It finds the copies that can be reached by going forward through the dates.
//
// A variable is of one of three kinds, which the search discovers by starting again when a guess fails:
//   - scheduled: the date and the state determine its value, as for the number of fixings so far;
//   - discrete: every assignment is a step function of the spot, so each value gets a copy of the state;
//   - continuous: any other, which remains a state variable of the result.
package unroll

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/count"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/time/timeline"
)

// The limits on the states, on the outcomes of one trigger, and on the work, which is counted in triggers visited.
const mostStates, mostOutcomes, mostSteps = 8192, 64, 3e7

// LimitError says that a contract exceeds a limit, and names the cause.
type LimitError struct{ error }

// Problem is a contract to be unrolled.
type Problem struct {
	timeline.Line
	States    graph.Graph // whose functions take only the variables that they name
	Variables scope.Scope
	Events    []float64     // the dates of the contract and the market
	Search    breaks.Search // where to look for the steps of an assignment
	// AnyCount lets a count of all observations have any value at any time, even one that the dates rule out.
	AnyCount bool
	// OnAssets says that the functions read several assets, and that all have formulas.
	OnAssets bool
}

// node is a copy of a state, for given values of the discrete variables and the counts.
type node struct {
	state int
	// current says that the contract has been in the state since today, so that past observations and clocks apply.
	current bool
	// entered is the date on which a state that waits was entered, or anyTime.
	entered   float64
	values    []float64
	histories []string    // by trigger: the state of its count's automaton
	branches  [][]*branch // by trigger: the ways in which it has been found to fire

	first, last float64 // the times between which the node can be occupied
	// visits has the latest arrival at each trigger, and then that at the end of the list.
	visits []visit
}

// visit is an arrival at some place in a node's list of triggers.
type visit struct {
	after  int       // one more than its instant, so 0 if there has been none
	values []float64 // of all variables
}

// held returns the values of all variables at the end of the list, or nil if the contract only passes through.
func (n *node) held() []float64 { return n.visits[len(n.branches)].values }

const anyTime = -1

// unroller finds the nodes that can be reached, going forward through each date and period.
type unroller struct {
	Problem
	// needed has, by state, the variables that can affect what is paid. live has those that are not scheduled.
	live, needed          []scope.Set
	continuous, scheduled scope.Set
	dated                 bool // a state that waits has a node for each date of entry

	nodes   map[string]*node
	order   []*node
	dates   []float64
	instant int     // even on a date and odd in the period after it
	t       float64 // the date, or the middle of the period
	next    []*node // occupied after this instant
	steps   int
	err     error
}

// errRestart stops an attempt that has found a variable to be of another kind than it assumed.
var errRestart = errors.New("a variable has changed its kind")

// Unroll returns the unrolled contract.
func Unroll(p Problem) (*Result, error) {
	u := &unroller{Problem: p, needed: p.States.Live(p.Variables), scheduled: schedulable(p.States, p.Variables)}
	for s, t := range p.States.Triggers {
		if n := count.Of(&t.Barrier).States(); n > mostStates {
			return nil, LimitError{fmt.Errorf("state %q: %s: count: %d of %d takes %.3g states, over the limit of %d",
				s.Name, t.Label(), t.Barrier.Count, t.Barrier.Of, n, mostStates)}
		}
		u.dated = u.dated || t.Barrier.Kind == boundary.Wait
	}
	for {
		switch u.explore(); {
		case u.err == nil:
			return u.result(), nil
		case errors.As(u.err, new(LimitError)) && u.dated: // leave the waits as clocks
			u.dated, u.steps = false, 0
		case !errors.Is(u.err, errRestart):
			return nil, u.err
		}
	}
}

// Lifetimes returns, for each state, the first and last time at which the contract may be in it, as
// far as dates and windows tell. The first is +Inf if it never can.
func Lifetimes(p Problem) []boundary.Interval {
	p.States = p.States.Mapped(func(f boundary.Func) boundary.Func { return f })
	for _, t := range p.States.Triggers {
		t.Barrier.Count, t.Barrier.Of = 0, 0
	}
	u := &unroller{Problem: p, needed: make([]scope.Set, len(p.States)), continuous: scope.All, steps: math.MinInt}
	u.explore()
	spans := slices.Repeat([]boundary.Interval{{Lo: math.Inf(1)}}, len(p.States))
	for _, n := range u.order {
		spans[n.state] = boundary.Interval{Lo: min(spans[n.state].Lo, n.first), Hi: max(spans[n.state].Hi, n.last)}
	}
	return spans
}

// explore makes one attempt to find all the nodes.
func (u *unroller) explore() {
	u.nodes, u.order, u.err, u.live = map[string]*node{}, nil, nil, slices.Clone(u.needed)
	for i := range u.live {
		u.live[i] &^= u.scheduled
	}
	u.dates = slices.Concat([]float64{0}, u.Events, []float64{u.Horizon})
	occupied := u.start()
	var values [][]float64
	for u.instant = 0; u.instant < 2*len(u.dates)-1 && u.err == nil; u.instant++ {
		from, to := u.dates[u.instant/2], u.dates[(u.instant+1)/2]
		u.t, u.next, values = (from+to)/2, nil, values[:0]
		for _, n := range occupied {
			values = append(values, n.held())
		}
		for i, n := range occupied {
			u.pass(n, 0, values[i], from, to)
		}
		for i := 0; from < to && i < len(u.next); i++ { // within a period, one move can follow another
			u.pass(u.next[i], 0, u.next[i].held(), from, to)
		}
		occupied = u.next
	}
}

// start returns the nodes that are occupied today.
func (u *unroller) start() []*node {
	state, today := len(u.States)-1, u.Variables.Today()
	triggers := u.States[state].Triggers
	current, histories := false, make([]string, len(triggers))
	for i, t := range triggers {
		current, histories[i] = current || t.Barrier.Seeded(), count.Of(&t.Barrier).Seed(t.Barrier, u.Variables.At(t.Barrier.Level, 0, 0, today))
	}
	occupied := []*node{u.node(state, current, 0, today, histories)}
	for i, t := range triggers {
		for hits := 1; u.AnyCount && t.Barrier.Of == 0 && hits <= t.Barrier.Count; hits++ {
			further := slices.Clone(histories)
			further[i] = strings.Repeat("1", hits)
			occupied = append(occupied, u.node(state, current, 0, today, further))
		}
	}
	for _, n := range occupied {
		n.visits[len(triggers)].values = today
	}
	return occupied
}

// pass takes a node's triggers from a place in its list, at the present instant.
func (u *unroller) pass(n *node, place int, values []float64, from, to float64) {
	n.first, n.last = min(n.first, from), to
	for ; ; place++ {
		atEnd := place == len(n.branches)
		if v := &n.visits[place]; v.after > u.instant {
			u.agree(n.state, v.values, values)
			return
		}
		if u.err != nil && !atEnd {
			return
		}
		if n.visits[place] = (visit{u.instant + 1, values}); atEnd {
			u.next = append(u.next, n)
			return
		}
		branches, date, certain := u.fire(n, place, values)
		u.spend(1 + len(branches))
		for _, b := range branches {
			if b.to != nil {
				u.pass(b.to, b.Resume, u.after(b, values, date), from, to)
			}
		}
		if certain {
			return
		}
	}
}

// node returns the node with the given terms, which it makes if there is none. Values that differ only by
// rounding count as equal, and those that cannot matter are ignored.
func (u *unroller) node(state int, current bool, entered float64, values []float64, histories []string) *node {
	const digits = 13
	key, values := strconv.AppendBool(strconv.AppendInt(nil, int64(state), 10), current), slices.Clone(values)
	if !u.States[state].Waits() {
		entered = anyTime
	}
	key = strconv.AppendFloat(key, entered, 'e', digits, 64)
	for i := range values {
		if u.discrete(state)&(1<<i) == 0 {
			values[i] = u.Variables[i].Value
		}
		key = strconv.AppendFloat(append(key, ' '), values[i]+0, 'e', digits, 64)
	}
	key = append(key, strings.Join(histories, " ")...)
	if n, found := u.nodes[string(key)]; found {
		return n
	}
	triggers := len(histories)
	n := &node{
		state: state, current: current, entered: entered, values: values, histories: histories,
		branches: make([][]*branch, triggers), visits: make([]visit, triggers+1), first: math.Inf(1),
	}
	if u.nodes[string(key)], u.order = n, append(u.order, n); len(u.order) > mostStates {
		u.tooMany()
	}
	for place := range triggers {
		if u.States[state].Triggers[place].Barrier.Kind == boundary.Wait && entered != anyTime {
			u.addDate(u.met(n, place).Barrier.Dates[0])
		}
	}
	return n
}

// discrete returns the variables whose values distinguish the nodes of a state.
func (u *unroller) discrete(state int) scope.Set { return u.live[state] &^ u.continuous }

// addDate adds the end of a wait, which is later than the present instant.
func (u *unroller) addDate(t float64) {
	if _, found := u.Find(u.dates, t); !found && t < u.Horizon {
		u.dates = slices.Insert(u.dates, sort.SearchFloat64s(u.dates, t), t)
	}
}

func (u *unroller) spend(steps int) {
	if u.steps += steps; u.steps > mostSteps {
		u.tooMany()
	}
}

// tooMany fails, naming the variable or the count that has the most values.
func (u *unroller) tooMany() {
	if u.err != nil {
		return
	}
	seen := map[string]map[string]bool{}
	cause := "dates"
	see := func(name, value string) {
		if seen[name] == nil {
			seen[name] = map[string]bool{}
		}
		if seen[name][value] = true; len(seen[name]) > len(seen[cause]) {
			cause = name
		}
	}
	for _, n := range u.order {
		for i, v := range u.Variables {
			see("variable "+strconv.Quote(v.Name), strconv.FormatFloat(n.values[i], 'g', -1, 64))
		}
		for i, history := range n.histories {
			see(fmt.Sprintf("state %q: %s: count", u.States[n.state].Name, u.States[n.state].Triggers[i].Label()), history)
		}
	}
	u.err = LimitError{fmt.Errorf("%s: it takes %d values or more, and the contract is over the limit of %d states or %.0e states times dates",
		cause, len(seen[cause]), mostStates, float64(mostSteps))}
}
