package kim

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// collocation is the smooth-pasting condition at the nodes of a curve. With
// d(s, x) = (x + (r − q + σ²/2)s)/(σ√s) and B = S*(τ), it is
//
//	e^(−qτ) N(d(τ, ln B)) + ∫ q e^(−qs) [N(d) + n(d)/(σ√s)] ds = ∫ r e^(−qs) n(d)/(σ√s S*(τ−s)) ds,
//
// where d = d(s, ln(B/S*(τ−s))) and s runs from 0 to τ.
type collocation struct {
	put
	grid   *grid
	depths []float64 // the curve's values after the first
	// weights has each sample's quadrature weight times e^(−qs), equation by equation.
	weights []float64
	// byYield and byRate are the derivatives of one equation's two integrands by the depth at each sample,
	// and byBarrier those of its barrier term by the depth at each node.
	byYield, byRate, byBarrier []float64
}

func newCollocation(p put, g *grid, c *curve) *collocation {
	n, m := len(g.samples), len(g.rule.Nodes)
	weights := make([]float64, 0, n*m)
	for _, samples := range g.samples {
		for _, s := range samples {
			weights = append(weights, p.horizon*s.weight*numeric.Exp(-p.Yield*p.horizon*s.wait))
		}
	}
	return &collocation{p, g, c.values[1:], weights, make([]float64, m), make([]float64, m), make([]float64, n)}
}

// residual returns the log of the ratio of the two sides of equation i, and
// fills row with its gradient in the depths.
func (c *collocation) residual(i int, row []float64) float64 {
	life, samples := c.horizon*c.grid.life(i+1), c.grid.samples[i]
	own, logStart, drift := c.depths[i], c.logStart(), c.Share().Drift
	weights, whole := c.weights[i*len(samples):], c.Vol*math.Sqrt(c.horizon)
	byYield, byRate, ownRate := 0.0, 0.0, 0.0
	if memory := c.memory(); life > memory && drift > 0 && c.Yield != 0 {
		byYield = (math.Exp(-c.Yield*memory) - math.Exp(-c.Yield*life)) / c.Yield // beyond the samples, N(d) is 1
	}
	for k := range samples {
		s := &samples[k]
		depth, perDeviation := floats.Dot(s.basis, c.depths), 1/(whole*s.root)
		d := (depth - own + drift*c.horizon*s.wait) * perDeviation
		density := weights[k] * numeric.PDF(d) * perDeviation
		if c.Yield != 0 {
			byYield += weights[k]*numeric.CDF(d) + density
		}
		term := density * numeric.Exp(depth-logStart)
		byRate += term
		ownRate += term * d * perDeviation
		c.byYield[k], c.byRate[k] = density*(1-d*perDeviation), term*(1-d*perDeviation)
	}
	deviation, discount := c.Vol*math.Sqrt(life), math.Exp(-c.Yield*life)
	d := (logStart - own + drift*life) / deviation
	byBarrier := 0.0
	if c.barrier != nil {
		byBarrier = c.barrierDelta(i, c.byBarrier)
	}
	// Negative terms change sides, so that both stay positive.
	left := discount*numeric.CDF(d) + max(0, c.Yield*byYield) + max(0, byBarrier)
	right := c.Rate*byRate + max(0, -c.Yield*byYield) + max(0, -byBarrier)
	side := func(term float64) float64 {
		if term < 0 {
			return right
		}
		return left
	}
	perYield, perRate := c.Yield/side(c.Yield), -c.Rate/right
	floats.ScaleTo(row, 1/side(byBarrier), c.byBarrier)
	row[i] += perRate*ownRate - discount*numeric.PDF(d)/(deviation*left)
	row[i] -= perYield * floats.Sum(c.byYield)
	for k := range samples {
		floats.AddScaled(row, perYield*c.byYield[k]+perRate*c.byRate[k], samples[k].basis)
	}
	return math.Log(left / right)
}

// converge runs Newton's method on the curve's values, and reports success.
func (c *collocation) converge(tol float64) bool {
	// Convergence is quadratic, so the error left in the depth is the square of the last relative step. A
	// price moves by a few hundredths of that, and by less for a node nearer expiry.
	lastStep := max(1e-5, 5*math.Sqrt(tol))
	depths := c.depths
	n := len(depths)
	jacobian, step, pivots := make([]float64, n*n), make([]float64, n), make([]int, n)
	for range 40 {
		for i := range n {
			row := jacobian[i*n:][:n]
			step[i] = -c.residual(i, row)
			floats.Mul(row, depths) // the step is relative
		}
		if !solveLinear(jacobian, step, pivots) {
			return false
		}
		change := 0.0
		for i, relative := range step {
			change = max(change, math.Abs(relative)*math.Sqrt(depths[i]/depths[n-1])*c.grid.nodes[i+1])
			depths[i] *= 1 + min(max(relative, -0.3), 0.5)
		}
		if change < lastStep {
			return true
		}
	}
	return false
}

// solveLinear overwrites b with the solution of the square system a·x = b.
func solveLinear(a, b []float64, pivots []int) bool {
	n, notFinite := len(b), func(x float64) bool { return !numeric.Finite(x) }
	if slices.ContainsFunc(a, notFinite) || !(gonum.Implementation{}).Dgetf2(n, n, a, n, pivots) {
		return false
	}
	for i, pivot := range pivots {
		b[i], b[pivot] = b[pivot], b[i]
	}
	blas64.Implementation().Dtrsv(blas.Lower, blas.NoTrans, blas.Unit, n, a, n, b, 1)
	blas64.Implementation().Dtrsv(blas.Upper, blas.NoTrans, blas.NonUnit, n, a, n, b, 1)
	return !slices.ContainsFunc(b, notFinite)
}
