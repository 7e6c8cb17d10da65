package fd

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

// What a mesh with a second factor holds once a model is unrolled, under Heston's or Bates's model and under a leverage function.
const (
	withFactor = model.Coupon | model.IssuerCall | model.BermudanExercise | model.CashDividends | model.ProportionalDividends |
		model.VaryingRates | model.VaryingVol | model.StochasticVol | model.Default | model.Intensity |
		model.Stay | model.Choice | model.Condition | model.ContinuousCondition | model.PayInSpot | model.Lag | model.Cycle |
		model.Elapsed | model.Variables | model.Count | model.RealAmount | model.RunningExtreme
	withHeston   = withFactor | model.Jumps
	withLeverage = withFactor | model.Leverage
)

// addFactor makes a plan two-dimensional.
func (pl *plan) addFactor(spots boundary.Interval, budget float64) error {
	m, supported := pl.model, withHeston
	h, _ := m.Market.Vol.Heston()
	if pl.leveraged() { // the spot then spreads as under the target
		supported, pl.domain = withLeverage, truncate(m, spots, budget)
	} else {
		pl.domain, pl.equation.market.Vol = truncateHeavy(m, h, spots, budget), market.FlatVol(1)
	}
	pl.variance = new(newVariance(h, m.Horizon, min(budget/m.Size, 1e-4)))
	return m.Check("a mesh with a second factor", supported)
}

// leveraged reports whether the volatility is local-stochastic.
func (pl *plan) leveraged() bool { return pl.model.Needs&model.Leverage != 0 }

// factorPace returns the steps that a second factor needs, as a multiple of the usual.
//
// A leverage function changes as fast as the variance forgets where it was. Given the spot, the variance is of the order of
// 1 − ρ² times its mean, and crosses that in a time of itself over ξ². The misses are of the order of the square of the step times
// the number of such times in the life. The share and the limits change only the level at which a tolerance is met.
func (pl *plan) factorPace() float64 {
	const share, least, most = 0.4, 2, 8
	if !pl.leveraged() {
		return 1
	}
	v := pl.variance
	return min(max(share*v.Xi/v.typical*math.Sqrt(pl.model.Horizon/(1-v.Rho*v.Rho)), least), most)
}

// refineFactor solves a level. Under Heston's model, the bump of today's variance needs no solve of its own.
func (m Method) refineFactor(ctx context.Context, c *refinement, workers int) {
	jobs, level, g := c.appendJobs(nil), c.level, c.greeks
	splitting := m.splittingError(ctx, c, workers)
	for _, job := range jobs {
		if g != nil && !c.leveraged() && job == &g.bumps[0].job {
			c.arrive()
			continue
		}
		m.solvePlane(ctx, &c.plan, job, level, workers, func(u *adi.Solution, missed misses) {
			if c.readPlane(job, u, missed); job == &c.job {
				c.slant.splitting, c.slant.price = splitting, c.slant.price+splitting
			}
		})
	}
}

// splittingError returns what the splitting of early exercise leaves in an extrapolated price.
//
// That error is of first order, and positive. The exercise boundary adds one of higher order that is negative, and
// the difference of extrapolants is the sum of the two, which may be 0. So on the first level that gives a price, the level before
// is solved again with this one's steps. What that changes is this level's error of first order, which each further level halves.
func (m Method) splittingError(ctx context.Context, c *refinement, workers int) (left float64) {
	const kept = 5.0 / 9 // of an error of first order, by [refine.Series.Limit]
	if c.level+1 != refine.LeastLevels || c.slant.tread == 0 || c.request.Fixed() {
		return c.slant.splitting / 2
	}
	job := pde.Job{Problem: &c.problem, Done: func(u *pde.Solution, err error) {
		if err == nil { // or else this level's own solve fails too
			addWork(&c.estimate.Work, u.Work)
			left = kept * math.Abs(u.At(len(c.model.States)-1, c.probes[0]).Value-c.slant.value)
		}
	}}
	c.place(&job, c.level-1)
	job.Times = c.job.Times
	m.solvePlane(ctx, &c.plan, &job, c.level-1, workers, nil)
	return left
}

// readPlane takes from one of a level's jobs what the line at today's variance does not show. The price's own job comes first.
func (c *refinement) readPlane(job *pde.Job, u *adi.Solution, missed misses) {
	g, v0 := c.greeks, c.variance.V0
	if job != &c.job {
		i := 0
		for job != &g.bumps[i].job {
			i++
		}
		g.bumps[i].fitError = c.fit.calls * missed.change(c.fit.misses) / bump
		c.measureBumpedSlant(i, u.Line(v0))
		return
	}
	if c.measureSlant(u); c.leveraged() {
		c.measureFit(u.Line(v0), missed)
	} else if g != nil {
		start := len(c.model.States) - 1
		g.bumps[0].price = u.Line(v0).At(start, c.probes[0]).Value + bump*c.vegaAt(u, start, c.probes[0])
	}
}

// vegaAt returns the derivative of a state's value today, at a spot, in the root of the variance. It is the mesh's own central
// difference, which is the least likely to reach across an exercise boundary.
func (c *refinement) vegaAt(u *adi.Solution, state int, spot float64) float64 {
	v0 := c.variance.V0
	y := neighbours(u.Y, v0)
	var values [3]float64
	for j, v := range y {
		values[j] = u.Line(v).At(state, spot).Value
	}
	_, slope, _ := grid.Interpolate(y, values[:], v0, len(y))
	return 2 * math.Sqrt(v0) * slope
}

// neighbours returns the three nodes about x.
func neighbours(nodes []float64, x float64) []float64 {
	cell, share := across(nodes, x)
	return nodes[min(max(cell+int(math.Round(share))-1, 0), len(nodes)-3):][:3]
}

var adiPool = sync.Pool{New: func() any { return new(adi.Solver) }}

// solvePlane does a job with the plan's second factor, and first fits any leverage function on the job's mesh. The job is
// shown the line at today's variance. Before that, read, unless it is nil, is shown the whole plane and the misses of the fit.
func (m Method) solvePlane(ctx context.Context, pl *plan, job *pde.Job, level, workers int, read func(u *adi.Solution, missed misses)) {
	began, problem := time.Now(), *job.Problem
	var missed misses
	var err error
	if pl.leveraged() {
		if problem.Equation, missed, err = pl.fitLeverage(ctx, problem.Equation.(*equation), job, level); err != nil {
			job.Done(nil, err)
			return
		}
	}
	fitting, s := time.Since(began), adiPool.Get().(*adi.Solver)
	s.Scheme, s.LCP, s.Workers, s.Portable, s.Assembly, s.Sweeps = m.ADI, m.LCP, workers, m.Portable, fitting, 0
	if _, auto := m.LCP.(lcp.Auto); auto {
		s.LCP = nil
	}
	plane := adi.Job{
		Problem: &problem, Mesh: job.Mesh, Frame: job.Frame, Times: job.Times, Axis: job.Axis,
		Factor: factorOf(pl.variance.Heston), Y: pl.variance.nodes(level),
	}
	if job.Watch != nil {
		plane.Watch = func(u *adi.Solution) { job.Watch(u.Line(pl.variance.V0)) }
	}
	if u, err := s.Solve(ctx, &plane); err != nil {
		job.Done(nil, err)
	} else {
		if read != nil {
			read(u, missed)
		}
		job.Done(u.Line(pl.variance.V0), nil)
	}
	m.Timing.add(Timing{Assembly: s.Assembly, Sweeps: s.Sweeps, Extrapolation: time.Since(began) - s.Assembly - s.Sweeps})
	adiPool.Put(s)
}
