package axis

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/expression"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/list"
)

// A break has order n if the n-th derivative of the value jumps there. On a date, the breaks lie along curves in
// the plane of the spot and the variable. Diffusion smooths a curve whose place in the variable depends on the spot.
// Two kinds of break in the variable remain, and both pass back from date to date:
//
//   - A curve that stays at one value of the variable keeps its order. A cap or a floor in an assignment
//     makes one, wherever it leads to a break of the next period.
//   - Where a curve of order m meets a break of order n at a fixed spot, there is a break of order m + n + 1.

const (
	// highestOrder is the highest order of break that is followed. Any higher adds an interpolation
	// error below the square of the spacing, which refinement deals with.
	highestOrder = 2
	mostSplits   = 512
)

// split is a break in the variable.
type split struct {
	expression.Break
	// shifted says that it was found through an assignment on this date, and so has that assignment's rounding error.
	shifted bool
	// radius is the distance within which rounding makes a value count as on it.
	radius float64
}

func splitAt(b expression.Break) split { return split{Break: b, radius: rounding * math.Abs(b.At)} }

// probe is a spot at which the triggers are examined as functions of the variable.
type probe struct {
	spot, nearby float64
	// order is that of the break beside which it lies, or highestOrder if there is none.
	order int
}

// splitter finds the splits of each state, going back from expiry.
type splitter struct {
	*Plan
	probe
	t     float64
	dated bool
	// next is the period in which a walk ends, or one past the last at expiry.
	next   int
	steps  int
	failed bool
}

// findSplits sets the plan's splits, and reports whether they are few enough.
func (p *Plan) findSplits() bool {
	periods := len(p.dates) - 1
	p.splits = make([][][]split, len(p.model.States))
	for state := range p.splits {
		p.splits[state] = make([][]split, periods)
	}
	s := splitter{Plan: p}
	for period := periods - 1; period >= 0 && !s.failed; period-- {
		// A level that is watched in the period meets the breaks that the date leaves.
		probes := s.probes(slices.Concat(p.possible.readings[2*period+1], p.possible.readings[2*period+2]), p.dates[period+1])
		s.t, s.dated, s.next = p.dates[period+1], true, period+1
		s.gather(period, probes)
		s.t, s.dated, s.next = (p.dates[period]+p.dates[period+1])/2, false, period
		for round := 0; round < mostHops && s.gather(period, probes); round++ {
			s.failed = s.failed || round+1 == mostHops
		}
	}
	return !s.failed
}

// probes returns a spot on each side of every break at a fixed spot in some readings, and the ends and the middle of the spots.
func (s *splitter) probes(readings []reading, t float64) (all []probe) {
	const beside = 1e-12
	var fixed []expression.Break
	for _, r := range readings {
		values := r.box[alongVariable]
		for _, value := range slices.Compact([]float64{values.Lo, across(values, 0.5), values.Hi}) {
			line := r.box.At(alongTime, r.box[alongTime].Hi).At(alongVariable, value)
			found, _ := breaksOf(r.f, line, alongSpot, value+nearby*(values.Hi-values.Lo))
			if r.role == level {
				found = []expression.Break{{At: at(r.f, line), Moves: r.f.Variables() != nil}}
			}
			fixed = append(fixed, slices.DeleteFunc(found, func(b expression.Break) bool { return b.Moves })...)
		}
	}
	spots := s.spots(t, 1)
	for _, b := range expression.Distinct(fixed) {
		if b.At > spots.Lo && b.At < spots.Hi {
			all = append(all, probe{b.At * (1 - beside), b.At * (1 - nearby), b.Order}, probe{b.At * (1 + beside), b.At * (1 + nearby), b.Order})
		}
	}
	// Today's spot is often a strike, so the middle is a little off it.
	for _, spot := range [...]float64{spots.Lo, math.Pow(spots.Lo, 0.4871) * math.Pow(spots.Hi, 0.5129), spots.Hi} {
		all = append(all, probe{spot, spot * (1 + nearby), highestOrder})
	}
	return all
}

// gather adds the splits that the present instant gives each state in a period, and reports whether any is new.
func (s *splitter) gather(period int, probes []probe) (grown bool) {
	for state := range s.model.States {
		values, all := s.possible.held[state][period], s.splits[state][period]
		if !(values.Lo < values.Hi) {
			continue
		}
		before := len(all)
		for _, s.probe = range probes {
			for _, found := range s.walk(state, 0, values, 0) {
				if found.Moves {
					found.Order, found.Moves = found.Order+s.order+1, false
				}
				if found.Order <= highestOrder {
					all = append(all, found)
				}
			}
		}
		all = merged(all, s.stretch(state, period))
		if len(all) > mostSplits {
			all = slices.DeleteFunc(all, func(b split) bool { return b.Order == highestOrder })
		}
		s.splits[state][period], s.failed, grown = all, s.failed || len(all) > mostSplits, grown || len(all) > before
	}
	return grown && !s.failed
}

// merged sorts some splits, and drops those that are too close together. Of jumps that differ only by rounding it keeps
// the most exact, except that it keeps both sides of a Go function's jump. Any other split is dropped if no piece of
// the axis would fit between it and a split of lower order.
func merged(all []split, scale stretch) (kept []split) {
	rank := func(b split) int {
		if b.shifted {
			return 2*b.Order + 1
		}
		return 2 * b.Order
	}
	slices.SortStableFunc(all, func(a, b split) int { return rank(a) - rank(b) })
	for _, b := range all {
		i, _ := slices.BinarySearchFunc(kept, b.At, func(a split, at float64) int { return cmp.Compare(a.At, at) })
		if !slices.ContainsFunc(kept[max(i-1, 0):min(i+1, len(kept))], func(a split) bool {
			if distance := math.Abs(a.At - b.At); b.Order == 0 {
				return distance <= max(a.radius, b.radius) && (b.shifted || b.At != math.Nextafter(a.At, math.Inf(1)))
			}
			return math.Abs(a.At-b.At) <= 4*scale.gap(a.At)
		}) {
			kept = slices.Insert(kept, i, b)
		}
	}
	return kept
}

func (s *splitter) line(values interval) box {
	return box{expression.Only(s.spot), expression.Only(s.t), values}
}

// own returns the breaks of a function itself.
func (s *splitter) own(f boundary.Func, values interval) []split {
	found, ok := breaksOf(f, s.line(values), alongVariable, s.nearby)
	s.failed = s.failed || !ok
	return list.Map(found, splitAt)
}

// pieces returns the parts into which some ascending breaks divide a range.
func pieces(values interval, cuts []split) (all []interval) {
	for _, cut := range cuts {
		if cut.At > values.Lo && cut.At < values.Hi {
			all, values.Lo = append(all, interval{Lo: values.Lo, Hi: cut.At}), cut.At
		}
	}
	return append(all, values)
}

// walk returns the breaks, within a range of the variable, of the value of taking a state's triggers from a place in its list.
func (s *splitter) walk(state, place int, values interval, hops int) (all []split) {
	if s.steps++; s.failed || s.steps > mostSteps/10 || hops > mostHops {
		s.failed = true
		return nil
	}
	triggers := s.model.States[state].Triggers
	for ; place < len(triggers); place++ {
		t := &triggers[place]
		_, watched := s.model.Watches(&t.Barrier, s.t)
		if !watched || t.Barrier.Discrete() && !s.dated {
			continue
		}
		further := 0
		if !t.Barrier.Discrete() && !certain(t) { // in a period, another round follows it further
			if further = choiceHops - 1; hops >= 2*choiceHops || hops > 0 && !s.dated || s.dated && t.Barrier.Kind == boundary.Random {
				continue
			}
		}
		all = s.changes(t, values)
		for _, piece := range pieces(values, all) {
			fires := s.fires(t, across(piece, 0.5))
			if fires {
				all = append(all, s.take(t, piece, hops+further)...)
			}
			if !fires || !certain(t) {
				all = append(all, s.walk(state, place+1, piece, hops)...)
			}
		}
		return all
	}
	return s.hold(state, values)
}

// changes returns, ascending, the values at which a trigger may begin or cease to fire.
func (s *splitter) changes(t *model.Trigger, values interval) (all []split) {
	if f := t.Barrier.Level; f.Variables() != nil {
		all = s.own(f, values)
		for _, piece := range pieces(values, all) {
			if value, found := preimage(along(f, s.line(piece), alongVariable), piece, s.spot); found {
				all = append(all, splitAt(expression.Break{At: value, Moves: true}))
			}
		}
	}
	if t.If != nil {
		all = append(all, s.own(*t.If, values)...)
	}
	slices.SortFunc(all, func(a, b split) int { return cmp.Compare(a.At, b.At) })
	return all
}

func (s *splitter) fires(t *model.Trigger, value float64) bool {
	point, kind := s.line(expression.Only(value)), t.Barrier.Kind
	if level := at(t.Barrier.Level, point); kind == boundary.Up && s.spot < level*(1-rounding) || kind == boundary.Down && s.spot > level*(1+rounding) {
		return false
	}
	return t.If == nil || at(*t.If, point) != 0
}

// take returns the breaks of the value of firing a trigger.
func (s *splitter) take(t *model.Trigger, values interval, hops int) []split {
	all := append(s.own(t.Pay, values), s.own(t.Barrier.Intensity, values)...)
	switch {
	case t.To == model.End:
		return all
	case len(t.Set) == 0:
		return append(all, s.walk(t.To, t.Resume, values, hops+1)...)
	}
	set := t.Set[0].Value
	own, next := s.own(set, values), along(set, s.line(values), alongVariable)
	for _, piece := range pieces(values, own) {
		inset := beside * (piece.Hi - piece.Lo) // the assignment may jump at an end
		first, last := next(piece.Lo+inset), next(piece.Hi-inset)
		if !(math.Abs(last-first) > rounding*math.Abs(first)) {
			continue
		}
		image := hullOf(list.Map([]float64{first, last, next(piece.Lo), next(piece.Hi)}, expression.Only))
		for _, b := range s.walk(t.To, t.Resume, image, hops+1) {
			if value, found := preimage(next, piece, b.At); found {
				b.Moves = b.Moves || variesWithSpot(set, s.line(expression.Only(across(piece, 0.5))), s.nearby)
				b.radius = max(b.radius*math.Abs((piece.Hi-piece.Lo)/(last-first)), rounding*math.Abs(value))
				b.At, b.shifted = value, b.shifted || value != b.At
				all = append(all, b)
			}
		}
	}
	return append(all, own...)
}

// hold returns the breaks of a state's value at the end of its list.
func (s *splitter) hold(state int, values interval) (all []split) {
	held := &s.model.States[state]
	for _, o := range [...]*boundary.Obstacle{held.Exercise, held.Cap} {
		if _, holds := s.model.Holds(o, s.t); holds {
			all = append(all, s.own(o.Value, values)...)
		}
	}
	if !s.dated {
		all = append(all, s.own(held.Coupon, values)...)
	}
	if s.next == len(s.splits[state]) {
		return append(all, s.own(held.Payoff, values)...)
	}
	for _, b := range s.splits[state][s.next] {
		if slack := rounding * (math.Abs(b.At) + values.Hi - values.Lo); b.At >= values.Lo-slack && b.At <= values.Hi+slack {
			all = append(all, split{Break: b.Break, radius: b.radius})
		}
	}
	return all
}

// preimage returns the value in a range at which a monotone function reaches a target, if there is one.
func preimage(f func(float64) float64, within interval, target float64) (value float64, found bool) {
	first, last := f(within.Lo), f(within.Hi)
	// Rounding must not move a break that the function leaves alone, or that lies at an end or at 0.
	for _, x := range [...]float64{target, 0, within.Lo, within.Hi} {
		if x >= within.Lo && x <= within.Hi && (f(x) == target || x != target && math.Abs(f(x)-target) <= rounding*math.Abs(target)) {
			return x, first != last
		}
	}
	if !(min(first, last) < target && target < max(first, last)) {
		return 0, false
	}
	_, value = bisect(within.Lo, within.Hi, func(x float64) bool { return f(x) != target && f(x) < target == (first < last) })
	return value, true
}
