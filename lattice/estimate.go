package lattice

import (
	"context"
	"errors"
	"fmt"
	"math"
)

const (
	rungs    = 4                // trees in a ladder, each with half the steps of the last
	coarsest = 1 << (rungs - 1) // the ratio of the first to the last
	growth   = 2.83             // of the cost, when the steps double
)

// solver values one problem on trees of many sizes.
type solver struct {
	ctx context.Context
	// own is the tree asked for, and judge the one whose ladder tells its error.
	own, judge *plan
	// least is the size of the smallest tree that the judge can use.
	least     need
	done      map[rung]outcome
	cost      float64
	nodeSteps int64
}

type rung struct {
	plan  *plan
	steps float64
}

func (t Tree) newSolver(ctx context.Context, p Problem) (*solver, error) {
	if t.Walk > CRR {
		return nil, fmt.Errorf("walk: %d is not one of the walks", t.Walk)
	}
	own, err := newPlan(p, t)
	if err != nil {
		return nil, err
	}
	s := &solver{ctx: ctx, own: own, judge: own, done: map[rung]outcome{}}
	if judge := own.judge(); judge != t {
		if s.judge, err = newPlan(p, judge); err != nil {
			return nil, err
		}
	}
	if p.Horizon > 0 {
		s.least = s.judge.tellingSize()
	}
	return s, ctx.Err()
}

// judge returns a tree whose values converge steadily enough to tell an error by.
// Those of an unsmoothed tree can stall far from the truth, and so can those of a
// binomial one that misses a corner, runs a clock or cannot resolve the start.
func (p *plan) judge() Tree {
	t := p.Tree
	t.NoSmoothing = false
	if p.Horizon == 0 {
		return t
	}
	if p.detail() < p.spread()/4 {
		t.Walk, t.NoAdaptiveMesh = Trinomial, false
	}
	if p.cornersMissed() {
		t.Walk = Trinomial
	}
	for _, k := range p.links {
		if k.Barrier.Parisian > 0 {
			t.Walk = Trinomial
		}
	}
	return t
}

// atOnce values a problem whose horizon is today.
func (s *solver) atOnce() (Result, error) {
	o, err := s.own.rollBack(s.ctx, 0, 0)
	return Result{Value: o.value}, err
}

// tree returns the outcome of one tree, unless it takes the cost past budget.
func (s *solver) tree(p *plan, steps, budget float64) (outcome, error) {
	if o, ok := s.done[rung{p, steps}]; ok {
		return o, nil
	}
	// Refuse early what a smaller tree shows to be hopeless.
	if steps > 4096 && steps/coarsest > p.soundSize().steps {
		for _, part := range []float64{coarsest, 2} {
			if o, err := s.tree(p, steps/part, budget); err != nil {
				return o, err
			} else if s.cost+o.cost*math.Pow(part, 1.3) > budget {
				return o, errTooCostly
			}
		}
	}
	if steps > maxSteps {
		return outcome{}, errTooCostly
	}
	o, err := p.rollBack(s.ctx, steps, budget-s.cost)
	s.cost, s.nodeSteps = s.cost+o.cost, s.nodeSteps+o.nodeSteps
	if err == nil {
		s.done[rung{p, steps}] = o
	}
	return o, err
}

// solve returns the result for a number of steps.
func (s *solver) solve(steps, budget float64) (Result, error) {
	// The ladder comes first: if its limit is the tighter, it refuses the sooner.
	ladder, err := s.ladder(steps, budget)
	if err != nil {
		return Result{}, err
	}
	fine, err := s.tree(s.own, steps, budget)
	if err != nil {
		return Result{}, err
	}
	r := Result{Value: fine.value, Slopes: fine.slopes, Steps: fine.steps, Nodes: fine.nodes}
	if !s.own.NoExtrapolation && steps/2 >= s.least.steps {
		coarse, err := s.tree(s.own, steps/2, budget)
		if err != nil {
			return Result{}, err
		}
		r.Value, r.Slopes = extrapolate(fine, coarse)
	}
	best, doubt := s.judge.assess(ladder)
	r.Error, r.NodeSteps = math.Abs(r.Value-best)+doubt, s.nodeSteps
	return r, nil
}

// ladder returns the judge's trees, finest first. The finest has the given steps,
// doubled until even the coarsest sees the whole problem.
func (s *solver) ladder(steps, budget float64) (ladder [rungs]outcome, err error) {
	raised := false
	for ; steps < coarsest*s.least.steps; steps *= 2 {
		raised, budget = true, min(budget, s.cost+checkingCost)
	}
	for i := rungs - 1; i >= 0 && err == nil; i-- {
		ladder[i], err = s.tree(s.judge, math.Ldexp(steps, -i), budget)
	}
	if raised && errors.Is(err, errTooCostly) {
		err = s.least.tooCostly()
	}
	return ladder, err
}

// extrapolate removes the error that is proportional to the step.
func extrapolate(fine, coarse outcome) (float64, *Slopes) {
	weight := coarse.size / (fine.size - coarse.size)
	limit := func(a, b float64) float64 { return a + weight*(a-b) }
	a, b := fine.slopes, coarse.slopes
	if a != nil && b != nil {
		a = &Slopes{limit(a.First, b.First), limit(a.Second, b.Second)}
	}
	return limit(fine.value, coarse.value), a
}

// assess returns the best value that a ladder gives, and a bound on its error.
func (p *plan) assess(ladder [rungs]outcome) (value, doubt float64) {
	var limits [rungs - 1]float64
	for i := range limits {
		limits[i], _ = extrapolate(ladder[i], ladder[i+1])
	}
	// The last correction guards against limits that agree by luck. Most of a
	// binomial tree's comes from its thin tails, and extrapolates away.
	correction := math.Abs(ladder[0].value - ladder[1].value)
	if p.binomial() {
		correction /= 3
	}
	// The factor 2.5 covers convergence as slow as the square root of the step.
	doubt = max(2.5*math.Abs(limits[0]-limits[1]), math.Abs(limits[1]-limits[2]), correction)
	rounding := 1e-15 * (1e3 + float64(ladder[0].steps)) * (math.Abs(limits[0]) + p.Process.X)
	return limits[0], doubt + ladder[0].startDoubt + ladder[0].wallDoubt + rounding
}
