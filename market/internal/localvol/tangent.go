package localvol

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Tangent is how a fit's coefficients follow its quotes, to first order.
//
// [Fit.Moved] ends where J₀ᵀ(vols − target) + P(x − x₀) = 0, for the penalty P and the Jacobian J₀ of the
// coarsest mesh. With J for the true Jacobian, a change in the target therefore moves x by (J₀ᵀJ + P)⁻¹J₀ᵀ times that change.
type Tangent struct {
	fit     *Fit
	byQuote mat.Dense // a column for each quote
}

// Tangent returns that of f, which was fitted under the given carry.
func (f *Fit) Tangent(carry Carry) *Tangent {
	d := f.design
	var jacobians [2]*mat.Dense
	for i := range jacobians {
		jacobians[i] = mat.NewDense(len(f.Vols), len(f.coefficients), nil)
		newDupire(d.smiles, carry, d.layout, 1<<i).impliedVols(f.Surface, jacobians[i])
	}
	coarse, exact := jacobians[0], jacobians[1]
	exact.Apply(func(i, j int, fine float64) float64 { return fine + (fine-coarse.At(i, j))/3 }, exact) // Richardson extrapolation
	coarse.Scale(1/(d.level*d.level), coarse)
	var normal mat.Dense
	normal.Mul(coarse.T(), exact)
	normal.Add(&normal, d.penalty)
	t := &Tangent{fit: f}
	_ = t.byQuote.Solve(&normal, coarse.T()) // the penalty keeps it regular, and an error only warns of its condition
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
