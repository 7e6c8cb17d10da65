package fd

import (
	"errors"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
)

// Refinement sees an error only if some node does. These are the shapes that can lie between
// all the nodes of an axis, or beyond its ends.
var (
	errUnbounded = errors.New("a mesh cannot bound the values that it may take")
	errNarrow    = errors.New("the contract depends on it over a range that is too narrow for a mesh")
	errTurns     = errors.New("a mesh needs what is set to rise or fall steadily with the spot and with the variable")
)

// narrowShare is the share of a variable's likely range that the nodes of its axis are sure to meet.
const narrowShare = 0.1

// survey returns the values at which an axis must be split, or an error if it cannot resolve the contract.
func survey(m *model.Model, possible, likely boundary.Interval) (splits []float64, _ error) {
	if !(likely.Lo < likely.Hi) {
		likely = possible
	}
	// Distances are measured as the nodes are spaced.
	along, side := newStretch(possible, likely), 10*beside*(possible.Hi-possible.Lo)
	position := func(value float64) float64 { return along.position(min(max(value, possible.Lo), possible.Hi)) }
	narrow := narrowShare * (position(likely.Hi) - position(likely.Lo))
	var fixedJumps []float64
	for s := range m.Sections(possible) {
		// It takes three kinks to make a bump, and a jump is as good as two.
		var kinks []float64
		for _, b := range s.Breaks {
			below, above := s.At(b-side), s.At(b+side)
			jumps := math.Abs(above-below) > 4*(math.Abs(s.At(b+2*side)-above)+math.Abs(below-s.At(b-2*side)))+roundoff*math.Abs(above)
			fixed := slices.ContainsFunc(s.Fixed, func(other float64) bool { return math.Abs(other-b) < side })
			if kinks = append(kinks, position(b)); jumps {
				kinks = append(kinks, position(b))
			}
			if fixed && !slices.ContainsFunc(splits, func(other float64) bool { return math.Abs(other-b) < side }) {
				if splits = append(splits, b); jumps {
					fixedJumps = append(fixedJumps, position(b))
				}
			}
		}
		for _, f := range s.Features {
			if position(f.At+f.Width)-position(f.At-f.Width) >= narrow {
				continue
			}
			if turns(s.At, samplesOf(boundary.Interval{Lo: f.At - 3*f.Width, Hi: f.At + 3*f.Width}, nil, nil, 0)) {
				return nil, errNarrow
			}
			kinks = append(kinks, position(f.At), position(f.At)) // a steep ramp is as a jump
		}
		switch slices.Sort(kinks); {
		case crowded(kinks, 3, narrow):
			return nil, errNarrow
		case s.Assigns && turns(s.At, samplesOf(possible, s.Breaks, s.Features, side)):
			return nil, errTurns
		}
	}
	if slices.Sort(fixedJumps); crowded(fixedJumps, 2, narrow) {
		return nil, errNarrow
	}
	slices.Sort(splits)
	return splits, nil
}

// crowded reports whether n of some ascending places lie within a distance.
func crowded(places []float64, n int, distance float64) bool {
	for i := n - 1; i < len(places); i++ {
		if places[i]-places[i+1-n] < distance {
			return true
		}
	}
	return false
}

// samplesOf returns ascending points across a range, beside each break and on each feature.
func samplesOf(within boundary.Interval, breaks []float64, features []boundary.Feature, side float64) (points []float64) {
	const cells = 64
	for i := range cells + 1 {
		points = append(points, within.Lo+(within.Hi-within.Lo)*float64(i)/cells)
	}
	for _, b := range breaks {
		points = append(points, b-side, b+side)
	}
	for _, f := range features {
		points = append(points, f.At-f.Width, f.At, f.At+f.Width)
	}
	slices.Sort(points)
	return slices.DeleteFunc(points, func(x float64) bool { return x < within.Lo || x > within.Hi })
}

// turns reports whether a function both rises and falls over some ascending points.
func turns(f func(float64) float64, points []float64) bool {
	var rises, falls bool
	for i := 1; i < len(points); i++ {
		before, after := f(points[i-1]), f(points[i])
		noise := 1000 * roundoff * math.Abs(after)
		rises, falls = rises || after > before+noise, falls || after < before-noise
	}
	return rises && falls
}

// turnsWithSpot reports whether anything that is set both rises and falls with the spot. Its extremes
// could then lie between the spots from which the variable's range is found.
func (pl *plan) turnsWithSpot() bool {
	for l := range pl.links {
		if l.Set == nil || !l.Set.VariesInSpace() {
			continue
		}
		breaks, _ := l.Set.Breaks()
		features, _ := l.Set.Features()
		spots := slices.Concat(samplesOf(pl.domain.Interval, breaks, features, beside*pl.model.Market.Spot),
			samplesOf(pl.spotsBy(pl.model.Horizon, likelyShare), nil, nil, 0))
		slices.Sort(spots)
		times := l.Barrier.Schedule(pl.model.Horizon)
		if times == nil || !l.Set.VariesInTime() {
			times = []float64{0, pl.model.Horizon / 2, pl.model.Horizon}
		}
		for _, t := range times {
			if turns(func(x float64) float64 { return l.Set.At(x, t) }, spots) {
				return true
			}
		}
	}
	return false
}

// beyond bounds what is lost by going straight on past the ends of a variable's range: how far the
// contract bends over each of some wider ranges, times the chance of getting there.
func (pl *plan) beyond(within boundary.Interval) (loss float64) {
	m, inner, last := pl.model, within, 1.0
	for _, share := range [...]float64{1.2, 1.45, 1.8} {
		_, ever, bounded := pl.ranges(share)
		if !bounded {
			break // the chance is below that of the mesh's ends, and the variable overflows there
		}
		outer, most := hull(inner, ever), 0.0
		for s := range m.Sections(outer) {
			for _, value := range samplesOf(outer, s.Breaks, s.Features, beside*(outer.Hi-outer.Lo)) {
				end := min(max(value, within.Lo), within.Hi)
				if step := math.Copysign(within.Hi-within.Lo, value-end) / 100; value != end {
					straight := s.At(end)
					if step != 0 {
						straight += (straight - s.At(end-step)) * (value - end) / step
					}
					if bend := math.Abs(s.At(value) - straight); bend > most {
						most = bend
					}
				}
			}
		}
		spots := pl.spotsBy(m.Horizon, last)
		loss += most * m.Moments.Discount * max(m.Reach(m.Market.Spot, spots.Lo), m.Reach(m.Market.Spot, spots.Hi))
		inner, last = outer, share
	}
	return loss
}
