package simulation

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
)

// handful is the fewest paths from which a standard error can be trusted.
const handful = 30

// stake is an amount that is paid about one spot, and a bound on the chance that a path sees it.
type stake struct{ amount, chance float64 }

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
	// The places of what is paid on a variable are not spots, so the tails are sampled.
	const nearest, farthest, stride = 3, 8, 0.5 // deviations
	for z := float64(nearest); z < farthest && len(m.Variables) > 0; z += stride {
		for _, sign := range [...]float64{-1, 1} {
			spot, _ := m.Away(m.Market.Spot, sign, z+stride)
			all = append(all, stake{m.RememberedBound(spot) * m.Moments.Discount, math.Erfc(z / math.Sqrt2)})
		}
	}
	return all
}

// seldom returns the most that may be missed with any trigger that only a handful of paths have met,
// if an event of the given chance goes unseen and the likely amounts are within a bound.
func (s *Simulation) seldom(t *Tally, unseen, bound float64) (most float64) {
	m := s.model
	for i := range s.states {
		in := &s.states[i]
		for j := 0; j < len(in.triggers) && in.delivery == nil && !in.guided; j++ {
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
