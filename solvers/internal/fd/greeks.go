package fd

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/internal/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// greekSeries carries the Greeks from level to level. Delta, gamma and theta are read off
// the solution. Vega and rho come from a second and third solve on the same mesh,
// whose bump is so small that the meshes' errors cancel and one side is enough.
type greekSeries struct {
	// nearest is the exercise boundary closest to the spot, on this level and the last.
	nearest   [2]freeBoundary
	today     pde.Point
	roughness float64          // of the price, on this level
	bumps     [2]bumped        // vol, rate
	series    [5]refine.Series // in the order of Greeks
	spare     int              // levels that may yet be solved for the Greeks alone
}

const (
	bump        = 0x1p-21
	firstBumped = 3 // in series
	smallMove   = 0.01
	ripple      = 1e-6 // the share of the tolerance that a gamma of the wrong sign may always be
)

// freeBoundary is an end of today's exercise region, across which gamma and theta jump.
type freeBoundary struct {
	// distance is from the spot, and +Inf if there is none.
	distance, cell float64
	gamma, theta   float64 // their jumps
	freeSide       float64 // 1 if the region lies below it, and −1 if above
}

// read takes the spot's derivatives and the nearest exercise boundary from a solution.
func (g *greekSeries) read(u *pde.Solution, field int, spot float64) {
	g.today, g.nearest = u.At(field, spot), [...]freeBoundary{nearestBoundary(u, field, spot), g.nearest[0]}
}

func nearestBoundary(u *pde.Solution, field int, spot float64) freeBoundary {
	b := freeBoundary{distance: math.Inf(1)}
	regions, _ := u.Contact(field)
	for _, region := range regions {
		for side, end := range [...]float64{region.Lo, region.Hi} {
			if math.Abs(end-spot) < math.Abs(b.distance) {
				j := grid.Locate(u.Nodes, end)
				b.distance, b.cell, b.freeSide = end-spot, u.Nodes[j+1]-u.Nodes[j], float64(2*side-1)
				below, above := u.At(field, end-2*b.cell), u.At(field, end+2*b.cell)
				b.gamma, b.theta = math.Abs(above.Curvature-below.Curvature), math.Abs(above.Rate-below.Rate)
			}
		}
	}
	return b
}

// besideBoundary reports whether the levels' stencils at the spot reach the exercise boundary.
func (g *greekSeries) besideBoundary() bool {
	const cells = 12 // three on the coarsest level that counts
	return math.Abs(g.nearest[0].distance) < cells*g.nearest[0].cell
}

// bumped is a problem in a slightly different market.
type bumped struct {
	equation equation
	problem  pde.Problem
	job      pde.Job
	price    float64
	fitError float64 // of its Greek, from the change in a leverage function's misses
	work     pde.Work
	err      error
	settled  bool // its Greek is exact enough, and it is refined no further
}

func newGreekSeries(c *refinement) *greekSeries {
	g := &greekSeries{spare: 2}
	g.bumps[0].equation, g.bumps[1].equation = c.equation, c.equation
	vol, rate := &g.bumps[0].equation.market, &g.bumps[1].equation.market
	vol.Vol, *rate = vol.Vol.Shifted(bump), rate.RateShifted(bump)
	for i := range g.bumps {
		b := &g.bumps[i]
		if b.problem = c.problem; c.model.Needs&model.Lag != 0 {
			b.problem.Fields = translate(c.model.States, c.model, &b.equation.market).Fields
			c.scale(&b.problem)
		}
		b.problem.Equation = &b.equation
		b.job = pde.Job{Problem: &b.problem, Done: func(u *pde.Solution, err error) {
			if b.err = err; err == nil {
				b.price, b.work = u.At(len(c.model.States)-1, c.equation.market.Spot).Value, u.Work
			}
			c.arrive()
		}}
	}
	return g
}

// advance adds the level just solved.
func (g *greekSeries) advance(c *refinement) error {
	p := g.today
	g.series[0].Push(p.Slope)
	g.series[1].Push(p.Curvature)
	g.series[2].Push(p.Rate)
	for i := range g.bumps {
		if b := &g.bumps[i]; b.err != nil {
			return b.err
		} else if !b.settled {
			addWork(&c.estimate.Work, b.work)
			s := &g.series[firstBumped+i]
			s.Push((b.price - p.Value) / bump)
			b.settled = c.level+1 >= refine.LeastLevels && !c.slant.near() && (s.Error()+b.fitError)*smallMove <= c.request.Tolerance
		}
	}
	return nil
}

// settle updates the result's Greeks, and reports whether they are final. Each is
// wanted to the tolerance of the price over a move of 1% in the spot, 0.01 of a
// year, or a third of that in vol or rate, whose error estimates are the most overstated.
func (g *greekSeries) settle(c *refinement, last bool) bool {
	move := smallMove * c.equation.market.Spot
	moves := [...]float64{move, move * move, smallMove, smallMove / 3, smallMove / 3}
	var values, errs [len(moves)]float64
	settled := true
	for i := range g.series {
		s := &g.series[i]
		values[i], errs[i] = s.GuardedLimit(), s.Error()
		settled = settled && errs[i]*moves[i] <= max(c.request.Tolerance, c.estimate.Error)
		if errs[i] = s.CautiousError(); c.request.Fixed() {
			values[i], errs[i] = s[0], errs[i]+1.5*math.Abs(s[0]-values[i])
		}
		// What refinement cannot see: truncation, a leverage function's misses, and rounding in a difference.
		errs[i] += (c.domain.truncation + c.fit.price) / moves[i] * smallMove / min(c.moments.Deviation, 1)
		if errs[i] += c.slant.weight * c.slant.greeks[i]; i >= firstBumped {
			errs[i] += g.bumps[i-firstBumped].fitError
			errs[i] += roundoff*float64(c.estimate.Work.Steps+c.estimate.Work.Nodes)*math.Abs(g.today.Value)/bump + 10*bump*math.Abs(values[i])/c.moments.Deviation
			errs[i] = max(errs[i], g.roughness*float64(c.estimate.Work.Nodes)*c.sensitivities()[i-firstBumped])
		}
	}
	vol := c.model.Market.Vol.At(c.probes[0], 0)
	for i, err := range c.layer.greeks(vol * vol * c.probes[0] * c.probes[0] / 2) {
		errs[i], settled = max(errs[i], err), settled && err*moves[i] <= max(c.request.Tolerance, c.estimate.Error)
	}
	gamma := withoutRipple(values[1], g.series[1].Error()+ripple*c.request.Tolerance/moves[1])
	values[1], errs[1] = gamma, errs[1]+gamma-values[1]
	if b := g.nearest[0]; math.Abs(b.distance) < max(b.cell, c.slant.tread)/4+math.Abs(b.distance-g.nearest[1].distance) && b.cell > 0 {
		errs[1], errs[2], settled = errs[1]+b.gamma, errs[2]+b.theta, false // the spot may be on either side
	}
	c.estimate.Greeks, c.estimate.GreekErrors = pricing.GreeksOf(values), pricing.GreeksOf(errs)
	if settled || c.request.Fixed() {
		return true
	}
	if g.spare--; g.spare >= 0 && !last {
		return false
	}
	if c.estimate.Message == "" {
		c.estimate.Message = "the Greeks converge slowly here, and are less exact than the price"
	}
	return true
}

// withoutRipple returns 0 for a gamma that is negative by less than its own error.
func withoutRipple(gamma, err float64) float64 {
	if gamma <= 0 && -gamma <= err {
		return 0
	}
	return gamma
}

// sensitivities returns about how fast the erratic error of an exercise boundary turns with the vol and with the
// rate, for each node of the mesh: it goes through a cycle as the boundary crosses a cell.
func (pl *plan) sensitivities() [2]float64 {
	const byVol, byRate = 0.1, 0.6 // the envelope of the errors of 3,000 random American options
	years := pl.model.Horizon
	return [...]float64{byVol * math.Sqrt(years) / pl.moments.Deviation, byRate * years / pl.moments.Deviation}
}
