package pde

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
)

// lane is one field of one job, or one of its clocks, as it lies in a system. Its rows
// may run either way through the nodes, so that the floor is always met from row 0.
type lane struct {
	*task
	*system
	index, field int
	terms        *Field
	values       *vector     // of a field
	clock        *clock      // nil for a field
	layer        *layerTerms // nil unless the problem is a network
	asleep       bool        // it is not needed in this period

	floor, pasting []row // the system's, or nil if this field has no floor

	first, last int // nodes
	origin, dir int // row r is node origin + dir·r

	dirichlet []dirichlet
	edges     [2]edgeTerm // left, right
	floorTime float64     // when the floor was last sampled
	floorRows int         // past which the floor has always been 0
	// headroom is how far the last stage stayed below the ceiling, or 0 as a period begins. It was in the tightest row.
	headroom float64
	tightest int
	// varies says that something must be recomputed at each stage.
	varies bool
	// loosened says that the bounds and the source may not be kept for another period.
	loosened bool
}

func (ln *lane) row(node int) int { return (node - ln.origin) * ln.dir }
func (ln *lane) node(row int) int { return ln.origin + ln.dir*row }
func (ln *lane) count() int       { return ln.last - ln.first + 1 }

// solutions yields each solution of a live lane, and the lane in which it lies.
func (ln *lane) solutions(yield func(*lane, *vector) bool) {
	if ln.clock == nil {
		yield(ln, ln.values)
		return
	}
	for _, l := range ln.clock.layers {
		if !yield(l.lane, l.values) {
			return
		}
	}
}

// edgeTerm is the part of an edge's row that goes to the right side.
type edgeTerm struct {
	flux   float64 // weight of the given derivative
	lagged float64 // weight of the latest difference from the neighbour
}

// renewal says what has just begun.
type renewal uint8

const (
	newStage renewal = iota
	newStep
	newPeriod
)

// outdated reports whether means over a step must be found again.
func (tk *task) outdated(r renewal) bool {
	return r != newStage || tk.pointwise || tk.job.Frame.Moves()
}

// load brings a lane's matrix, bounds and source to its current time. Unless the
// period is new, it reloads only what varies.
func (b *batch) load(ln *lane, r renewal) {
	f := ln.terms
	due := func(g *boundary.Func) bool {
		return g.VariesInTime() || ln.job.Frame.Moves() || r == newPeriod && (ln.loosened || ln.period.End == ln.Horizon)
	}
	changed := b.loadEquation(ln, r, due(&f.Source))
	if ln.ceiling != nil && due(&f.Ceiling.Value) {
		ln.scatter(ln.ceiling, b.scratch.bound(ln, TermCeiling, f.Ceiling.Value))
	}
	if ln.floor != nil && (changed || f.Floor.Value.VariesInTime()) {
		b.loadFloor(ln, due(&f.Floor.Value), r == newPeriod)
	}
	if r == newPeriod {
		ln.varies = !ln.steady || ln.layer != nil && ln.layer.decay.VariesInTime() || f.Source.VariesInTime() ||
			ln.floor != nil && f.Floor.Value.VariesInTime() || ln.ceiling != nil && f.Ceiling.Value.VariesInTime()
		ln.headroom = 0
		ln.findDirichlet()
	}
	ln.fixDirichlet()
}

// loadEquation reloads the matrix and the source if they are out of date, and reports whether either was.
func (b *batch) loadEquation(ln *lane, r renewal, sourceDue bool) (changed bool) {
	var decay boundary.Func
	fed := false
	if ln.layer != nil {
		decay, fed = ln.layer.decay, ln.layer.fed
	}
	if r == newPeriod && ln.unchanged && !ln.loosened && len(ln.dirichlet) == 0 {
		ln.loadEdges()
	} else if changed = r == newPeriod || (!ln.steady || decay.VariesInTime()) && ln.outdated(r); changed {
		if ln.loadOperator(); decay != (boundary.Func{}) {
			for j, rate := range b.mean(ln, decay, false)[ln.first : ln.last+1] {
				ln.diag[ln.row(ln.first+j)][ln.index] -= rate
			}
		}
	}
	if ln.source != nil && (sourceDue && ln.outdated(r) || fed) {
		ln.scatter(ln.source, b.mean(ln, ln.terms.Source, fed))
		changed = true
	}
	return changed
}

// mean returns a source or a decay at the nodes: its mean over the step, or else its latest value.
func (b *batch) mean(ln *lane, f boundary.Func, latest bool) []float64 {
	early, late := ln.gaussTimes()
	if latest {
		early, late = ln.time, ln.time
	}
	b.scratch.sample(ln, TermSource, f, ln.x, late, true)
	ln.collapse(&b.scratch)
	if early != late && f.VariesInTime() {
		b.current.sample(ln, TermSource, f, ln.x, early, true)
		ln.collapse(&b.current)
		average(b.scratch.left, b.current.left)
	}
	return b.scratch.left
}

// collapse leaves one value at each node of a source or a solution. Where the diffusion jumps too,
// it is their ratio to the diffusion that adds up.
func (tk *task) collapse(u *line) {
	x := tk.x
	for _, place := range tk.problem.Jumps {
		if j, on := nearest(x, place); on && j > 0 && j+1 < len(x) && u.splitAt(j) < 0 && tk.diffusion[j-1]*tk.diffusion[j+1] > 0 {
			below, above := (x[j]-x[j-1])/tk.diffusion[j-1], (x[j+1]-x[j])/tk.diffusion[j+1]
			u.left[j] += (u.right[j] - u.left[j]) * above / (below + above)
			u.right[j] = u.left[j]
		}
	}
	u.collapse(x)
}

func (ln *lane) scatter(dst []row, values []float64) {
	r, l, dir := ln.row(ln.first), ln.index&(kernel.Lanes-1), ln.dir
	for _, value := range values[ln.first : ln.last+1] {
		dst[r][l] = value
		r += dir
	}
}

func (ln *lane) gather(dst []float64, src []row) {
	r, l, dir := ln.row(ln.first), ln.index&(kernel.Lanes-1), ln.dir
	dst = dst[ln.first : ln.last+1]
	for j := range dst {
		dst[j] = src[r][l]
		r += dir
	}
}

// neighbours returns the weights on the node to the left and on that to the right.
func (ln *lane) neighbours() (toLeft, toRight []row) {
	if ln.dir < 0 {
		return ln.super, ln.sub
	}
	return ln.sub, ln.super
}

func (ln *lane) loadOperator() {
	l, dir, r := ln.index&(kernel.Lanes-1), ln.dir, ln.row(ln.first+1)
	toLeft, toRight := ln.neighbours()
	diag, lefts := ln.diag, ln.left[ln.first+1:ln.last]
	toLeft, toRight = toLeft[:len(diag)], toRight[:len(diag)]
	rights, decay := ln.right[ln.first+1:][:len(lefts)], ln.decay[ln.first+1:][:len(lefts)]
	for j, left := range lefts {
		toLeft[r][l], toRight[r][l], diag[r][l] = left, rights[j], -left-rights[j]-decay[j]
		r += dir
	}
	ln.loadEdges()
}

func (ln *lane) loadEdges() {
	toLeft, toRight := ln.neighbours()
	for side, end := range [...]int{ln.first, ln.last} {
		inward, edge, weights := 1, &ln.terms.Left, toRight
		if side == 1 {
			inward, edge, weights = -1, &ln.terms.Right, toLeft
		}
		weight, term := ln.edgeRow(edge, end, inward)
		ln.edges[side] = term
		weights[ln.row(end)][ln.index], ln.diag[ln.row(end)][ln.index] = weight, -weight-ln.decay[end]
	}
	ln.stale = true
}

// edgeRow returns an end node's weight on its neighbour, and what is left for the
// right side.
func (tk *task) edgeRow(edge *boundary.Edge, end, inward int) (weight float64, term edgeTerm) {
	h := tk.x[end+inward] - tk.x[end]
	if edge.Kind == boundary.Neumann && (end == 0 || end == len(tk.x)-1) {
		// A mirror node, placed so as to give the derivative.
		if slope, constant := edge.Value.AsConstant(); !constant || slope != 0 {
			term.flux = tk.drift[end] - 2*tk.diffusion[end]/h
		}
		return 2 * tk.diffusion[end] / (h * h), term
	}
	// Drift out of the mesh gives a negative weight. The matrix takes as much of
	// it as leaves the pivot safely positive, and the rest lags by a stage.
	weight = tk.drift[end] / h
	if least := -0.5 / tk.longestStep; weight < least {
		return least, edgeTerm{lagged: weight - least}
	}
	return weight, edgeTerm{}
}
