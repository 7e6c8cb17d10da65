// Package fd prices a model by finite differences. It plans a mesh for package pde,
// solves on ever finer ones, and lets package refine say when to stop. Many problems
// advance together, a level at a time, so that they fill the vector lanes.
package fd

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Supported is what a mesh holds, once a model is unrolled.
const Supported = Memoryless | model.StochasticVol | model.Leverage | model.Stay | model.Choice | model.Condition |
	model.ContinuousCondition | model.Cycle | model.Wait | model.Elapsed | model.RealAmount | model.RunningExtreme

// unrolledAway is what a model may need until it is unrolled, though a mesh does not hold it.
const unrolledAway = model.Variables | model.Count | model.ClockThroughStay

// Memoryless is what a state may need and still have a [Surface] that holds whenever it is entered.
const Memoryless = model.Clock | model.Coupon | model.IssuerCall | model.BermudanExercise | model.CashDividends | model.VaryingRates |
	model.VaryingVol | model.ProportionalDividends | model.PayInSpot | model.Lag | model.Intensity | model.Default | model.Jumps

// Method is solvers.PDE.
type Method struct {
	LCP      lcp.Solver
	Scheme   pde.Scheme
	ADI      adi.Scheme
	Portable bool
	Timing   *Timing
}

// Timing is solvers.Timing.
type Timing struct{ Mesh, Assembly, Sweeps, Extrapolation time.Duration }

func (t *Timing) add(more Timing) {
	if t != nil {
		atomic.AddInt64((*int64)(&t.Mesh), int64(more.Mesh))
		atomic.AddInt64((*int64)(&t.Assembly), int64(more.Assembly))
		atomic.AddInt64((*int64)(&t.Sweeps), int64(more.Sweeps))
		atomic.AddInt64((*int64)(&t.Extrapolation), int64(more.Extrapolation))
	}
}

// Task is a model that is not over, and how to price it.
type Task struct {
	Model *model.Model
	pricing.Request
}

// Price prices one task.
func (m Method) Price(ctx context.Context, task Task) (estimate pricing.Estimate) {
	m.PriceAll(ctx, 1, max(task.Workers, 1), func(int) Task { return task }, func(_ int, e pricing.Estimate, _ int) { estimate = e })
	return estimate
}

// PriceAll prices n tasks. It calls task for each, and then done with the estimate and
// the last level of refinement, unless the task had no model. It calls both concurrently.
//
// Each worker takes a share of the tasks through their light levels alone, in its own
// cache. The workers then divide what is left.
func (m Method) PriceAll(ctx context.Context, n, workers int, task func(i int) Task, done func(i int, e pricing.Estimate, level int)) {
	const (
		block                 = 4096 // tasks in hand at once
		leastShare, mostShare = 32, 512
	)
	release := func(all []*refinement, offset int) {
		for j, c := range all {
			if c == nil || c.refining {
				continue
			}
			if c.model != nil || c.estimate.Err != nil {
				done(offset+j, c.estimate, c.level)
			}
			*c, all[j] = refinement{}, nil
			refinementPool.Put(c)
		}
	}
	for offset := 0; offset < n; offset += block {
		all := make([]*refinement, min(n-offset, block))
		shares := max(min(workers, len(all)/leastShare), (len(all)+mostShare-1)/mostShare)
		pricing.InParallel(shares, workers, func(i int) {
			began, first, end := time.Now(), i*len(all)/shares, (i+1)*len(all)/shares
			for j := first; j < end; j++ {
				all[j] = refinementPool.Get().(*refinement)
				all[j].begin(ctx, m.Scheme, task(offset+j))
			}
			m.Timing.add(Timing{Mesh: time.Since(began)})
			if shares > 1 {
				m.refineAll(ctx, all[first:end], true, 1)
				release(all[first:end], offset+first)
			}
		})
		left := slices.DeleteFunc(slices.Clone(all), func(c *refinement) bool { return c == nil })
		m.refineAlone(ctx, left, workers)
		m.refineAll(ctx, left, false, workers)
		release(all, offset)
	}
}

// alone reports whether a problem fills the lanes by itself, with the lines of a second factor or the layers of an axis.
func (pl *plan) alone() bool { return pl.variance != nil || pl.combined() }

// refineAlone takes each such problem through its levels. If there are few, they share the workers too.
func (m Method) refineAlone(ctx context.Context, all []*refinement, workers int) {
	chosen := slices.DeleteFunc(slices.Clone(all), func(c *refinement) bool { return !c.refining || !c.alone() })
	pricing.InParallel(len(chosen), workers, func(i int) {
		c := chosen[i]
		if c.combined() {
			m.refineAxis(ctx, c, workers/len(chosen))
		}
		for c.refining {
			m.solveLevel(ctx, c, workers/len(chosen))
		}
	})
}

// solveLevel solves the next level of one problem.
func (m Method) solveLevel(ctx context.Context, c *refinement, workers int) {
	if c.variance != nil {
		m.refineFactor(ctx, c, workers)
	} else {
		m.solveAll(ctx, c.appendJobs(nil), workers)
	}
}

// refineAll solves a level at a time, so that those still refining fill the lanes. With onlyLight it
// leaves the levels that few tasks take, or that are worth dividing among workers.
func (m Method) refineAll(ctx context.Context, all []*refinement, onlyLight bool, workers int) {
	const light = 1e5 // nodes times steps
	var jobs []*pde.Job
	for {
		jobs = jobs[:0]
		for i, c := range all {
			if c.refining && !c.alone() && (!onlyLight || c.level < refine.LeastLevels && c.firstWork <= light) {
				jobs = c.appendJobs(slices.Grow(jobs, len(all)-i))
			}
		}
		if len(jobs) == 0 {
			return
		}
		m.solveAll(ctx, jobs, workers)
	}
}

var (
	refinementPool = sync.Pool{New: func() any { return new(refinement) }}
	solverPool     = sync.Pool{New: func() any { return new(pde.Solver) }}
)

func (m Method) solveAll(ctx context.Context, jobs []*pde.Job, workers int) {
	began := time.Now()
	groups := pde.Group(jobs)
	m.Timing.add(Timing{Mesh: time.Since(began)})
	pricing.InParallel(len(groups), workers, func(i int) {
		began := time.Now()
		s := solverPool.Get().(*pde.Solver)
		s.Scheme, s.LCP, s.Portable, s.Assembly, s.Sweeps = m.Scheme, m.LCP, m.Portable, 0, 0
		s.SolveGroup(ctx, groups[i])
		m.Timing.add(Timing{Assembly: s.Assembly, Sweeps: s.Sweeps, Extrapolation: time.Since(began) - s.Assembly - s.Sweeps})
		solverPool.Put(s)
	})
}
