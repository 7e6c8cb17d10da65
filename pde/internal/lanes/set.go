package lanes

import (
	"cmp"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/mesh"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

var fastest = kernel.Fastest()

// Sweeps returns the kernel in Go if portable is set, and otherwise the fastest.
func Sweeps(portable bool) kernel.Sweeps {
	if portable {
		return kernel.Portable()
	}
	return fastest
}

// Set is the systems of a group of jobs, in the order in which they are solved. It keeps its memory for the next group.
type Set struct {
	Clocks  []*Clock
	systems []*system
	open    *system // the one that Add is filling, or nil
	memory  arena.Of[row]
	loader  loader
	sweeper sweeper
	terms   []float64 // scratch for the integral
}

// Reset empties the set for a group of jobs. See pde.Solver for the choice of methods.
func (s *Set) Reset(jobs []*mesh.State, solver lcp.Solver, portable bool) {
	b, nodes := &s.sweeper, 0
	b.sweeps, b.nonlocal = Sweeps(portable), jobs[0].Nonlocal
	b.exact.solver = cmp.Or[lcp.Solver](solver, lcp.Auto{})
	_, auto := b.exact.solver.(lcp.Auto)
	b.exact.always = !auto
	for _, m := range jobs {
		nodes = max(nodes, len(m.X))
	}
	s.memory.Reset()
	s.systems, s.Clocks, b.rhs = s.systems[:0], s.Clocks[:0], s.memory.TakeUsed(nodes+kernel.Block)
}

// Add lays some nodes of a field in the next lane of the open system, and opens one if there is none.
func (s *Set) Add(m *mesh.State, f *graph.Field, links Links, first, last int) *Lane {
	if s.open == nil {
		s.open = arena.Reuse(&s.systems).reset(&s.memory)
	}
	return s.open.add(m, f, links, first, last)
}

// Close gives memory to the open system, and adds a system for each clock of its fields.
func (s *Set) Close() {
	sys := s.open
	s.open = nil
	sys.allocate()
	for _, ln := range sys.live {
		_, ln.Values = sys.claim(1 << ln.Index)
		for i := range ln.Terms.Links {
			if ln.Terms.Links[i].Clocked {
				s.addClock(ln, i)
			}
		}
	}
}

// Load finds the live lanes of a new period and loads them. If project is set, it first applies the obstacles that read
// other fields.
func (s *Set) Load(project bool) {
	for _, sys := range s.systems {
		sys.wake()
		for _, ln := range sys.live {
			if f := ln.Terms; project && (f.LinkedFloor || f.LinkedCeiling) {
				s.loader.projectLinked(sys, ln)
			}
			// A clock begun just before a date may have another value, and a later field may read that as it loads.
			if s.loader.load(ln, mesh.NewPeriod); sys.clock != nil {
				sys.clock.restart(ln.Mesh.Time, ln.Mesh.Time)
			}
		}
		sys.classify()
	}
}

// DropFailed stops solving the lanes of jobs that have failed.
func (s *Set) DropFailed() {
	s.Clocks = slices.DeleteFunc(s.Clocks, func(c *Clock) bool { return c.m.Failed() })
	for _, sys := range s.systems {
		sys.wake()
		sys.classify()
	}
}

// Refresh loads the matrix and the source of a field's lane again, if they vary, and chooses among its equations again.
func (s *Set) Refresh(ln *Lane) {
	if !ln.Asleep && ln.varies {
		s.loader.loadEquation(ln, mesh.NewStep, true)
	}
	if !ln.Asleep && ln.Terms.Controlled() {
		ln.improve(ln.Mesh.Step, false)
	}
}

// FindSlopes prepares a step that has an explicit part. The jobs must be at its start.
func (s *Set) FindSlopes() {
	for _, sys := range s.systems {
		for _, ln := range sys.live {
			if ln.varies {
				s.loader.load(ln, mesh.NewStep)
			}
		}
		sys.replicate()
		s.sweeper.findSlopes(sys)
	}
}

// Solve solves the i-th stage of a step once in each system. The step's length is the given share of the period. Keep
// must be set if a later stage or step reads the solution from before this step.
func (s *Set) Solve(stage *Stage, i int, share float64, keep bool, c mesh.Change) {
	s.sweeper.stage, s.sweeper.index = stage, i
	for _, sys := range s.systems {
		if len(sys.live) == 0 {
			continue
		}
		moving := len(sys.busy) > 0 && s.update(sys, c)
		if sys.controlled {
			s.sweeper.iteratePolicy(sys, share, keep)
		} else {
			s.sweeper.solveAll(sys, share, keep)
		}
		if moving {
			sys.restore()
		}
		if c := sys.clock; c != nil && c.Link().Kind == boundary.Wait {
			c.restart(c.m.Time, c.m.Time)
		}
	}
}

// update brings the busy lanes of a system to this stage, and reports whether any has a Dirichlet row that moves.
func (s *Set) update(sys *system, c mesh.Change) (moving bool) {
	for _, ln := range sys.busy[:min(len(sys.busy), len(sys.live))] { // and not their copies
		if ln.varies {
			s.loader.load(ln, c)
		}
		for i := range ln.dirichlet {
			ln.dirichlet[i].update(ln)
			moving = moving || ln.dirichlet[i].moving
		}
	}
	if moving || sys.busy[0].varies {
		sys.replicate()
	}
	return moving
}

// Advance ends a step, given the index of its last stage and whether the scheme reads earlier steps.
func (s *Set) Advance(last int, multistep bool) {
	for _, sys := range s.systems {
		for _, v := range sys.vectors {
			if v.users == 0 || len(sys.live) == 0 {
				continue
			}
			if multistep {
				v.stages[last] = v.before
			}
			v.Now, v.before = v.Latest, v.Now
		}
	}
}

// Work returns all that a job has cost so far.
func (s *Set) Work(m *mesh.State) mesh.Work {
	w := m.Work
	for _, sys := range s.systems {
		for i := range sys.width {
			if ln := &sys.lanes[i]; ln.Mesh == m {
				solves := sys.solves[i] * int64(nodal.Bit(ln.bounded()))
				w.Solves, w.Iterations = w.Solves+solves, w.Iterations+solves
				w.NodeSteps += m.StepsTaken * int64(ln.Count()*nodal.Bit(ln.Clock < 0)) // a clock counts its own
			}
		}
	}
	return w
}
