package paths

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// Limits on the work of a price, in the evaluator's units: about a nanosecond of one core.
const (
	usualWork = 3e9 // when the tolerance is out of reach
	mostWork  = 4e10
	mostSteps = 1 << 12

	workPerSecond = 1e9
)

// pricer draws paths, and improves their steps and their policy, until a price is as exact as was asked or as can be afforded.
type pricer struct {
	*engine
	request pricing.Request
	paths   int // if that number was asked for
	steps   int
	limit   float64 // the work that may be done to reach a tolerance that is only an aim, or 0
	// effort is the work that the policy and its bounds may take, and earlier is what has gone on coarser steps.
	effort, earlier float64
	trainingWork    float64 // of one policy

	sample  *sample
	tails   tails
	regrets [3]regret // by party
}

// Price prices a model that has not ended.
func Price(ctx context.Context, m *multiasset.Model, r pricing.Request, given simulation.Sample) (pricing.Estimate, error) {
	p := &pricer{request: r, paths: given.Paths, steps: cmp.Or(r.Steps, usualSteps), effort: usualWork / 2}
	if given.Paths > 0 {
		p.effort = 0 // it follows from the work of those paths
	} else if p.limit = given.Seconds * workPerSecond; p.limit > 0 {
		p.request.Unasked, p.effort = true, min(p.effort, p.limit/4)
	}
	for {
		var err error
		if p.engine, err = newEngine(m, given.Seed, p.steps, r.Workers); err != nil {
			return pricing.Estimate{}, err
		}
		e, final, err := p.run(ctx)
		if err == nil && final && r.Greeks {
			budget := p.greekWork()
			if err = p.addGreeks(ctx, &e); err == nil && r.Risks != nil {
				e.Sensitivities, err = p.sensitivities(ctx, r.Risks, budget)
			}
		}
		if err != nil || final {
			e.Price += m.Paid
			e.Work = pricing.Work{Steps: len(p.fine.visited) - 1, NodeSteps: int64(p.earlier + p.work)}
			return e, err
		}
		p.earlier += p.work
	}
}

// Expiring returns the value of a model that expires now, if all the spots are multiplied by exp(shift).
func Expiring(ctx context.Context, m *multiasset.Model, shift float64) (float64, error) {
	e, err := newEngine(m, 0, 1, 1)
	if err != nil {
		return 0, err
	}
	results := make([]result, 1)
	err = e.inParallel(ctx, 1, policy{make([]*continuation, len(e.states))}, func(w *walker, _ int) {
		w.begin(e.fine, 1, 0, start{shift: shift})
		w.walk(0, results)
	})
	return m.Paid + results[0].cash, err
}

// prepare fits and bounds a policy, if there is anything to decide, and starts a sample.
func (p *pricer) prepare(ctx context.Context) (err error) {
	const leastBatch, mostBatch, cachedColumns = 16, 1024, 1 << 17
	if p.hasDecisions() {
		err = p.learn(ctx)
	} else {
		err = p.measure(ctx)
	}
	if err != nil {
		return err
	}
	wanted := min(usualWork, cmp.Or(p.limit, usualWork)) / 8 / p.pathWork
	if p.paths > 0 {
		wanted = float64(p.paths)
	}
	batch, most := leastBatch, min(mostBatch, cachedColumns/(p.columns+8*p.assets))
	if p.skims { // only a few of a batch are walked in full
		most *= 4
	}
	for 2*batch <= most && float64(2*batch*replicates) <= wanted {
		batch *= 2
	}
	p.sample = p.newSample(batch, p.scenarios()...)
	if work := p.pathWork * float64(p.paths); work > 10*mostWork {
		return fmt.Errorf("steps, paths: %d paths through %d times, with their assets and triggers, are over the limit of about %.0f minutes of one core",
			p.paths, len(p.fine.visited), 10*mostWork/60e9)
	}
	if err = p.sample.grow(ctx, max((p.paths+batch*replicates-1)/(batch*replicates), 1)); err != nil {
		return err
	}
	mean, _ := p.sample.price()
	p.tails, err = p.findTails(ctx, mean)
	return err
}

// scenarios returns that of the price. If the steps cause a bias, the last two measure it.
//
// With few steps, a party may act today though it would wait if it could act at any time. Both grids would then agree, so
// the bias is measured from spots that have been scattered over a step.
func (p *pricer) scenarios() []scenario {
	switch today := (scenario{market: p.fine}); {
	case p.coarse == nil:
		return []scenario{today}
	case p.open && p.actsToday():
		nearby := start{scatter: math.Sqrt(p.Horizon / float64(p.steps)), normal: true}
		return []scenario{today, {p.fine, nearby}, {p.coarse, nearby}}
	default:
		return []scenario{today, {market: p.coarse}}
	}
}

// actsToday reports whether the policy uses a right or takes a choice at once. It leaves the first walker at that decision.
func (e *engine) actsToday() bool {
	w := e.walkers[0]
	defer w.rewind(w.mark)
	w.advisor.policy = e.policy
	w.begin(e.fine, 1, e.seed, start{})
	if w.settle(0); len(w.clerk.forks) == 0 {
		return false
	}
	w.advisor.decide(&w.batch, 0, w.clerk.forks)
	return w.advisor.best[0] != 0
}

// learn fits a policy and bounds what each party loses by it, within the effort.
func (p *pricer) learn(ctx context.Context) (err error) {
	const trainingShare, leastOuter, mostOuter = 0.4, 8, 256
	// Training a path takes about as much as this for each of its steps.
	perPath := float64(len(p.fine.steps))*(400+30*float64(p.assets)) + 30*float64(len(p.fine.visited)*p.assets)
	if p.paths > 0 {
		p.effort = float64(p.paths) * perPath / 2
	}
	if p.policy, err = p.train(ctx, int(trainingShare*p.effort/perPath)); err != nil {
		return err
	}
	p.trainingWork = perPath * float64(p.trained)
	if err = p.measure(ctx); err != nil {
		return err
	}
	budget := (1 - trainingShare) * p.effort
	if p.decides[products.Holder] && p.decides[products.Issuer] {
		budget /= 2
	}
	// The noise of the bound and the bias from its inner paths both fall as the work grows, so they share it.
	batches := int(min(max(math.Sqrt(budget/(p.pathWork*float64(len(p.fine.steps))))/outerBatch*1.5, leastOuter), mostOuter))
	for _, by := range [...]products.Party{products.Holder, products.Issuer} {
		if p.decides[by] && err == nil {
			p.regrets[by], err = p.bound(ctx, by, batches, budget)
		}
	}
	return err
}

// budget is the error of a price, by its sources.
type budget struct {
	noise            float64 // falls as more paths are drawn, and includes the noise in the measured bias
	steps, sureSteps float64 // the bias of the steps, and the part of it that cannot be noise
	policy           float64 // half the gap between the dual bounds, with their noise
}

// stepShare returns the share of the gap to the coarse grid that bounds the bias of the steps. By Richardson's argument, a bias of
// first order is a third of that gap, and one of order ½ is the whole of it. The shares allow a margin on those.
func (e *engine) stepShare() float64 {
	if e.fine.halfOrder {
		return 1.25
	}
	return 0.5
}

// estimate returns the middle of the bounds on the price, or the one bound that there is.
func (p *pricer) estimate() (e pricing.Estimate, b budget) {
	mean, noise := p.sample.price()
	holder, issuer := p.regrets[products.Holder], p.regrets[products.Issuer]
	b.noise, b.policy = 3*noise+p.sample.unseen(p.tails)+1e-13*math.Abs(mean), (holder.mean+issuer.mean)/2+1.5*(holder.error+issuer.error)
	if p.coarse != nil {
		last := len(p.sample.scenarios) - 1
		gap, noise := p.sample.measure(weight{last - 1, p.stepShare()}, weight{last, -p.stepShare()})
		b.noise, b.steps, b.sureSteps = b.noise+noise, math.Abs(gap), max(math.Abs(gap)-2*noise, 0)
	}
	e.Price, e.Error = mean+(holder.mean-issuer.mean)/2, b.noise+b.steps+b.policy
	e.Resolved = p.request.OnPaths(p.sample.paths(), p.seed)
	const why = " choices branch too widely to be followed"
	switch {
	case holder.unbounded && issuer.unbounded:
		e.Approximate, e.Message = true, "no bound on either side: both parties'"+why
	case holder.unbounded:
		e.Approximate, e.Side, e.Message = true, -1, "a lower bound: the holder's"+why
		e.Price, e.Error = e.Price-issuer.mean/2, e.Error+issuer.mean/2
	case issuer.unbounded:
		e.Approximate, e.Side, e.Message = true, 1, "an upper bound: the issuer's"+why
		e.Price, e.Error = e.Price+holder.mean/2, e.Error+holder.mean/2
	}
	return e, b
}

// run draws paths until the result is final, or until it has asked for finer steps.
func (p *pricer) run(ctx context.Context) (e pricing.Estimate, final bool, err error) {
	lastPolicy := math.Inf(1)
	for err = p.prepare(ctx); err == nil; {
		var b budget
		if e, b = p.estimate(); p.paths > 0 || !p.request.Fixed() && e.Error <= p.request.Tolerance {
			return p.judged(e, b), true, nil
		}
		o := p.newOutlook(e, b, lastPolicy)
		switch rounds := o.rounds(); {
		case o.needsSteps():
			p.steps, p.effort = 2*p.steps, 2*p.effort
			return e, false, nil
		case o.needsPolicy():
			p.effort, lastPolicy = 4*p.effort, b.policy
			err = p.prepare(ctx)
		case rounds > p.sample.rounds:
			err = p.sample.grow(ctx, rounds)
		default:
			if e = p.judged(e, b); o.asked {
				e.Inexact, e.Message = true, cmp.Or(e.Message, fmt.Sprintf("the tolerance of %.3g was not reached with %d paths", o.tolerance, p.sample.paths()))
				e.Message += fmt.Sprintf("; a tolerance of about %.1g is within reach", max(2*(o.noiseAfter(mostWork)+o.floor), 2*o.tolerance))
			}
			return e, true, nil
		}
	}
	return e, false, err
}

// size returns what an error is judged against. The formulas may allow far more than any path is paid.
func (p *pricer) size(e pricing.Estimate) float64 {
	if paid := max(-p.sample.lowest, p.sample.highest); paid > 0 {
		return max(min(p.Size, paid), math.Abs(e.Price+p.Paid))
	}
	return p.Size
}

// judged marks a result as inexact if it says too little of the price, and no tolerance was asked for.
func (p *pricer) judged(e pricing.Estimate, b budget) pricing.Estimate {
	const widest = 2e-2 // as a share of the contract's size
	switch size := p.size(e); {
	case b.sureSteps > max(math.Abs(e.Price)/4, size/1000): // the bias is then not yet of its order
		e.Inexact, e.Message = true, cmp.Or(e.Message, "the price depends too much on the time steps for their bias to be measured")
	case b.policy > widest*size && !(e.Error <= p.request.Tolerance):
		e.Inexact, e.Message = true, cmp.Or(e.Message, "the bounds are far apart, since the regression fits this contract poorly")
	case p.request.Unasked && p.paths == 0 && !p.request.Fixed() && e.Error > widest*size:
		e.Inexact, e.Message = true, cmp.Or(e.Message, fmt.Sprintf("the error is still wide after %d paths", p.sample.paths()))
	}
	return e
}
