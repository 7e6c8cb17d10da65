package validate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Parity compares the sum of an American knock-in and knock-out with the vanilla.
type Parity struct {
	// Sum is the knock-in plus the knock-out, and Gap is Sum less Vanilla.
	Sum, Vanilla, Gap float64
	// Error is a cautious estimate of the error in each.
	Error float64
}

// SolveParity finds the sum U of an American knock-in and knock-out from its own
// complementarity problem (Dai and Kwok 2004, eq. 18), with package [pde]. U solves
// the Black-Scholes equation above the obstacle
//
//	U ≥ knock-in + exercise value,
//
// which is higher than the vanilla's, so parity fails. The paper sets U to the
// vanilla on the barrier. If the barrier is in the money the obstacle overrules
// that, as the knock-out is exercised just before it, and next to the barrier the
// gap tends to the exercise value.
//
// It takes calls and puts with a constant barrier that is watched throughout and
// has yet to fire, and needs some time and volatility.
func SolveParity(ctx context.Context, t formula.Terms, b boundary.Barrier) (Parity, error) {
	const leastDeviation = 1e-4
	_, err := formula.BlackScholes(t)
	if err = cmp.Or(err, products.American(t.Payoff(), t.Expiry).KnockIn(b).Validate()); err != nil {
		return Parity{}, err
	}
	level, watch, err := shape.ReadBarrier(b, t.Expiry)
	deviation, drift := t.Vol*math.Sqrt(t.Expiry), math.Abs(t.Rate-t.Yield)*t.Expiry
	switch {
	case err != nil || !watch.Steady(0, t.Expiry) || b.Reached(t.Spot, 0):
		return Parity{}, shape.Refuse("eq. 18 needs a constant barrier that is watched throughout and has yet to fire")
	case !(deviation > max(leastDeviation, drift/4) && deviation < 4):
		return Parity{}, shape.Refuse("the mesh for eq. 18 needs σ√T from 1e-4 to 4, and over a quarter of |r − q|·T")
	}
	width := math.Exp(drift + deviation*(6+deviation/2))
	mesh, err := grid.New(grid.Layout{
		Lo: min(t.Spot, level) / width, Hi: max(t.Spot, level) * width, Points: []float64{level, t.Strike}, Log: true, Density: 16,
		Foci: []grid.Focus{{At: level, Width: deviation / 2}, {At: t.Strike, Width: deviation}, {At: t.Spot, Width: deviation}},
	})
	times, errTimes := grid.NewTimes(grid.Calendar{Horizon: t.Expiry, Graded: true, Steps: 48})
	if err = cmp.Or(err, errTimes); err != nil {
		return Parity{}, err
	}
	var levels [3]Parity
	for i := range levels {
		if levels[i], err = parityOn(ctx, t, b, mesh.Refined(1<<i), times.Refined(1<<i)); err != nil {
			return Parity{}, err
		}
	}
	return extrapolateParity(levels, max(t.Spot, t.Strike)), nil
}

// extrapolateParity returns the limit of second-order values on halved meshes.
func extrapolateParity(levels [3]Parity, size float64) Parity {
	const leastError = 1e-7 // of the size
	estimate := leastError * size
	limit := func(coarse, middle, fine float64) float64 {
		estimate += max(math.Abs(fine-middle), math.Abs(middle-coarse)/4)
		return fine + (fine-middle)/3
	}
	sum, vanilla := limit(levels[0].Sum, levels[1].Sum, levels[2].Sum), limit(levels[0].Vanilla, levels[1].Vanilla, levels[2].Vanilla)
	sum = max(sum, vanilla) // as it is on every mesh
	return Parity{sum, vanilla, sum - vanilla, estimate}
}

// parityOn solves twice on one mesh: first for the knock-in, and then for the sum, whose obstacle includes
// the knock-in. It uses BDF2, which reads the obstacle only at the steps, where it is known.
func parityOn(ctx context.Context, t formula.Terms, b boundary.Barrier, mesh grid.Mesh, times grid.Times) (Parity, error) {
	const vanilla, other = 0, 1
	payoff, solver := t.Payoff(), pde.Solver{Scheme: pde.BDF2{}}
	problem := pde.Problem{
		Equation: pde.Terms{
			Diffusion: boundary.OfSpace(func(s float64) float64 { return t.Vol * t.Vol * s * s / 2 }),
			Drift:     boundary.OfSpace(func(s float64) float64 { return (t.Rate - t.Yield) * s }),
			Decay:     boundary.Constant(t.Rate),
		},
		Fields: []pde.Field{
			vanilla: {Final: payoff, Floor: &boundary.Obstacle{Value: payoff}},
			other:   {Links: []pde.Link{{Barrier: b, To: vanilla}}},
		},
	}
	knockIn := history{nodes: mesh.AppendNodes(nil)}
	var err error
	solver.SolveAll(ctx, []*pde.Job{{
		Problem: &problem, Mesh: mesh, Times: times,
		Watch: func(u *pde.Solution) { knockIn.record(u, other) },
		Done:  func(_ *pde.Solution, cause error) { err = cause },
	}})
	if err != nil {
		return Parity{}, err
	}

	floor := boundary.OfSpaceTime(func(s, time float64) float64 { return knockIn.at(s, time) + payoff.At(s, time) })
	problem.Fields[other].Final, problem.Fields[other].Floor = payoff, &boundary.Obstacle{Value: floor.WithBreaks(t.Strike).WithDates()}
	u, err := solver.Solve(ctx, &problem, mesh, times)
	if err != nil {
		return Parity{}, err
	}
	return Parity{Sum: u.At(other, t.Spot).Value, Vanilla: u.At(vanilla, t.Spot).Value}, nil
}

// history is a field at every node, at descending times.
type history struct {
	nodes, times []float64
	values       [][]float64
}

func (h *history) record(u *pde.Solution, field int) {
	row := list.Map(h.nodes, func(x float64) float64 { return u.At(field, x).Value })
	h.times, h.values = append(h.times, u.Time), append(h.values, row)
}

// at returns the field at the recorded time nearest t.
func (h *history) at(x, t float64) float64 {
	i, _ := slices.BinarySearchFunc(h.times, t, func(a, b float64) int { return cmp.Compare(b, a) })
	if i == len(h.times) || i > 0 && h.times[i-1]-t < t-h.times[i] {
		i--
	}
	j := grid.Locate(h.nodes, x)
	value, _, _ := grid.Interpolate(h.nodes[j:j+2], h.values[i][j:j+2], x, 2)
	return value
}
