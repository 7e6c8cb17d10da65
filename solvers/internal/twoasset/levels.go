package twoasset

import (
	"context"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Levels yields the plain solution on each level of a model's refinement sequence, up to the work limit.
func (m Method) Levels(ctx context.Context, compiled *multiasset.Model, r pricing.Request, yield func(pricing.Estimate) bool) (err error) {
	c := &refinement{solver: &adi.Solver{Scheme: m.Scheme, Portable: m.Portable, Workers: r.Workers}}
	if c.plan, err = newPlan(compiled, r, nil); err != nil {
		return err
	}
	for level := 0; level < refine.LeastLevels || c.afford(level, workLimit) == nil; level++ {
		mesh := c.mesh(level)
		c.work = pricing.Work{Nodes: len(mesh.X) * len(mesh.Y), Steps: mesh.Times.Steps()}
		u, err := c.solve(ctx, c.problem, mesh)
		if err != nil || !yield(pricing.Estimate{Price: c.today(u, true).Value + compiled.Paid, Work: c.work}) {
			return err
		}
	}
	return nil
}
