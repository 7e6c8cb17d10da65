package paths

import (
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/numeric/random"
	"github.com/tripline-quant/tripline/internal/numeric/regression"
)

// trainer fits a policy by going back through the steps of some paths (Longstaff and Schwartz 2001).
//
// The paths never end by a decision, and take a choice that leads on at random, so that they go everywhere. Going back, a path keeps
// the cash that it really got as long as it did what the policy would do. Where it did not, the fitted value of the policy's
// outcome takes the place of that cash.
//
// To save memory, the paths are kept only at every so many steps, and those between are walked again when they are needed.
type trainer struct {
	*engine
	policy  policy
	batches []lesson
}

// lesson is one batch of the paths that train a policy.
type lesson struct {
	key         uint64
	checkpoints []*lanes
	records     []record // of the steps since the last checkpoint
	// These are by origin. future is what a path gets after the present step, and net is that less its hedge's gains.
	future, net []float64
	sums        []regression.Sums // by state
}

// record is the end of a step. Its lanes have only the cash of that step.
type record struct {
	// outcomes has all that the forks lead to, and taken is the one that each of the first lanes took.
	outcomes *lanes
	forks    []fork
	taken    []int32
	// alive lists the outcomes that went on, and shocks has those of their next step, by outcome.
	alive  []int32
	shocks [][]float64
}

const trainingBatch = 1024

// train returns a policy from about so many paths.
func (e *engine) train(ctx context.Context, paths int) (policy, error) {
	const memory = 100e6 // bytes, for the checkpoints and for the records
	steps := len(e.fine.steps)
	stride := int(math.Ceil(math.Sqrt(3 * float64(steps))))
	perPath := 8 * float64(stride*(e.columns+e.assets+8)+(steps/stride)*(e.columns+e.assets*6))
	t := &trainer{engine: e, policy: make(policy, len(e.fine.nodes)), batches: make([]lesson, max(min(paths, int(memory/perPath))/trainingBatch, 2))}
	e.trained = len(t.batches) * trainingBatch
	for i := range t.batches {
		t.batches[i] = lesson{key: random.Key(e.seed, forTraining, i), future: make([]float64, trainingBatch), net: make([]float64, trainingBatch)}
	}
	last := (steps - 1) / stride * stride
	err := t.each(ctx, func(w *walker, b *lesson) {
		w.begin(e.fine, trainingBatch, b.key, start{scatter: trainingScatter * math.Sqrt(e.Horizon), normal: true})
		for first := 0; first <= last; first += stride {
			if b.checkpoints = append(b.checkpoints, w.batch.clone(len(w.batch.columns))); first < last {
				t.explore(w, b, first, first+stride, false)
			}
		}
	})
	for first := last; first >= 0 && err == nil; first -= stride {
		end := min(first+stride, steps)
		err = t.each(ctx, func(w *walker, b *lesson) {
			w.market, w.clerk.grid, w.batch, b.checkpoints = e.fine, e.fine.grid, *b.checkpoints[first/stride], b.checkpoints[:first/stride]
			t.explore(w, b, first, end, true)
		})
		for index := end - 1; index >= first && err == nil; index-- {
			err = t.stepBack(ctx, index)
		}
	}
	return t.policy, err
}

// trainingScatter spreads today's spots, by a share of their deviation over the life. The policy then holds for nearby spots too.
const trainingScatter = 0.15

func (t *trainer) each(ctx context.Context, do func(*walker, *lesson)) error {
	return t.inParallel(ctx, len(t.batches), t.policy, func(w *walker, i int) { do(w, &t.batches[i]) })
}

// explore takes a batch through some steps. It may record them.
func (t *trainer) explore(w *walker, b *lesson, first, end int, records bool) {
	l, a := &w.batch, &w.advisor
	for index := first; index < end && w.err == nil; index++ {
		if clear(l.columns[cash]); index > 0 {
			w.draw(index)
			w.advance(index)
		}
		mark, roots := w.mark, l.len()
		w.settle(index)
		t.wander(w, index)
		r := record{forks: w.clerk.forks, taken: a.best[:roots]}
		if records {
			r.outcomes, r.forks, r.taken = l.clone(w.columns), slices.Clone(r.forks), slices.Clone(r.taken)
		}
		a.follow(l, roots, w.clerk.forks)
		alive := l.alive(w.list(roots))
		if l.keep(alive); records {
			for _, i := range alive {
				r.alive = append(r.alive, r.taken[i])
			}
			r.shocks = t.peek(w, &r, index+1)
			b.records = append(b.records, r)
		}
		w.rewind(mark)
	}
}

// wander sets the advisor's best to random outcomes that do not end the contract. A third of the paths never act. Each of
// the others acts with a chance of its own, from every time to about once in its life.
func (t *trainer) wander(w *walker, index int) {
	l, a := &w.batch, &w.advisor
	a.best = append(a.best[:0], w.every(l.len())...)
	for k, f := range slices.Backward(w.clerk.forks) {
		if f.other == ended {
			continue
		}
		key := l.keys[f.lane]
		if u := 1.5 * random.Uniform(random.Key(key)); u < 1 && random.Uniform(random.Key(key, index, k)) < 0.7*math.Pow(float64(len(t.fine.steps)), -u) {
			a.best[f.lane] = a.best[f.other]
		}
	}
}

// peek returns the shocks of a batch's next step, by the outcomes of a record. It leaves the batch as it was.
func (t *trainer) peek(w *walker, r *record, index int) (shocks [][]float64) {
	if index == len(t.fine.steps) || len(r.alive) == 0 {
		return nil
	}
	kept := w.batch
	w.batch = *kept.clone(len(kept.columns))
	w.draw(index)
	w.batch = kept
	for _, drawn := range w.shocks {
		shocks = append(shocks, make([]float64, r.outcomes.len()))
		scatter(shocks[len(shocks)-1], drawn, r.alive)
	}
	return shocks
}

// stepBack fits the continuation values at the end of a step, and takes the paths back through that step.
func (t *trainer) stepBack(ctx context.Context, index int) error {
	node := t.fine.steps[index].to
	fits := make([]*continuation, len(t.states))
	if t.policy[node] = fits; index+1 < len(t.fine.steps) {
		bases := t.chooseBases(node, fits)
		if err := t.each(ctx, func(w *walker, b *lesson) { b.sum(w, bases, t.fine.nodes[node].t) }); err != nil {
			return err
		}
		for s, basis := range bases {
			if basis == nil { // too few paths are in the state, so it keeps the value that it has a step later
				fits[s] = t.policy[t.fine.steps[index+1].to][s]
				continue
			}
			var sums regression.Sums
			for i := range t.batches {
				sums.Merge(&t.batches[i].sums[s])
			}
			fits[s].Fit = sums.Solve(basis)
		}
	}
	return t.each(ctx, func(w *walker, b *lesson) { b.stepBack(w, node) })
}

// chooseBases returns a basis for each state that enough paths are in, and starts its continuation.
func (t *trainer) chooseBases(node int, fits []*continuation) []*regression.Basis {
	const sampleSize, leastPaths, pathsPerTerm = 1024, 8, 24
	w := t.walkers[0]
	counts, samples, targets := make([]int, len(fits)), make([]regression.Points, len(fits)), make([][]float64, len(fits))
	curved, bases := make([]int, len(fits)), make([]*regression.Basis, len(fits))
	for i := range t.batches {
		b := &t.batches[i]
		r := &b.records[len(b.records)-1]
		w.byState(r.outcomes, slices.Sorted(slices.Values(r.alive)), func(in *state, some []int32) {
			s := in.index
			if counts[s] += len(some); fits[s] == nil {
				fits[s] = &continuation{lowest: math.Inf(1), highest: math.Inf(-1)}
			}
			for _, i := range some {
				future := b.future[r.outcomes.origins[i]]
				fits[s].lowest, fits[s].highest = min(fits[s].lowest, future), max(fits[s].highest, future)
			}
			if some = some[:min(len(some), sampleSize-len(targets[s]))]; len(some) == 0 {
				return
			}
			var p regression.Points
			p, curved[s] = w.advisor.describe(in, r.outcomes, some, t.fine.nodes[node].t, nil, 0)
			samples[s] = resized(samples[s], len(p))
			for f, column := range p {
				samples[s][f] = append(samples[s][f], column...)
			}
			for _, i := range some {
				targets[s] = append(targets[s], b.net[r.outcomes.origins[i]])
			}
		})
	}
	for s, count := range counts {
		if count >= leastPaths {
			bases[s] = regression.NewBasis(samples[s], targets[s], curved[s], max(count/pathsPerTerm, 1), &w.advisor.workspace)
		}
	}
	return bases
}

// sum adds up the normal equations of each state, on the last record.
func (b *lesson) sum(w *walker, bases []*regression.Basis, t float64) {
	r, a := &b.records[len(b.records)-1], &w.advisor
	b.sums = make([]regression.Sums, len(bases))
	w.byState(r.outcomes, slices.Sorted(slices.Values(r.alive)), func(in *state, some []int32) {
		basis := bases[in.index]
		if basis == nil {
			return
		}
		targets := w.row(len(some))
		for k, i := range some {
			targets[k] = b.net[r.outcomes.origins[i]]
		}
		here, _ := a.describe(in, r.outcomes, some, t, nil, 0)
		ahead, _ := a.describe(in, r.outcomes, some, t, r.shocks, 1)
		behind, _ := a.describe(in, r.outcomes, some, t, r.shocks, -1)
		b.sums[in.index].Add(basis, here, ahead, behind, targets, &a.workspace)
		w.work += 200 * float64(len(some))
	})
}

// stepBack takes the paths back through the last record, whose continuation values have been fitted, and drops that.
func (b *lesson) stepBack(w *walker, node int) {
	defer w.rewind(w.mark)
	r, a := &b.records[len(b.records)-1], &w.advisor
	l := r.outcomes
	gains := w.eval(nil, l, w.every(l.len()), nil, 0)
	if r.shocks != nil {
		a.hedge(l, node, r.shocks, gains)
	}
	a.decide(l, node, r.forks)
	for root, taken := range r.taken {
		origin := l.origins[root]
		switch paid := l.columns[cash][taken]; {
		case a.best[root] != taken:
			b.future[origin], b.net[origin] = a.values[root], a.values[root]
		case l.states[taken] == ended:
			b.future[origin], b.net[origin] = paid, paid
		default:
			b.future[origin], b.net[origin] = paid+b.future[origin], paid+b.net[origin]-gains[taken]
		}
	}
	*r = record{}
	b.records = b.records[:len(b.records)-1]
}
