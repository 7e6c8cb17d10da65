package unroll

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"sort"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/count"
	"github.com/tripline-quant/tripline/internal/compile/model/internal/graph"
	"github.com/tripline-quant/tripline/internal/compile/scope"
)

// Result is an unrolled contract. It has only the states and triggers that can be reached from today,
// and each state is valid only between its First and Last.
type Result struct {
	States graph.Graph
	// Continuous are the variables that are not unrolled. The functions of States take all of these, in order.
	Continuous scope.Set

	unroller *unroller
	places   []int // by node: its index in States, or End
}

// result turns the nodes into states.
func (u *unroller) result() *Result {
	r := &Result{unroller: u}
	index, lists := map[*node]int{nil: graph.End}, make([][]*branch, len(u.order))
	for i, n := range u.order {
		index[n], lists[i] = i, n.kept()
		r.Continuous |= u.live[n.state] & u.continuous
	}
	states := make([]graph.State, len(u.order))
	for i, n := range u.order {
		s := u.States[n.state]
		s.Triggers, s.First, s.Last, s.Label, s.Remembers = nil, n.first, n.last, u.label(n), u.live[n.state]&r.Continuous != 0
		if n.held() != nil {
			s.Payoff = u.Variables.Bind(s.Payoff, u.Variables.Reads(&s.Payoff)&^u.scheduled, n.held())
		}
		for _, b := range lists[i] {
			t := b.Trigger
			if t.To, t.Set, t.If = index[b.to], nil, b.condition(); t.Stay {
				list := lists[t.To]
				t.Resume = sort.Search(len(list), func(k int) bool { return list[k].Origin > t.Origin })
			}
			for _, a := range b.Set {
				t.Set = append(t.Set, graph.Assignment{Variable: bits.OnesCount64(r.Continuous & (1<<a.Variable - 1)), Value: a.Value})
			}
			s.Triggers = append(s.Triggers, t)
		}
		states[i] = s.Mapped(func(f boundary.Func) boundary.Func { return u.Variables.Bind(f, r.Continuous, n.values) })
	}
	r.States, r.places = graph.Ordered(states, 0)
	return r
}

// label describes what distinguishes a node from the others of its state.
func (u *unroller) label(n *node) string {
	var parts []string
	for i, v := range u.Variables {
		if u.discrete(n.state)&(1<<i) != 0 {
			parts = append(parts, fmt.Sprintf("%s=%.6g", v.Name, n.values[i]))
		}
	}
	for i, t := range u.States[n.state].Triggers {
		if t.Barrier.Count > 0 {
			parts = append(parts, fmt.Sprintf("count=%d", strings.Count(n.histories[i], "1")))
		}
	}
	if n.entered > 0 {
		parts = append(parts, fmt.Sprintf("since=%.6g", n.entered))
	}
	return strings.Join(parts, " ")
}

// Index finds the state of a [Result] in which a simulated path is.
type Index struct {
	states     map[string]int
	discrete   map[int]scope.Set // by Origin: the variables that distinguish the copies of a state
	continuous scope.Set
	seeded     bool // today's state has a past, and so has copies of its own
}

// Index returns the index of r, and reports whether its keys tell all the states apart.
func (r *Result) Index() (Index, bool) {
	u, assigned := r.unroller, scope.Set(0)
	for _, t := range u.States.Triggers {
		for _, a := range t.Set {
			assigned |= 1 << a.Variable
		}
	}
	x := Index{states: map[string]int{}, discrete: map[int]scope.Set{}, continuous: r.Continuous, seeded: u.order[0].current}
	for i, n := range u.order {
		origin := u.States[n.state].Origin
		x.discrete[origin] = u.discrete(n.state) & assigned
		key := x.appendKey(nil, origin, n.current, n.values)
		for _, history := range n.histories {
			key = append(append(key, history...), ' ')
		}
		if n.entered != anyTime {
			key = appendValue(key, n.entered)
		}
		if r.places[i] == graph.End {
			continue
		}
		if _, taken := x.states[string(key)]; taken {
			return x, false
		}
		x.states[string(key)] = r.places[i]
	}
	return x, true
}

func (x *Index) appendKey(key []byte, origin int, current bool, values []float64) []byte {
	if key = binary.AppendUvarint(key, uint64(origin)); current && x.seeded { //nolint:gosec // an index
		key = append(key, '*')
	}
	for i, value := range values {
		if x.discrete[origin]&(1<<i) != 0 {
			key = appendValue(key, value)
		}
	}
	return key
}

// appendValue appends a number, rounded so that two ways of computing it agree.
func appendValue(key []byte, value float64) []byte {
	return binary.LittleEndian.AppendUint32(key, math.Float32bits(float32(value)+0))
}

// Position is all that a contract remembers at one time, apart from its clocks and averages.
type Position struct {
	State  *graph.State
	Values []float64
	// Current says that the contract has been in the state since today.
	Current bool
	// Entered is the time of entry, or negative if a party chose that time.
	Entered float64
	// Beyond has, for each trigger, whether each of its observations so far was beyond its level. It is nil
	// for a state that has just been entered.
	Beyond [][]bool

	key []byte
}

// Find returns the state for a position, the value of the first continuous variable, and whether there is
// such a state. A [LongCount] maps to the count of all observations that needs as many more hits to fire.
func (x *Index) Find(p *Position) (state int, value float64, ok bool) {
	p.key = x.appendKey(p.key[:0], p.State.Origin, p.Current, p.Values)
	for i := range p.State.Triggers {
		if b := &p.State.Triggers[i].Barrier; b.Count > 0 && p.Beyond != nil {
			c := count.Of(b)
			if b.Of > 0 && !LongCount(b) {
				p.key = c.AppendHistory(p.key, p.Beyond[i])
			} else {
				for range c.Progress(p.Beyond[i]) {
					p.key = append(p.key, '1')
				}
			}
		}
		p.key = append(p.key, ' ')
	}
	if p.State.Waits() {
		state, ok = x.states[string(appendValue(p.key, p.Entered))]
	}
	if !ok {
		state, ok = x.states[string(p.key)]
	}
	if x.continuous != 0 {
		value = p.Values[bits.TrailingZeros64(x.continuous)]
	}
	return state, value, ok
}

// LongCount reports whether a barrier counts its last n observations, and needs many states to do so.
func LongCount(b *boundary.Barrier) bool {
	const few = 32
	return b.Of > 0 && (b.Of > few || count.Of(b).States() > few)
}
