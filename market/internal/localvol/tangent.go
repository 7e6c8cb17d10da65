package localvol

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripline-quant/tripline/internal/list"
)

// Tangent is how a fit's coefficients x follow its quotes, to first order.
//
// A fit ends where J₀ᵀ·pull + P(x − x₀) + excess·excess′ = 0, for the penalty P and the Jacobian J₀ of the misses on the
// coarsest mesh. By the implicit function theorem, with J for their true Jacobian, a rise in the quotes moves x by
//
//	(J₀ᵀ·stiffness·J + ∇J₀ᵀ·pull + P + bound)⁻¹ J₀ᵀ·stiffness
//
// times that rise. The second term matters: misses of 2 bp give it the size of the penalty, which decides how
// the local volatility answers a single quote.
type Tangent struct {
	fit     *Fit
	byQuote mat.Dense // a column for each quote
}

// Tangent returns that of f, which was fitted under the given carry.
func (f *Fit) Tangent(carry Carry) *Tangent {
	d, n := f.design, len(f.coefficients)
	mesh, coarse, exact := newDupire(d.smiles, carry, d.layout, 1), mat.NewDense(len(f.Vols), n, nil), mat.NewDense(len(f.Vols), n, nil)
	mesh.impliedVols(f.Surface, coarse)
	newDupire(d.smiles, carry, d.layout, 2).impliedVols(f.Surface, exact)
	exact.Apply(func(i, j int, fine float64) float64 { return fine + (fine-coarse.At(i, j))/3 }, exact) // Richardson extrapolation

	rest, stiffness := mesh.hessian(f.Surface, f.pull), f.stiffness
	rest.Scale(1/d.level, rest)
	var pushed, normal mat.Dense
	assemble := func(jacobian *mat.Dense) {
		pushed.Apply(func(i, _ int, slope float64) float64 { return slope * stiffness[i] / (d.level * d.level) }, coarse)
		normal.Mul(pushed.T(), jacobian)
		normal.Add(&normal, rest)
		normal.Add(&normal, d.penalty)
		normal.Add(&normal, mat.NewDiagDense(n, f.bound))
	}
	// A fit to quotes with much arbitrage may stop short of a minimum. It then moves as its iteration does, by Gauss and Newton.
	if assemble(coarse); !new(mat.Cholesky).Factorize(mat.NewSymDense(n, normal.RawMatrix().Data)) {
		rest.Zero()
		stiffness = list.Map(stiffness, math.Abs)
	}
	assemble(exact)
	t := &Tangent{fit: f}
	_ = t.byQuote.Solve(&normal, pushed.T()) // the penalty keeps it regular, and an error only warns of its condition
	return t
}

// Raised returns the fit, to first order, after a rise in one quote.
func (t *Tangent) Raised(quote int, by float64) *Fit {
	change := make([]float64, len(t.fit.Vols))
	change[quote] = by
	f := t.following(change)
	f.Vols = floats.AddTo(change, change, f.Vols)
	return f
}

// Carried returns the fit, to first order, that has the same implied volatilities under another carry.
func (t *Tangent) Carried(carry Carry) *Fit {
	drifted := newProblem(t.fit.design, carry, nil).exactVols(t.fit.Surface)
	return t.following(floats.SubTo(drifted, t.fit.Vols, drifted))
}

// following returns the fit with the coefficients that follow a change in the implied volatilities.
func (t *Tangent) following(change []float64) *Fit {
	f := *t.fit
	var step mat.VecDense
	step.MulVec(&t.byQuote, mat.NewVecDense(len(change), change))
	f.coefficients = step.RawVector().Data
	floats.Add(f.coefficients, t.fit.coefficients)
	f.Surface = f.design.surface(f.coefficients)
	return &f
}
