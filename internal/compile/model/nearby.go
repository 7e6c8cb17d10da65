package model

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Likeness says how a state of a nearby model stands to the contract's own.
type Likeness uint8

// The degrees of likeness, from the closest.
const (
	Same         Likeness = iota
	SameBetween           // it differs only in what a count forgets, so only on dates
	Approximated          // a trigger is replaced or left out, or a variable stands still
)

// Nearby is an unrolled model that stands in for one with too much memory for a mesh.
type Nearby struct {
	*Model
	// Likeness is by state of the contract's model.
	Likeness []Likeness

	contract *Model
	few      map[int]variableSet // by origin: the variables that tell its copies apart
	amount   int                 // the contract's variable that holds a real amount, or −1
	seeded   bool
	states   map[string]int
}

// Nearby yields ever cruder stand-ins for m. In the first, a long count of the last n comes to count all,
// a moving average becomes a Parisian clock, and a variance keeps to its mean. Then all but plain triggers are left out, and then one
// variable after another keeps today's value.
func (m *Model) Nearby(yield func(*Nearby) bool) {
	steady := *m
	if target, leveraged := m.Market.Vol.LeverageTarget(); leveraged {
		steady.Market.Vol = target
	} else if m.Needs&StochasticVol != 0 {
		steady.Market.Vol = market.TermVol(market.Varying(func(t float64) float64 { return m.Market.Vol.At(m.Market.Spot, t) }))
	}
	for crudeness := range 2 + len(m.Variables) {
		n := &Nearby{contract: m, Likeness: make([]Likeness, len(m.States))}
		edited := steady.Edited(len(m.States)-1, func(i int, s *State) {
			if n.Likeness[i] = n.simplify(s, crudeness > 0, len(m.Variables)+1-crudeness); m.Needs&StochasticVol != 0 {
				n.Likeness[i] = Approximated
			}
		})
		if n.unroll(edited) && !yield(n) {
			return
		}
	}
}

// simplify edits a state, so that only the given number of variables ever change.
func (n *Nearby) simplify(s *State, plainOnly bool, variables int) (likeness Likeness) {
	if variables < len(n.contract.Variables) {
		likeness = Approximated
	}
	for i := range s.Triggers {
		t := &s.Triggers[i]
		b := &t.Barrier
		t.Set = slices.DeleteFunc(t.Set, func(a Assignment) bool { return a.Variable >= variables })
		if b.Kind == boundary.Path || plainOnly && !t.plain() {
			likeness, t.If, *b = Approximated, new(boundary.Func), boundary.On(n.contract.Horizon)
		}
		if b.Average > 0 && !b.Discrete() {
			b.Parisian = min(b.Parisian+b.Average/2, n.contract.Horizon)
		}
		if b.Average > 0 {
			likeness, b.Average = Approximated, 0
		}
		if longCount(b) {
			likeness, b.Of, b.Recent = max(likeness, SameBetween), 0, nil
		}
	}
	return likeness
}

// plain reports whether a trigger is of a kind that a mesh holds in any company.
func (t *Trigger) plain() bool {
	switch b := &t.Barrier; {
	case b.Parisian > 0 || b.Average > 0 || b.Kind == boundary.Wait:
		return false
	case b.Discrete() || b.Kind == boundary.Random:
		return true
	case t.By != products.Automatic:
		return b.Kind != boundary.Touch && !t.Stay
	}
	return !t.Stay && (t.If == nil || !t.If.VariesInSpace())
}

// longCount reports whether a barrier counts its last n observations, and takes many states to do so.
func longCount(b *boundary.Barrier) bool {
	const few = 32
	return b.Of > 0 && (b.Of > few || counter{b.Count, b.Of}.states() > few)
}

// unroll indexes the states of a model, and reports whether they are few enough, and far enough apart for [Nearby.Find].
func (n *Nearby) unroll(m *Model) bool {
	u := &unroller{Model: m, source: m.source, live: m.liveness(m.source), dated: m.Needs&Wait != 0, anyCount: slices.Max(n.Likeness) > Same}
	if u.run() != nil {
		return false
	}
	unrolled, index, err := u.model()
	if err != nil {
		return false
	}
	n.Model, n.few, n.states, n.amount = unrolled, map[int]variableSet{}, map[string]int{}, -1
	if len(unrolled.Variables) > 0 {
		n.amount = m.variable(unrolled.Variables[0].Name)
	}
	for i, node := range u.order {
		origin := u.source[node.state].Origin
		n.few[origin], n.seeded = u.live[node.state]&^u.real&u.assigned(), n.seeded || node.current
		key := n.appendKey(nil, origin, node.current, node.values)
		for _, history := range node.histories {
			key = append(append(key, history...), ' ')
		}
		if node.entered != anyTime {
			key = appendValue(key, node.entered)
		}
		if index[i] == End {
			continue
		}
		if _, taken := n.states[string(key)]; taken {
			return false
		}
		n.states[string(key)] = index[i]
	}
	return true
}

// assigned returns the variables that any trigger sets.
func (u *unroller) assigned() (set variableSet) {
	for _, s := range u.source {
		for _, t := range s.Triggers {
			for _, a := range t.Set {
				set |= 1 << a.Variable
			}
		}
	}
	return set
}

func (n *Nearby) appendKey(key []byte, origin int, current bool, values []float64) []byte {
	if key = binary.AppendUvarint(key, uint64(origin)); current && n.seeded { //nolint:gosec // an index
		key = append(key, '*')
	}
	for i, value := range values {
		if n.few[origin]&(1<<i) != 0 {
			key = appendValue(key, value)
		}
	}
	return key
}

// appendValue appends a number, rounded so that two ways of working it out agree.
func appendValue(key []byte, value float64) []byte {
	return binary.LittleEndian.AppendUint32(key, math.Float32bits(float32(value)+0))
}

// Position is all that a contract remembers at one time, but for its clocks and averages.
type Position struct {
	State  *State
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

// Find returns the state that stands for a position and its real amount, and whether there is one.
func (n *Nearby) Find(p *Position) (state int, amount float64, ok bool) {
	p.key = n.appendKey(p.key[:0], p.State.Origin, p.Current, p.Values)
	for i := range p.State.Triggers {
		if b := &p.State.Triggers[i].Barrier; b.Count > 0 && p.Beyond != nil {
			c := counter{b.Count, b.Of}
			if b.Of > 0 && !longCount(b) {
				p.key = c.appendState(p.key, p.Beyond[i])
			} else {
				for range c.progress(p.Beyond[i]) {
					p.key = append(p.key, '1')
				}
			}
		}
		p.key = append(p.key, ' ')
	}
	if p.State.waits() {
		state, ok = n.states[string(appendValue(p.key, p.Entered))]
	}
	if !ok {
		state, ok = n.states[string(p.key)]
	}
	if n.amount >= 0 {
		amount = p.Values[n.amount]
	}
	return state, amount, ok
}

// Decides reports whether anyone has a right or a choice in s.
func (s *State) Decides() bool {
	return s.HasRight() || slices.ContainsFunc(s.Triggers, func(t Trigger) bool { return t.By != products.Automatic })
}
