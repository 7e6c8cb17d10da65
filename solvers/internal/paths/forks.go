package paths

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// fork is a decision on a lane, which goes on as if the party did not act. If acting would end the contract, the fork has all the
// cash that the lane would have had. Otherwise the lane has been copied to other, which goes on as if the party did.
type fork struct {
	lane, other int32
	by          products.Party
	cash        float64
	event       int32 // in the ledger, if one is kept
}

// offerFirst lets the parties act before a date's dividends and triggers, or at a time that is no date. The holder prevails.
func (c *clerk) offerFirst(in *state, some []int32) {
	if !in.open {
		return
	}
	if in.Exercise.Continuous() {
		c.offerRight(in, products.Holder, some)
	}
	for _, by := range [...]products.Party{products.Holder, products.Issuer} {
		for j := range in.triggers {
			if t := &in.triggers[j]; t.By == by && t.anyTime() && c.watches(t) {
				c.try(t, some, false)
			}
		}
	}
	if in.Cap.Continuous() {
		c.offerRight(in, products.Issuer, some)
	}
}

func (c *clerk) offerRight(in *state, by products.Party, some []int32) {
	defer c.rewind(c.mark)
	r := in.rights[by]
	c.offerEnd(in, r.term, by, some, c.checked(in, r.term.String(), r.value, c.lanes, some, c.pick(c.columns[underlying], some), c.now))
}

// offerEnd forks some lanes, on which a party may end the contract for the given amounts.
func (c *clerk) offerEnd(in *state, term simulation.Term, by products.Party, some []int32, amounts []float64) {
	next, paid := len(c.forks), c.columns[cash]
	least := math.Inf(-1) // what the party must get to have anything to decide
	if by == products.Holder && c.neverNegative {
		least = 0
	}
	c.forks = slices.Grow(c.forks, len(some))[:next+len(some)]
	var credits []credit
	if c.ledger != nil {
		credits = c.credits(in, term, some, amounts)
	}
	for k, i := range some {
		f := &c.forks[next]
		if *f = (fork{lane: i, other: ended, by: by, cash: paid[i] + c.discount*amounts[k]}); c.ledger != nil {
			f.event = c.ledger.add(int32(c.columns[lastEvent][i]), in, credits[k].term, credits[k].t, c.discount*amounts[k])
		}
		if amounts[k] > least {
			next++
		}
	}
	c.forks = c.forks[:next]
	c.work += 4 * float64(len(some))
}

// copies forks some lanes, and returns their copies.
func (c *clerk) copies(by products.Party, some []int32) []int32 {
	first, others := len(c.keys), c.scratch.list(len(some))
	c.resize(first+len(some), len(c.columns))
	c.copyAt(first, c.lanes, some)
	for k, i := range some {
		others, c.forks = append(others, int32(first+k)), append(c.forks, fork{lane: i, other: int32(first + k), by: by})
	}
	c.work += perColumn * float64(len(some)*len(c.columns))
	return others
}

// preempt ends the lanes on which a right is used just before a trigger that ends the contract, and returns the others.
func (c *clerk) preempt(t *trigger, some []int32, spot []float64, onLevel bool) ([]int32, []float64) {
	const justShort = 1e-10
	best, users, at := c.paid(t, c.lanes, some, spot, c.now), c.row(len(some)), c.row(len(some))
	clear(users)
	if copy(at, c.pick(c.columns[underlying], some)); t.watch.index == 0 && onLevel {
		for k, level := range spot {
			at[k] = level - t.side*justShort*math.Abs(level)
		}
	}
	for _, by := range [...]products.Party{products.Issuer, products.Holder} {
		if r := t.in.rights[by]; r != nil && r.Continuous() {
			for k, value := range c.checked(t.in, r.term.String(), r.value, c.lanes, some, at, c.now) {
				if sign(by)*(value-best[k]) > 0 {
					best[k], users[k] = value, float64(by)
				}
			}
		}
	}
	rest, spots := c.scratch.list(len(some)), c.row(len(some))[:0]
	for k, by := range users {
		if by == 0 {
			rest, spots = append(rest, some[k]), append(spots, spot[k])
			continue
		}
		c.pay(t.in, t.in.rights[int(by)].term, some[k:][:1], best[k:][:1], c.discount)
		c.enter(nil, some[k:][:1])
	}
	return rest, spots
}
