package simulation

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/solvers/internal/pricing"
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
	// Steps draw from one stream and bridges from another, so that the four walks of
	// a pair, and those in a bumped market, take the same steps.
	stepSource, bridgeSource rand.PCG
	stepDraws, random        *rand.Rand
	normals                  []float64 // of the fine steps drawn so far
	// phase places the times at which coupons are sampled.
	phase float64
	// ruin is the x below which the spot stays where it is.
	ruin float64

	grid timeline
	k    int // the node that ends the present step
	// varianceRate is the square of the volatility in this step.
	varianceRate float64
	now          point
	ahead        []point // known points in the rest of the step, the nearest last
	history      history

	state      *state // nil once the path has stopped
	watches    []watch
	nextCoupon float64
	outcome

	work int64
	// spare is how many more looks at a trigger the path may take.
	spare int64
	err   error
}

func newWalker(s *Simulation) *walker {
	w := &walker{Simulation: s, ruin: math.Log(s.market.Spot) - 40, watches: make([]watch, s.mostTriggers)}
	w.stepDraws, w.random = rand.New(&w.stepSource), rand.New(&w.bridgeSource) //nolint:gosec // paths need no secrecy
	return w
}

func (w *walker) reseed(seed, pair uint64) {
	w.stepSource.Seed(mix(mix(seed)+pair), mix(mix(pair)+seed))
	w.bridgeSource.Seed(mix(w.stepSource.Uint64()), mix(w.stepSource.Uint64()))
	w.normals, w.phase = w.normals[:0], w.stepDraws.Float64()
}

// mix scatters neighbouring numbers, as one step of SplitMix64 does.
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// normal returns the standard normal that drives the present step.
func (w *walker) normal() float64 {
	drawn := w.k
	if len(w.grid) < len(w.fine) {
		drawn *= coarsening
	}
	for len(w.normals) < drawn {
		w.normals = append(w.normals, w.stepDraws.NormFloat64())
	}
	if drawn == w.k {
		return w.normals[drawn-1]
	}
	sum := 0.0
	for _, z := range w.normals[drawn-coarsening : drawn] {
		sum += z
	}
	return sum / math.Sqrt(coarsening)
}

// pair walks a path and its mirror image.
func (w *walker) pair(grid timeline) outcome {
	a, b := w.path(grid, 1), w.path(grid, -1)
	return outcome{(a.value + b.value) / 2, (a.control + b.control) / 2, (a.delivered + b.delivered) / 2, (a.gap + b.gap) / 2}
}

func (w *walker) path(grid timeline, mirror float64) outcome {
	w.grid, w.k, w.outcome = grid, 0, outcome{control: -w.market.Spot}
	w.now, w.work = point{0, math.Log(w.market.Spot)}, w.work+pathCost
	w.spare = 4*w.Cost() + 1<<19
	w.history.begin(w.market.Spot)
	w.enter(w.start)
	w.settle(true)
	for w.state != nil && w.k+1 < len(grid) {
		w.k++
		if w.cross(w.step(mirror * w.normal())); w.state != nil {
			w.payDividend()
			w.settle(true)
		}
	}
	if in := w.state; in != nil {
		spot := math.Exp(w.now.x)
		w.pay("payoff", w.model.WithRights(in.State, in.Payoff.At(spot, w.expiry), spot, w.expiry))
	}
	_, carry := w.accrued(w.now.t)
	w.control += math.Exp(w.now.x - carry)
	return w.outcome
}

// step returns the end of the present step, before any dividend. A local
// volatility is held at its value for the spot at the step's start.
func (w *walker) step(z float64) point {
	from, to := &w.grid[w.k-1], &w.grid[w.k]
	variance := to.variance - from.variance
	switch {
	case w.now.x <= w.ruin:
		w.varianceRate = 0
		return point{to.t, w.now.x}
	case w.market.Vol.VariesWithSpot():
		spot, t := math.Exp(w.now.x), (from.t+to.t)/2
		vol := w.market.Vol.At(spot, t)
		w.work += callCost
		if !pricing.Finite(vol*vol) || vol < 0 {
			w.fail(volError(vol, spot, t))
			vol = 0
		}
		variance = vol * vol * (to.t - from.t)
	}
	w.varianceRate = variance / (to.t - from.t)
	return point{to.t, w.now.x + to.carry - from.carry - variance/2 + math.Sqrt(variance)*z}
}

func (w *walker) payDividend() {
	if n := &w.grid[w.k]; n.dividend > 0 {
		spot := math.Exp(w.now.x)
		drop := min(n.dividend, spot)
		w.now.x = math.Log(spot - drop)
		w.control += drop * math.Exp(-n.carry)
		w.history.drop(drop)
	}
	w.now.x = max(w.now.x, w.ruin)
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
	return math.Exp(-interest)
}

// pay adds an amount that the named term of the present state pays now.
func (w *walker) pay(term string, amount float64) {
	switch {
	case !pricing.Finite(amount):
		w.failIn(term, amount)
	case amount != 0:
		w.value += amount * w.discount()
	}
}

func (w *walker) failIn(term string, value float64) {
	w.fail(fmt.Errorf("state %q: %s: is %v at spot %.6g, time %.6g", w.state.Name, term, value, math.Exp(w.now.x), w.now.t))
}

func (w *walker) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}
