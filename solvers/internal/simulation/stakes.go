package simulation

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
)

// handful is the fewest paths from which a standard error can be trusted.
const handful = 30

// stake is an amount that is paid about one spot, and a bound on the chance that a path sees it.
type stake struct{ amount, chance float64 }

// within returns the spots that lie the drift, the dividends and some deviations from today's.
func within(m *model.Model, deviations float64) boundary.Interval {
	moments, spot := &m.Moments, m.Market.Spot
	distance := deviations * max(moments.Deviation, 1e-3)
	lo := spot * math.Exp(-moments.Fall-distance)
	return boundary.Interval{Lo: max(lo-moments.Dividends, lo/16), Hi: spot * math.Exp(moments.Rise+distance)}
}

// likelyBound returns the most that is paid at today's spot or four deviations from it, or else the spot.
func likelyBound(m *model.Model) float64 {
	likely, spot := within(m, 4), m.Market.Spot
	return cmp.Or(max(m.PayoffBound(likely.Lo), m.PayoffBound(spot), m.PayoffBound(likely.Hi)), spot)
}

// stakesOf returns the amounts that a sample may miss, because they lie far off or on a narrow range.
func stakesOf(m *model.Model) (all []stake) {
	places := slices.SortedFunc(m.Places, func(a, b model.Place) int { return cmp.Compare(a.At, b.At) })
	places = slices.CompactFunc(places, func(a, b model.Place) bool { return a == b })
	for i, p := range places {
		width := cmp.Or(4*p.Width, math.Inf(1))
		for _, other := range places[max(i-1, 0):min(i+2, len(places))] {
			if other.At != p.At {
				width = min(width, math.Abs(other.At-p.At))
			}
		}
		all = append(all, stake{p.Amount * m.Moments.Discount, m.Reach(m.Market.Spot, p.At) * min(width/p.At/m.Moments.Deviation, 1)})
	}
	if rate := m.Market.Jumps.Intensity; rate > 0 {
		all = append(all, stake{likelyBound(m) * m.Moments.Discount, rate * m.Horizon})
	}
	return append(all, tailStakes(m)...)
}

// tailStakes returns what is paid far out. That has no places if it is paid on a variable, or if it only grows
// fast, as a power does. Growth in proportion to the spot is left out, since the underlying is a control variate.
func tailStakes(m *model.Model) (all []stake) {
	const nearest, farthest, stride = 3, 8, 0.5 // deviations
	for _, sign := range [...]float64{-1, 1} {
		inner, _ := m.Away(m.Market.Spot, sign, nearest-1)
		for z := float64(nearest); z < farthest; z += stride {
			spot, _ := m.Away(m.Market.Spot, sign, z+stride)
			var amount float64
			if len(m.Variables) > 0 {
				amount = m.RememberedBound(spot)
			} else if next, _ := m.Away(m.Market.Spot, sign, nearest); next != inner {
				line := m.PayoffBound(next) + max(m.PayoffBound(next)-m.PayoffBound(inner), 0)*(spot-next)/(next-inner)
				amount = m.PayoffBound(spot) - 2*line
			}
			if amount > 0 {
				all = append(all, stake{amount * m.Moments.Discount, math.Erfc(z / math.Sqrt2)})
			}
		}
	}
	return all
}

// spread returns the square root of log(E[S²]/E[S]²) at expiry, which without jumps is the deviation of the log spot.
func spread(m *model.Model) float64 {
	variance := m.Moments.Deviation * m.Moments.Deviation
	if jumps := m.Market.Jumps; jumps.Intensity > 0 {
		variance += jumps.Intensity * m.Horizon * (jumps.Size.Moment(2) - 2*jumps.Size.Moment(1) + 1)
	}
	return math.Sqrt(variance)
}

// seldom returns the most that may be missed with any trigger that only a handful of paths have met,
// if an event of the given chance goes unseen and the likely amounts are within a bound.
func (s *Simulation) seldom(t *Tally, unseen, bound float64) (most float64) {
	m := s.model
	for i := range s.states {
		in := &s.states[i]
		// The value of a guide that is not the contract's own is the control, rare events and all, where it is a martingale.
		controlled := in.martingale && !s.guide.Exact()
		for j := 0; j < len(in.Triggers) && in.delivery == nil && !in.guided && !controlled; j++ {
			trigger, chance, amount := &in.triggers[j], unseen, bound
			if t.met[trigger.number] >= handful {
				continue
			}
			if level, fixed := trigger.Level.AsConstant(); fixed && trigger.HasLevel() && trigger.side*(level-m.Market.Spot) > 0 {
				chance, amount = min(chance, m.Reach(m.Market.Spot, level)), max(amount, m.PayoffBound(level)*m.Moments.Discount)
			} else if rate, steady := trigger.Intensity.AsConstant(); steady && trigger.Kind == boundary.Random {
				chance = min(chance, rate*m.Horizon)
			}
			most = max(most, chance*amount)
		}
	}
	return most
}
