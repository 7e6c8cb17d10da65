package simulation

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// point is a time and the logarithm of the spot.
type point struct{ t, x float64 }

// outcome is what a path, or the mean of a pair, is worth today.
type outcome struct {
	value float64
	// control is the gain from holding the underlying as long as the path lasts, so
	// its mean is 0.
	control float64
	// delivered is the discount factor of a delivery, and gap that of [Delivery],
	// discounted.
	delivered, gap float64
	// european is the gain from holding the setup's European, and europeanGap that of its gap.
	european, europeanGap float64
	// net is the value less the guide's martingale, or on a dual walk the best such.
	net float64
	// excess is that martingale less the hedge, so its mean is 0 if the guide is right.
	excess float64
}

// The work of each part of a walk, where a step takes one unit and one more for each
// trigger.
const (
	pathCost     = 8
	deliveryCost = 24
	callCost     = 3 // of a local volatility or a coupon
	historyCost  = 2
)

// walker walks one path at a time, and keeps the first error.
type walker struct {
	*Simulation
	// Steps, bridges and random triggers each draw from a stream of their own, so that the
	// four walks of a pair, and those in a bumped market, take the same steps.
	stepSource, bridgeSource, luckSource, firstLuck rand.PCG
	stepDraws, random, luck                         *rand.Rand
	normals                                         []float64 // for each factor, of the fine steps drawn so far
	mirror                                          float64   // their sign on this path
	// motions has each factor's at the nodes of the skeleton, and segment counts those that the normals have reached.
	motions [2][mostSegments + 1]float64
	segment int
	// jumps has the time and size of each, and ends in one that never comes.
	jumps  []process.Jump
	jumped int
	// phase places the times at which coupons are sampled.
	phase float64
	// ruin is the x below which the spot stays where it is.
	ruin float64

	grid timeline
	k    int // the node that ends the present step
	// varianceRate is the square of the volatility in this step.
	varianceRate     float64
	factor           float64 // the second one
	now              point
	ahead            []point // known points in the rest of the step, the nearest last
	history          history
	spots, discounts exponential

	state            *state // nil once the path has stopped
	watches          []watch
	values, assigned []float64 // of the variables, and room for the next ones
	supposed         []float64 // room for those that a running extreme could lead to
	sold             bool      // the control holds the underlying no longer
	sudden           bool      // the spot has jumped at this point, or a trigger has fired, so it is too late to forestall
	left             bool      // today's state
	entered          float64
	coupon           sample // the next
	outcome
	policy
	duality
	ledger *ledger // nil unless payments are to be told apart

	// met counts, by trigger, the fine walks on which it could fire.
	met  []int
	work int64
	// spare is how many more looks at a trigger the path may take.
	spare int64
	err   error
}

func newWalker(s *Simulation) *walker {
	w := &walker{Simulation: s, ruin: math.Log(s.market.Spot) - 40, watches: make([]watch, s.mostTriggers), met: make([]int, s.triggers)}
	w.stepDraws, w.random, w.luck = rand.New(&w.stepSource), rand.New(&w.bridgeSource), rand.New(&w.luckSource) //nolint:gosec // paths need no secrecy
	return w
}

func (w *walker) reseed(seed, pair uint64) {
	w.stepSource.Seed(mix(mix(seed)+pair), mix(mix(pair)+seed))
	w.bridgeSource.Seed(mix(w.stepSource.Uint64()), mix(w.stepSource.Uint64()))
	w.phase = w.stepDraws.Float64()
	w.drawSkeleton(seed, pair)
	w.firstLuck.Seed(mix(mix(seed)-pair), mix(mix(pair)-seed))
	w.jumps = w.process.AppendJumps(w.jumps[:0], w.stepDraws)
}

// mix scatters neighbouring numbers, as one step of SplitMix64 does.
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// normal returns the standard normal that drives a factor in the present step.
func (w *walker) normal(factor int) float64 {
	group, factors := 1, w.factors
	if len(w.grid) < len(w.fine) {
		group = coarsening
	}
	for len(w.normals) < w.k*group*factors {
		w.drawSegment()
	}
	if group == 1 {
		return w.mirror * w.normals[(w.k-1)*factors+factor]
	}
	sum := 0.0
	for i := (w.k - 1) * group; i < w.k*group; i++ {
		sum += w.normals[i*factors+factor]
	}
	return w.mirror * sum / math.Sqrt(coarsening)
}

// pair walks a path and its mirror image.
func (w *walker) pair(grid timeline) outcome {
	a, b := w.path(grid, 1), w.path(grid, -1)
	return outcome{
		(a.value + b.value) / 2, (a.control + b.control) / 2, (a.delivered + b.delivered) / 2, (a.gap + b.gap) / 2,
		(a.european + b.european) / 2, (a.europeanGap + b.europeanGap) / 2, (a.net + b.net) / 2, (a.excess + b.excess) / 2,
	}
}

func (w *walker) path(grid timeline, mirror float64) outcome {
	w.begin(grid, mirror)
	w.visit()
	for w.state != nil && w.k+1 < len(grid) {
		w.k++
		if w.step(); w.state != nil && w.guide != nil && grid[w.k].date {
			w.arrive()
		}
		if w.state != nil {
			w.payDividend()
			w.visit()
		}
		if w.now.x > w.highest {
			w.sell(1)
		}
	}
	if in := w.state; in != nil {
		payoff := w.at(&in.Payoff, w.expiry)
		if in.HasRight() {
			w.decide(payoff, final)
		}
		if w.state != nil {
			w.end(Payoff, payoff)
		}
	}
	if w.sell(1); w.europeanAt != nil {
		value, gap := w.europeanAt(w.spot(), w.now.t)
		w.european, w.europeanGap, w.work = value*w.discount()-w.europeanToday[0], gap*w.discount()-w.europeanToday[1], w.work+deliveryCost
	}
	w.closeStake(0)
	if w.net, w.excess = w.value-w.martingale, w.martingale-w.hedge; w.dual != products.Automatic && sign(w.dual)*(w.best-w.net) > 0 {
		w.net = w.best
	}
	// A guide that is the contract's own has its price already. Only the hedge leaves the paths something to check.
	if w.value -= w.hedge; w.guide != nil && !w.guide.Exact() {
		w.value = w.net
	}
	return w.outcome
}

// visit does all that happens at a node.
func (w *walker) visit() {
	if w.moment = fd.Between; w.grid[w.k].date {
		w.moment = fd.OnDate
	}
	if w.settle(true); w.guide != nil && w.state != nil && w.k+1 < len(w.grid) {
		w.depart()
	}
}

// begin puts the path at today's spot, in the first state and with its past.
func (w *walker) begin(grid timeline, mirror float64) {
	w.grid, w.k, w.mirror, w.outcome, w.sold = grid, 0, mirror, outcome{control: -w.market.Spot}, false
	w.now, w.work, w.jumped, w.luckSource = point{0, math.Log(w.market.Spot)}, w.work+pathCost, 0, w.firstLuck
	w.spare, w.values = 4*w.Cost()+1<<19, append(w.values[:0], w.today...)
	w.factor = w.scheme.Initial
	w.spots = exponential{w.now.x, w.market.Spot} // exactly, in case a function jumps there
	w.history.begin(w.market.Spot)
	w.hedge, w.martingale, w.best = 0, 0, math.Inf(-int(sign(w.dual)))
	w.enter(w.start)
	w.entered, w.left, w.sudden = 0, false, true
	for i := range w.start.triggers {
		if t := &w.start.triggers[i]; t.Seeded() {
			w.recall(t, &w.watches[i])
		}
	}
}

// exponential remembers its last value, since a point is looked at many times.
type exponential struct{ x, value float64 }

func (e *exponential) of(x float64) float64 {
	if x != e.x || e.value == 0 {
		*e = exponential{x, math.Exp(x)}
	}
	return e.value
}

func (w *walker) spot() float64 { return w.spots.of(w.now.x) }

// at returns a function's value at the present spot, for the present variables.
func (w *walker) at(f *boundary.Func, t float64) float64 {
	spot := 0.0
	if f.VariesInSpace() {
		spot, w.work = w.spot(), w.work+callCost
	}
	return f.AtGiven(spot, t, w.values)
}

// accrued returns the interest and the carry up to a time in the present step.
func (w *walker) accrued(t float64) (interest, carry float64) {
	to := &w.grid[w.k]
	if t >= to.t {
		return to.interest, to.carry
	}
	from := &w.grid[w.k-1]
	left := (to.t - t) / (to.t - from.t)
	return to.interest - left*(to.interest-from.interest), to.carry - left*(to.carry-from.carry)
}

func (w *walker) discount() float64 {
	interest, _ := w.accrued(w.now.t)
	return w.discounts.of(-interest)
}

// end pays an amount, and stops the path.
func (w *walker) end(term Term, amount float64) {
	w.pay(term, amount)
	w.state = nil
}

// pay adds an amount that a term of the present state pays now.
func (w *walker) pay(term Term, amount float64) {
	switch {
	case !pricing.Finite(amount):
		w.failIn(term.String(), amount)
	case amount != 0:
		w.value += amount * w.discount()
	}
	if w.ledger != nil {
		w.record(term, w.now.t, amount*w.discount())
	}
}

func (w *walker) failIn(term string, value float64) {
	w.fail(fmt.Errorf("state %q: %s: is %v at spot %.6g, time %.6g", w.state.Name, term, value, w.spot(), w.now.t))
}

func (w *walker) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}
