package simulation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Figure is a number and its error: three standard errors, and the bias of the time steps.
type Figure struct{ Value, Error float64 }

// Share is how likely an event is, and what its payments are worth today.
type Share struct {
	Event
	Probability, Value Figure
}

// Explanation is a price divided among its events.
type Explanation struct {
	// Shares has each event that any path meets, by time.
	Shares []Share
	Life   Figure
	// Nearby says that the decisions are those of a simpler contract, which the errors leave out.
	Nearby bool
}

// Explain divides a price among a model's events. The total of a path's payments has that price as its
// mean, and serves as a control variate, so that the shares add up to it.
func Explain(ctx context.Context, m *model.Model, price Figure, sample Sample, workers int) (x Explanation, err error) {
	if err := m.Check("a simulation", Supported); err != nil {
		return x, err
	}
	setup := Setup{Model: m, Seed: sample.Seed, Steps: sample.Steps, explains: true}
	if slices.ContainsFunc(m.States, func(s model.State) bool { return s.Decides() }) {
		if setup.Guide, err = NewGuide(ctx, m, boundary.Interval{}); err != nil {
			return x, err
		}
	}
	s, err := New(setup)
	if err != nil {
		return x, err
	}
	l, err := s.keepLedger(ctx, sample.Paths, workers)
	if err != nil {
		return x, err
	}
	return Explanation{s.shares(l, price), s.figure(l, &l.life, s.expiry), s.misguided()}, nil
}

// misguided reports whether a party decides without the true value of waiting: in another contract, or as
// if a running clock had just begun.
func (s *Simulation) misguided() bool {
	return slices.ContainsFunc(s.states, func(in state) bool { return in.Decides() && (!s.guide.exact[in.Origin] || in.parisian()) })
}

// keepLedger walks about so many paths, or if that is 0, those of a few seconds.
func (s *Simulation) keepLedger(ctx context.Context, paths, workers int) (*ledger, error) {
	const batches, trial, mostPairs = 16, 32, 1 << 15 // the pairs are of each batch
	run := func(first, pairs int) *walker {
		w := newWalker(s)
		w.ledger = &ledger{accounts: map[Event]*account{}}
		for pair := first; pair < first+pairs && w.err == nil; pair++ {
			w.reseed(s.seed, uint64(pair)) //nolint:gosec // not negative
			w.recordPair()
			w.fail(ctx.Err())
		}
		return w
	}
	pairs := (paths + 2*batches - 1) / (2 * batches)
	if pairs == 0 {
		pairs = int(min(max(2*usualSampleWork*trial/batches/run(0, trial).work, trial), mostPairs))
	}
	var walkers [batches]*walker
	pricing.InParallel(batches, max(workers, 1), func(i int) { walkers[i] = run(i*pairs, pairs) })
	all := &ledger{accounts: map[Event]*account{}}
	for _, w := range walkers {
		if w.err != nil {
			return nil, w.err
		}
		all.merge(w.ledger)
	}
	return all, nil
}

// figure returns an entry's mean. An event that no path met may change the entry by the given amount.
func (s *Simulation) figure(l *ledger, e *entry, amount float64) Figure {
	m := e.fine.measured(float64(l.pairs))
	return Figure{m.Mean, math.Hypot(3*m.Error, unseen(l.pairs)*amount) + s.entryBias(l, e)}
}

func (s *Simulation) entryBias(l *ledger, e *entry) float64 {
	if s.coarse == nil {
		return 0
	}
	bias := s.stepBias(e.gap.measured(float64(l.pairs)))
	return bias.Mean + bias.Error
}

// shares returns those of the events that a fine walk has met, by time.
func (s *Simulation) shares(l *ledger, price Figure) (all []Share) {
	for _, a := range l.accounts {
		if a.chance.fine.sum > 0 {
			all = append(all, Share{Event: a.Event, Probability: s.figure(l, &a.chance, 1)})
		}
	}
	slices.SortFunc(all, func(a, b Share) int {
		return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.From, b.From), b.State-a.State, cmp.Compare(a.Term.rank(), b.Term.rank()))
	})
	n, size := float64(l.pairs), 0.0
	for _, share := range all {
		size += math.Abs(l.accounts[share.Event].value.fine.sum / n)
	}
	total := l.total.fine.measured(n)
	// What the price corrects beyond chance is a bias, which may belong to other events.
	doubt := price.Error + max(math.Abs(price.Value-total.Mean)-3*total.Error, 0)
	for i := range all {
		a := l.accounts[all[i].Event]
		v := a.value.fine.measured(n)
		slope := math.Abs(v.Mean) / cmp.Or(size, 1) // if the total is certain, it is off only by a bias
		if total.Error > 1e-7*size {
			slope = (a.cross/n - v.Mean*total.Mean) / (n - 1) / (total.Error * total.Error)
		}
		noise := 3 * math.Sqrt(max(v.Error*v.Error-slope*slope*total.Error*total.Error, 0))
		missed := unseen(l.pairs) * v.Mean / all[i].Probability.Value
		all[i].Value = Figure{v.Mean + slope*(price.Value-total.Mean), math.Hypot(noise, missed) + math.Abs(slope)*doubt + s.entryBias(l, &a.value)}
	}
	return all
}
