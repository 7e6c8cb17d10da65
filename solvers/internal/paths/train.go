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
// The paths never end by a decision, and take a choice that leads on at random, so that they go everywhere. Going back, a path gets
// the cash that the policy's outcome really led to, if that outcome was followed. Otherwise it gets the outcome's fitted value.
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
	// These are by the lanes that go on from the last record. future is what each then gets, and net is that less its hedge's
	// gains after the next step. surprises has those of that step.
	future, net, surprises []float64
	sums                   []regression.Sums // by state
}

// record is the end of a step. Its lanes have only the cash of that step.
type record struct {
	// outcomes has all that the forks lead to. The first are the roots, which went on from the record before.
	outcomes *lanes
	roots    int
	forks    []fork
	// kept lists the outcomes that went on, and shocks has those of their next step, by outcome.
	kept   []int32
	shocks [][]float64
}

// byOutcome returns a row that is by the lanes that went on as one by outcome.
func (r *record) byOutcome(w *walker, row []float64) []float64 {
	spread := w.row(r.outcomes.len())
	clear(spread)
	scatter(spread, row, r.kept)
	return spread
}

const trainingBatch = 1024

// train returns a policy from about so many paths.
func (e *engine) train(ctx context.Context, paths int) (policy, error) {
	const memory = 80e6 // bytes, for the checkpoints and for the records
	steps := len(e.fine.steps)
	stride := int(math.Ceil(math.Sqrt(3 * float64(steps))))
	perPath := 8 * float64(stride*(e.columns+e.assets+8)+(steps/stride)*(e.columns+e.assets*6))
	t := &trainer{engine: e, policy: make(policy, len(e.fine.nodes)), batches: make([]lesson, max(min(paths, int(memory/perPath))/trainingBatch, 2))}
	e.trained = len(t.batches) * trainingBatch
	for i := range t.batches {
		t.batches[i].key = random.Key(e.seed, forTraining, i)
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
			w.enter(e.fine)
			w.batch, b.checkpoints = *b.checkpoints[first/stride], b.checkpoints[:first/stride]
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
	l := &w.batch
	for index := first; index < end && w.err == nil; index++ {
		clear(l.columns[cash])
		if clear(l.columns[surprise]); index > 0 {
			w.draw(index)
			w.advance(index, nil)
		}
		mark, roots := w.mark, l.len()
		w.settle(index)
		kept := t.wander(w, index, roots)
		if records {
			b.records = append(b.records, record{outcomes: l.clone(w.columns), roots: roots, forks: slices.Clone(w.clerk.forks), kept: slices.Clone(kept)})
		}
		if l.keep(kept); records && index+1 < len(t.fine.steps) {
			b.records[len(b.records)-1].peek(w, index+1)
		}
		w.rewind(mark)
	}
}

// wander returns the outcomes that go on. Each root takes one at random, which does not end the contract by a decision. A third of
// the paths never act. Each of the others acts with a chance of its own, from nearly every time to about once in its life.
//
// Some other outcomes go on as well, while there is room. That fills a state that is soon left, such as a period of notice.
func (t *trainer) wander(w *walker, index, roots int) []int32 {
	l := &w.batch
	taken, chosen := w.every(l.len()), w.row(l.len())
	for k, f := range slices.Backward(w.clerk.forks) {
		if f.other == ended {
			continue
		}
		key := l.keys[f.lane]
		if u := 1.5 * random.Uniform(random.Key(key)); u < 1 && random.Uniform(random.Key(key, index, k)) < 0.7*math.Pow(float64(len(t.fine.steps)), -u) {
			taken[f.lane] = taken[f.other]
		}
	}
	clear(chosen)
	share := float64(trainingBatch*3/2-roots) / 4 / float64(max(l.len()-roots, 1))
	for i := roots; i < l.len(); i++ {
		if random.Uniform(random.Key(l.keys[i], index, -i)) < share {
			chosen[i] = 1
		}
	}
	for _, i := range taken[:roots] {
		chosen[i] = 1
	}
	for i, state := range l.states {
		if state == ended {
			chosen[i] = 0
		}
	}
	kept, _ := w.partition(w.every(l.len()), chosen)
	return kept
}

// peek sets the shocks of the next step of the walker's batch, and leaves that as it was.
func (r *record) peek(w *walker, index int) {
	batch := w.batch
	w.batch = *batch.clone(len(batch.columns))
	w.draw(index)
	w.batch = batch
	for _, drawn := range w.shocks {
		r.shocks = append(r.shocks, slices.Clone(r.byOutcome(w, drawn)))
	}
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
		mark, r := w.mark, &b.records[len(b.records)-1]
		future, net := r.byOutcome(w, b.future), r.byOutcome(w, b.net)
		w.byState(r.outcomes, r.kept, func(in *state, some []int32) {
			s := in.index
			if counts[s] += len(some); fits[s] == nil {
				fits[s] = &continuation{lowest: math.Inf(1)}
			}
			for _, i := range some {
				fits[s].lowest = min(fits[s].lowest, future[i])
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
			targets[s] = append(targets[s], w.pick(net, some)...)
		})
		w.rewind(mark)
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
	defer w.rewind(w.mark)
	net := r.byOutcome(w, b.net)
	b.sums = make([]regression.Sums, len(bases))
	w.byState(r.outcomes, r.kept, func(in *state, some []int32) {
		basis := bases[in.index]
		if basis == nil {
			return
		}
		here, _ := a.describe(in, r.outcomes, some, t, nil, 0)
		ahead, _ := a.describe(in, r.outcomes, some, t, r.shocks, 1)
		behind, _ := a.describe(in, r.outcomes, some, t, r.shocks, -1)
		b.sums[in.index].Add(basis, here, ahead, behind, w.pick(net, some), &a.workspace)
		w.work += 200 * float64(len(some))
	})
}

// stepBack takes the paths back through the last record, whose continuation values have been fitted, and drops that.
func (b *lesson) stepBack(w *walker, node int) {
	defer w.rewind(w.mark)
	r, a := &b.records[len(b.records)-1], &w.advisor
	l, gains := r.outcomes, w.row(r.outcomes.len())
	future, net, kept := r.byOutcome(w, b.future), r.byOutcome(w, b.net), r.byOutcome(w, slices.Repeat([]float64{1}, len(r.kept)))
	if clear(gains); r.shocks != nil {
		a.hedge(l, node, r.shocks, gains)
		a.insure(r.byOutcome(w, b.surprises), gains)
	}
	a.decide(l, node, r.forks)
	b.future, b.net, b.surprises = append(b.future[:0], a.values[:r.roots]...), append(b.net[:0], a.values[:r.roots]...), l.columns[surprise][:r.roots]
	for root, best := range a.best[:r.roots] {
		if best >= 0 && kept[best] != 0 {
			paid := l.columns[cash][best]
			b.future[root], b.net[root] = paid+future[best], paid+net[best]-gains[best]
		}
	}
	*r = record{}
	b.records = b.records[:len(b.records)-1]
}
