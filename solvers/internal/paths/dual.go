package paths

import (
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/random"
	"github.com/tripline-quant/tripline/products"
)

// dual bounds what one party loses by following the policy, while the other does (Andersen and Broadie 2004).
//
// That loss is the greatest mean, over the party's strategies, of the sum of the advantages of its decisions. An advantage is the
// policy's value after a decision, less its value before. The party is given foresight: on each outer path it follows every
// outcome of its own decisions, and takes the best sum. Those values need only be estimated without bias, since any noise can
// but raise the mean of the best sum. At some steps, the anchors, they come from inner paths. Before an anchor they are the
// outer path's own cash up to there, less its hedge's gains.
type dual struct {
	*engine
	by products.Party
	// anchors has the most inner paths for each lane at the end of each step, or 0. If every decision is at an anchor, then
	// only a lane on which one is close needs so many.
	anchors  []int
	adaptive bool
}

// stage is the end of a step, on a batch of outer paths. Its roots are the lanes that went on from the stage before.
type stage struct {
	// edges has each outcome that the party can bring about, and policy the index of the one that it would, by root.
	edges  []edge
	policy []int32
	hedges []float64 // by root
	// values is by the lanes that go on. It has the mean of their inner paths, or NaN if they have none.
	values []float64
}

// edge is an outcome of a root: its cash in the step, and the lane as which it goes on, or ended.
type edge struct {
	root, next int32
	cash       float64
}

const (
	outerBatch = 32
	// mostBranches limits the lanes that each outer path has at one time.
	mostBranches = 512
	leastInner   = 8
)

// regret is a bound on a party's loss.
type regret struct {
	mean, error float64
	unbounded   bool // its choices branch too widely to be followed
}

// bound returns a party's regret, from a number of batches of outer paths, with about so much work for their inner paths.
func (e *engine) bound(ctx context.Context, by products.Party, batches int, budget float64) (r regret, err error) {
	d := &dual{engine: e, by: by, anchors: make([]int, len(e.fine.steps))}
	var trial []stage
	if err = e.inParallel(ctx, 1, e.policy, func(w *walker, _ int) { trial = d.branch(w, random.Key(e.seed, forTrial)) }); err != nil || trial == nil {
		return regret{unbounded: true}, err
	}
	d.chooseAnchors(trial, budget/float64(batches))
	losses := make([][]float64, batches)
	err = e.inParallel(ctx, batches, e.policy, func(w *walker, i int) {
		if stages := d.branch(w, random.Key(e.seed, forBounds, int(by), i)); stages != nil {
			losses[i] = d.losses(stages)
		}
	})
	all := slices.Concat(losses...)
	if err != nil || len(all) < batches*outerBatch {
		return regret{unbounded: true}, err
	}
	// A loss on so few paths that none may be drawn is taken to be at most as large as a poor fit.
	const poorFit = 0.01 // of the size
	r.mean, r.error = meanAndError(all)
	r.error = math.Hypot(r.error, (slices.Max(all)+poorFit*e.Size)/float64(len(all)))
	return r, nil
}

func meanAndError(values []float64) (mean, standardError float64) {
	n, squares := float64(len(values)), 0.0
	for _, x := range values {
		mean += x / n
	}
	for _, x := range values {
		squares += (x - mean) * (x - mean)
	}
	return mean, math.Sqrt(squares / (n - 1) / n)
}

// chooseAnchors shares the work for one batch among the steps, given the stages of a trial.
func (d *dual) chooseAnchors(trial []stage, budget float64) {
	const enough, most = 32, 1 << 13 // inner paths
	const close = 0.3                // about the share of the lanes that need the most
	var candidates []int
	total := 0.0 // the work of an inner path from every lane at every candidate
	for index, s := range trial {
		if d.fine.steps[index].decides[d.by] && len(s.values) > 0 {
			candidates = append(candidates, index)
			total += float64(len(s.values)) * d.pathWork * (1 - float64(index)/float64(len(d.fine.steps)))
		}
	}
	inner, spacing := budget/max(total, 1), 1
	if d.adaptive = inner >= enough; d.adaptive {
		inner /= close
	} else {
		spacing = int(math.Ceil(enough / inner))
		inner *= float64(spacing)
	}
	for k := spacing / 2; k < len(candidates) && spacing <= len(candidates); k += spacing {
		d.anchors[candidates[k]] = int(min(inner, most))
	}
}

// branch takes a batch of outer paths through every step, and returns the stages. They are nil if it fails, or if
// there are too many branches.
func (d *dual) branch(w *walker, key uint64) (stages []stage) {
	l := &w.batch
	w.begin(d.fine, outerBatch, key, start{})
	for index := 0; index < len(d.fine.steps) && l.len() > 0 && w.err == nil; index++ {
		s := stage{hedges: make([]float64, l.len())}
		if clear(l.columns[cash]); index > 0 {
			w.draw(index)
			w.advance(index, s.hedges)
		}
		w.settle(index)
		w.advisor.decide(l, d.fine.steps[index].to, w.clerk.forks)
		kept, margins := d.link(w, &s)
		if len(kept) > mostBranches*outerBatch {
			return nil
		}
		outcomes := *l
		*l = lanes{}
		l.take(&outcomes, kept, len(outcomes.columns))
		s.values = d.estimate(w, index, list.Map(kept, func(i int32) float64 { return w.advisor.fitted[i] }), margins)
		stages = append(stages, s)
		w.fail(w.ctx.Err())
	}
	if w.err != nil {
		return nil
	}
	return stages
}

// link sets the edges of a stage from the walker's forks. It returns the outcomes that go on, of which it keeps one for each
// position of each path. For each it also returns how close the party's closest decision was, or +Inf.
func (d *dual) link(w *walker, s *stage) (kept []int32, margins []float64) {
	l, a, forks := &w.batch, &w.advisor, w.clerk.forks
	// A lane's root is −1 once the other party has turned away from it.
	roots, closest := slices.Repeat([]int32{-1}, l.len()), slices.Repeat([]float64{math.Inf(1)}, len(s.hedges))
	s.policy = make([]int32, len(s.hedges))
	for root := range s.policy {
		roots[root] = int32(root)
	}
	add := func(root, outcome, next int32, cash float64) {
		if a.best[root] == outcome {
			s.policy[root] = int32(len(s.edges))
		}
		s.edges = append(s.edges, edge{root, next, cash})
	}
	for k, f := range forks {
		root, acts := roots[f.lane], a.margins[k] > 0
		if root < 0 || f.by != d.by && !acts {
			continue
		}
		if f.by != d.by {
			roots[f.lane] = -1
		} else {
			closest[root] = min(closest[root], math.Abs(a.margins[k]))
		}
		if f.other == ended {
			add(root, ^int32(k), ended, f.cash)
		} else {
			roots[f.other] = root
		}
	}
	places := map[uint64]int32{}
	for i, root := range roots {
		next := int32(ended)
		if root >= 0 && l.states[i] != ended {
			position := w.position(l, i)
			if _, known := places[position]; !known {
				places[position], kept, margins = int32(len(kept)), append(kept, int32(i)), append(margins, math.Inf(1))
			}
			next = places[position]
			margins[next] = min(margins[next], closest[root])
		}
		if root >= 0 {
			add(root, int32(i), next, l.columns[cash][i])
		}
	}
	w.work += 60 * float64(l.len())
	return kept, margins
}

// position returns a hash of a lane's path and of all that its contract remembers.
func (e *evaluator) position(l *lanes, i int) uint64 {
	in := &e.states[l.states[i]]
	hash, used := random.Key(l.keys[i], in.index), e.variable(e.variables)
	for _, t := range in.triggers {
		used += t.columns()
	}
	for _, column := range l.columns[e.variable(0):used] {
		hash = random.Mix(hash ^ math.Float64bits(column[i]))
	}
	return hash
}

// estimate returns the value under the policy of each lane of the walker's batch, if the step is an anchor, and else NaN.
func (d *dual) estimate(w *walker, index int, fitted, margins []float64) []float64 {
	const clear = 4 // standard errors, by which a margin should exceed the noise
	outer, counts := w.batch, make([]int, len(margins))
	values := slices.Repeat([]float64{math.NaN()}, len(margins))
	if d.anchors[index] == 0 {
		return values
	}
	w.batch = lanes{}
	defer func() { w.batch = outer }()
	for i, margin := range margins {
		if counts[i] = d.anchors[index]; d.adaptive && math.IsInf(margin, 1) {
			counts[i] = 0
		} else if d.adaptive {
			counts[i] = leastInner
		}
	}
	if d.adaptive { // a pilot shows the noise. Its paths are not used again, since the mean must have no bias
		d.nest(w, &outer, index, 0, counts, func(i int, cash []float64) {
			mean, noise := meanAndError(cash)
			margin := max(margins[i]-math.Abs(mean-fitted[i]), 1e-300) // the fit may be out by as much as it differs from the pilot
			// The pilot may have missed a rare payment, so its noise is taken to be at least a share of the usual.
			if c := d.policy[d.fine.steps[index].to][outer.states[i]]; c != nil {
				noise = max(noise, c.Deviation/(8*math.Sqrt(leastInner)))
			}
			counts[i] = int(min(leastInner*math.Pow(max(clear*noise/margin, 1), 2), float64(d.anchors[index])))
		})
	}
	d.nest(w, &outer, index, 1, counts, func(i int, cash []float64) { values[i], _ = meanAndError(cash) })
	return values
}

// nest walks some inner paths from each outer lane, and shows their net cash to a function. The lanes of one outer path get
// the same inner paths.
func (d *dual) nest(w *walker, outer *lanes, index, round int, counts []int, see func(lane int, cash []float64)) {
	var parents []int32
	var results []result
	var net []float64
	for first := 0; first < len(counts) && w.err == nil; {
		end := first
		for parents = parents[:0]; end < len(counts) && (len(parents) == 0 || len(parents)+counts[end] <= 2*trainingBatch); end++ {
			for range counts[end] {
				parents = append(parents, int32(end))
			}
		}
		l := &w.batch
		l.take(outer, parents, w.columns)
		clear(l.columns[cash])
		clear(l.columns[hedge])
		for k, number := 0, 0; k < len(parents); k, number = k+1, number+1 {
			if k > 0 && parents[k] != parents[k-1] {
				number = 0
			}
			l.keys[k], l.origins[k] = random.Key(l.keys[k], index, round, number), int32(k)
		}
		results = resized(results, len(parents))
		w.motion.restart(l, d.fine.steps[index].to)
		w.walk(index+1, results)
		for rest := results; first < end; first++ {
			net = net[:0]
			for _, r := range rest[:counts[first]] {
				net = append(net, r.cash-r.hedge)
			}
			if rest = rest[counts[first]:]; len(net) > 0 {
				see(first, net)
			}
		}
	}
}

// losses returns what the party gains by foresight on each outer path, going back through the stages.
func (d *dual) losses(stages []stage) []float64 {
	var values, gains []float64 // by the lanes that go on
	for _, s := range slices.Backward(stages) {
		for i, inner := range s.values {
			if !math.IsNaN(inner) {
				values[i] = inner
			}
		}
		worth := func(e edge) (value, gain float64) {
			if e.next == ended {
				return e.cash, 0
			}
			return e.cash + values[e.next], gains[e.next]
		}
		before, best := make([]float64, len(s.policy)), slices.Repeat([]float64{math.Inf(-1)}, len(s.policy))
		for root, own := range s.policy {
			before[root], _ = worth(s.edges[own])
		}
		for _, e := range s.edges {
			value, gain := worth(e)
			best[e.root] = max(best[e.root], sign(d.by)*(value-before[e.root])+gain)
		}
		for root, gained := range s.hedges {
			before[root] -= gained
		}
		values, gains = before, best
	}
	return gains
}
