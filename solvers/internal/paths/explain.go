package paths

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// ledger has the events of a batch. Each lane has the index of its last, which leads back through the others, so
// that the outcomes of a fork can share their past. A nil *ledger keeps nothing.
type ledger struct {
	timeline.Line
	entries []entry // of which the first stands for none
	last    []int32 // by origin, once a path has ended
}

type entry struct {
	simulation.Event
	before   int32
	t, value float64
}

// add enters a discounted payment, which may be 0, after a lane's last entry. It returns the index of its own.
func (l *ledger) add(before int32, in *state, term simulation.Term, t, value float64) int32 {
	anyTime := term == simulation.Coupon || term >= 0 && in.triggers[term].schedule == nil ||
		term == simulation.Exercise && in.Exercise.Continuous() || term == simulation.Call && in.Cap.Continuous()
	e := simulation.EventAt(l.Line, in.Origin, term, t, anyTime)
	if last := &l.entries[before]; before > 0 && term == simulation.Coupon && last.Event == e {
		last.value += value
		return before
	}
	l.entries = append(l.entries, entry{e, before, t, value})
	return int32(len(l.entries) - 1)
}

func (l *ledger) close(origin int32, last float64) {
	if l != nil {
		l.last[origin] = int32(last)
	}
}

// tally is the sums of a quantity over the paths of each replicate, on the fine grid and on the coarse.
type tally [2][replicates]float64

// account is the tallies of an event's probability and of its value.
type account struct{ probability, value tally }

// books are the accounts of all the events, and the tally of the time at which a path ends.
type books struct {
	accounts map[simulation.Event]*account
	life     tally
}

// post adds the paths of a ledger to the books.
func (b *books) post(l *ledger, grid, replicate int) {
	var seen []simulation.Event
	for _, last := range l.last {
		b.life[grid][replicate] += l.entries[last].t
		for seen = seen[:0]; last > 0; last = l.entries[last].before {
			e := &l.entries[last]
			if b.accounts[e.Event] == nil {
				b.accounts[e.Event] = new(account)
			}
			a := b.accounts[e.Event]
			// Only an event that lasts can come twice, and then within its own period.
			if a.value[grid][replicate] += e.value; !slices.Contains(seen[max(len(seen)-products.MaxTriggers, 0):], e.Event) {
				a.probability[grid][replicate]++
				seen = append(seen, e.Event)
			}
		}
	}
}

// Explain divides a price among a model's events, as [simulation.Explain] does.
func Explain(ctx context.Context, m *multiasset.Model, price simulation.Figure, given simulation.Sample, workers int) (x simulation.Explanation, err error) {
	const mostPaths, perEntry = 1 << 19, 100
	p := &pricer{paths: given.Paths, steps: cmp.Or(given.Steps, usualSteps), effort: usualWork / 2}
	if p.engine, err = newEngine(m, given.Seed, p.steps, workers); err != nil {
		return x, err
	}
	p.explains = true
	if err = p.prepare(ctx); err != nil {
		return x, err
	}
	s := p.sample
	if s.coarse != nil { // a price may measure the steps' bias from other spots, but the events are those from today's
		s.scenarios = []scenario{{market: s.fine}, {market: s.coarse}}
	}
	if p.paths == 0 {
		s.rounds = max(int(min(usualWork/2/(p.pathWork+perEntry*float64(len(p.fine.steps))), mostPaths))/(replicates*s.batch), 1)
	}
	parts := make([]books, replicates)
	err = p.inParallel(ctx, replicates, p.policy, func(w *walker, replicate int) {
		parts[replicate].accounts, w.results = map[simulation.Event]*account{}, resized(w.results, s.batch)
		l := &ledger{Line: m.Line, entries: make([]entry, 1), last: make([]int32, s.batch)}
		for round := 0; round < s.rounds && w.err == nil; round++ {
			for grid, in := range s.scenarios {
				w.clerk.ledger, l.entries = l, l.entries[:1]
				if s.walkBatch(w, round*replicates+replicate, in, w.results); w.err == nil {
					parts[replicate].post(l, grid, replicate)
				}
			}
		}
	})
	if err != nil {
		return x, err
	}
	return s.explanation(merged(parts), price), nil
}

func merged(parts []books) *books {
	all := &books{accounts: map[simulation.Event]*account{}}
	for r, part := range parts {
		for e, own := range part.accounts {
			if all.accounts[e] == nil {
				all.accounts[e] = new(account)
			}
			for grid := range all.life {
				all.accounts[e].probability[grid][r], all.accounts[e].value[grid][r] = own.probability[grid][r], own.value[grid][r]
			}
		}
		all.life[0][r], all.life[1][r] = part.life[0][r], part.life[1][r]
	}
	return all
}

// figure returns the mean of a tally. An event that no path met may change it by the given amount.
func (s *sample) figure(t *tally, amount float64) simulation.Figure {
	s.sums = t[:]
	mean, noise := s.measure(weight{0, 1})
	f := simulation.Figure{Value: mean, Error: math.Hypot(3*noise, 6*amount/float64(s.paths()))}
	if s.coarse != nil {
		gap, noise := s.measure(weight{0, s.stepShare()}, weight{1, -s.stepShare()})
		f.Error += math.Abs(gap) + noise
	}
	return f
}

// explanation returns the events' shares. What they all miss the price by is spread over them, by their sizes.
func (s *sample) explanation(b *books, price simulation.Figure) simulation.Explanation {
	x := simulation.Explanation{Life: s.figure(&b.life, s.Horizon), Nearby: s.policy != nil}
	var total, size float64
	for _, e := range slices.SortedFunc(maps.Keys(b.accounts), simulation.Event.Compare) {
		a := b.accounts[e]
		if share := (simulation.Share{Event: e, Probability: s.figure(&a.probability, 1)}); share.Probability.Value > 0 {
			share.Value = s.figure(&a.value, s.figure(&a.value, 0).Value/share.Probability.Value)
			x.Shares, total, size = append(x.Shares, share), total+share.Value.Value, size+math.Abs(share.Value.Value)
		}
	}
	for i := range x.Shares {
		v := &x.Shares[i].Value
		share := math.Abs(v.Value) / cmp.Or(size, 1)
		v.Value, v.Error = v.Value+share*(price.Value-total), v.Error+share*math.Abs(price.Value-total)
	}
	return x
}
