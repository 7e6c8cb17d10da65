package paths

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// clerk does what happens to a batch at one instant, in the order of events of package products. It takes no decision.
// Where a party has one, it notes a fork, and goes on with both outcomes.
type clerk struct {
	*evaluator
	*lanes
	ledger   *ledger  // nil unless payments are to be told apart
	credited []credit // room for those of one payment
	forks    []fork

	// now is the time, which is the place-th of a grid's visited nodes or else just before it. offers is as in a step.
	now, discount float64
	grid          *grid
	place         int
	offers        bool
	depth         int
}

// pay adds amounts that a term of a state pays now. They are nil if they are all 0.
func (c *clerk) pay(in *state, term simulation.Term, some []int32, amounts []float64, scale float64) {
	column := c.columns[cash]
	for k := range amounts {
		column[some[k]] += scale * amounts[k]
	}
	if c.ledger == nil {
		return
	}
	for k, credit := range c.credits(in, term, some, amounts) {
		value, last := 0.0, &c.columns[lastEvent][some[k]]
		if amounts != nil {
			value = scale * amounts[k]
		}
		*last = float64(c.ledger.add(int32(*last), in, credit.term, credit.t, value))
	}
}

// enter moves some lanes into a state, or ends their contracts if that is nil.
func (c *clerk) enter(next *state, some []int32) {
	index := int32(ended)
	if next != nil {
		index = int32(next.index)
	}
	for _, i := range some {
		c.states[i] = index
	}
	for j := 0; next != nil && j < len(next.triggers); j++ {
		t, value := &next.triggers[j], 0.0
		if t.Kind == boundary.Wait {
			value = c.now + t.Wait
		} else if t.clocked() {
			value = math.Inf(1)
		}
		for _, column := range c.columns[t.memory:][:t.columns()] {
			for _, i := range some {
				column[i] = value
			}
		}
	}
}

// fire pays, sets the variables, and leaves the state unless the trigger stays. The spot is what it watches, on those lanes.
func (c *clerk) fire(t *trigger, some []int32, spot []float64) {
	defer c.rewind(c.mark)
	var amounts []float64
	if t.pay != nil {
		amounts = c.paid(t, c.lanes, some, spot, c.now)
	}
	c.pay(t.in, simulation.Term(t.Origin), some, amounts, c.discount)
	var room [4][]float64
	for i, values := range c.assigned(room[:0], t, some, spot) {
		scatter(c.columns[c.variable(t.Set[i].Variable)], values, some)
	}
	if len(t.set) > 0 && len(c.underlying.variables) > 0 {
		c.underlie(c.lanes, some, c.now)
	}
	if !t.Stay {
		c.enter(t.then, some)
		return
	}
	for k := 0; k < len(some) && t.Parisian > 0; k++ {
		c.columns[t.memory][some[k]] = c.now + t.Parisian
	}
}

// assigned appends the values that a trigger would give its variables.
func (c *clerk) assigned(all [][]float64, t *trigger, some []int32, spot []float64) [][]float64 {
	for _, f := range t.set {
		all = append(all, c.checked(t.in, "set", f, c.lanes, some, spot, c.now))
	}
	return all
}

// acts clears a row, which says where a trigger's barrier fires, wherever the trigger would have no effect. Its condition must
// hold, and it must not be a stay that would go on firing and change nothing.
func (c *clerk) acts(holds []float64, t *trigger, some []int32, spot []float64) {
	defer c.rewind(c.mark)
	if t.If != nil {
		for k, condition := range c.eval(t.condition, c.lanes, some, spot, c.now) {
			if math.IsNaN(condition) && holds[k] != 0 {
				c.checked(t.in, "if", t.condition, c.lanes, some[k:][:1], spot[k:][:1], c.now)
			} else if condition == 0 {
				holds[k] = 0
			}
		}
	}
	if !t.Stay || t.schedule != nil || t.clocked() || t.Kind == boundary.Random {
		return
	}
	changes := c.eval(t.pay, c.lanes, some, spot, c.now)
	for i, f := range t.set {
		old := c.columns[c.variable(t.Set[i].Variable)]
		for k, value := range c.eval(f, c.lanes, some, spot, c.now) {
			if value != old[some[k]] {
				changes[k] = 1
			}
		}
	}
	for k, change := range changes {
		if change == 0 {
			holds[k] = 0
		}
	}
}

// beyond returns 1 on the lanes where what a trigger watches, or its average, is on the level or to one side of it, and else 0.
func (c *clerk) beyond(t *trigger, side float64, some []int32, spot []float64) []float64 {
	over, under := spot, c.checked(t.in, "level", t.level, c.lanes, some, nil, c.now)
	holds := under
	if t.Average > 0 {
		over = c.pick(c.columns[t.history.ring-1], some)
	}
	if side < 0 {
		over, under = under, over
	}
	kernel.LessRow(holds, over, under)
	kernel.AffineRow(holds, -1, holds, 1)
	return holds
}

// holds returns 1 on the lanes where a trigger's barrier fires now, and else 0. It updates its clock and its count.
func (c *clerk) holds(t *trigger, some []int32, spot []float64) []float64 {
	if t.HasLevel() {
		holds := c.beyond(t, t.side, some, spot)
		switch {
		case t.Kind == boundary.Touch:
			kernel.MulRow(holds, holds, c.beyond(t, -t.side, some, spot))
		case t.Count > 0:
			c.observe(t, some, holds, sort.SearchFloat64s(t.schedule, c.now-c.Near))
		case t.Parisian > 0:
			for k, i := range some {
				clock := &c.columns[t.memory][i]
				if *clock = min(*clock, c.now+t.Parisian); holds[k] == 0 {
					*clock = math.Inf(1)
				} else if *clock > c.now+c.Near {
					holds[k] = 0
				}
			}
		}
		return holds
	}
	holds := c.row(len(some))
	kernel.FillRow(holds, 1)
	for k := 0; k < len(some) && t.Kind == boundary.Wait; k++ {
		if due := &c.columns[t.memory][some[k]]; *due <= c.now+c.Near {
			*due = math.Inf(1)
		} else {
			holds[k] = 0
		}
	}
	if t.Kind == boundary.Path {
		c.followPaths(holds, t, some)
	}
	return holds
}

// observe adds the index-th observation of a count, given where that is beyond the level. It leaves in that row where the count fires.
func (c *clerk) observe(t *trigger, some []int32, beyond []float64, index int) {
	hits := c.columns[t.memory]
	for k, i := range some {
		hits[i] += beyond[k]
	}
	if t.Of > 0 { // the bits are a ring, in which this observation replaces the one that drops out
		slot := (index%t.Of + t.Of) % t.Of
		words, bit := c.columns[t.memory+1+slot/64], uint(slot%64)
		for k, i := range some {
			word := math.Float64bits(words[i])
			hits[i], words[i] = hits[i]-float64(int(word>>bit&1)), math.Float64frombits(word&^(1<<bit)|uint64(int(beyond[k]))<<bit)
		}
	}
	for k, i := range some {
		beyond[k] = min(max(hits[i]-float64(t.Count-1), 0), 1)
	}
}

func (c *clerk) watches(t *trigger) bool {
	_, watched := c.Watches(t.Barrier, c.now)
	return watched && t.Kind != boundary.Random && (c.offers || !t.frequent || t.Count > 0)
}

// list takes some lanes through their state's triggers, from one of them on, and then through its rights and any payoff.
func (c *clerk) list(in *state, from int, some []int32) {
	const mostDepth = 1000
	if c.depth++; c.depth > mostDepth || len(c.keys) > mostLanes {
		c.fail(fmt.Errorf("state %q: triggers: they fire without end at time %.6g", in.Name, c.now))
	}
	for j := from; j < len(in.triggers) && len(some) > 0 && c.err == nil; j++ {
		if t := &in.triggers[j]; c.watches(t) {
			some = c.try(t, some, true)
		}
	}
	if c.depth--; len(some) == 0 || c.err != nil {
		return
	}
	for _, by := range [...]products.Party{products.Holder, products.Issuer} {
		if r := in.rights[by]; r != nil && (c.offers || !r.frequent) {
			if _, holds := c.Holds(r.Obstacle, c.now); holds {
				c.offerRight(in, by, some)
			}
		}
	}
	if c.Same(c.now, c.Horizon) {
		spot := c.pick(c.columns[underlying], some)
		paid := c.checked(in, "payoff", in.payoff, c.lanes, some, spot, c.Horizon)
		if c.pay(in, simulation.Payoff, some, paid, c.discount); c.grid.skipped != nil && c.grid.skipped.in == in {
			c.doubt(c.grid.skipped, some, spot, paid)
		}
		c.enter(nil, some)
	}
}

// mostLanes limits the outcomes of all the choices of one instant.
const mostLanes = 1 << 18

// try fires a trigger on the lanes where it holds, or forks them, and returns those that go on to the next trigger. If onDate is set,
// those that leave or have been copied go through the rest of the date.
func (c *clerk) try(t *trigger, some []int32, onDate bool) (staying []int32) {
	spot := c.watched(t.watch, t.in, c.lanes, some, c.now)
	holds := c.holds(t, some, spot)
	if t.frequent && !c.offers { // it only counts
		return some
	}
	c.acts(holds, t, some, spot)
	fired, rest := c.partition(some, holds)
	if c.work += 2 * float64(len(some)); len(fired) == 0 {
		return some
	}
	defer c.rewind(c.mark)
	spot = c.watched(t.watch, t.in, c.lanes, fired, c.now)
	switch {
	case t.By != products.Automatic && t.then == nil:
		c.offerEnd(t.in, simulation.Term(t.Origin), t.By, fired, c.paid(t, c.lanes, fired, spot, c.now))
		return some
	case t.By != products.Automatic:
		spot = append(c.row(len(fired))[:0], spot...) // copying the lanes may move their columns
		fired, rest = c.copies(t.By, fired), some
	case t.Stay:
		c.fire(t, fired, spot)
		return some
	case t.then == nil && t.in.open && !c.offers && c.depth == 1 && !slices.ContainsFunc(t.in.triggers[:t.Origin], c.pays):
		fired, spot = c.preempt(t, fired, spot, false)
	}
	if c.fire(t, fired, spot); onDate && t.then != nil {
		c.list(t.then, t.Resume, fired)
	}
	return rest
}

// pays reports whether a trigger that stays may have paid, or set a variable, at the present instant.
func (c *clerk) pays(t trigger) bool {
	return t.Stay && (t.pay != nil || t.set != nil) && c.watches(&t)
}
