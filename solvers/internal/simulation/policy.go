package simulation

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// policy is the part of a walker that compares the values of acting and of waiting, as a guide has them.
type policy struct {
	position model.Position
	// here is the guide's place for the present state, if that has been located, and found.
	here           fd.Place
	located, found bool
	moment         fd.Moment
	exDividend     float64 // the spot, on an eve
	// held is the guide's value as the path leaves a node.
	held fd.Point
	// chosen has the choices that have been made at this node.
	chosen []*trigger
}

const guideCost = 12

// sign returns 1 for the holder and −1 for the issuer.
func sign(p products.Party) float64 {
	if p == products.Issuer {
		return -1
	}
	return 1
}

// preferred returns the value that a party would rather have.
func preferred(by products.Party, a, b float64) float64 {
	return sign(by) * max(sign(by)*a, sign(by)*b)
}

// find returns where the guide has a state with the given variables, and whether it has. The state is the
// present one, unless a trigger is given by which it is entered.
func (w *walker) find(in *state, entry *trigger, values []float64) (fd.Place, bool) {
	p := &w.position
	beyond := p.Beyond[:0]
	p.State, p.Values, p.Current, p.Beyond = in.State, values, entry == nil && !w.left, nil
	if entry != nil {
		p.Entered = w.entryTime(entry)
	} else {
		p.Entered = w.entered
		for i := range in.triggers {
			beyond = append(beyond, w.watches[i].count.beyond)
		}
		p.Beyond = beyond
	}
	index, amount, ok := w.guide.nearby.Find(p)
	p.Beyond, w.work = beyond, w.work+guideCost
	place := fd.Place{State: index, Amount: amount}
	w.update(&place)
	return place, ok
}

// entryTime returns the time at which a trigger enters a state, as [model.Position] has it. A wait that begins on
// the eve of a date, or just after it, is not the wait that begins on it.
func (w *walker) entryTime(t *trigger) float64 {
	if t.anyTime {
		return -1
	}
	return w.now.t
}

// update brings a place to the present point.
func (w *walker) update(p *fd.Place) {
	if p.Spot, p.T, p.Moment, p.ExDividend = w.spot(), w.now.t, w.moment, w.exDividend; w.moment == fd.Eve {
		p.T = w.grid[w.k].t
	}
}

// locate brings here up to date, and reports whether it was found.
func (w *walker) locate() bool {
	if !w.located {
		w.here, w.found = w.find(w.state, nil, w.values)
	}
	w.update(&w.here)
	w.located, w.work = true, w.work+guideCost*int64(1+3*len(w.guide.nearby.Variables))
	return w.found
}

// worth returns the guide's value of the present state from a trigger on, or NaN if it has none.
func (w *walker) worth(from int) float64 {
	if !w.locate() {
		return math.NaN()
	}
	return w.guide.Value(w.here, from)
}

// worthAfter returns the guide's value of firing a trigger, or NaN if it has none.
func (w *walker) worthAfter(t *trigger, date float64) float64 {
	paid, from, entry := w.at(&t.pay, date), 0, t
	if t.then == nil {
		return paid
	}
	if w.assign(t, date); t.stay {
		from, entry = t.origin+1, nil
	}
	if p, ok := w.find(t.then, entry, w.assigned); ok {
		return paid + w.guide.Value(p, from)
	}
	return math.NaN()
}

// tie returns the gain that is too small to act for, beside a value.
func (w *walker) tie(value float64) float64 { return 1e-7 * max(w.scale, math.Abs(value)) }

// blur returns how far off an obstacle the guide may seem, between its nodes and times, where it is on
// it. Interpolation errs by an eighth of the second difference, so this allows for one of about 1e-3.
func (w *walker) blur(value float64) float64 { return 1e-4*math.Abs(value) + w.tie(0) }

// due reports whether the time has come for a chance that stays open, given its gain on the held value.
// That value has the chance in it, so the gain is at most 0, and is 0 both where waiting loses and
// where it makes no difference. Such a tie is taken, which costs nothing. The exception is a chance that is worth 0
// to a party that can do no worse, as with a worthless option. That is taken only if waiting is seen to lose.
func (w *walker) due(c *chance, gain float64, kind offer) bool {
	if math.IsNaN(gain) || slices.Contains(w.chosen, c.trigger) {
		return false
	}
	tie := w.tie(c.value)
	switch matters := math.Abs(c.value) > tie || w.exposed(c.by); {
	case kind == onLevel:
		return matters && gain >= -w.blur(c.value)
	case matters && (gain >= -tie || w.early(c, gain)):
		return true
	}
	return gain >= -w.blur(c.value) && sign(c.by)*(c.value-w.continuation()) > tie/float64(len(w.grid))
}

// lapses reports whether a tie is to be taken because the chance may not come again. The guide's count forgets nothing,
// so there a party can always wait for the next date, where the contract's window may by then have lost a hit.
func (w *walker) lapses(c *chance, gain float64) bool {
	tie := w.tie(c.value)
	return c.trigger != nil && c.trigger.Of > 0 && w.guide.nearby.Likeness[w.state.Origin] != model.Same && gain >= -tie && math.Abs(c.value) > tie
}

// exposed reports whether the present state is worth less than nothing to a party at some spot.
func (w *walker) exposed(by products.Party) bool {
	values := w.guide.Range(w.here)
	return min(sign(by)*values.Lo, sign(by)*values.Hi) < -w.tie(0)
}

// early reports whether the spot is within 0.58 of a step's deviation of where a chance is taken, if the
// loss of taking it now falls there as a square (Broadie, Glasserman and Kou 1997). If it falls to a kink,
// that catches a region which is only a line.
func (w *walker) early(c *chance, gain float64) bool {
	const shift, nudge = 0.58 / 2, 1.0 / 64
	deviation := math.Sqrt(w.stepVariance())
	if -gain > deviation*(math.Abs(c.value)+math.Abs(w.held.Value)+w.model.Size) {
		return false
	}
	x, spot := w.now.x, w.spot()
	w.now.x += nudge * deviation
	slope := (w.valueOf(c) - c.value - w.held.Delta*(w.spot()-spot)) / nudge
	w.now.x = x
	return -gain < shift*math.Abs(slope)
}

// continuation returns the value of waiting until the next node, by one explicit step of the pricing
// equation. It leaves out jumps of the spot.
func (w *walker) continuation() float64 {
	from, to, later, spot := &w.grid[w.k], &w.grid[w.k+1], w.here, w.spot()
	length, middle := to.t-from.t, (from.t+to.t)/2
	flow := w.at(&w.state.Coupon, middle)
	for i := range w.state.triggers {
		rate, gain := w.risk(&w.state.triggers[i])
		flow += rate * gain
	}
	later.T, w.work = w.model.Before(to.t), w.work+guideCost
	diffusion := w.held.Delta*spot*(to.carry-from.carry) + w.held.Gamma*spot*spot*w.stepVariance()/2
	return w.guide.Held(later).Value*math.Exp(from.interest-to.interest) + diffusion + flow*length
}

// risk returns the rate at which a trigger fires at random in the step from this node, and what the value then
// gains beyond its delta hedge.
func (w *walker) risk(t *trigger) (rate, gain float64) {
	if t.Kind != boundary.Random {
		return 0, 0
	}
	middle := (w.grid[w.k].t + w.grid[w.k+1].t) / 2
	if middle < t.start || middle > t.end || !w.acts(t, middle) {
		return 0, 0
	}
	switch gain = w.worthAfter(t, middle) - w.held.Value; {
	case math.IsNaN(gain):
		return 0, 0
	case t.role == model.OnDefault:
		gain += w.held.Delta * w.spot() * (1 - w.market.Default.Retained)
	case t.by != products.Automatic:
		gain = preferred(t.by, gain, 0)
	}
	return w.intensity(t, middle), gain
}

// stepVariance returns that of the log spot over the step from this node, as the guide sees it.
func (w *walker) stepVariance() float64 {
	from, to, proxy := &w.grid[w.k], &w.grid[w.k+1], &w.guide.nearby.Market.Vol
	if !proxy.VariesWithSpot() {
		return to.variance - from.variance
	}
	vol := proxy.At(w.spot(), (from.t+to.t)/2)
	return vol * vol * (to.t - from.t)
}
