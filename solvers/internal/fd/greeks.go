package fd

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// greekSeries carries the Greeks from level to level. Delta, gamma and theta are read off
// the solution. Vega and rho come from a second and third solve on the same mesh,
// whose bump is so small that the meshes' errors cancel and one side is enough.
type greekSeries struct {
	// nearest is the exercise boundary closest to the spot, on this level and the last.
	nearest [2]freeBoundary
	// offset is the share of vega and rho that an issuer's boundary may cost by lying between nodes.
	offset float64
	today  pde.Point
	bumps  [2]bumped                    // vol, rate
	series [refine.Greeks]refine.Series // in the order of Greeks
	spare  int                          // levels that may yet be solved for the Greeks alone
}

const (
	bump         = 0x1p-21
	stencilCells = 3 * coarsening // as far as a stencil at the spot reaches on the coarsest level that counts
	smallMove    = 0.01
	ripple       = 1e-6 // the share of the tolerance that a gamma of the wrong sign may always be
)

// freeBoundary is an end of today's exercise region, across which gamma and theta jump.
type freeBoundary struct {
	// distance is from the spot, and +Inf if there is none.
	distance, cell float64
	within         float64 // how closely its place is known
	gamma, theta   float64 // their jumps
	freeSide       float64 // 1 if the region lies below it, and −1 if above
}

// read takes the spot's derivatives and the nearest exercise boundary from a solution.
func (g *greekSeries) read(u *pde.Solution, field int, spot float64, ceiling *boundary.Obstacle) {
	b := nearestBoundary(u, field, spot)
	if call := callBoundary(u, field, spot, ceiling); math.Abs(call.distance) < math.Abs(b.distance) {
		b = call
	}
	g.offset = callOffset(u, field, spot, ceiling)
	g.today, g.nearest = u.At(field, spot), [...]freeBoundary{b, g.nearest[0]}
}

// boundaryAt describes the free boundary at a place, which is known to some share of a cell.
func boundaryAt(u *pde.Solution, field int, spot, place, freeSide, share float64) freeBoundary {
	j := grid.Locate(u.Nodes, place)
	cell := u.Nodes[j+1] - u.Nodes[j]
	below, above := u.At(field, place-2*cell), u.At(field, place+2*cell)
	return freeBoundary{
		distance: place - spot, cell: cell, within: share * cell, freeSide: freeSide,
		gamma: math.Abs(above.Curvature - below.Curvature), theta: math.Abs(above.Rate - below.Rate),
	}
}

// callBoundary is nearestBoundary for an issuer's call, within the reach of the stencils. It is known only to a cell.
func callBoundary(u *pde.Solution, field int, spot float64, ceiling *boundary.Obstacle) freeBoundary {
	b := freeBoundary{distance: math.Inf(1)}
	if !ceiling.Continuous() || ceiling.Value.Variables() != nil {
		return b
	}
	called := func(x float64) bool { return u.At(field, x).Value >= ceiling.Value.At(x, 0) }
	centre := grid.Locate(u.Nodes, spot)
	for j := max(centre-stencilCells, 2); j <= min(centre+stencilCells, len(u.Nodes)-4); j++ {
		if middle, below := (u.Nodes[j]+u.Nodes[j+1])/2, called(u.Nodes[j]); below != called(u.Nodes[j+1]) && math.Abs(middle-spot) < math.Abs(b.distance) {
			b = boundaryAt(u, field, spot, middle, 0, 1)
		}
	}
	return b
}

// callOffset returns half a cell over the distance to the nearest boundary at which the value meets a call price smoothly, or 0.
// Vega and rho rise from 0 at such a boundary, which the mesh holds to a node. So they may be off by that share.
func callOffset(u *pde.Solution, field int, spot float64, ceiling *boundary.Obstacle) (share float64) {
	if !ceiling.Continuous() || ceiling.Value.Variables() != nil {
		return 0
	}
	gap := func(j int) float64 { return max(ceiling.Value.At(u.Nodes[j], 0)-u.At(field, u.Nodes[j]).Value, 0) }
	centre := grid.Locate(u.Nodes, spot)
	for _, way := range [...]int{-1, 1} {
		j := centre
		for j > 0 && j < len(u.Nodes)-1 && gap(j) > 0 {
			j += way
		}
		// From a smooth contact the gap grows as the square of the distance, and from a corner or a barrier in proportion to it.
		const cells = 4
		if far := j - 2*cells*way; j != centre && far > 0 && far < len(u.Nodes) && gap(j) == 0 && gap(far) > 3*gap(j-cells*way) {
			cell := math.Abs(u.Nodes[j] - u.Nodes[j-way])
			share = max(share, cell/2/max(math.Abs(u.Nodes[j]-spot), cell))
		}
	}
	return share
}

func nearestBoundary(u *pde.Solution, field int, spot float64) freeBoundary {
	b := freeBoundary{distance: math.Inf(1)}
	regions, _ := u.Contact(field)
	for _, region := range regions {
		for side, end := range [...]float64{region.Lo, region.Hi} {
			if math.Abs(end-spot) < math.Abs(b.distance) {
				b = boundaryAt(u, field, spot, end, float64(2*side-1), 0.25)
			}
		}
	}
	return b
}

// besideBoundary reports whether the levels' stencils at the spot reach the exercise boundary.
func (g *greekSeries) besideBoundary() bool {
	return math.Abs(g.nearest[0].distance) < stencilCells*g.nearest[0].cell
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
	// last is the level on which it was last solved, and nodes is the size of that.
	last    refine.Level
	nodes   int
	offset  float64 // that of the series, on its last level
	settled bool    // its Greek is exact enough, and it is refined no further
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
			s := &g.series[refine.Vega+i]
			s.Push((b.price - p.Value) / bump)
			b.last, b.nodes, b.offset = c.sequence.Last, c.estimate.Work.Nodes, g.offset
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
	wanted := max(c.request.Tolerance, c.estimate.Error)
	var values, errs [refine.Greeks]float64
	settled := !g.onEitherSide(c)
	for i := range g.series {
		greek := g.evidence(c, i)
		s, w := &greek.Series, &refine.Fitted.Greek
		values[i], settled = s.GuardedLimit(), settled && max(s.Error(), w.Layer[i]*greek.Layer)*moves[i] <= wanted
		if c.trace != nil {
			c.trace.Greek(values[i], greek)
		}
		if errs[i] = greek.Error(w); c.request.Fixed() {
			values[i], errs[i] = s.Finest(values[i], errs[i])
		}
	}
	gamma := withoutRipple(values[refine.Gamma], g.series[refine.Gamma].Error()+ripple*c.request.Tolerance/moves[refine.Gamma])
	values[refine.Gamma], errs[refine.Gamma] = gamma, errs[refine.Gamma]+gamma-values[refine.Gamma]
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

// onEitherSide reports whether the levels leave it open on which side of the exercise boundary the spot is.
func (g *greekSeries) onEitherSide(c *refinement) bool {
	b := g.nearest[0]
	return math.Abs(b.distance) < max(b.within, c.slant.tread/4)+math.Abs(b.distance-g.nearest[1].distance) && b.cell > 0
}

// evidence returns what a Greek's error is estimated from.
func (g *greekSeries) evidence(c *refinement, which int) refine.Greek {
	last, work := c.sequence.Last, c.estimate.Work
	if which >= refine.Vega {
		b := &g.bumps[which-refine.Vega]
		last, work.Nodes = b.last, b.nodes
	}
	spot, years, deviation, nodes := c.probes[0], c.model.Horizon, min(c.moments.Deviation, 1), float64(work.Nodes)
	// The pace is how many deviations a unit of the Greek's input moves the law of the spot by. The loss to
	// truncation, at z deviations, grows z times as fast as that when the law moves, and z² times when it spreads.
	const z = 5
	bySpot := 1 / (spot * deviation)
	pace := [...]float64{bySpot, bySpot * bySpot, 1 / years, math.Sqrt(years) / deviation, years / deviation}[which]
	growth := [...]float64{z, z * z, z * z / 2, z * z, z}[which]
	// The erratic error of a free boundary goes through a cycle as the boundary crosses a cell, in time or under a bump.
	// In the spot, it varies over the distance that the spot diffuses in such a cycle.
	cycles := [...]float64{math.Sqrt(nodes), nodes, nodes / 2, nodes, nodes}[which]
	greek := refine.Greek{
		Which: which, Kind: last.Kind, Series: g.series[which], Roughness: last.Roughness * cycles * pace,
		Floor: (c.domain.truncation*growth+c.fit.price)*pace + c.slant.weight*c.slant.greeks[which],
	}
	if which >= refine.Vega {
		// A one-sided difference has rounding, and half the bump times the second derivative.
		rounding := roundoff * float64(work.Steps+work.Nodes) * math.Abs(g.today.Value) / bump
		greek.Floor += rounding + bump/2*math.Abs(greek.Series[0])*growth*pace + g.bumps[which-refine.Vega].fitError
		greek.Floor += g.bumps[which-refine.Vega].offset * math.Abs(greek.Series[0])
		return greek
	}
	vol := c.model.Market.Vol.At(spot, 0)
	if greek.Layer = c.layer.greeks(vol * vol * spot * spot / 2)[which]; which == refine.Theta {
		greek.Floor += g.thetaAmbiguity(c)
	}
	if g.onEitherSide(c) {
		greek.Floor += [...]float64{refine.Gamma: g.nearest[0].gamma, refine.Theta: g.nearest[0].theta}[which]
	}
	return greek
}

// thetaAmbiguity returns how much theta changes between today and the instant after it, at which it is read. That
// shows only if a term of the equation jumps today, or rises as a low power of the time.
func (g *greekSeries) thetaAmbiguity(c *refinement) float64 {
	m, spot := c.model, c.probes[0]
	theta := func(t float64) float64 {
		var diffusion, drift, decay [1]float64
		c.equation.Coefficients(t, c.probes[:1], diffusion[:], drift[:], decay[:])
		decay[0] += m.Hazard.At(spot, t)
		return decay[0]*g.today.Value - diffusion[0]*g.today.Curvature - drift[0]*g.today.Slope - m.Start().Coupon.AtGiven(spot, t, m.Today())
	}
	if change := math.Abs(theta(m.After(0)) - theta(0)); pricing.Finite(change) {
		return change
	}
	return 0
}

// withoutRipple returns 0 for a gamma that is negative by less than its own error.
func withoutRipple(gamma, err float64) float64 {
	if gamma <= 0 && -gamma <= err {
		return 0
	}
	return gamma
}
