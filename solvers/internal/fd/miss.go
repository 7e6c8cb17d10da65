package fd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/pde"
)

// fitError is what a price may be off by because its leverage function misses the target's calls. It is 0 if there is none.
type fitError struct {
	// misses are those of the last level, by time and strike.
	misses []float64
	// calls is how many calls the contract is worth in risk, and price that times the largest miss.
	calls, price float64
}

// recordMisses notes those of one of a level's jobs, of which the price's own comes first.
func (c *refinement) recordMisses(job *pde.Job, u *pde.Solution, misses []float64) {
	if job == &c.job {
		calls := max(c.model.Size/c.model.Market.Spot, c.replicatingCalls(u))
		c.fit = fitError{misses, calls, calls * floats.Norm(misses, math.Inf(1))}
		return
	}
	for i := range c.greeks.bumps {
		if b := &c.greeks.bumps[i]; job == &b.job {
			b.fitError = c.fit.calls * floats.Distance(misses, c.fit.misses, math.Inf(1)) / bump
		}
	}
}

// replicatingCalls returns how many calls, bought or sold, make up today's value over the likely spots. It is ∫|Γ|dS.
func (c *refinement) replicatingCalls(u *pde.Solution) (calls float64) {
	const deviations = 3
	spot, start := c.model.Market.Spot, len(c.model.States)-1
	ratio, last := math.Exp(deviations*c.moments.Deviation), math.NaN()
	for _, x := range u.Nodes {
		if x > spot/ratio && x < spot*ratio {
			slope := u.At(start, x).Slope
			if !math.IsNaN(last) {
				calls += math.Abs(slope - last)
			}
			last = slope
		}
	}
	return calls
}

// european reports whether a model depends on the spot at expiry alone.
func european(m *model.Model) bool {
	s := m.Start()
	return len(s.Triggers) == 0 && !s.HasRight() && s.Coupon == boundary.Func{}
}
