package simulation

import (
	"fmt"
	"math"
	"sort"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// timeline is a time grid from today to expiry.
type timeline []node

type node struct {
	t    float64
	root float64 // of the length of the fine step that ends here
	// interest, carry and variance are integrals from today of the rate, the rate
	// less the yield, and the square of a volatility that is not local.
	interest, carry, variance float64
	// The spot drops by a fraction of itself, and then by the dividend.
	fraction, dividend float64
	date               bool
}

// drop returns how far the dividends take a spot down.
func (n *node) drop(spot float64) float64 { return min(n.fraction*spot+n.dividend, spot) }

// coarsening is the number of fine steps in a coarse one.
const coarsening = 4

// The steps that a biased model starts with.
const (
	leastSteps      = 32
	roughSteps      = 256
	mostSteps       = 4096
	stepsPerAverage = 16
	stepsPerKnot    = 8 // at leastSteps
)

// layOut builds the time grids on the given dates.
func (s *Simulation) layOut(dates []float64, steps int) error {
	// If the coarse steps leap over the range of a condition, the fine ones may too, and their gap measures nothing.
	ranges := s.model.Moments.Deviation / s.narrowest
	needed := math.Ceil(coarsening * ranges * ranges)
	if s.steps = steps; steps == 0 {
		s.steps = max(s.suitableSteps(), int(min(2*needed, mostSampleSteps))) // with room for the bumps of Greeks
	}
	if float64(s.steps) < needed {
		return fmt.Errorf("%w: if: a condition holds on so narrow a range of spots that %d steps would miss it: write it with touch, up or down",
			model.ErrNotApplicable, s.steps)
	}
	// An average since today is at first as rough as the spot, so the first steps are short.
	for t, i := min(s.shortestAverage, s.expiry), 0; i < 4 && !math.IsInf(s.shortestAverage, 1); t, i = t/3, i+1 {
		dates = append(dates, t)
	}
	// Both grids must end each span of a ledger on a node, or its bias would not fall in step with theirs.
	// A bridge does not say when it sets a new extreme, so it too must lie within one span.
	for i := 1; i < spans && s.explains && (s.biased || s.tracks); i++ {
		dates = append(dates, s.expiry*float64(i)/spans)
	}
	// A step as long as the period watches an average only now and then.
	s.rough = s.rough || s.shortestAverage*float64(s.steps) < coarsening*s.expiry

	group := 1
	if s.biased {
		group = coarsening
	}
	s.fine = timeline{{date: true}}
	for _, date := range append(s.model.Merge(dates), s.expiry) {
		start := s.fine[len(s.fine)-1].t
		n := group * max(1, int(math.Ceil((date-start)/s.expiry*float64(s.steps)/float64(group)-1e-9)))
		if s.besideKnot(start, date) { // a function changes fast here, so these steps must shrink with the rest
			n = max(n, group*int(math.Ceil(float64(stepsPerKnot*s.steps)/leastSteps/coarsening)))
		}
		for i := n - 1; i >= 0; i-- {
			if err := s.extend(date - (date-start)*float64(i)/float64(n)); err != nil {
				return err
			}
		}
		s.fine[len(s.fine)-1].date = true
	}
	s.placeDividends(group)
	s.skeleton = newSkeleton(s.fine)
	for i := 0; s.biased && i < len(s.fine); i += coarsening {
		s.coarse = append(s.coarse, s.fine[i])
	}
	return nil
}

// besideKnot reports whether a span is one of the short ones that a level's shape calls for.
func (s *Simulation) besideKnot(start, end float64) bool {
	_, atStart := s.model.Find(s.model.Knots, start)
	_, atEnd := s.model.Find(s.model.Knots, end)
	return s.curved && (atStart || atEnd)
}

func (s *Simulation) suitableSteps() int {
	switch {
	case s.rough || s.biased && (s.guide != nil || s.explains && !s.remembers):
		return roughSteps
	case s.guide != nil:
		return 2 * leastSteps // for the hedge
	case s.biased:
		return int(min(max(stepsPerAverage*s.expiry/s.shortestAverage+1, leastSteps), mostSteps))
	}
	return 1
}

// extend adds a node, and integrates the market up to it by three-point Gauss.
func (s *Simulation) extend(t float64) error {
	m, n := &s.market, s.fine[len(s.fine)-1]
	middle, half := (n.t+t)/2, (t-n.t)/2
	for i, weight := range [...]float64{half * 5 / 9, half * 8 / 9, half * 5 / 9} {
		at := middle + float64(i-1)*half*math.Sqrt(0.6)
		rate, yield, vol := m.Rate.At(at), m.Yield.At(at), m.Vol.At(m.Spot, at)
		switch {
		case !pricing.Finite(rate):
			return fmt.Errorf("rate: is %v at time %.6g", rate, at)
		case !pricing.Finite(yield):
			return fmt.Errorf("yield: is %v at time %.6g", yield, at)
		case !pricing.Finite(vol) || vol < 0:
			return volError(vol, m.Spot, at)
		}
		n.interest, n.carry, n.variance = n.interest+rate*weight, n.carry+(rate-yield)*weight, n.variance+vol*vol*weight
	}
	n.t, n.root, n.date = t, math.Sqrt(t-n.t), false
	s.fine = append(s.fine, n)
	return nil
}

// placeDividends puts each dividend on the node of its date, which is after today
// and a multiple of group.
func (s *Simulation) placeDividends(group int) {
	on := func(t float64) *node {
		i := sort.Search(len(s.fine)/group, func(i int) bool { return s.fine[i*group].t >= t-s.near })
		return &s.fine[min(i*group, len(s.fine)-1)]
	}
	for _, d := range s.market.Dividends {
		on(d.Time).dividend += d.Amount
	}
	for _, d := range s.market.ProportionalDividends {
		n := on(d.Time)
		n.fraction += d.Fraction * (1 - n.fraction)
	}
}

func volError(vol, spot, t float64) error {
	return fmt.Errorf("vol: is %v at spot %.6g, time %.6g", vol, spot, t)
}
