package fd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
)

// misses are the errors of a leverage function's calls, by time and strike. Each time is weighted by how much it counts:
// expiry in full, and if the contract depends on the spot before then, each step by its share of the life.
type misses [][]float64

func (m misses) with(byStrike []float64, weight float64) misses {
	return append(m, floats.ScaleTo(make([]float64, len(byStrike)), weight, byStrike))
}

// size returns the sum over the times of the largest miss.
func (m misses) size() (sum float64) {
	for _, byStrike := range m {
		sum += floats.Norm(byStrike, math.Inf(1))
	}
	return sum
}

// change is the size of the difference from others on the same mesh.
func (m misses) change(from misses) (sum float64) {
	for i := range min(len(m), len(from)) {
		sum += floats.Distance(m[i], from[i], math.Inf(1))
	}
	return sum
}

// fitError is what a price may be off by because its leverage function misses the target's calls. It is 0 if there is none.
type fitError struct {
	misses misses // of the last level
	// calls is how many calls the contract is worth in risk, and price that times the size of the misses.
	calls, price float64
}

// measureFit finds the error of a level from its solution and its misses.
func (c *refinement) measureFit(u *pde.Solution, missed misses) {
	calls := max(c.model.Size/c.model.Market.Spot, c.replicatingCalls(u))
	c.fit = fitError{missed, calls, calls * missed.size()}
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

// onTangent returns values that stand for those at the probes. The density is at first too narrow to fit a leverage
// function there, so their own converge slowly, and those on today's tangent take their place. A European price is held
// to the target's by the fit and its slope is not, so that it has only itself to go by.
func (c *refinement) onTangent(today pde.Point) (values [3]float64) {
	for i, x := range c.probes {
		if values[i] = today.Value; !european(c.model) {
			values[i] += today.Slope * (x - c.probes[0])
		}
	}
	return values
}

// european reports whether a model depends on the spot at expiry alone.
func european(m *model.Model) bool {
	s := m.Start()
	return len(s.Triggers) == 0 && !s.HasRight() && s.Coupon == boundary.Func{}
}
