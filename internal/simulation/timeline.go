package simulation

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/breaks"
	"github.com/tripline-quant/tripline/market"
)

// timeline is a time grid from today to expiry.
type timeline []node

type node struct {
	t float64
	// interest, carry and variance are integrals from today of the rate, the rate
	// less the yield, and the square of a volatility that is not local.
	interest, carry, variance float64
	dividend                  float64
}

// coarsening is the number of fine steps in a coarse one.
const coarsening = 4

// The steps that a biased model starts with.
const (
	leastSteps      = 32
	roughSteps      = 256
	mostSteps       = 4096
	stepsPerAverage = 16
)

func (s *Simulation) marketDates() []float64 {
	m := s.market
	var dates []float64
	for _, c := range [...]market.Curve{m.Rate, m.Yield} {
		dates = append(dates, s.datesOf(c.At, c.Dates(), c.PiecewiseConstant())...)
	}
	vol := func(t float64) float64 { return m.Vol.At(m.Spot, t) }
	dates = append(dates, s.datesOf(vol, m.Vol.Dates(), m.Vol.PiecewiseConstant())...)
	for _, d := range m.DividendsUntil(s.expiry) {
		dates = append(dates, d.Time)
	}
	return dates
}

// volJumps reports whether a local volatility jumps as the spot moves.
func (s *Simulation) volJumps() bool {
	const reach, cells, aside = 3, 2048, 1e-9
	if !s.market.Vol.VariesWithSpot() {
		return false
	}
	for _, t := range [...]float64{0.1 * s.expiry, 0.9 * s.expiry} {
		vol := func(x float64) float64 { return s.market.Vol.At(s.market.Spot*math.Exp(x-1-reach), t) }
		for _, x := range breaks.Find(vol, 1, 1+2*reach, cells) {
			if math.Abs(vol(x+aside)-vol(x-aside)) > 1e-4 {
				return true
			}
		}
	}
	return false
}

// datesOf returns the stated kinks and jumps of f, or else searches for them.
func (s *Simulation) datesOf(f func(t float64) float64, stated []float64, known bool) []float64 {
	const cells = 2048
	if known || len(stated) > 0 {
		return stated
	}
	return breaks.Find(f, 0, s.expiry, cells)
}

func (s *Simulation) appendDates(dates []float64, t *trigger) []float64 {
	if t.schedule != nil {
		return append(dates, t.schedule...)
	}
	stated, known := t.Level.Dates()
	dates = append(dates, s.datesOf(func(at float64) float64 { return t.Level.At(0, at) }, stated, known)...)
	return append(dates, t.start, t.end)
}

// layOut builds the time grids on the given dates.
func (s *Simulation) layOut(dates []float64, steps int) error {
	if s.steps = steps; steps == 0 {
		s.steps = s.suitableSteps()
	}
	// An average since today is at first as rough as the spot, so the first steps are short.
	for t, i := min(s.shortestAverage, s.expiry), 0; i < 4 && !math.IsInf(s.shortestAverage, 1); t, i = t/3, i+1 {
		dates = append(dates, t)
	}
	// A step as long as the period watches an average only now and then.
	s.rough = s.rough || s.shortestAverage*float64(s.steps) < coarsening*s.expiry

	group := 1
	if s.biased {
		group = coarsening
	}
	dates = slices.DeleteFunc(dates, func(t float64) bool { return t >= s.expiry-s.near })
	slices.Sort(dates)
	s.fine = timeline{{}}
	for _, date := range append(dates, s.expiry) {
		start := s.fine[len(s.fine)-1].t
		if date <= start+s.near {
			continue
		}
		n := group * max(1, int(math.Ceil((date-start)/s.expiry*float64(s.steps)/float64(group)-1e-9)))
		for i := n - 1; i >= 0; i-- {
			if err := s.extend(date - (date-start)*float64(i)/float64(n)); err != nil {
				return err
			}
		}
	}
	s.placeDividends(group)
	for i := 0; s.biased && i < len(s.fine); i += coarsening {
		s.coarse = append(s.coarse, s.fine[i])
	}
	return nil
}

func (s *Simulation) suitableSteps() int {
	switch {
	case s.rough:
		return roughSteps
	case s.biased:
		return int(min(max(stepsPerAverage*s.expiry/s.shortestAverage+1, leastSteps), mostSteps))
	}
	return 1
}

// extend adds a node, and integrates the market up to it by two-point Gauss.
func (s *Simulation) extend(t float64) error {
	m, n := &s.market, s.fine[len(s.fine)-1]
	middle, half := (n.t+t)/2, (t-n.t)/2
	for _, at := range [...]float64{middle - half/math.Sqrt(3), middle + half/math.Sqrt(3)} {
		rate, yield, vol := m.Rate.At(at), m.Yield.At(at), m.Vol.At(m.Spot, at)
		switch {
		case !finite(rate):
			return fmt.Errorf("rate: is %v at time %.6g", rate, at)
		case !finite(yield):
			return fmt.Errorf("yield: is %v at time %.6g", yield, at)
		case !finite(vol) || vol < 0:
			return volError(vol, m.Spot, at)
		}
		n.interest, n.carry, n.variance = n.interest+rate*half, n.carry+(rate-yield)*half, n.variance+vol*vol*half
	}
	n.t = t
	s.fine = append(s.fine, n)
	return nil
}

// placeDividends puts each dividend on the node of its date, which is after today
// and a multiple of group.
func (s *Simulation) placeDividends(group int) {
	i := group
	for _, d := range s.market.DividendsUntil(s.expiry) {
		for s.fine[i].t < d.Time-s.near {
			i += group
		}
		s.fine[i].dividend += d.Amount
	}
}

func volError(vol, spot, t float64) error {
	return fmt.Errorf("vol: is %v at spot %.6g, time %.6g", vol, spot, t)
}

func finite(x float64) bool { return x-x == 0 }
