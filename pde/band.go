package pde

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

type row = kernel.Row

// band is the matrix and bounds of one field, or of one of its clocks, in every
// lane. Its sheets are the solutions that share them.
type band struct {
	field int
	rows  int
	views [kernel.Lanes]view

	sub, diag, super, inverse       []row
	floor, cushion, ceiling, source []row // nil if the field has none

	sheets []*sheet // a field has one, and a clock one for each time it may run out
	clock  *clock   // nil for a field
	stale  bool     // the matrix has changed since it was factored
}

// view is how one lane lies in a band. Its rows may run either way through the
// nodes, so that the floor is always met from row 0.
type view struct {
	first, last int // nodes
	origin, dir int // row r is node origin + dir·r
	link        int // of the clock, in a clock's band

	pins  []pin
	edges [2]edgeTerm // left, right
	// floorTime is when the floor was last sampled, and slack the least excess
	// that calls for an exact solver.
	floorTime, slack float64
	// busy says that something must be recomputed at each stage.
	busy bool
	// loosened says that a pin has changed the bounds, which no other period may keep.
	loosened bool
}

func (v *view) row(node int) int { return (node - v.origin) * v.dir }
func (v *view) node(row int) int { return v.origin + v.dir*row }
func (v *view) count() int       { return v.last - v.first + 1 }

// edgeTerm is the part of an edge's row that goes to the right side.
type edgeTerm struct {
	flux   float64 // weight of the given derivative
	lagged float64 // weight of the latest difference from the neighbour
}

// sheet is one solution in every lane.
type sheet struct {
	now, before []row
	stages      [MaxStages][]row
	slope       []row // F(now), for schemes with an explicit part
	latest      []row // the most recent stage
	runsOut     row   // when a clock's sheet fires
}

// place lays a lane over the given nodes of the band.
func (bd *band) place(ln *lane, first, last, link int) {
	v := &bd.views[ln.index]
	*v = view{first: first, last: last, origin: first, dir: 1, link: link, pins: v.pins[:0]}
	if floor := ln.problem.Fields[bd.field].Floor; floor.Continuous() {
		t := ln.before(ln.horizon)
		if floor.Value.At(ln.x[last], t) > floor.Value.At(ln.x[first], t) {
			v.origin, v.dir = last, -1
		}
	}
	bd.rows = max(bd.rows, (v.count()+kernel.Block-1)/kernel.Block*kernel.Block)
}

// allocate takes the band's arrays. Rows that a lane does not use stay zero, and
// clear of the floor.
func (bd *band) allocate(f *Field, memory *arena) {
	bd.sub, bd.diag, bd.super, bd.inverse = memory.take(bd.rows), memory.take(bd.rows), memory.take(bd.rows), memory.take(bd.rows)
	bd.floor, bd.cushion, bd.ceiling, bd.source = nil, nil, nil, nil
	if f.Floor.Continuous() {
		bd.floor, bd.cushion = memory.take(bd.rows), memory.take(bd.rows)
		for r := range bd.floor {
			bd.floor[r] = row{-1, -1, -1, -1, -1, -1, -1, -1}
		}
	}
	if f.Ceiling.Continuous() {
		bd.ceiling = memory.take(bd.rows)
	}
	if f.hasSource() {
		bd.source = memory.take(bd.rows)
	}
}

// load brings a lane's matrix, bounds and source to its current time. Unless the
// period is new, it reloads only what varies.
func (b *batch) load(bd *band, ln *lane, newPeriod bool) {
	f, v := &ln.problem.Fields[bd.field], &bd.views[ln.index]
	due := func(g *boundary.Func) bool {
		return g.VariesInTime() || ln.job.Frame.Moves() || newPeriod && (v.loosened || ln.period.End == ln.horizon)
	}
	changed := newPeriod || !ln.steady
	if changed {
		bd.loadOperator(ln)
	}
	if bd.source != nil && due(&f.Source) {
		b.scratch.sample(ln, bd.field, TermSource, f.Source, ln.x, ln.time, true)
		b.scratch.collapse(ln.x)
		v.scatter(bd.source, ln.index, b.scratch.left)
		changed = true
	}
	if bd.ceiling != nil && due(&f.Ceiling.Value) {
		v.scatter(bd.ceiling, ln.index, b.scratch.bound(ln, bd.field, TermCeiling, f.Ceiling.Value, ln.time))
	}
	if bd.floor != nil && (changed || f.Floor.Value.VariesInTime()) {
		b.loadFloor(bd, ln, due(&f.Floor.Value), newPeriod)
	}
	if newPeriod {
		v.busy = !ln.steady || f.Source.VariesInTime() ||
			bd.floor != nil && f.Floor.Value.VariesInTime() || bd.ceiling != nil && f.Ceiling.Value.VariesInTime()
		b.findPins(bd, ln)
	}
	bd.fixPins(ln.index)
	bd.boundPins(ln)
}

func (v *view) scatter(dst []row, lane int, values []float64) {
	r := v.row(v.first)
	for _, value := range values[v.first : v.last+1] {
		dst[r][lane&(kernel.Lanes-1)] = value
		r += v.dir
	}
}

func (v *view) gather(dst []float64, src []row, lane int) {
	r := v.row(v.first)
	for j := v.first; j <= v.last; j++ {
		dst[j] = src[r][lane&(kernel.Lanes-1)]
		r += v.dir
	}
}

func (bd *band) loadOperator(ln *lane) {
	v, l := &bd.views[ln.index], ln.index&(kernel.Lanes-1)
	toLeft, toRight := bd.sub, bd.super
	if v.dir < 0 {
		toLeft, toRight = toRight, toLeft
	}
	r := v.row(v.first + 1)
	for j := v.first + 1; j < v.last; j++ {
		left, right := ln.left[j], ln.right[j]
		toLeft[r][l], toRight[r][l], bd.diag[r][l] = left, right, -left-right-ln.decay[j]
		r += v.dir
	}
	f := &ln.problem.Fields[bd.field]
	for side, end := range [...]int{v.first, v.last} {
		inward, edge, weights := 1, &f.Left, toRight
		if side == 1 {
			inward, edge, weights = -1, &f.Right, toLeft
		}
		weight, term := ln.edgeRow(edge, end, inward)
		v.edges[side] = term
		weights[v.row(end)][l], bd.diag[v.row(end)][l] = weight, -weight-ln.decay[end]
	}
	bd.stale = true
}

// edgeRow returns an end node's weight on its neighbour, and what is left for the
// right side.
func (ln *lane) edgeRow(edge *boundary.Edge, end, inward int) (weight float64, term edgeTerm) {
	h := ln.x[end+inward] - ln.x[end]
	if edge.Kind == boundary.Neumann && (end == 0 || end == len(ln.x)-1) {
		// A mirror node, placed so as to give the derivative.
		if slope, constant := edge.Value.AsConstant(); !constant || slope != 0 {
			term.flux = ln.drift[end] - 2*ln.diffusion[end]/h
		}
		return 2 * ln.diffusion[end] / (h * h), term
	}
	// Drift out of the mesh gives a negative weight. The matrix takes as much of
	// it as leaves the pivot safely positive, and the rest lags by a stage.
	weight = ln.drift[end] / h
	p := ln.period
	longest := (p.End - p.Start) * (1 - p.Fraction(p.Steps-1))
	if least := -0.5 / longest; weight < least {
		return least, edgeTerm{lagged: weight - least}
	}
	return weight, edgeTerm{}
}

// loadFloor samples the floor if asked to, and sets the cushion: where the
// solution leaves the floor smoothly its curvature jumps by pressure/diffusion,
// the pressure being the amount by which the floor fails the equation. The cushion
// fades as drift comes to dominate.
func (b *batch) loadFloor(bd *band, ln *lane, resample, newPeriod bool) {
	v, l := &bd.views[ln.index], ln.index&(kernel.Lanes-1)
	n := v.count()
	floor, cushion, sub, diag, super := bd.floor[:n], bd.cushion[:n], bd.sub[:n], bd.diag[:n], bd.super[:n]
	b.pressure = resized(b.pressure, n)
	pressure := b.pressure
	clear(pressure)
	if resample {
		values := b.scratch.bound(ln, bd.field, TermFloor, ln.problem.Fields[bd.field].Floor.Value, ln.time)
		if elapsed := v.floorTime - ln.time; !newPeriod && elapsed != 0 {
			for r := range pressure {
				pressure[r] = (values[v.node(r)] - floor[r][l]) / elapsed
			}
		}
		v.scatter(floor, l, values)
		v.floorTime, v.slack = ln.time, 1e-11*leastMagnitude(values[v.first:v.last+1])
	}
	for r := 1; r < n-1; r++ {
		pressure[r] -= sub[r][l]*floor[r-1][l] + diag[r][l]*floor[r][l] + super[r][l]*floor[r+1][l]
		if bd.source != nil {
			pressure[r] -= bd.source[r][l]
		}
	}
	for r := 1; r < n-1; r++ {
		cushion[r][l] = 0
		// A spike of pressure is a corner of the floor, which is not left smoothly.
		p, both := pressure[r], sub[r][l]+super[r][l]
		if p > 0 && both > 0 {
			if around := max(pressure[r-1], pressure[r+1], 0); p > 2*around {
				p = 2 * around
			}
			share := super[r][l] / both
			cushion[r][l] = 4 * p * share * share / both
		}
	}
}

func leastMagnitude(values []float64) float64 {
	least := math.Inf(1)
	for _, v := range values {
		if v = math.Abs(v); v > 0 && v < least {
			least = v
		}
	}
	if math.IsInf(least, 0) {
		return 0
	}
	return least
}
