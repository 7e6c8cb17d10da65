package simulation

import (
	"context"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// Delivery gives the PDE's value of entering a state before expiry, and its difference from the value on
// a coarser mesh. It must be safe to call concurrently.
type Delivery func(spot, t float64) (value, gap float64)

// Setup is a model that has not ended, and how to simulate it.
type Setup struct {
	Model *model.Model
	// Delivered holds the states at which a path ends, unless a trigger of theirs fires at once.
	// It must have each state with a right, unless there is a Proxy.
	Delivered map[int]Delivery
	// European, unless nil, is the value of a payoff at expiry. Its gain as long as a path lasts is a control variate.
	European Delivery
	Proxy    *Proxy
	// Leverage is the leverage function, which local-stochastic volatility needs. CoarseLeverage, unless it is nil, is
	// that of a mesh half as fine, by which its error is measured.
	Leverage, CoarseLeverage *fd.Leverage
	// Steps is about the number of time steps; dates add to it. If it is 0, a number is chosen to suit the model.
	Steps int
	Seed  uint64

	explains bool // the paths keep a ledger, and go through every state
}

// Simulation is a model made ready to run. It is safe to use concurrently.
type Simulation struct {
	Setup
	graph
	market       marketModel
	construction construction
	// fine is the time grid. coarse has every fourth node of it, or is nil if the steps cause no bias.
	fine, coarse []node
	// scale is the spot, or what is likely to be paid if that is less.
	scale                           float64
	europeanToday, europeanGapToday float64
}

// New prepares a simulation.
func New(setup Setup) (s *Simulation, err error) {
	m := setup.Model
	s = &Simulation{Setup: setup, scale: min(m.Market.Spot, likelyBound(m))}
	if s.European != nil {
		s.europeanToday, s.europeanGapToday = s.European(m.Market.Spot, 0)
	}
	if s.market, err = newMarketModel(m); err != nil {
		return nil, err
	}
	if s.graph, err = newGraph(&setup); err != nil {
		return nil, err
	}
	factors := 1
	if s.market.scheme.Advance != nil {
		factors = 2
	}
	s.halfOrder = s.halfOrder || s.market.scheme.HalfOrder
	s.biased = s.biased || factors > 1 || s.market.drifts || m.Market.Vol.VariesWithSpot() ||
		!m.Market.Rate.PiecewiseConstant() || !m.Market.Yield.PiecewiseConstant() || !m.Market.Vol.PiecewiseConstant()
	if err := s.buildGrids(); err != nil {
		return nil, err
	}
	s.construction = newConstruction(s.fine, factors)
	s.market.substepVariance = 2 * m.Moments.Deviation * m.Moments.Deviation / float64(min(s.Steps, len(s.fine)-1))
	return s, nil
}

// pairCost returns about the most [Tally.Work] that a pair of paths takes.
func (s *Simulation) pairCost() int64 {
	return 2 * int64(len(s.fine)+len(s.coarse)+int(s.market.process.MeanJumps())) * int64(1+s.mostTriggers)
}

// One pair in dualShare is also walked for the dual bounds.
const dualShare = 4

// Run walks the pairs of paths that are numbered from first up to end.
func (s *Simulation) Run(ctx context.Context, first, end int) (tally Tally, _ error) {
	w := newWalker(s)
	for pair := first; pair < end && w.err == nil; pair++ {
		w.draws.reseed(s.Seed, uint64(pair), &s.market.process)
		net := w.pair(s.fine, products.Automatic)
		o := w.outcome
		if s.coarse != nil {
			bridges := w.draws.bridgeSource
			w.pair(s.coarse, products.Automatic)
			o[ofStepGap], o[ofUnderlyingStepGap] = o[ofValue]-w.outcome[ofValue], o[ofUnderlying]-w.outcome[ofUnderlying]
			o[ofEuropeanStepGap], o[ofExcessStepGap] = o[ofEuropean]-w.outcome[ofEuropean], o[ofExcess]-w.outcome[ofExcess]
			if coarse := w.outcome; s.CoarseLeverage != nil {
				w.market.leverage, w.draws.bridgeSource = s.CoarseLeverage, bridges
				w.pair(s.coarse, products.Automatic)
				w.market.leverage = s.Leverage
				o[ofLeverageGap], o[ofUnderlyingLeverageGap] = coarse[ofValue]-w.outcome[ofValue], coarse[ofUnderlying]-w.outcome[ofUnderlying]
			}
		}
		for i, by := range [...]products.Party{products.Holder, products.Issuer} {
			if pair%dualShare == 0 && s.decides[by] && !s.unbounded[by] {
				o[ofHolder+i] = dualShare * sign(by) * (w.pair(s.fine, by) - net)
			}
		}
		tally.shift(1, &o, o[ofValue], o[ofValue])
		w.fail(ctx.Err())
	}
	tally.Work, tally.met, tally.unvalued = w.work, w.policy.met, w.policy.unvalued
	return tally, w.err
}
