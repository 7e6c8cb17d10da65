package fd

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// The error of a variable's axis is erratic, and would spoil the extrapolation in spot and time. But it hardly
// depends on that mesh, so the two are refined apart, as in the combination technique (Griebel, Schneider and Zenger 1992):
//
//	price = limit(base axis) + P(fine axis) − P(base axis),
//
// where each P is one solve on a coarser mesh. The fine axis is doubled until P settles. An unresolved kink leaves
// an error of at most the second order, so the last change in P is about three times what is left. In case it is small by luck, a quarter
// of the change before counts too. What the sum leaves out is measured by finding the correction again on the mesh before.

// meshShare is the share of the tolerance that the mesh in spot and time may take.
const meshShare = 0.5

// leastFineCells is the coarsest axis that a price rests on. The errors of fewer cells are too erratic to estimate.
const leastFineCells = 4 * baseAxisCells

// figures are a price and its five Greeks.
type figures [6]float64

// combined reports whether a plan has an axis that is refined apart from its mesh.
func (pl *plan) combined() bool { return pl.axis != nil && pl.axis.Ladder == nil }

// combination prices a problem that has an axis.
type combination struct {
	Method
	*refinement
	workers int
	solves  map[[2]int]figures // by level and cells
	work    pricing.Work
	err     error
}

// refineAxis takes a problem with an axis to its end.
func (m Method) refineAxis(ctx context.Context, c *refinement, workers int) {
	k := combination{Method: m, refinement: c, workers: workers, solves: map[[2]int]figures{}}
	tolerance := c.request.Tolerance
	if c.trace != nil {
		c.trace = &heldTrace{Trace: c.trace}
	}
	for base, again := cmp.Or(c.cells, baseAxisCells), true; again && k.err == nil; {
		mesh := k.fork(base)
		for mesh.request.Tolerance *= meshShare; mesh.refining; {
			m.solveLevel(ctx, mesh, workers)
		}
		c.estimate, c.level = mesh.estimate, mesh.level
		if k.count(mesh); k.err != nil {
			break
		}
		level, budget := mesh.level-1, max(tolerance-mesh.estimate.Error, (1-meshShare)*max(tolerance, mesh.estimate.Error))
		fine, miss := k.settle(ctx, level, base, budget*2/3)
		correction := k.change(ctx, level, base, fine)
		earlier := k.change(ctx, level-1, base, fine)
		mixed := unseen(correction, earlier)
		for i := range miss {
			miss[i] += mixed[i]
		}
		k.apply(correction, miss)
		again = !c.request.Fixed() && c.estimate.Error > tolerance && mixed[0] > budget/3 && k.affords(mesh.level, 2*base)
		if base *= 2; fine > 2*base && k.affords(mesh.level, 2*base) {
			base *= 2
		}
	}
	e := &c.estimate
	e.Err, c.refining = k.err, false
	if held, is := c.trace.(*heldTrace); is && k.err == nil {
		held.release(e)
	}
	e.Work.NodeSteps, e.Work.Solves, e.Work.Iterations = k.work.NodeSteps, k.work.Solves, k.work.Iterations
	if e.Inexact {
		e.Message = ""
	}
	if e.Inexact = !c.request.Fixed() && !(e.Error <= tolerance); e.Inexact {
		e.Message = fmt.Sprintf("the tolerance of %.3g was not reached on a mesh of %d nodes and %d steps, with an axis for the variable %q",
			tolerance, e.Work.Nodes, e.Work.Steps, c.model.Variables[0].Name)
	}
}

// unseen returns what a correction would gain on the finest mesh, given the same on the mesh before. The two differ by three
// times its error of second order. But they can agree by luck, and a correction is not extrapolated. On a mesh that
// only just resolves what it corrects, the one before is all error, and this one has a quarter of that.
func unseen(correction, earlier figures) (gain figures) {
	for i := range gain {
		gain[i] = max(math.Abs(correction[i]-earlier[i])/2, math.Abs(correction[i])/4)
	}
	return gain
}

// settle doubles the cells of the axis on a level until its miss is within a budget, or the work is over its limit.
func (k *combination) settle(ctx context.Context, level, base int, budget float64) (cells int, miss figures) {
	for cells = max(2*base, leastFineCells); ; cells *= 2 {
		last, before := k.change(ctx, level, cells/2, cells), k.change(ctx, level, cells/4, cells/2)
		for i := range miss {
			miss[i] = max(math.Abs(last[i]), math.Abs(before[i])/4)
		}
		// If the changes do not even halve, the sum of those to come is more than the last.
		const slowest = 0.9
		if ratio := min(last[0]/before[0], slowest); ratio > 0.5 {
			miss[0] *= ratio / (1 - ratio)
		}
		if k.err != nil || k.request.Fixed() || miss[0] <= budget || !k.affords(level, 2*cells) {
			return cells, miss
		}
	}
}

// apply adds a correction and its miss to the estimate. On a fixed mesh, the correction too is error.
func (k *combination) apply(correction, miss figures) {
	e := &k.estimate
	values, errs := []*float64{&e.Price}, []*float64{&e.Error}
	if g, ge := e.Greeks, e.GreekErrors; g != nil {
		values, errs = append(values, &g.Delta, &g.Gamma, &g.Theta, &g.Vega, &g.Rho), append(errs, &ge.Delta, &ge.Gamma, &ge.Theta, &ge.Vega, &ge.Rho)
	}
	for i := range values {
		if *errs[i] += miss[i]; k.request.Fixed() {
			*errs[i] += math.Abs(correction[i])
		} else {
			*values[i] += correction[i]
		}
	}
}

func (k *combination) affords(level, cells int) bool {
	pl := k.plan
	pl.cells = cells
	return pl.afford(level, workLimit) == nil
}

// change returns what the figures on a level gain from one axis to another.
func (k *combination) change(ctx context.Context, level, from, to int) figures {
	before, after := k.solve(ctx, level, from), k.solve(ctx, level, to)
	for i := range after {
		after[i] -= before[i]
	}
	return after
}

// solve returns the figures of one mesh and one axis.
func (k *combination) solve(ctx context.Context, level, cells int) figures {
	f, known := k.solves[[2]int{level, cells}]
	if known || k.err != nil {
		return f
	}
	one := k.fork(cells)
	one.level, one.trace, one.request.Nodes = level, nil, 1 // as on a fixed mesh, nothing follows the solve
	one.job.Done = func(u *pde.Solution, err error) {
		if err == nil {
			f[0] = u.At(len(one.model.States)-1, one.probes[0]).Value
		}
		one.record(u, err)
	}
	k.solveLevel(ctx, one, k.workers)
	for i := 1; i < len(f) && one.greeks != nil; i++ {
		f[i] = one.greeks.series[i-1][0]
	}
	k.count(one)
	k.solves[[2]int{level, cells}] = f
	return f
}

// fork returns the refinement at its start, on an axis with so many cells.
func (k *combination) fork(cells int) *refinement {
	c := &refinement{plan: k.plan, request: k.request, scheme: k.scheme, trace: k.trace}
	c.cells = cells
	c.start()
	return c
}

// count adds the work of a fork, and keeps the first error.
func (k *combination) count(c *refinement) {
	w := c.estimate.Work
	addWork(&k.work, pde.Work{NodeSteps: w.NodeSteps, Solves: w.Solves, Iterations: w.Iterations})
	k.err = cmp.Or(k.err, c.estimate.Err)
}
