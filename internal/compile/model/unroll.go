package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
)

// Limits on unrolling: its states, the outcomes of one trigger, and the triggers it looks at.
const (
	mostStates   = 8192
	mostOutcomes = 64
	mostSteps    = 3e7
)

// Unrolled returns the model in which every count, and every variable with few values, has
// become states or dates, and a wait that starts on a date has become a date. The variables that are left hold
// real amounts. It may have only the states and triggers that can be reached from today, and is right
// only between each state's First and Last. The error for too many states names their cause, and wraps [ErrNotApplicable].
func (m *Model) Unrolled() (*Model, error) {
	if m.unrolled == nil {
		return m, nil
	}
	return m.unrolled()
}

// Held returns the model unrolled, or else an error if that has a feature which a method does not support.
// Unrolling may rid it of the removable ones.
func (m *Model) Held(method string, supported, removable Needs) (*Model, error) {
	if err := m.Check(method, supported|removable); err != nil {
		return m, err
	}
	unrolled, err := m.Unrolled()
	if err != nil {
		return m, err
	}
	return unrolled, unrolled.Check(method, supported)
}

// Lifetimes returns, for each state, the first and last time at which the contract may be in it, as
// far as dates and windows tell. The first is +Inf if it never can.
func (m *Model) Lifetimes() []boundary.Interval {
	if m.Over() {
		return make([]boundary.Interval, len(m.States))
	}
	none := make([]variableSet, len(m.States))
	u := &unroller{Model: m, live: none, needed: none, real: ^variableSet(0), steps: math.MinInt}
	spans := make([]boundary.Interval, len(m.States))
	for i, s := range m.source {
		s.Triggers = slices.Clone(s.Triggers)
		for j := range s.Triggers {
			s.Triggers[j].Barrier.Count, s.Triggers[j].Barrier.Of = 0, 0
		}
		u.source, spans[i].Lo = append(u.source, s), math.Inf(1)
	}
	u.explore()
	for _, n := range u.order {
		spans[n.state] = boundary.Interval{Lo: min(spans[n.state].Lo, n.first), Hi: max(spans[n.state].Hi, n.last)}
	}
	return spans
}

// node is a state with given values and counts.
type node struct {
	state int
	// current says that the contract has been in the state since today, so that its past applies.
	current bool
	// entered is the date on which a state that waits was entered, or anyTime.
	entered   float64
	values    []float64
	histories []string    // by trigger: the state of its counter
	branches  [][]*branch // by trigger: the ways in which it has been found to fire

	first, last float64
	passed      []int // by place in the list: one more than the last instant at which it was reached
	occupied    int   // likewise, for the end of the list
	// brought has, by place, the values of all variables at that instant, and held those at the end of the list.
	brought [][]float64
	held    []float64
}

const anyTime = -1

// unroller finds the nodes that can be reached, going forward through each date and period.
type unroller struct {
	*Model
	source []State // whose functions read variables by their own names
	// needed has, by state, the variables that can affect what is paid. Those that are not scheduled are live.
	live, needed    []variableSet
	real, scheduled variableSet
	dated           bool // states that wait are told apart by the date of their entry
	// anyCount says that a count of all observations may have any value at any time.
	anyCount bool

	nodes   map[string]*node
	order   []*node
	dates   []float64
	instant int     // even on a date and odd in the period after it
	t       float64 // the date, or the middle of the period
	next    []*node // occupied after this instant
	steps   int
	err     error
}

// errRealAmount stops an unrolling that has found a variable to hold a real amount.
var errRealAmount = errors.New("a variable holds a real amount")

func (m *Model) unroll() (*Model, error) {
	u := &unroller{Model: m, source: m.source, live: m.liveness(m.source), dated: m.Needs&Wait != 0}
	if err := u.run(); err != nil {
		return nil, err
	}
	unrolled, _, err := u.model()
	return unrolled, err
}

// run finds all the nodes.
func (u *unroller) run() error {
	for s, t := range u.Triggers {
		if n := (counter{t.Barrier.Count, t.Barrier.Of}).states(); n > mostStates {
			return fmt.Errorf("%w: state %q: trigger %d: count: %d of %d takes %.3g states, over the limit of %d"+UseSimulation,
				ErrNotApplicable, s.Name, t.Number, t.Barrier.Count, t.Barrier.Of, n, mostStates)
		}
	}
	u.needed, u.scheduled = u.live, u.schedulable()
	for again := true; again; {
		u.schedule(u.scheduled)
		u.explore()
		if again = errors.Is(u.err, errRealAmount) || errors.Is(u.err, errUnscheduled); errors.Is(u.err, ErrNotApplicable) && u.dated {
			again, u.dated, u.steps = true, false, 0
		}
	}
	return u.err
}

func (u *unroller) explore() {
	u.nodes, u.order, u.err = map[string]*node{}, nil, nil
	start := len(u.source) - 1
	current := slices.ContainsFunc(u.source[start].Triggers, func(t Trigger) bool { return t.Barrier.Seeded() })
	histories := make([]string, len(u.source[start].Triggers))
	for i, t := range u.source[start].Triggers {
		histories[i] = counter{t.Barrier.Count, t.Barrier.Of}.seed(t.Barrier, u.at(t.Barrier.Level, 0, 0, u.Today()))
	}
	calendar := u.Calendar(nil)
	u.dates = slices.Concat([]float64{0}, calendar.Events(), []float64{u.Horizon})
	occupied := []*node{u.node(start, current, 0, u.Today(), histories)}
	for i, t := range u.source[start].Triggers {
		for hits := 1; u.anyCount && t.Barrier.Of == 0 && hits <= t.Barrier.Count; hits++ {
			further := slices.Clone(histories)
			further[i] = strings.Repeat("1", hits)
			occupied = append(occupied, u.node(start, current, 0, u.Today(), further))
		}
	}
	for _, n := range occupied {
		n.held = u.Today()
	}
	var values [][]float64
	for u.instant = 0; u.instant < 2*len(u.dates)-1 && u.err == nil; u.instant++ {
		from, to := u.dates[u.instant/2], u.dates[(u.instant+1)/2]
		u.t, u.next, values = (from+to)/2, nil, values[:0]
		for _, n := range occupied {
			values = append(values, n.held)
		}
		for i, n := range occupied {
			u.pass(n, 0, values[i], from, to)
		}
		for i := 0; from < to && i < len(u.next); i++ { // within a period, one move can follow another
			u.pass(u.next[i], 0, u.next[i].held, from, to)
		}
		occupied = u.next
	}
}

// pass follows a node's list from a place in it, at the present instant.
func (u *unroller) pass(n *node, place int, values []float64, from, to float64) {
	n.first, n.last = min(n.first, from), to
	for ; place < len(n.branches); place++ {
		if n.passed[place] > u.instant {
			u.agree(n.state, n.brought[place], values)
		}
		if n.passed[place] > u.instant || u.err != nil {
			return
		}
		n.passed[place], n.brought[place] = u.instant+1, values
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
	if n.occupied > u.instant {
		u.agree(n.state, n.held, values)
	} else {
		n.occupied, n.held, u.next = u.instant+1, values, append(u.next, n)
	}
}

// node returns the node with the given terms, made if need be. Values that differ only by
// rounding are one, and those that cannot matter are left out.
func (u *unroller) node(state int, current bool, entered float64, values []float64, histories []string) *node {
	const digits = 13
	key, values := strconv.AppendBool(strconv.AppendInt(nil, int64(state), 10), current), slices.Clone(values)
	if !u.source[state].waits() {
		entered = anyTime
	}
	key = strconv.AppendFloat(key, entered, 'e', digits, 64)
	for i := range values {
		if u.live[state]&^u.real&(1<<i) == 0 {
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
		branches: make([][]*branch, triggers), passed: make([]int, triggers), brought: make([][]float64, triggers), first: math.Inf(1),
	}
	if u.nodes[string(key)], u.order = n, append(u.order, n); len(u.order) > mostStates {
		u.tooMany()
	}
	for place := range triggers {
		if u.source[state].Triggers[place].Barrier.Kind == boundary.Wait && entered != anyTime {
			u.addDate(u.met(n, place).Barrier.Dates[0])
		}
	}
	return n
}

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
			see(fmt.Sprintf("state %q: trigger %d: count", u.source[n.state].Name, i+1), history)
		}
	}
	u.err = fmt.Errorf("%w: %s: it takes %d values or more, and the contract is over the limit of %d states or %.0e states times dates"+UseSimulation,
		ErrNotApplicable, cause, len(seen[cause]), mostStates, float64(mostSteps))
}

// model returns the nodes as a model, and the state that each has become, or End.
func (u *unroller) model() (_ *Model, places []int, _ error) {
	m := *u.Model
	m.Variables, m.Knots, m.samples, m.flat = nil, nil, make([][]float64, len(u.samples)), true
	slots, used := make([]int, len(u.Variables)), variableSet(0)
	for _, n := range u.order {
		used |= u.live[n.state] & u.real
	}
	for i, v := range u.Variables {
		if slots[i] = len(m.Variables); used&(1<<i) != 0 {
			m.Variables = append(m.Variables, v)
			for k, values := range u.samples {
				m.samples[k] = append(m.samples[k], values[i])
			}
		}
	}
	index := map[*node]int{nil: End}
	lists := make([][]*branch, len(u.order))
	for i, n := range u.order {
		index[n], lists[i] = i, n.kept()
	}
	states := make([]State, len(u.order))
	for i, n := range u.order {
		s := u.source[n.state]
		s.Triggers, s.First, s.Last, s.Label, s.Remembers = nil, n.first, n.last, u.label(n), u.live[n.state]&used != 0
		if n.held != nil { // else the contract only passes through, and gets no payoff
			s.Payoff = u.bind(s.Payoff, u.reads(&s.Payoff)&^u.scheduled, n.held)
		}
		for _, b := range lists[i] {
			t := b.Trigger
			if t.To, t.Set, t.If = index[b.to], nil, b.condition(); t.Stay {
				list := lists[t.To]
				t.Resume = sort.Search(len(list), func(k int) bool { return list[k].Origin > t.Origin })
			}
			for _, a := range b.Set {
				t.Set = append(t.Set, Assignment{slots[a.Variable], a.Value})
			}
			s.Triggers = append(s.Triggers, t)
		}
		states[i] = s.mapped(func(f boundary.Func) boundary.Func { return u.bind(f, used, n.values) })
	}
	places = m.setStates(states, 0)
	err := m.complete()
	m.Size = u.Size
	return &m, places, err
}

// label describes what sets a node apart from the others of its state.
func (u *unroller) label(n *node) string {
	var parts []string
	for i, v := range u.Variables {
		if u.live[n.state]&^u.real&(1<<i) != 0 {
			parts = append(parts, fmt.Sprintf("%s=%.6g", v.Name, n.values[i]))
		}
	}
	for i, t := range u.source[n.state].Triggers {
		if t.Barrier.Count > 0 {
			parts = append(parts, fmt.Sprintf("count=%d", strings.Count(n.histories[i], "1")))
		}
	}
	if n.entered > 0 {
		parts = append(parts, fmt.Sprintf("since=%.6g", n.entered))
	}
	return strings.Join(parts, " ")
}
