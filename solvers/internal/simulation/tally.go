package simulation

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/model"
)

// Tally sums up pairs of paths. The zero Tally has none.
type Tally struct {
	Pairs int
	// Work counts the steps of all walks, each weighted by its triggers.
	Work int64

	value, control, stepGap, deliveryGap, delivered moments
	holder, issuer                                  moments // their gains from hindsight
	// cross is the sum of the products of the deviations of value and control.
	cross     float64
	low, high float64 // of the values
}

// moments are a mean and the sum of squared deviations from it.
type moments struct{ mean, squares float64 }

func (t *Tally) add(o outcome, stepGap, holder, issuer float64) {
	t.Merge(Tally{
		Pairs: 1, low: o.value, high: o.value,
		value: moments{mean: o.value}, control: moments{mean: o.control},
		stepGap: moments{mean: stepGap}, deliveryGap: moments{mean: o.gap}, delivered: moments{mean: o.delivered},
		holder: moments{mean: holder}, issuer: moments{mean: issuer},
	})
}

// Merge adds the pairs of another tally. Rounding depends on the order of merging.
func (t *Tally) Merge(other Tally) {
	if t.Pairs == 0 {
		*t = other
		return
	}
	share := float64(other.Pairs) / float64(t.Pairs+other.Pairs)
	weight := share * float64(t.Pairs)
	merge := func(m *moments, other moments) (apart float64) {
		apart = other.mean - m.mean
		m.mean, m.squares = m.mean+share*apart, m.squares+other.squares+weight*apart*apart
		return apart
	}
	t.cross += other.cross + weight*merge(&t.value, other.value)*merge(&t.control, other.control)
	merge(&t.stepGap, other.stepGap)
	merge(&t.deliveryGap, other.deliveryGap)
	merge(&t.delivered, other.delivered)
	merge(&t.holder, other.holder)
	merge(&t.issuer, other.issuer)
	t.low, t.high = min(t.low, other.low), max(t.high, other.high)
	t.Pairs, t.Work = t.Pairs+other.Pairs, t.Work+other.Work
}

// Measured is a sample mean and its standard error.
type Measured struct{ Mean, Error float64 }

// Estimate is what a tally says of a price.
type Estimate struct {
	Price Measured
	// StepBias is a cautious measure of the bias from the time steps.
	StepBias Measured
	// DeliveryGap is the mean of the gaps of each [Delivery], discounted, and
	// Delivered that of the discount factors alone.
	DeliveryGap, Delivered float64
	// The policies of a guide may put Price this much too low, and this much too high.
	Holder, Issuer Measured
	// Sparse says that a handful of paths account for all the variance, so that the
	// standard error may miss events that no path has met.
	Sparse bool
}

// Estimate draws the conclusions from a tally of at least three pairs.
func (s *Simulation) Estimate(t Tally) Estimate {
	n := float64(t.Pairs)
	price, squares, leverage := t.value.mean, t.value.squares, 1/n
	if math.Sqrt(t.control.squares/n) > 1e-9*s.market.Spot { // more than rounding
		slope := t.cross / t.control.squares
		price, squares = price-slope*t.control.mean, max(squares-slope*t.cross, 0)
		leverage += t.control.mean * t.control.mean / t.control.squares
	}
	// With steps four times as long, a bias of first order grows by three times
	// itself, and one of order ½ by itself.
	bias := 0.5
	if s.rough {
		bias = 1.25
	}
	gain := func(m moments) Measured { return Measured{max(m.mean, 0), math.Sqrt(m.squares / (n - 1) / n)} }
	return Estimate{
		Holder: gain(t.holder), Issuer: gain(t.issuer),
		Price:       Measured{min(max(price, t.low), t.high), math.Sqrt(squares / (n - 2) * leverage)},
		StepBias:    Measured{bias * math.Abs(t.stepGap.mean), bias * math.Sqrt(t.stepGap.squares/(n-1)/n)},
		DeliveryGap: math.Abs(t.deliveryGap.mean),
		Delivered:   t.delivered.mean,
		Sparse:      t.value.squares <= handful*(t.high-t.low)*(t.high-t.low),
	}
}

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
