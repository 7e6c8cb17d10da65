package solvers

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
)

// The coarsest mesh of a ladder. The figures were tuned for time at equal error on
// random American knock-ins and vanillas.
const (
	baseDensity = 5 // cells to a focus's width
	baseSteps   = 8
	focusWidth  = 0.5 // in deviations

	// From this share of the spot, a tolerance is met by a coarser ladder.
	looseTolerance = 2e-5
	looseFineness  = 0.625
)

// largestSpot keeps the cube of a cell's width within floating point.
const largestSpot = 1e90

// plan is a contract as a PDE problem, with the coarsest mesh of its ladder.
type plan struct {
	states   []*products.State
	equation equation
	problem  pde.Problem
	expiry   float64
	spread   spread
	reach    reach

	fineness float64 // of the first mesh, as a multiple of the usual
	frame    pde.Frame
	mesh     grid.Mesh
	times    grid.Times
	// Each rung has twice the nodes of the last, and timeFactor times the steps.
	timeFactor int
}

// prepare plans a valid contract with a positive expiry. The mesh will serve the
// spots in span, or today's alone if span is zero.
func (pl *plan) prepare(c products.Contract, m market.Market, s Settings, scheme pde.Scheme, span boundary.Interval) error {
	pl.states, pl.equation.market, pl.expiry = c.States(), m, c.Expiry
	var err error
	if pl.problem, err = translate(pl.states, m, c.Expiry); err != nil {
		return err
	}
	pl.problem.Equation = &pl.equation
	if pl.spread, err = measure(m, c.Expiry); err != nil {
		return err
	}
	spots := boundary.Interval{Lo: m.Spot, Hi: m.Spot}
	if span != (boundary.Interval{}) {
		spots = boundary.Interval{Lo: min(m.Spot, span.Lo), Hi: max(m.Spot, span.Hi)}
	}
	// Truncation gets a small part of the tolerance, and never a large part of the spot.
	budget := min(s.Tolerance, 1e-4*m.Spot) / 40
	if s.fixedMesh() {
		budget = 1e-9 * m.Spot
	}
	pl.reach = findReach(m, c.Expiry, pl.spread, pl.states, spots, budget)
	if !(pl.reach.Lo > 1/largestSpot && pl.reach.Hi < largestSpot) {
		return fmt.Errorf("spot: the mesh would run from %.3g to %.3g, past its range of %.0e to %.0e", pl.reach.Lo, pl.reach.Hi, 1/largestSpot, largestSpot)
	}
	v := survey{pl.reach.Interval, m.Spot, c.Expiry}
	v.declare(pl.problem.Fields)
	for i := range pl.problem.Fields {
		pl.problem.Corners = append(pl.problem.Corners, v.corners(&pl.problem.Fields[i])...)
	}
	pl.equation.breaks = v.volBreaks(m.Vol)
	pl.problem.Jumps = pl.equation.jumps(c.Expiry * scanEarly)
	pl.levelEdges()

	pl.follow()
	pl.fineness = pl.spread.fineness(!s.fixedMesh() && s.Tolerance >= looseTolerance*m.Spot)
	calendar := pl.calendar(slices.Concat(pl.problem.Dates(c.Expiry), v.marketDates(m), v.turns(pl.problem.Fields)))
	layout := pl.layout(v, spots, calendar.Dates)
	pl.timeFactor = 2
	if s.fixedMesh() {
		return pl.fix(layout, calendar, s)
	}
	if scheme != nil && (scheme.Order() < 2 || undamped(scheme)) {
		pl.timeFactor = 4
	}
	if err := pl.build(layout, calendar); err != nil {
		return err
	}
	return pl.afford(firstRungs-1, firstWorkLimit)
}

// undamped reports whether a scheme's ordinary step has an explicit part. The ripples
// that a jump or a free boundary then leaves die out only if the steps shrink as the
// square of the cells.
func undamped(scheme pde.Scheme) bool {
	stages := scheme.AppendStages(nil, pde.Step{Index: 99, Ratio: 1})
	return slices.ContainsFunc(stages, func(s pde.Stage) bool { return s.Explicit != 0 })
}

// levelEdges makes an edge level, and not linear, where exercise is worthless. A
// straight line through a decaying tail dips below that floor, and a second region
// of contact would cost every step an exact solve.
func (pl *plan) levelEdges() {
	for i := range pl.problem.Fields {
		f := &pl.problem.Fields[i]
		if !f.Floor.Continuous() {
			continue
		}
		if f.Floor.Value.At(pl.reach.Lo, pl.expiry) == 0 && f.Final.At(pl.reach.Lo, pl.expiry) == 0 {
			f.Left.Kind = boundary.Neumann
		}
		if f.Floor.Value.At(pl.reach.Hi, pl.expiry) == 0 && f.Final.At(pl.reach.Hi, pl.expiry) == 0 {
			f.Right.Kind = boundary.Neumann
		}
	}
}

// follow makes the mesh follow moving levels, unless they outrun the diffusion.
func (pl *plan) follow() {
	const fastest = 8 // deviations
	s, spot := &pl.spread, pl.equation.market.Spot
	pl.frame = pl.problem.Frame(pl.expiry)
	seen := pl.atHorizon(boundary.Interval{Lo: spot, Hi: spot})
	if math.Log(seen.Hi/seen.Lo) > fastest*s.deviation {
		pl.frame = pde.Frame{}
		return
	}
	// Seen from the mesh, the spot drifts the other way.
	s.fall, s.rise = s.fall+math.Log(seen.Hi/spot), s.rise+math.Log(spot/seen.Lo)
}

// atHorizon returns the part of the mesh, as it is at expiry, that ever lies
// over the given spots.
func (pl *plan) atHorizon(spots boundary.Interval) boundary.Interval {
	const samples = 16
	all := spots
	for i := 0; i < samples && pl.frame.Moves(); i++ {
		t := pl.expiry * float64(i) / samples
		all.Lo, all.Hi = min(all.Lo, pl.frame.AtHorizon(spots.Lo, t)), max(all.Hi, pl.frame.AtHorizon(spots.Hi, t))
	}
	return all
}

func (pl *plan) build(layout grid.Layout, calendar grid.Calendar) (err error) {
	if pl.mesh, err = grid.New(layout); err != nil {
		return err
	}
	pl.times, err = grid.NewTimes(calendar)
	return err
}

// fix plans a ladder whose last rung is the mesh asked for, rounded up to a
// multiple of four. Meshes that differ by a power of two are nested.
func (pl *plan) fix(layout grid.Layout, calendar grid.Calendar, s Settings) error {
	const (
		coarsest   = 1 << (firstRungs - 1)
		leastCells = 8
	)
	cells, steps := s.Nodes, s.Steps
	if cells == 0 {
		cells = max(4*steps, 64)
	} else if steps == 0 {
		steps = max(cells/4, 16)
	}
	if cells < leastCells*coarsest/2 {
		return fmt.Errorf("nodes: the PDE needs at least %d, not %d", leastCells*coarsest/2, cells)
	}
	halve := func(n, least int) (base, factor int) {
		base, factor = (n+coarsest-1)/coarsest, 1
		for base%2 == 0 && base >= 2*least {
			base, factor = base/2, factor*2
		}
		return base, factor
	}
	var inSpace, inTime int
	layout.Cells, inSpace = halve(cells, 2*leastCells)
	calendar.Steps, inTime = halve(steps, calendar.Steps/2)
	calendar.MinSteps = 1
	calendar.MaxStep *= float64(inTime)
	if err := pl.build(layout, calendar); err != nil {
		return err
	}
	pl.mesh, pl.times = pl.mesh.Refined(inSpace), pl.times.Refined(inTime)
	return pl.afford(firstRungs-1, fixedWorkLimit)
}

// rung returns the meshes of a rung of the ladder.
func (pl *plan) rung(i int) (grid.Mesh, grid.Times) {
	inTime := 1
	for range i {
		inTime *= pl.timeFactor
	}
	return pl.mesh.Refined(1 << i), pl.times.Refined(inTime)
}

// place puts a job on a rung.
func (pl *plan) place(job *pde.Job, rung int) {
	job.Frame = pl.frame
	job.Mesh, job.Times = pl.rung(rung)
}

func (pl *plan) eachBarrier(do func(*boundary.Barrier)) {
	for i := range pl.problem.Fields {
		links := pl.problem.Fields[i].Links
		for j := range links {
			do(&links[j].Barrier)
		}
	}
}

// fineness is above 1 if the first mesh must follow a strong drift, or a spread so
// wide that the mesh's own curvature matters.
func (s *spread) fineness(loose bool) float64 {
	needed := max(max(s.fall, s.rise)/s.deviation/1.5, min(s.deviation, 2))
	if loose && needed <= 1 {
		return looseFineness
	}
	return min(max(needed, 1), 4)
}

// calendar gives each period the steps that a contract of that length would need
// for its share of the error.
func (pl *plan) calendar(dates []float64) grid.Calendar {
	dates = slices.DeleteFunc(dates, func(t float64) bool { return t <= 0 || t >= pl.expiry })
	slices.Sort(dates)
	weight, start := 0.0, 0.0
	for _, t := range dates {
		weight, start = weight+math.Sqrt((t-start)/pl.expiry), t
	}
	weight += math.Sqrt((pl.expiry - start) / pl.expiry)
	pace := pl.fineness
	if pace > 1 {
		pace = math.Round(pace) // only meshes of equal steps can share the lanes
	}
	c := grid.Calendar{
		Horizon: pl.expiry, Dates: dates, Graded: true,
		Steps: int(math.Round(baseSteps * weight * pace)), MinSteps: 3,
	}
	pl.eachBarrier(func(b *boundary.Barrier) {
		if step := b.Parisian / 6; step > 0 && (c.MaxStep == 0 || step < c.MaxStep) {
			c.MaxStep = step
		}
	})
	return c
}
