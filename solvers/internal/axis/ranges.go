package axis

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// mostHops limits the triggers that are followed at one instant, and the rounds of a cycle within a period.
const mostHops = 64

// choiceHops is the number of hops that a choice or a clock counts for on a date, since the solver follows
// at most two choices and a clock in a row.
const choiceHops = mostHops / 3

// ranges are the values that the variable can take while the spot stays within given bounds.
type ranges struct {
	// held is by state and period.
	held [][]interval
	// readings is by instant: 2p is the date on which period p starts, and 2p + 1 is that period.
	readings [][]reading
	bounded  bool // if not, the rest is incomplete
}

// reading is a function, and a box that holds every point at which it is read at one instant.
type reading struct {
	f    boundary.Func
	role role
	box  box
}

type role uint8

const (
	payment role = iota // a payoff, a right or a trigger's pay
	coupon
	level
	condition
	intensity
	assignment
)

// propagator carries the range of the variable in each state forward in time.
type propagator struct {
	*model.Model
	t     float64 // a date, or the middle of a period
	dated bool

	reached []interval // by state
	// outcomes are what the last pass through the triggers found. tight says that smaller boxes would not improve them.
	outcomes []outcome
	tight    bool
	// readings is nil unless they are being noted.
	readings *[]reading
	steps    int
}

type outcome struct {
	state  int
	values interval
}

// newRanges returns the ranges for a time mesh's dates, from today to expiry.
func newRanges(m *model.Model, dates []float64, spots func(t float64) interval) ranges {
	r := propagator{Model: m, reached: slices.Repeat([]interval{empty}, len(m.States))}
	r.reached[len(m.States)-1] = expression.Only(m.Variables[0].Value)
	all := ranges{held: make([][]interval, len(m.States)), readings: make([][]reading, 2*len(dates)-1)}
	for p, date := range dates {
		before := r.reached
		r.t, r.dated, r.reached = date, true, slices.Repeat([]interval{empty}, len(m.States))
		r.scan(before, box{spots(date), expression.Only(date)}, &all.readings[2*p])
		if p+1 < len(dates) {
			r.t, r.dated = (date+dates[p+1])/2, false
			if !r.converge(box{spots(dates[p+1]), {Lo: m.Inside(date, dates[p+1], date), Hi: m.Inside(date, dates[p+1], dates[p+1])}}, &all.readings[2*p+1]) {
				return all
			}
			for s, reached := range r.reached {
				all.held[s] = append(all.held[s], reached)
			}
		}
		if whole := hullOf(r.reached); r.steps > mostSteps || whole.Lo <= whole.Hi && !pricing.Finite(whole.Hi-whole.Lo) {
			return all
		}
	}
	all.bounded = true
	return all
}

// converge applies the triggers of a period until the ranges stop growing, and reports whether they do.
func (r *propagator) converge(b box, readings *[]reading) bool {
	for range mostHops + len(r.States) {
		before := slices.Clone(r.reached)
		*readings = nil
		if r.scan(before, b, readings); slices.Equal(before, r.reached) {
			return true
		}
	}
	return false
}

// scan adds to reached every value that the triggers can give, starting from the given range in each state.
func (r *propagator) scan(from []interval, b box, readings *[]reading) {
	const halvings = 12 // a range may then overshoot the bound that a condition sets by 1/64 of the box
	for state, values := range from {
		if b[alongVariable] = values; values.Lo > values.Hi {
			continue
		}
		r.readings = readings
		r.follow(state, b)
		if r.readings = nil; !r.tight { // the extremes are mostly at corners, and once they are known few parts need halving
			for _, spot := range [...]float64{b[alongSpot].Lo, b[alongSpot].Hi} {
				for _, value := range [...]float64{values.Lo, values.Hi} {
					r.enclose(state, box{expression.Only(spot), b[alongTime], expression.Only(value)}, 0, 0)
				}
			}
		}
		r.enclose(state, b, 0, halvings)
	}
}

// enclose adds the outcomes of a box to the ranges. If they are not tight and would widen those, it bisects the box.
func (r *propagator) enclose(state int, b box, from expression.Direction, halvings int) {
	r.follow(state, b)
	widens := slices.ContainsFunc(r.outcomes, func(o outcome) bool { return expression.Hull(r.reached[o.state], o.values) != r.reached[o.state] })
	if from == alongTime && !r.dated {
		from++ // a period is short, so time is halved last
	}
	if lower, upper, next, ok := b.Halves(from); ok && widens && !r.tight && halvings > 0 {
		r.enclose(state, lower, next, halvings-1)
		r.enclose(state, upper, next, halvings-1)
		return
	}
	for _, o := range r.outcomes {
		r.reached[o.state] = expression.Hull(r.reached[o.state], o.values)
	}
}

func (r *propagator) follow(state int, b box) {
	r.outcomes, r.tight = r.outcomes[:0], true
	r.pass(state, 0, b, 0)
}

// pass takes a state's triggers from a place in its list, and follows both outcomes of one that may or may not fire.
func (r *propagator) pass(state, place int, b box, hops int) {
	s := &r.States[state]
	if r.steps++; hops > mostHops || r.steps > mostSteps {
		r.hold(state, b) // if a cycle goes on from here, the ranges will not converge or the solver will refuse it
		return
	}
	for ; place < len(s.Triggers); place++ {
		t := &s.Triggers[place]
		if _, watched := r.Watches(&t.Barrier, r.t); !watched || t.Barrier.Discrete() && !r.dated {
			continue
		}
		fired, may, must := r.fires(t, &b)
		if may {
			r.take(t, fired, hops)
		}
		if must && certain(t) {
			return
		}
	}
	r.hold(state, b)
}

// certain reports whether a trigger fires as soon as its level is reached and its condition holds.
func certain(t *model.Trigger) bool {
	b := &t.Barrier
	return t.By == products.Automatic && timeline.ClockLength(b) == 0 && b.Kind != boundary.Random && b.Kind != boundary.Touch
}

// fires returns the part of a box in which a trigger's level may be reached, and whether it may and must fire
// in the box. It narrows the box to where the contract may go on down the list.
func (r *propagator) fires(t *model.Trigger, b *box) (fired box, may, must bool) {
	fired, may, must = *b, true, true
	spots := b[alongSpot]
	if t.Barrier.HasLevel() {
		levels, tight := provenBounds(r.read(t.Barrier.Level, level, *b), *b)
		above, below := interval{Lo: max(spots.Lo, levels.Lo), Hi: spots.Hi}, interval{Lo: spots.Lo, Hi: min(spots.Hi, levels.Hi)}
		rest := spots
		switch t.Barrier.Kind {
		case boundary.Up:
			fired[alongSpot], rest, must = above, below, spots.Lo >= levels.Hi
		case boundary.Down:
			fired[alongSpot], rest, must = below, above, spots.Hi <= levels.Lo
		default:
			fired[alongSpot], must = interval{Lo: above.Lo, Hi: below.Hi}, false
		}
		may = fired[alongSpot].Lo <= fired[alongSpot].Hi
		r.tight = r.tight && (must || !may || tight && (levels.Lo == levels.Hi || math.IsInf(levels.Hi, 1) || t.Tracks(r.Variables)))
		if may && !must && certain(t) && t.If == nil {
			b[alongSpot] = rest
		}
	}
	if t.If != nil && may {
		values, tight := provenBounds(r.read(*t.If, condition, fired), fired)
		holds := values.Lo > 0 || values.Hi < 0
		may, must = values != interval{}, must && holds
		r.tight = r.tight && (holds || !may || tight && math.IsInf(values.Hi, 1))
	}
	return fired, may, must
}

// take fires a trigger in a box.
func (r *propagator) take(t *model.Trigger, b box, hops int) {
	r.read(t.Pay, payment, b)
	if r.read(t.Barrier.Intensity, intensity, b); t.To == model.End {
		return
	}
	if len(t.Set) > 0 {
		values, tight := bounds(r.read(t.Set[0].Value, assignment, b), b)
		if b[alongVariable], r.tight = values, r.tight && tight; !(values.Lo <= values.Hi) {
			return // the value is NaN, which the solver reports if it ever gets here
		}
	}
	switch {
	case t.Barrier.Discrete() || r.dated && certain(t):
		r.pass(t.To, t.Resume, b, hops+1)
	case r.dated && t.Barrier.Kind != boundary.Random:
		r.pass(t.To, t.Resume, b, hops+choiceHops)
	default:
		r.hold(t.To, b)
	}
}

// hold records that the contract remains in a state with the values of a box.
func (r *propagator) hold(state int, b box) {
	s := &r.States[state]
	if !s.Remembers {
		b[alongVariable] = expression.Only(r.Variables[0].Value)
	}
	r.outcomes = append(r.outcomes, outcome{state, b[alongVariable]})
	if r.t == r.Horizon {
		r.read(s.Payoff, payment, b)
	} else if !r.dated {
		r.read(s.Coupon, coupon, b)
	}
	for _, o := range [...]*boundary.Obstacle{s.Exercise, s.Cap} {
		if _, holds := r.Holds(o, r.t); holds {
			r.read(o.Value, payment, b)
		}
	}
}

// read notes that a function is read in a box, and returns it.
func (r *propagator) read(f boundary.Func, as role, b box) boundary.Func {
	if r.readings == nil || f.Variables() == nil && as != level && as != condition && as != assignment {
		return f
	}
	i := slices.IndexFunc(*r.readings, func(other reading) bool { return other.f == f && other.role == as })
	if i < 0 {
		*r.readings = append(*r.readings, reading{f, as, b})
		return f
	}
	for d, side := range b {
		(*r.readings)[i].box[d] = expression.Hull((*r.readings)[i].box[d], side)
	}
	return f
}

// payoffBound bounds the sum of all that is paid and depends on the variable.
func (all ranges) payoffBound() (sum float64) {
	for _, readings := range all.readings {
		most := 0.0
		for _, r := range readings {
			if values, _ := bounds(r.f, r.box); r.role == payment && values.Lo <= values.Hi {
				most = max(most, -values.Lo, values.Hi)
			} else if r.role == coupon && values.Lo <= values.Hi {
				sum += max(-values.Lo, values.Hi) * (r.box[alongTime].Hi - r.box[alongTime].Lo)
			}
		}
		sum += most
	}
	return sum
}

// growth returns the greatest share, up to 1, by which these ranges extend past some that they contain.
func (all ranges) growth(inner ranges) (most float64) {
	for state, held := range all.held {
		for period, r := range held {
			if in := inner.held[state][period]; r != in {
				share := (in.Lo - r.Lo + r.Hi - in.Hi) / (in.Hi - in.Lo)
				if !(share >= 0 && share < 1) {
					return 1
				}
				most = max(most, share)
			}
		}
	}
	return most
}
