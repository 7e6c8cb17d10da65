package fd

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/breaks"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/axis"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/process"
)

// largestSpot keeps the cube of a cell's width within floating point.
const largestSpot = 1e90

// plan is a model as a PDE problem, with the coarsest mesh of its refinement sequence.
type plan struct {
	model    *model.Model
	equation equation
	problem  pde.Problem
	// shapes are the fields for typical values of the variable, if there is one. They show what the mesh must resolve.
	shapes []pde.Field
	axis   *axis.Plan // nil unless a variable needs one
	cells  int        // of the axis, or 0 if they go with the level
	degree *float64   // nil unless the model is homogeneous in its variable
	// moments are the model's, as seen from the mesh if that moves.
	moments  model.Moments
	domain   domain
	variance *variance         // nil unless there is a second factor
	spots    boundary.Interval // at which the value is wanted

	fineness float64 // of the first mesh in the spot, as a multiple of the usual
	even     bool    // its steps are even between dates
	frame    pde.Frame
	mesh     grid.Mesh
	times    grid.Times
	// Each level has twice the nodes of the last, and timeFactor times the steps.
	timeFactor int
	firstWork  float64 // of the last of the levels that every price takes
	// sharp asks for much finer cells and steps about today's spot.
	sharp bool
	// showsRights says that no link may stand for an obstacle, since the regions of contact are wanted.
	showsRights bool
}

// The error allowed to truncation is a part of the tolerance. It is never more than that
// part of loosestTruncation, and on a fixed mesh it is fixedTruncation, both times the model's size.
const (
	truncationParts   = 40
	loosestTruncation = 1e-4
	fixedTruncation   = 1e-9
	// The finest mesh with a second factor is good to about 1e-6, and its heavy tails take nodes from the middle.
	fixedFactorTruncation = 1e-7
)

// held returns a model unrolled, and an error if a mesh cannot hold it.
func held(m *model.Model) (*model.Model, error) {
	if m.Needs&^Memoryless == 0 {
		return m, nil
	}
	return m.Held("a mesh", Supported, unrolledAway)
}

// prepare plans a model that is not over, for a range of spots.
func (pl *plan) prepare(m *model.Model, r pricing.Request, scheme pde.Scheme, spots boundary.Interval) error {
	m, err := held(m)
	if err = cmp.Or(err, m.CheckRange()); err != nil {
		return err
	}
	pl.model, pl.moments, pl.equation.market, pl.equation.drift = m, m.Moments, m.Market, m.Drift
	pl.problem = translate(m.States, m, &m.Market)
	if pl.shapes = pl.problem.Fields; len(m.Variables) > 0 {
		pl.shapes = translate(m.Sampled(), m, &m.Market).Fields
	}
	reach := spots
	if !pl.showsRights {
		pl.degree = axis.Similarity(m)
	}
	if pl.degree != nil {
		today := m.Variables[0].Value
		pl.shapes, reach = pl.shapes[:len(m.States)], boundary.Interval{Lo: min(spots.Lo, today), Hi: max(spots.Hi, today)}
		pl.scale(&pl.problem)
	}
	pl.equation.breaks, _ = m.Vol.Breaks()
	pl.problem.Equation, pl.problem.Jumps = &pl.equation, m.VolJumps()
	if m.Needs&model.Jumps != 0 {
		pl.problem.Integral = func(x []float64) pde.Integral { return process.Of(m).Integral(x) }
	}

	budget := min(r.Tolerance, loosestTruncation*m.Size) / truncationParts
	if pl.spots = spots; r.Fixed() {
		if budget = fixedTruncation * m.Size; m.Needs&model.StochasticVol != 0 {
			budget = fixedFactorTruncation * m.Size
		}
	}
	if !pl.needsAxis() {
		return pl.lay(r, scheme, reach, budget)
	}
	// How much is paid past the ends of an axis is known only once it is planned. It is mostly a few times the payoff bound.
	const usual = 16
	unlaid := *pl
	if err := pl.lay(r, scheme, reach, budget/usual); err != nil || pl.axis.Loss <= budget {
		return err
	}
	wider := budget / usual * budget / pl.axis.Loss / 2
	*pl = unlaid
	pl.problem.Fields = translate(m.States, m, &m.Market).Fields
	return pl.lay(r, scheme, reach, wider)
}

// lay plans the meshes for a domain that covers some spots, and whose truncation is within a budget.
func (pl *plan) lay(r pricing.Request, scheme pde.Scheme, reach boundary.Interval, budget float64) error {
	m, spot := pl.model, pl.model.Market.Spot
	if m.Needs&model.StochasticVol == 0 {
		pl.domain = truncate(m, reach, budget)
	} else if err := pl.addFactor(reach, budget); err != nil {
		return err
	}
	if !(pl.domain.Lo > 1/largestSpot && pl.domain.Hi < largestSpot) {
		return fmt.Errorf("spot: the mesh would run from %.3g to %.3g, past its range of %.0e to %.0e", pl.domain.Lo, pl.domain.Hi, 1/largestSpot, largestSpot)
	}
	search := search{breaks.Search{Lo: pl.domain.Lo, Hi: pl.domain.Hi, Spot: spot, Horizon: m.Horizon}}
	absorbing := pl.findCorners(search)
	pl.levelEdges()

	if pl.follow(); !pl.frame.Moves() && !pl.showsRights && m.Needs&model.Lag == 0 { // a lag would move the corners with the rate
		for i, links := range absorbing {
			pl.problem.Fields[i].Links = append(pl.problem.Fields[i].Links, links...)
		}
	}
	chained, few := m.ChainedDates()
	if !few {
		return fmt.Errorf("%w: a choice leads to chains of clocks that run out on dates from too many times for a mesh"+model.UseSimulation, model.ErrNotApplicable)
	}
	dates := m.Merge(slices.Concat(m.Dates, chained, search.crossings(m)))
	cuts := slices.Concat(dates, m.Knots)
	if pl.sharp {
		cuts = append(cuts, m.Horizon/64)
	}
	calendar := pl.coarsest(r, scheme, m.Merge(cuts))
	layout := pl.layout(search, pl.spots, dates)
	pl.timeFactor = 2
	if r.Fixed() {
		return pl.fix(layout, calendar, r)
	}
	if scheme != nil && (scheme.Order() < 2 || undamped(scheme)) {
		pl.timeFactor = 4
	}
	if err := pl.build(layout, calendar); err != nil {
		return err
	}
	return pl.affordFirst(firstWorkLimit)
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
		if !f.Floor.Continuous() || pl.model.States[i].Remembers || pl.variance != nil {
			continue
		}
		if f.Floor.Value.At(pl.domain.Lo, pl.model.Horizon) == 0 && f.Final.At(pl.domain.Lo, pl.model.Horizon) == 0 {
			f.Left.Kind = boundary.Neumann
		}
		if f.Floor.Value.At(pl.domain.Hi, pl.model.Horizon) == 0 && f.Final.At(pl.domain.Hi, pl.model.Horizon) == 0 {
			f.Right.Kind = boundary.Neumann
		}
	}
}

// follow makes the mesh follow moving levels, unless they outrun the diffusion.
func (pl *plan) follow() {
	const fastest = 8 // deviations
	s, spot := &pl.moments, pl.equation.market.Spot
	if len(pl.model.Variables) > 0 || pl.problem.Integral != nil || pl.leveraged() {
		return
	}
	pl.frame = pl.problem.Frame(pl.model.Horizon)
	seen := pl.atHorizon(boundary.Interval{Lo: spot, Hi: spot})
	if math.Log(seen.Hi/seen.Lo) > fastest*s.Deviation {
		pl.frame = pde.Frame{}
		return
	}
	// Seen from the mesh, the spot drifts the other way.
	s.Fall, s.Rise = s.Fall+math.Log(seen.Hi/spot), s.Rise+math.Log(spot/seen.Lo)
}

// atHorizon returns the part of the mesh, as it is at expiry, that ever lies
// over the given spots.
func (pl *plan) atHorizon(spots boundary.Interval) boundary.Interval {
	if !pl.frame.Moves() {
		return spots
	}
	all := spots
	for _, t := range pl.model.ResolvingTimes(0, pl.model.Horizon) {
		all.Lo, all.Hi = min(all.Lo, pl.frame.AtHorizon(spots.Lo, t)), max(all.Hi, pl.frame.AtHorizon(spots.Hi, t))
	}
	return all
}

func (pl *plan) build(layout grid.Layout, calendar grid.Calendar) (err error) {
	if pl.times, err = grid.NewTimes(calendar); err == nil && pl.needsAxis() {
		err = pl.addAxis(&layout)
	}
	if err == nil {
		pl.mesh, err = grid.New(layout)
	}
	return err
}

// fix plans a sequence whose last level is the mesh asked for, rounded up to a
// multiple of four. Meshes that differ by a power of two are nested.
func (pl *plan) fix(layout grid.Layout, calendar grid.Calendar, r pricing.Request) error {
	const (
		coarsest   = 1 << (refine.LeastLevels - 1)
		leastCells = 8
	)
	cells, steps := r.Nodes, r.Steps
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
	if pl.mesh, pl.times = pl.mesh.Refined(inSpace), pl.times.Refined(inTime); pl.axis != nil {
		pl.cells = max(pl.mesh.Cells(), 2*leastCells)
	}
	if pl.variance != nil {
		pl.variance.divide(max(pl.mesh.Cells()/4, leastCells/2))
	}
	return pl.affordFirst(fixedWorkLimit)
}

// level returns the meshes of a level of refinement.
func (pl *plan) level(i int) (grid.Mesh, grid.Times) {
	inTime := 1
	for range i {
		inTime *= pl.timeFactor
	}
	return pl.mesh.Refined(1 << i), pl.times.Refined(inTime)
}

// place puts a job on a level.
func (pl *plan) place(job *pde.Job, level int) {
	job.Frame = pl.frame
	if job.Mesh, job.Times = pl.level(level); pl.axis != nil {
		pl.placeAxis(job, level)
	}
}
