package simulation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/parallel"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// Figure is a number and its error, which is three standard errors plus the bias of the time steps.
type Figure struct{ Value, Error float64 }

// Share is how likely an event is, and what its payments are worth today.
type Share struct {
	Event
	Probability, Value Figure
}

// Explanation is a price divided among its events.
type Explanation struct {
	Shares []Share // of each event that any path meets, by time
	Life   Figure
	// Nearby says that a party decides as if in a simpler contract, or as if a running Parisian clock had just begun.
	// The errors leave that out.
	Nearby bool
}

// Explain divides a price among a model's events. The total of a path's payments has that price as its
// mean, and serves as a control variate, so that the shares add up to the price.
func Explain(ctx context.Context, m *model.Model, price Figure, sample Sample, workers int) (x Explanation, err error) {
	setup := Setup{Model: m, Seed: sample.Seed, Steps: sample.Steps, explains: true}
	err = cmp.Or(m.Check("a simulation", Supported), process.Of(m).CheckJumps())
	if err == nil && slices.ContainsFunc(m.States, func(s model.State) bool { return s.Decides() }) {
		setup.Proxy, err = NewProxy(ctx, m, boundary.Interval{})
	}
	if err == nil && m.Needs&model.Leverage != 0 {
		setup.Leverage, err = fd.NewLeverage(ctx, m, leverageLevel(leastSurfaceNodes)+1) // finer than a price's first, since its error is not measured
	}
	if err != nil {
		return x, err
	}
	s, err := New(setup)
	if err != nil {
		return x, err
	}
	l, err := s.keepLedger(ctx, sample.Paths, workers)
	if err != nil {
		return x, err
	}
	nearby := slices.ContainsFunc(s.states, func(in state) bool { return in.Decides() && (!s.Proxy.exact[in.Origin] || in.parisian) })
	return Explanation{s.shares(l, price), s.figure(l, &l.life, m.Horizon), nearby}, nil
}

// keepLedger walks about the given number of paths. If that is 0, it walks as many as take a few seconds.
func (s *Simulation) keepLedger(ctx context.Context, paths, workers int) (*ledger, error) {
	const batches, trial, mostPairs = 16, 32, 1 << 15 // the pairs are of each batch
	pairs := (paths + 2*batches - 1) / (2 * batches)
	if pairs == 0 {
		pairs = int(min(max(2*usualSampleWork*trial/batches/s.record(ctx, 0, trial).work, trial), mostPairs))
	}
	var all [batches]accounts
	parallel.For(batches, max(workers, 1), func(i int) { all[i] = s.record(ctx, i*pairs, (i+1)*pairs) })
	for _, batch := range all[1:] {
		all[0].ledger.merge(batch.ledger)
		all[0].fail(batch.err)
	}
	return all[0].ledger, all[0].err
}

// record walks the pairs that are numbered from first up to end, on each grid, and keeps a ledger.
func (s *Simulation) record(ctx context.Context, first, end int) accounts {
	w, l := newWalker(s), &ledger{events: map[Event]*eventSums{}}
	w.accounts.ledger = l
	for pair := first; pair < end && w.err == nil; pair++ {
		w.draws.reseed(s.Seed, uint64(pair), &s.market.process)
		for i, grid := range [...][]node{s.fine, s.coarse} {
			for sign := 1.0; sign >= -1 && grid != nil; sign -= 2 {
				l.grid = i
				w.path(grid, sign, products.Automatic)
				l.walks, l.life.pair[i] = l.walks+1, l.life.pair[i]+w.now.t/2
			}
		}
		l.post()
		w.fail(ctx.Err())
	}
	return w.accounts
}

// figure returns an entry's mean. An event that no path met may change the entry by the given amount.
func (s *Simulation) figure(l *ledger, e *entry, amount float64) Figure {
	m := e.fine.measured(l.pairs)
	return Figure{m.Mean, math.Hypot(3*m.Error, unseen(l.pairs)*amount) + s.entryBias(l, e)}
}

func (s *Simulation) entryBias(l *ledger, e *entry) float64 {
	if s.coarse == nil {
		return 0
	}
	bias := s.stepBias(e.gap.measured(l.pairs))
	return bias.Mean + bias.Error
}

// shares returns the shares of the events that a walk on the fine grid has met, by time.
func (s *Simulation) shares(l *ledger, price Figure) (all []Share) {
	for event, e := range l.events {
		if e.probability.fine.sum > 0 {
			all = append(all, Share{Event: event, Probability: s.figure(l, &e.probability, 1)})
		}
	}
	slices.SortFunc(all, func(a, b Share) int { return a.Compare(b.Event) })
	n, size, total := float64(l.pairs), 0.0, l.total.fine.measured(l.pairs)
	for _, share := range all {
		size += math.Abs(l.events[share.Event].value.fine.sum / n)
	}
	// If the total misses the price by more than noise, the rest is a bias, which may belong to other events.
	priceError := price.Error + max(math.Abs(price.Value-total.Mean)-3*total.Error, 0)
	for i := range all {
		e := l.events[all[i].Event]
		v := e.value.fine.measured(l.pairs)
		slope := math.Abs(v.Mean) / cmp.Or(size, 1) // if the total is certain, it is off only by a bias
		if total.Error > 1e-7*size {
			slope = (e.cross/n - v.Mean*total.Mean) / (n - 1) / (total.Error * total.Error)
		}
		noise := 3 * math.Sqrt(max(v.Error*v.Error-slope*slope*total.Error*total.Error, 0))
		missed := unseen(l.pairs) * v.Mean / all[i].Probability.Value
		all[i].Value = Figure{v.Mean + slope*(price.Value-total.Mean), math.Hypot(noise, missed) + math.Abs(slope)*priceError + s.entryBias(l, &e.value)}
	}
	return all
}
