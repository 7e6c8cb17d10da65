package fd

import (
	"context"
	"sync"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// addFactor makes a plan two-dimensional.
func (pl *plan) addFactor(spots boundary.Interval, budget float64) (err error) {
	m := pl.model
	unsupported := model.Clock | model.Wait
	h, _ := m.Market.Vol.Heston()
	if m.Needs&model.Leverage != 0 { // the spot then spreads as under the target
		unsupported, pl.domain = unsupported|model.Jumps, truncate(m, spots, budget)
	} else {
		pl.domain = truncateHeavy(m, h, spots, budget)
	}
	if err := m.Check("a mesh with a second factor", ^unsupported); err != nil {
		return err
	}
	pl.variance = new(newVariance(h, m.Horizon, min(budget/m.Size, 1e-4)))
	pl.equation.market, err = pl.perUnitVariance(m.Stated)
	return err
}

// perUnitVariance returns a market whose volatility is that of the spot if the variance is 1.
func (pl *plan) perUnitVariance(m market.Market) (_ market.Market, err error) {
	if pl.model.Needs&model.Leverage == 0 {
		m.Vol = market.FlatVol(1)
	} else {
		m.Vol, err = leverages.of(m, pl.model.Stated, pl.model.Horizon)
	}
	return m, err
}

// refineFactors takes each problem with a second factor through its levels. Its lines fill the
// lanes, and if there are few such problems they share the workers too.
func (m Method) refineFactors(ctx context.Context, all []*refinement, workers int) {
	var chosen []*refinement
	for _, c := range all {
		if c.refining && c.variance != nil {
			chosen = append(chosen, c)
		}
	}
	pricing.InParallel(len(chosen), workers, func(i int) {
		for c := chosen[i]; c.refining; {
			m.refineFactor(ctx, c, workers/len(chosen))
		}
	})
}

// refineFactor solves a level. The bump of today's variance needs no solve of its own.
func (m Method) refineFactor(ctx context.Context, c *refinement, workers int) {
	jobs, level, g := c.appendJobs(nil), c.level, c.greeks
	var read *pde.Job
	if g != nil && c.model.Needs&model.Leverage == 0 && !g.bumps[0].settled {
		read = &g.bumps[0].job
	}
	for _, job := range jobs {
		switch {
		case job == read:
		case job == &c.job && g != nil:
			m.solvePlane(ctx, &c.plan, job, level, workers, g.watchEarly(c), func(u *adi.Solution, err error) {
				if read != nil {
					h, _ := c.model.Market.Vol.Shifted(bump).Heston()
					finish(read, h.V0, u, err)
				}
			})
		default:
			m.solvePlane(ctx, &c.plan, job, level, workers, nil, nil)
		}
	}
}

func finish(job *pde.Job, variance float64, u *adi.Solution, err error) {
	if err != nil {
		job.Done(nil, err)
	} else {
		job.Done(u.Line(variance), nil)
	}
}

var adiPool = sync.Pool{New: func() any { return new(adi.Solver) }}

// solvePlane does a job with the plan's second factor. The job is shown the line at today's variance, and the
// functions, unless they are nil, the whole plane before that.
func (m Method) solvePlane(ctx context.Context, pl *plan, job *pde.Job, level, workers int, watch func(*adi.Solution), done func(*adi.Solution, error)) {
	began, s := time.Now(), adiPool.Get().(*adi.Solver)
	s.Scheme, s.LCP, s.Workers, s.Portable, s.Assembly, s.Sweeps = m.ADI, m.LCP, workers, m.Portable, 0, 0
	if _, auto := m.LCP.(lcp.Auto); auto {
		s.LCP = nil
	}
	plane := adi.Job{
		Problem: job.Problem, Mesh: job.Mesh, Frame: job.Frame, Times: job.Times, Axis: job.Axis,
		Factor: factorOf(pl.variance.Heston), Y: pl.variance.nodes(level), Watch: watch,
	}
	if job.Watch != nil {
		plane.Watch = func(u *adi.Solution) { job.Watch(u.Line(pl.variance.V0)) }
	}
	u, err := s.Solve(ctx, &plane)
	if done != nil {
		done(u, err)
	}
	finish(job, pl.variance.V0, u, err)
	m.Timing.add(Timing{Assembly: s.Assembly, Sweeps: s.Sweeps, Extrapolation: time.Since(began) - s.Assembly - s.Sweeps})
	adiPool.Put(s)
}

// watchEarly returns a function that notes the spot's value at the first three times after today. A line lacks the
// terms in the variance, so theta comes from those.
func (g *greekSeries) watchEarly(c *refinement) func(*adi.Solution) {
	g.early.times, g.early.values = nil, nil
	first := c.job.Times.Period(0)
	until := first.Time(max(first.Steps-3, 0))
	return func(u *adi.Solution) {
		if u.Time > 0 && u.Time <= until {
			value := u.Line(c.variance.V0).At(len(c.model.States)-1, c.model.Market.Spot).Value
			g.early.times, g.early.values = append([]float64{u.Time}, g.early.times...), append([]float64{value}, g.early.values...)
		}
	}
}
