package fd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
)

// misfit is how far a fitted equation misprices the market's calls, and how much of that reaches a contract.
type misfit struct {
	misses [][]float64 // by time and strike, as process.Plane.Fit returns them
	calls  float64     // how many calls the contract is worth in risk
}

// price bounds the error in the price, by the largest miss at each time.
func (f *misfit) price() (sum float64) {
	for _, byStrike := range f.misses {
		sum += floats.Norm(byStrike, math.Inf(1))
	}
	return f.calls * sum
}

// change bounds how much that error differs for another fit on the same mesh.
func (f *misfit) change(other [][]float64) (sum float64) {
	for i := range min(len(other), len(f.misses)) {
		sum += floats.Distance(other[i], f.misses[i], math.Inf(1))
	}
	return f.calls * sum
}

// replicatingCalls returns how many calls, bought or sold, make up today's value over the likely
// spots. It is ∫|Γ|dS, and at least the contract's size in units of the spot.
func replicatingCalls(pl *plan, u *pde.Solution) (calls float64) {
	const deviations = 3
	spot, ratio, last := pl.probes[0], math.Exp(deviations*pl.moments.Deviation), math.NaN()
	for _, x := range u.Nodes {
		if x > spot/ratio && x < spot*ratio {
			slope := u.At(pl.start, x).Slope
			if !math.IsNaN(last) {
				calls += math.Abs(slope - last)
			}
			last = slope
		}
	}
	return max(pl.model.Size/spot, calls)
}

// european reports whether a model depends on the spot at expiry alone.
func european(m *model.Model) bool {
	s := m.Start()
	return len(s.Triggers) == 0 && !s.HasRight() && s.Coupon == boundary.Func{}
}
