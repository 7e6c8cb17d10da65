package fd

import (
	"context"
	"sync"
	"time"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/internal/parallel"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// level is the solves on one mesh of a refinement sequence, and what they have shown.
type level struct {
	index int
	job   pde.Job      // for the price
	risks []risk       // if Greeks are wanted
	work  pricing.Work // of all the levels so far
	// outcome is what the price's error estimate is told of this level.
	outcome refine.Level
	clock   clockLayer
	// These two errors are not seen by refinement. The levelSolver measures them, and leaves them 0 if it has none.
	misfit    misfit
	staircase staircase
}

func addWork(w *pricing.Work, solve pde.Work) {
	w.NodeSteps, w.Solves, w.Iterations = w.NodeSteps+solve.NodeSteps, w.Solves+solve.Solves, w.Iterations+solve.Iterations
}

// levelSolver solves the levels of a plan. It is [lanes] or [planes].
type levelSolver interface {
	// schedule adds a level's solves to a round: the price's job, and those of the unsettled risks.
	schedule(ctx context.Context, r *round, l *level)
}

func (pl *plan) solver() levelSolver {
	if pl.plane != nil {
		return planes{pl}
	}
	return lanes{pl}
}

// solve solves one level by itself.
func (pl *plan) solve(ctx context.Context, l *level, workers int) {
	var r round
	pl.solver().schedule(ctx, &r, l)
	r.run(ctx, pl.method, workers)
}

// inspect solves one level for the price alone. It shows each step to watch, unless that is nil, and today's solution to read.
func (pl *plan) inspect(ctx context.Context, index int, watch, read func(*pde.Solution)) (err error) {
	pl.solve(ctx, &level{index: index, job: pde.Job{Problem: &pl.problem, Watch: watch, Done: func(u *pde.Solution, failure error) {
		if err = failure; err == nil {
			read(u)
		}
	}}}, 1)
	return restate(err, pl.model)
}

// lanes solves a level in the spot alone. Its jobs share the vector lanes with those of other problems.
type lanes struct{ plan *plan }

func (s lanes) schedule(ctx context.Context, r *round, l *level) {
	job, weighs := s.plan.place(&l.job, l.index), false
	for i := range l.risks {
		weighs = weighs || l.risks[i].weighed && !l.risks[i].settled
	}
	if weighs {
		job = s.plan.weigh(ctx, l)
	}
	r.jobs = append(r.jobs, job)
	for i := range l.risks {
		if k := &l.risks[i]; !k.settled && !k.weighed {
			r.jobs = append(r.jobs, s.plan.place(&k.job, l.index))
		}
	}
}

// round is solves that can run at the same time.
type round struct {
	jobs []*pde.Job // which are grouped to fill the lanes
	// whole are the solves that fill the lanes by themselves. If they are few, each gets several workers.
	whole []func(ctx context.Context, workers int)
}

var solverPool = sync.Pool{New: func() any { return new(pde.Solver) }}

// run does the solves, and leaves the round empty.
func (r *round) run(ctx context.Context, m Method, workers int) {
	began := time.Now()
	groups := pde.Group(r.jobs)
	m.Timing.Add(Timing{Mesh: time.Since(began)})
	parallel.For(len(r.whole), workers, func(i int) { r.whole[i](ctx, workers/len(r.whole)) })
	parallel.For(len(groups), workers, func(i int) {
		began, s := time.Now(), solverPool.Get().(*pde.Solver)
		s.Scheme, s.LCP, s.Portable, s.Assembly, s.Sweeps = m.Scheme, m.LCP, m.Portable, 0, 0
		s.SolveGroup(ctx, groups[i])
		m.Timing.Add(Timing{Assembly: s.Assembly, Sweeps: s.Sweeps, Extrapolation: time.Since(began) - s.Assembly - s.Sweeps})
		solverPool.Put(s)
	})
	r.jobs, r.whole = r.jobs[:0], nil
}
