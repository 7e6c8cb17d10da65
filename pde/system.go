package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
)

type row = kernel.Row

// system is a tridiagonal matrix and its bounds in each lane, and the solution vectors
// that share them.
type system struct {
	lanes  [kernel.Lanes]lane
	width  int     // the lanes in use
	live   []*lane // those that are needed in this period, and whose jobs have not failed
	rows   int
	memory *arena

	sub, diag, super, inverse       []row
	floor, pasting, ceiling, source []row // nil if the field has none

	vectors []*vector
	stale   bool // the matrix has changed since it was factored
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

func (sys *system) reset(memory *arena) *system {
	sys.width, sys.live, sys.rows, sys.memory, sys.vectors = 0, sys.live[:0], 0, memory, sys.vectors[:0]
	return sys
}

// addLane lays the given nodes of a field in the next lane.
func (sys *system) addLane(tk *task, field int, terms *Field, layer *layerTerms, first, last int) *lane {
	ln := &sys.lanes[sys.width]
	*ln = lane{
		task: tk, system: sys, index: sys.width, field: field, terms: terms, layer: layer, loosened: layer != nil,
		first: first, last: last, origin: first, dir: 1, dirichlet: ln.dirichlet[:0],
	}
	if floor, t := terms.Floor, tk.Before(tk.Horizon); floor.Continuous() && (layer == nil || !layer.linked[1]) && floor.Value.At(tk.x[last], t) > floor.Value.At(tk.x[first], t) {
		ln.origin, ln.dir = last, -1
	}
	sys.width, sys.live, sys.rows = sys.width+1, append(sys.live, ln), max(sys.rows, wholeBlocks(ln.count()))
	return ln
}

// wake finds the lanes that are live in a new period.
func (sys *system) wake() {
	sys.live = sys.live[:0]
	for i := range sys.lanes[:sys.width] {
		if ln := &sys.lanes[i]; !ln.asleep && !ln.failed() {
			sys.live = append(sys.live, ln)
		}
	}
}

func wholeBlocks(rows int) int { return (rows + kernel.Block - 1) / kernel.Block * kernel.Block }

func (sys *system) newRows() []row { return sys.memory.take(sys.rows) }

// allocate takes the system's arrays. Rows that a lane does not use stay zero, and
// clear of the floor.
func (sys *system) allocate() {
	f := sys.lanes[0].terms
	sys.sub, sys.diag, sys.super, sys.inverse = sys.newRows(), sys.newRows(), sys.newRows(), sys.newRows()
	sys.floor, sys.pasting, sys.ceiling, sys.source = nil, nil, nil, nil
	if f.Floor.Continuous() {
		sys.floor, sys.pasting = sys.newRows(), sys.newRows()
		for r := range sys.floor {
			sys.floor[r] = everywhere(-1)
		}
	}
	if f.Ceiling.Continuous() {
		sys.ceiling = sys.newRows()
	}
	if f.hasSource() {
		sys.source = sys.newRows()
	}
}

// claim returns a vector in which the lane was free. Its values there are undefined.
func (ln *lane) claim() *vector {
	i := slices.IndexFunc(ln.vectors, func(v *vector) bool { return !v.serves(ln) })
	if i < 0 {
		i = len(ln.vectors)
		now := ln.newRows()
		*reuse(&ln.vectors) = vector{now: now, before: ln.newRows(), latest: now}
	}
	ln.vectors[i].users |= 1 << ln.index
	ln.vectors[i].integral.known &^= 1 << ln.index
	return ln.vectors[i]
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
