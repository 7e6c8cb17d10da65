package solvers

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde"
)

// PDE prices by finite differences. It solves on a ladder of nested meshes,
// extrapolates, and climbs until its estimate of the error is within the
// tolerance. With Settings.Steps or Settings.Nodes it returns the plain solution
// on that mesh, and uses two coarser ones only to estimate its error.
//
// The zero PDE is the default method, and the fastest.
type PDE struct {
	// LCP is lcp.Auto if nil, and Scheme is pde.TRBDF2 if nil.
	LCP    lcp.Solver
	Scheme pde.Scheme
	// Portable runs the sweeps in Go even if the CPU has vector instructions.
	Portable bool
	// Timing, if not nil, has the time spent in each stage added to it.
	Timing *Timing
}

// Timing is time spent, added over all workers. Read it when no pricing that uses
// it is running.
type Timing struct {
	// Mesh is checking and translating contracts, and planning their meshes.
	Mesh time.Duration
	// Assembly is computing nodes, operators and obstacles, and crossing dates.
	Assembly time.Duration
	// Sweeps is stepping through time.
	Sweeps time.Duration
	// Extrapolation is reading prices off the meshes, and estimating their errors.
	Extrapolation time.Duration
}

func (t *Timing) add(more Timing) {
	if t != nil {
		atomic.AddInt64((*int64)(&t.Mesh), int64(more.Mesh))
		atomic.AddInt64((*int64)(&t.Assembly), int64(more.Assembly))
		atomic.AddInt64((*int64)(&t.Sweeps), int64(more.Sweeps))
		atomic.AddInt64((*int64)(&t.Extrapolation), int64(more.Extrapolation))
	}
}

// Name returns "pde".
func (PDE) Name() string { return "pde" }

// Solve implements [Method].
func (m PDE) Solve(ctx context.Context, p Problem, s Settings) (Result, error) {
	s.Method = m
	return Price(ctx, p.Contract, p.Market, s)
}

// priceAll gives each worker a share of the problems to take through their light
// rungs alone, in its own cache. The workers then divide what is left.
func (m PDE) priceAll(ctx context.Context, problems []Problem, s Settings, results []Result) {
	const (
		block                 = 4096 // problems in hand at once
		leastShare, mostShare = 32, 512
		light                 = 1e5 // nodes times steps
	)
	kept := climbPool.Get().(*[]climb)
	climbs := slices.Grow(*kept, min(len(problems), block))[:min(len(problems), block)]
	defer func() {
		clear(climbs)
		*kept = climbs[:0]
		climbPool.Put(kept)
	}()
	for len(problems) > 0 {
		n := min(len(problems), block)
		shares := max(min(s.Workers, n/leastShare), (n+mostShare-1)/mostShare)
		inParallel(shares, s.Workers, func(i int) {
			began, first, end := time.Now(), i*n/shares, (i+1)*n/shares
			for j := first; j < end; j++ {
				climbs[j].begin(ctx, m, problems[j], s, &results[j])
			}
			m.Timing.add(Timing{Mesh: time.Since(began)})
			if shares > 1 {
				m.climbAll(ctx, climbs[first:end], light, 1)
			}
		})
		m.climbAll(ctx, climbs[:n], math.Inf(1), s.Workers)
		if s.Profile || s.Boundaries || s.Surface {
			inParallel(n, s.Workers, func(i int) { m.addDetail(ctx, problems[i], s, climbs[i].rung, &results[i]) })
		}
		problems, results = problems[n:], results[n:]
	}
}

// climbAll solves a rung at a time, so that those still climbing fill the lanes. It
// leaves any rung that is more work than the limit.
func (m PDE) climbAll(ctx context.Context, climbs []climb, limit float64, workers int) {
	var jobs []*pde.Job
	for {
		jobs = jobs[:0]
		for i := range climbs {
			if c := &climbs[i]; c.climbing && c.size(c.rung).work <= limit {
				jobs = c.appendJobs(slices.Grow(jobs, len(climbs)-i))
			}
		}
		if len(jobs) == 0 {
			return
		}
		m.solveAll(ctx, jobs, workers)
	}
}

var (
	climbPool  = sync.Pool{New: func() any { return new([]climb) }}
	solverPool = sync.Pool{New: func() any { return new(pde.Solver) }}
)

func (m PDE) solveAll(ctx context.Context, jobs []*pde.Job, workers int) {
	began := time.Now()
	groups := pde.Group(jobs)
	m.Timing.add(Timing{Mesh: time.Since(began)})
	inParallel(len(groups), workers, func(i int) {
		began := time.Now()
		s := solverPool.Get().(*pde.Solver)
		s.Scheme, s.LCP, s.Portable, s.Assembly, s.Sweeps = m.Scheme, m.LCP, m.Portable, 0, 0
		s.SolveGroup(ctx, groups[i])
		m.Timing.add(Timing{Assembly: s.Assembly, Sweeps: s.Sweeps, Extrapolation: time.Since(began) - s.Assembly - s.Sweeps})
		solverPool.Put(s)
	})
}
