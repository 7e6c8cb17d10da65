package pde

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/arena"
)

type row = kernel.Row

// system is a tridiagonal matrix and its bounds in each lane, and the solution vectors
// that share them.
type system struct {
	lanes  [kernel.Lanes]lane
	width  int     // the lanes in use
	live   []*lane // those that are needed in this period, and whose jobs have not failed
	rows   int
	memory *arena.Of[row]

	sub, diag, super                []row
	inverse, lower, upper           []row // the factors
	floor, pasting, ceiling, source []row // nil if the field has none

	// copies are all the lanes, if they are copies of the first. That one alone is then live, and is loaded.
	copies []*lane

	// In this period, busy are the solved lanes that each stage must bring up to date. Any other has
	// nothing but ties to change its right side.
	busy []*lane
	ties []tie
	// By lane: the length of the period, and the least excess that calls for an exact solver.
	length, slack row
	solves        [kernel.Lanes]int64 // of complementarity problems

	vectors []*vector
	stale   bool // the matrix has changed since it was factored
	k       row  // for which it was factored
}

// vector is one solution in every lane of a system.
type vector struct {
	now, before []row
	stages      [MaxStages][]row
	slope       []row // F(now), for schemes with an explicit part
	latest      []row // the most recent stage
	integral    integralTerm
	users       uint8 // a bit for each lane in which it holds a solution
}

func (v *vector) serves(ln *lane) bool { return v.users>>ln.index&1 != 0 }

func (sys *system) reset(memory *arena.Of[row]) *system {
	sys.width, sys.live, sys.rows, sys.memory, sys.vectors = 0, sys.live[:0], 0, memory, sys.vectors[:0]
	for i := 1; i < len(sys.copies); i++ {
		sys.lanes[i].dirichlet = nil // it is the first lane's
	}
	sys.copies, sys.k, sys.length, sys.slack, sys.solves = sys.copies[:0], row{}, row{}, row{}, [kernel.Lanes]int64{}
	return sys
}

// addLane lays the given nodes of a field in the next lane.
func (sys *system) addLane(tk *task, field int, terms *Field, layer *layerTerms, first, last int) *lane {
	ln := &sys.lanes[sys.width]
	*ln = lane{
		task: tk, system: sys, index: sys.width, field: field, terms: terms, layer: layer, loosened: layer != nil,
		first: first, last: last, origin: first, dir: 1, dirichlet: ln.dirichlet[:0],
	}
	if terms.Floor.Continuous() && (layer == nil || !layer.linked[1]) && ln.contactAtLastNode() {
		ln.origin, ln.dir = last, -1
	}
	sys.width, sys.live, sys.rows = sys.width+1, append(sys.live, ln), max(sys.rows, wholeBlocks(ln.count()))
	return ln
}

// wake finds the lanes that are live in a new period.
func (sys *system) wake() {
	sys.live = sys.live[:0]
	for i := range sys.lanes[:sys.width-max(len(sys.copies)-1, 0)] {
		if ln := &sys.lanes[i]; !ln.asleep && !ln.failed() {
			sys.live = append(sys.live, ln)
		}
	}
}

func wholeBlocks(rows int) int { return (rows + kernel.Block - 1) / kernel.Block * kernel.Block }

func (sys *system) newRows() []row { return sys.memory.Take(sys.rows) }

// spareRows is newRows for an array that is written whole before it is read.
func (sys *system) spareRows() []row { return sys.memory.TakeUsed(sys.rows) }

// allocate takes the system's arrays. Rows that a lane does not use stay zero, and
// clear of the floor, as do those of a lane that has no floor.
func (sys *system) allocate() {
	f := sys.lanes[0].terms
	sys.sub, sys.diag, sys.super = sys.newRows(), sys.newRows(), sys.newRows()
	sys.inverse, sys.lower, sys.upper = sys.spareRows(), sys.spareRows(), sys.spareRows()
	sys.floor, sys.pasting, sys.ceiling, sys.source = nil, nil, nil, nil
	if slices.ContainsFunc(sys.live, func(ln *lane) bool { return ln.terms.Floor.Continuous() }) {
		sys.floor, sys.pasting = sys.spareRows(), sys.newRows()
		sys.floor[0] = kernel.Everywhere(math.Inf(-1))
		for done := 1; done < sys.rows; done *= 2 {
			copy(sys.floor[done:], sys.floor[:done])
		}
	}
	for _, ln := range sys.live {
		if ln.terms.Floor.Continuous() {
			ln.floor, ln.pasting = sys.floor, sys.pasting
		}
	}
	if f.Ceiling.Continuous() {
		sys.ceiling = sys.newRows()
	}
	if f.hasSource() {
		sys.source = sys.newRows()
	}
}

// solved returns the lanes that the sweeps must get right.
func (sys *system) solved() []*lane {
	if len(sys.copies) > 0 && len(sys.live) > 0 {
		return sys.copies
	}
	return sys.live
}

// tie is a direct Dirichlet row of a lane that is not busy, and what it has overwritten.
type tie struct {
	patch
	offset            float64
	from              *vector
	fromRow, fromLane int
}

// classify finds the busy lanes and the ties, once a period is loaded.
func (sys *system) classify() {
	sys.replicate()
	sys.busy, sys.ties = sys.busy[:0], sys.ties[:0]
	for _, ln := range sys.solved() {
		sys.length[ln.index] = ln.period.End - ln.period.Start
		if ln.varies || ln.edges[0] != (edgeTerm{}) || ln.edges[1] != (edgeTerm{}) ||
			len(ln.dirichlet) > 0 && (ln.floor != nil || slices.ContainsFunc(ln.dirichlet, func(d dirichlet) bool { return !d.direct })) {
			sys.busy = append(sys.busy, ln)
			continue
		}
		for i := range ln.dirichlet {
			d := &ln.dirichlet[i]
			t := tie{patch: patch{row: d.row, lane: ln.index}, offset: d.offset, fromRow: d.fromRow}
			if d.from != nil {
				t.from, t.fromLane = d.from.values, d.from.index
			}
			sys.ties = append(sys.ties, t)
		}
	}
}

// replicate brings any copies up to date with the first lane.
func (sys *system) replicate() {
	if len(sys.copies) == 0 {
		return
	}
	for i := 1; i < len(sys.lanes); i++ {
		sys.lanes[i] = sys.lanes[0]
		sys.lanes[i].index, sys.slack[i] = i, sys.slack[0]
	}
	for _, rows := range [...][]row{sys.sub, sys.diag, sys.super, sys.floor, sys.pasting, sys.ceiling, sys.source} {
		for r := range rows {
			rows[r] = kernel.Everywhere(rows[r][0])
		}
	}
}

// claim returns a vector in which one of some lanes was free, and that lane. Its values there are undefined.
func (sys *system) claim(among uint8) (*lane, *vector) {
	i := slices.IndexFunc(sys.vectors, func(v *vector) bool { return among&^v.users != 0 })
	if i < 0 {
		i = len(sys.vectors)
		now := sys.newRows()
		*reuse(&sys.vectors) = vector{now: now, before: sys.spareRows(), latest: now}
	}
	v := sys.vectors[i]
	l := bits.TrailingZeros8(among &^ v.users)
	v.users |= 1 << l
	v.integral.known &^= 1 << l
	return &sys.lanes[l], v
}

// advance makes the last stage of every vector its present.
func (sys *system) advance(last int, history bool) {
	for _, v := range sys.vectors {
		if v.users == 0 || len(sys.live) == 0 {
			continue
		}
		if history {
			v.stages[last] = v.before
		}
		v.now, v.before = v.latest, v.now
	}
}
