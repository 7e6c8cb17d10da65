package simulation

import (
	"math"

	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// The quantities that a pair of paths gives.
const (
	ofValue = iota
	// The controls, whose means are 0.
	ofUnderlying
	ofEuropean
	// What longer steps take from the value and from the controls.
	ofStepGap
	ofUnderlyingStepGap
	ofEuropeanStepGap
	// What coarser surfaces take from them.
	ofSurfaceGap
	ofEuropeanSurfaceGap
	ofDelivered
	// The parties' gains from hindsight.
	ofHolder
	ofIssuer
	// What the guide's value gains over its hedge, and what longer steps take from that.
	ofExcess
	ofExcessStepGap
	quantities
)

// vector has a number for each quantity.
type vector [quantities]float64

func (v *vector) dot(other *vector) (sum float64) {
	for i := range v {
		sum += v[i] * other[i]
	}
	return sum
}

func (v *vector) addScaled(factor float64, other *vector) {
	for i := range v {
		v[i] += factor * other[i]
	}
}

// Tally sums up pairs of paths. The zero Tally has none.
type Tally struct {
	Pairs int
	// Work counts the steps of all walks, each weighted by its triggers.
	Work int64

	mean vector
	// products has the sums of the products of two deviations from the mean.
	products  [quantities]vector
	low, high float64 // of the values
	// These are as in a walker.
	met      []int
	unvalued [3]bool
}

func (t *Tally) add(pair *vector) {
	t.shift(1, pair, pair[ofValue], pair[ofValue])
}

// Merge adds the pairs of another tally. Rounding depends on the order of merging.
func (t *Tally) Merge(other *Tally) {
	t.shift(other.Pairs, &other.mean, other.low, other.high)
	for i := range t.products {
		t.products[i].addScaled(1, &other.products[i])
	}
	for by, unvalued := range other.unvalued {
		t.unvalued[by] = t.unvalued[by] || unvalued
	}
	t.Work += other.Work
}

// shift adds pairs, but for their deviations from their own mean (Chan, Golub and LeVeque's update).
func (t *Tally) shift(pairs int, mean *vector, low, high float64) {
	if t.Pairs == 0 {
		t.low, t.high = low, high
	}
	apart := *mean
	apart.addScaled(-1, &t.mean)
	share := float64(pairs) / float64(t.Pairs+pairs)
	for i, d := range apart {
		if t.mean[i] += share * d; d != 0 {
			t.products[i].addScaled(share*float64(t.Pairs)*d, &apart)
		}
	}
	t.low, t.high, t.Pairs = min(t.low, low), max(t.high, high), t.Pairs+pairs
}

// product returns the sum of the products of the deviations of two combinations of the quantities.
func (t *Tally) product(a, b *vector) (sum float64) {
	for i, weight := range a {
		if weight != 0 {
			sum += weight * t.products[i].dot(b)
		}
	}
	return sum
}

// controlled returns the value less its regression on the controls, by Gram and Schmidt's process.
// A control is left out if it varies by less than the given size.
func (t *Tally) controlled(least float64) vector {
	value, controls := vector{ofValue: 1}, []vector{{ofUnderlying: 1}, {ofEuropean: 1}}
	for i := range controls {
		c := &controls[i]
		if squares := t.product(c, c); squares > least*least*float64(t.Pairs) {
			value.addScaled(-t.product(&value, c)/squares, c)
			for j := i + 1; j < len(controls); j++ {
				controls[j].addScaled(-t.product(&controls[j], c)/squares, c)
			}
		}
	}
	return value
}

// Tallies is the tally of each replicate, and of them all.
type Tallies struct {
	Tally
	each [replicates]Tally
}

// Add merges the tally of the next block.
func (t *Tallies) Add(block *Tally) {
	t.each[t.Pairs/pairsPerBlock%replicates].Merge(block)
	if t.Merge(block); t.met == nil {
		t.met = make([]int, len(block.met))
	}
	for i, n := range block.met {
		t.met[i] += n
	}
}

// measure returns the mean of a combination of the quantities. The pairs are not independent, so
// its error comes from the spread of the replicates, once each has some.
func (t *Tallies) measure(weights vector) Measured {
	const (
		// Three errors, so widened, are passed by Student's t as seldom as by a normal, even though a sample stops when they are small.
		student = 1.15
		// A jump between the points of all the replicates goes unseen, so the error is not let fall by more than this.
		mostGain = 10
	)
	n := float64(t.Pairs)
	independent := math.Sqrt(max(t.product(&weights, &weights), 0) / (n - 3) / n)
	m := Measured{t.mean.dot(&weights), independent}
	if t.Pairs < replicates*pairsPerBlock {
		return m
	}
	squares := 0.0
	for i := range t.each {
		apart := (t.each[i].mean.dot(&weights) - m.Mean) * float64(t.each[i].Pairs) / n
		squares += apart * apart
	}
	m.Error = max(student*math.Sqrt(squares*replicates/(replicates-1)), independent/mostGain)
	return m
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
	// Refuted is by how much the paths show the guide to be wrong, or 0 if chance and the steps explain that.
	Refuted float64
	// Sparse says that a handful of paths account for all the variance, so that the
	// standard error may miss events that no path has met.
	Sparse bool
}

// Estimate draws the conclusions from a tally of at least three pairs.
func (s *Simulation) Estimate(t *Tallies) Estimate {
	value := t.controlled(1e-6 * s.market.Spot)
	price := t.measure(value)
	gap := t.measure(vector{ofStepGap: 1, ofUnderlyingStepGap: value[ofUnderlying], ofEuropeanStepGap: value[ofEuropean]})
	spread := vector{ofValue: 1}
	holder, issuer := t.measure(vector{ofHolder: 1}), t.measure(vector{ofIssuer: 1})
	return Estimate{
		Holder: Measured{max(holder.Mean, 0), holder.Error}, Issuer: Measured{max(issuer.Mean, 0), issuer.Error},
		Price:       Measured{min(max(price.Mean, t.low), t.high), price.Error},
		StepBias:    s.stepBias(gap),
		Refuted:     max(s.refuted(t), s.outside(t, price, gap)),
		DeliveryGap: math.Abs(t.mean[ofSurfaceGap]) + math.Abs(value[ofEuropean]*t.mean[ofEuropeanSurfaceGap]),
		Delivered:   t.mean[ofDelivered],
		Sparse:      t.product(&spread, &spread) <= handful*(t.high-t.low)*(t.high-t.low),
	}
}

// stepBias returns a cautious measure of a bias, from what steps four times as long change. A bias of first
// order then grows by three times itself, and one of order ½ by itself.
func (s *Simulation) stepBias(gap Measured) Measured {
	share := 0.5
	if s.rough {
		share = 1.25
	}
	return Measured{share * math.Abs(gap.Mean), share * gap.Error}
}

// refuted returns the mean gain of the guide's value over its hedge, if that is more than four standard
// errors, the steps and the guide's own error explain. A handful of paths prove nothing.
func (s *Simulation) refuted(t *Tallies) float64 {
	if s.guide == nil {
		return 0
	}
	excess, bias := t.measure(vector{ofExcess: 1}), s.stepBias(t.measure(vector{ofExcessStepGap: 1}))
	if math.Abs(excess.Mean) <= 4*excess.Error+bias.Mean+bias.Error+s.guide.Error+unseen(t.Pairs)*s.scale {
		return 0
	}
	return math.Abs(excess.Mean)
}

// outside returns how far the price is from the guide's own, if that lies clearly outside the bounds. It is for paths
// that end on the contract's own guide, since a party may then be choosing among the errors of its interpolation.
func (s *Simulation) outside(t *Tallies, price, gap Measured) float64 {
	if s.guide == nil || !s.guide.Exact() || t.mean[ofDelivered] == 0 || s.start.clocked() {
		return 0
	}
	w := newWalker(s)
	w.begin(s.fine, 1)
	w.moment = fd.OnDate
	apart, bias, gain := w.worth(0)-price.Mean, s.stepBias(gap), t.measure(vector{ofHolder: 1})
	if apart < 0 {
		gain = t.measure(vector{ofIssuer: 1})
	}
	if math.Abs(apart) > max(gain.Mean, 0)+4*math.Hypot(price.Error, gain.Error)+bias.Mean+bias.Error+s.guide.Error+w.blur(price.Mean) {
		return math.Abs(apart)
	}
	return 0
}

// unseen returns the chance of an event that so many pairs of paths miss as seldom as a mean is three errors out.
func unseen(pairs int) float64 { return 6 / float64(2*pairs) }
