package lattice

import (
	"context"
	"errors"
	"fmt"
	"math"
)

const (
	sequenceLength = 4                         // trees in a refinement sequence, each with half the steps of the last
	coarsest       = 1 << (sequenceLength - 1) // the ratio of the first to the last
	costGrowth     = 2.83                      // 2^(3/2), when the steps double
	stepRounding   = 1e-15                     // the relative error that rounding adds in a step
)

// solver values one problem on trees of many sizes.
type solver struct {
	ctx context.Context
	// own is the tree that was asked for, and reference the one whose refinement sequence estimates its
	// error.
	own, reference *plan
	// least is the size of the smallest tree that the reference can use.
	least     requirement
	done      map[level]outcome
	cost      float64
	nodeSteps int64
}

// level is one tree of a plan.
type level struct {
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
	s := &solver{ctx: ctx, own: own, reference: own, done: map[level]outcome{}}
	if reference := own.referenceTree(); reference != t {
		if s.reference, err = newPlan(p, reference); err != nil {
			return nil, err
		}
	}
	if p.Horizon > 0 {
		s.least = s.reference.resolvingSize()
	}
	return s, ctx.Err()
}

// referenceTree returns a tree that converges steadily enough to estimate an error. An unsmoothed tree can
// stall far from the true value. So can a binomial tree that has a corner off its nodes or a Parisian clock,
// or that cannot resolve the start, the knots or the tails.
func (p *plan) referenceTree() Tree {
	t := p.Tree
	t.NoSmoothing = false
	if p.Horizon == 0 {
		return t
	}
	if p.moments.finestScale() < p.moments.deviation/4 || len(p.knots) > 0 || p.tailsMatter() {
		t.Walk, t.NoAdaptiveMesh = Trinomial, false
	}
	missesCorner := p.Walk == CRR && p.required[0].corner || len(p.required) > 1 && p.required[1].corner
	if forClocks, _ := clockSize(p.graph); forClocks > 0 || missesCorner {
		t.Walk = Trinomial
	}
	return t
}

// tree returns the outcome of one tree, or errTooCostly if it would take the total cost past budget.
func (s *solver) tree(p *plan, steps, budget float64) (outcome, error) {
	if o, ok := s.done[level{p, steps}]; ok {
		return o, nil
	}
	// Smaller trees predict the cost of a large one, which can then be refused before it is run.
	if steps > 4096 && steps/coarsest > p.leastSize().steps {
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
		s.done[level{p, steps}] = o
	}
	return o, err
}

// solve returns the result for a number of steps.
func (s *solver) solve(steps, budget float64) (Result, error) {
	if s.own.Horizon == 0 {
		o, err := s.own.rollBack(s.ctx, 0, 0)
		return Result{Value: o.value}, err
	}
	// The sequence is solved first, since it may have the lower work limit and so fail sooner.
	sequence, err := s.sequence(steps, budget)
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
	best, estimate := s.reference.assess(sequence)
	r.Error, r.NodeSteps = math.Abs(r.Value-best)+estimate, s.nodeSteps
	return r, nil
}

// sequence returns the reference's trees, finest first. The finest has the given steps, doubled until even
// the coarsest resolves the problem.
func (s *solver) sequence(steps, budget float64) (sequence [sequenceLength]outcome, err error) {
	raised := false
	for ; steps < coarsest*s.least.steps; steps *= 2 {
		raised, budget = true, min(budget, s.cost+checkingCost)
	}
	for i := sequenceLength - 1; i >= 0 && err == nil; i-- {
		sequence[i], err = s.tree(s.reference, math.Ldexp(steps, -i), budget)
	}
	if raised && errors.Is(err, errTooCostly) {
		err = s.least.tooCostly()
	}
	return sequence, err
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

// assess returns the best value that a sequence gives, and a bound on its error.
func (p *plan) assess(sequence [sequenceLength]outcome) (value, estimate float64) {
	var extrapolants [sequenceLength - 1]float64
	for i := range extrapolants {
		extrapolants[i], _ = extrapolate(sequence[i], sequence[i+1])
	}
	// The last two corrections guard against extrapolants that agree by chance. In a binomial tree most of
	// each correction comes from the walk's thin tails, and extrapolation removes it.
	correction := max(math.Abs(sequence[0].value-sequence[1].value), math.Abs(sequence[1].value-sequence[2].value)/2)
	if p.stepping.binomial {
		correction /= 3
	}
	// The factor 2.5 covers convergence as slow as the square root of the step.
	// Where the error is erratic any of the three may be small by chance, so they are
	// added in squares.
	estimate = math.Hypot(2.5*(extrapolants[0]-extrapolants[1]), math.Hypot(extrapolants[1]-extrapolants[2], correction))
	rounding := stepRounding * (1e3 + float64(sequence[0].steps)) * (math.Abs(extrapolants[0]) + p.x0)
	estimate += p.bound * math.Erfc(p.deviations(sequence[0].size)/math.Sqrt2)
	return extrapolants[0], estimate + sequence[0].contact.atStart + sequence[0].contact.atBarriers + rounding
}
