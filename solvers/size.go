package solvers

import (
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde"
)

// Limits on the work of one mesh, in nodes times steps over all states, and on its
// memory, in nodes over all states.
const (
	workLimit      = 2e8 // a ladder stops climbing here
	firstWorkLimit = 2e9 // a ladder is refused if its first three meshes go past this
	fixedWorkLimit = 1e10
	memoryLimit    = 1e6
)

// cappedEffort is how much more a node costs under a ceiling, which the vector
// kernel cannot solve alone.
const cappedEffort = 4

// size is what a rung of the ladder takes.
type size struct{ nodes, steps, sheets, links, work float64 }

func (pl *plan) size(rung int) size {
	mesh, times := pl.rung(rung)
	s := size{nodes: float64(mesh.Cells() + 1), steps: float64(times.Steps()), sheets: float64(len(pl.problem.Fields))}
	pl.eachBarrier(func(b *boundary.Barrier) {
		s.sheets += s.steps * min(b.Parisian/pl.expiry, 1) / 2
		s.links++
	})
	s.work = s.nodes * s.steps * s.sheets
	if slices.ContainsFunc(pl.problem.Fields, func(f pde.Field) bool { return f.Ceiling.Continuous() }) {
		s.work *= cappedEffort
	}
	// At each step and date a trigger may have to try all the others.
	s.work += (s.steps*s.links + float64(times.Periods())*s.nodes) * s.links / 4
	return s
}

// afford returns an error if a rung needs more than the given work, or too much
// memory.
func (pl *plan) afford(rung int, limit float64) error {
	if s := pl.size(rung); s.nodes*s.sheets > memoryLimit || s.work > limit {
		return fmt.Errorf("nodes, steps: a mesh of %.0f nodes and %.0f steps for %.0f states and clocks and %.0f triggers is over the limit of %.0e nodes, or %.0e nodes times steps, in all",
			s.nodes, s.steps, s.sheets, s.links, memoryLimit, limit)
	}
	return nil
}
