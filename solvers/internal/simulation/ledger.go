package simulation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Term is a way for a state to pay, other than by one of its triggers, which are numbered from 0.
type Term int

// The terms.
const (
	Coupon Term = -1 - iota
	Exercise
	Call
	Payoff
	delivery
)

// String returns the key that gives the term its amount.
func (t Term) String() string {
	if t >= 0 {
		return "pay"
	}
	return [...]string{"coupon", "exercise value", "cap", "payoff", "value"}[-1-t]
}

// Event is a term of a state coming into effect on a date, or within a span of time.
type Event struct {
	State    int
	Term     Term
	From, To float64
}

// Share is how likely an event is, and what its payments are worth today.
type Share struct {
	Event
	Probability, Value Measured
}

// spans is the number of equal parts of the life, for events that may come at any time.
const spans = 12

// ledger adds up the payments of paths by event.
type ledger struct {
	accounts map[Event]*account
	touched  []*account // by the present pair
	paths    int
	// These sum, over pairs, the mean of all payments, the life and their squares.
	total, totals, life, lives float64
}

type account struct {
	Event
	lastPath int
	// hits and paid are the means over the present pair.
	hits, paid float64
	// These sum, over pairs, hits and paid, their squares, and paid times the pair's total.
	chance, chances, value, values, cross float64
}

func (l *ledger) account(e Event) *account {
	a := l.accounts[e]
	if a == nil {
		a = &account{Event: e, lastPath: -1}
		l.accounts[e] = a
	}
	return a
}

// record enters a payment of the present state, which may be 0.
func (w *walker) record(term Term, worth float64) {
	in, t, l := w.state, w.now.t, w.ledger
	e := Event{in.Origin, term, t, t}
	if term == Coupon || term == Exercise && in.Exercise.Continuous() || term == Call && in.Cap.Continuous() || term >= 0 && in.triggers[term].schedule == nil {
		span := min(max(math.Ceil((t-w.near)/w.expiry*spans), 1), spans)
		e.From, e.To = (span-1)*w.expiry/spans, span*w.expiry/spans
	}
	a := l.account(e)
	if a.hits == 0 {
		l.touched = append(l.touched, a)
	}
	if a.paid += worth / 2; a.lastPath != l.paths {
		a.hits, a.lastPath = a.hits+0.5, l.paths
	}
}

// recordPair walks a pair of paths.
func (w *walker) recordPair() {
	l, total, life := w.ledger, 0.0, 0.0
	for _, mirror := range [...]float64{1, -1} {
		w.path(w.fine, mirror)
		l.paths, life = l.paths+1, life+w.now.t/2
	}
	for _, a := range l.touched {
		total += a.paid
	}
	for _, a := range l.touched {
		a.add(account{chance: a.hits, chances: a.hits * a.hits, value: a.paid, values: a.paid * a.paid, cross: a.paid * total})
		a.hits, a.paid = 0, 0
	}
	l.touched = l.touched[:0]
	l.add(&ledger{total: total, totals: total * total, life: life, lives: life * life})
}

func (a *account) add(b account) {
	a.chance, a.chances, a.value, a.values, a.cross = a.chance+b.chance, a.chances+b.chances, a.value+b.value, a.values+b.values, a.cross+b.cross
}

func (l *ledger) add(other *ledger) {
	l.paths, l.total, l.totals, l.life, l.lives = l.paths+other.paths, l.total+other.total, l.totals+other.totals, l.life+other.life, l.lives+other.lives
	for e, a := range other.accounts {
		l.account(e).add(*a)
	}
}

// Explain returns the share of each event that any path meets, by time, and the expected life. The
// total of a path's payments has the given price as its mean, and serves as a control variate, so that
// the shares add up to that price.
func Explain(ctx context.Context, m *model.Model, price float64, sample Sample, workers int) (_ []Share, life Measured, err error) {
	const batches, trial, mostPairs = 16, 32, 1 << 15 // the pairs are of each batch
	setup := Setup{Model: m, Seed: sample.Seed, Steps: sample.Steps, explains: true}
	if slices.ContainsFunc(m.States, func(s model.State) bool { return s.Decides() }) {
		if setup.Guide, err = NewGuide(ctx, m, boundary.Interval{}); err != nil {
			return nil, life, err
		}
	}
	s, err := New(setup)
	if err != nil {
		return nil, life, err
	}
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
	pairs := (sample.Paths + 2*batches - 1) / (2 * batches)
	if pairs == 0 {
		pairs = int(min(max(2*usualSampleWork*trial/batches/run(0, trial).work, trial), mostPairs))
	}
	var walkers [batches]*walker
	pricing.InParallel(batches, max(workers, 1), func(i int) { walkers[i] = run(i*pairs, pairs) })
	all := ledger{accounts: map[Event]*account{}}
	for _, w := range walkers {
		if w.err != nil {
			return nil, life, w.err
		}
		all.add(w.ledger)
	}
	return all.shares(price), all.measured(all.life, all.lives), nil
}

func (l *ledger) measured(sum, squares float64) Measured {
	n := float64(l.paths / 2)
	return Measured{sum / n, math.Sqrt(max(squares/n-sum/n*sum/n, 0) / (n - 1))}
}

func (l *ledger) shares(price float64) (all []Share) {
	n, total, size := float64(l.paths/2), l.measured(l.total, l.totals), 0.0
	for _, a := range l.accounts {
		all = append(all, Share{a.Event, l.measured(a.chance, a.chances), l.measured(a.value, a.values)})
	}
	slices.SortFunc(all, func(a, b Share) int {
		return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.From, b.From), b.State-a.State, cmp.Compare(a.Term.rank(), b.Term.rank()))
	})
	for _, s := range all {
		size += math.Abs(s.Value.Mean)
	}
	for i := range all {
		v := &all[i].Value
		slope := math.Abs(v.Mean) / cmp.Or(size, 1) // if the total is certain, it is off only by a bias
		if total.Error > 1e-7*size {
			slope = (l.accounts[all[i].Event].cross/n - v.Mean*total.Mean) / (n - 1) / (total.Error * total.Error)
		}
		// What the price corrects beyond chance is a bias, which may belong to other events.
		bias := slope * max(math.Abs(price-total.Mean)-3*total.Error, 0)
		*v = Measured{v.Mean + slope*(price-total.Mean), math.Sqrt(max(v.Error*v.Error-slope*slope*total.Error*total.Error, 0) + bias*bias)}
	}
	return all
}

// rank orders the terms as they come on a date.
func (t Term) rank() int {
	if t >= 0 {
		return int(t)
	}
	return math.MaxInt32 - int(t)
}
