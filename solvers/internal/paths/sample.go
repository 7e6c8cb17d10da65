package paths

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/tripline-quant/tripline/internal/numeric/random"
)

// replicates is the number of independent shifts of Sobol's points. A standard error comes from the spread of their means.
const replicates = 32

// scenario is a way to walk the paths of a sample. All take the same random numbers.
type scenario struct {
	market *marketModel
	start
}

// sample is the paths that have been walked in some scenarios, in rounds of one batch for each replicate.
type sample struct {
	*engine
	scenarios []scenario
	batch     int // a power of two
	points    [][]uint64

	rounds int
	spent  float64 // their work
	// sums is by scenario and replicate, and has the cash of the paths less their hedges' gains.
	sums [][replicates]float64
	// squares is the sum of the squares of those in the first scenario, and lowest and highest the range of its cash.
	squares, lowest, highest float64
}

func (e *engine) newSample(batch int, scenarios ...scenario) *sample {
	return &sample{
		engine: e, scenarios: scenarios, batch: batch, points: sobolPoints(batch),
		sums: make([][replicates]float64, len(scenarios)), lowest: math.Inf(1), highest: math.Inf(-1),
	}
}

func (s *sample) paths() int { return s.rounds * replicates * s.batch }

// workOf returns the work of some rounds, once there has been one.
func (s *sample) workOf(rounds int) float64 { return s.spent * float64(rounds) / float64(s.rounds) }

// walkBatch walks the batch that is numbered task, in a scenario.
func (s *sample) walkBatch(w *walker, task int, in scenario, results []result) {
	w.motion.quasi = &quasi{first: uint64(task / replicates * s.batch), shift: random.Key(s.seed, forPrice, task%replicates), points: s.points}
	if w.advisor.policy = s.policy; in.market.policy != nil {
		w.advisor.policy = in.market.policy
	}
	w.skim(in.market, func(market *marketModel) {
		w.begin(market, s.batch, random.Key(s.seed, forPrice, replicates, task), in.start)
	}, results)
}

// grow brings the sample up to a number of rounds. They are added in order, so the number of workers makes no difference.
func (s *sample) grow(ctx context.Context, rounds int) error {
	type outcome struct {
		sums                     []float64
		squares, lowest, highest float64
	}
	first, before := s.rounds*replicates, s.work
	outcomes := make([]outcome, max(rounds*replicates-first, 0))
	err := s.inParallel(ctx, len(outcomes), s.policy, func(w *walker, i int) {
		o := outcome{sums: make([]float64, len(s.scenarios)), lowest: math.Inf(1), highest: math.Inf(-1)}
		w.results = resized(w.results, s.batch)
		for k, in := range s.scenarios {
			s.walkBatch(w, first+i, in, w.results)
			for _, r := range w.results {
				if o.sums[k] += r.cash - r.hedge; k == 0 {
					o.squares, o.lowest, o.highest = o.squares+(r.cash-r.hedge)*(r.cash-r.hedge), min(o.lowest, r.cash), max(o.highest, r.cash)
				}
			}
		}
		outcomes[i] = o
	})
	if err != nil {
		return err
	}
	for i, o := range outcomes {
		for k, sum := range o.sums {
			s.sums[k][i%replicates] += sum
		}
		s.squares, s.lowest, s.highest = s.squares+o.squares, min(s.lowest, o.lowest), max(s.highest, o.highest)
	}
	s.rounds, s.spent = max(s.rounds, rounds), s.spent+s.work-before
	return nil
}

// weight is that of a scenario in a linear combination.
type weight struct {
	scenario int
	times    float64
}

// measure returns the mean of a linear combination of the scenarios, and its standard error.
func (s *sample) measure(weights ...weight) (mean, standardError float64) {
	// Student's t passes three errors, so widened, as seldom as a normal passes three, even though sampling stops when they are small.
	const student = 1.15
	var means [replicates]float64
	for _, w := range weights {
		for r, sum := range s.sums[w.scenario] {
			means[r] += w.times * sum / float64(s.rounds*s.batch)
		}
	}
	mean, standardError = meanAndError(means[:])
	return mean, student * standardError
}

// price returns the mean of the first scenario, and its standard error. A jump in the payoff between the points of all the
// replicates goes unseen, so that is at least a share of the error of independent paths.
func (s *sample) price() (mean, standardError float64) {
	const mostGain = 10
	mean, standardError = s.measure(weight{0, 1})
	n := float64(s.paths())
	return mean, max(standardError, math.Sqrt(max(s.squares/n-mean*mean, 0)/n)/mostGain)
}

// tails is what paths are paid that stray far. Each has the most that is paid beyond some chance.
type tails []struct{ distance, chance float64 }

// findTails walks a batch whose Brownian motions are twice as large. The k-th best and worst of those stand for the
// paths that are twice as many standard deviations out as the k-th of so many would be.
func (e *engine) findTails(ctx context.Context, centre float64) (found tails, _ error) {
	const n, stretch = 512, 2
	results := make([]result, n)
	err := e.inParallel(ctx, 1, e.policy, func(w *walker, _ int) {
		w.motion.stretch = stretch - 1
		w.begin(e.fine, n, random.Key(e.seed, forTails), start{})
		w.walk(0, results)
		// A path may go where the contract has no value, and no real path does. It then says nothing.
		if w.motion.stretch = 0; w.err != nil {
			w.err, w.clerk.depth, results = nil, 0, nil
		}
	})
	distances := make([]float64, len(results))
	for i, r := range results {
		distances[i] = math.Abs(r.cash - centre)
	}
	slices.Sort(distances)
	for k := 1; k < len(distances)/2; k *= 2 {
		z := stretch * mathext.NormalQuantile(float64(k+1)/n)
		found = append(found, tails{{distances[len(distances)-k], math.Erfc(-z / math.Sqrt2)}}...)
	}
	return found, err
}

// unseen returns the allowance for events that no path of a sample has met. An event of probability 6/n is missed by all n paths
// with the probability e⁻⁶, which is about as often as a mean is three standard errors out.
func (s *sample) unseen(t tails) float64 {
	chance := 6 / float64(s.paths())
	most := chance * max(min(s.highest-s.lowest, s.Size), s.likelyBound)
	for _, tail := range t {
		most = max(most, tail.distance*min(tail.chance, chance))
	}
	return most
}
