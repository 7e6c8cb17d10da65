package lcp

import "cmp"

// Penalty replaces the bounds by a penalty term and solves
//
//	(Ax − B)ᵢ = Weight · Aᵢᵢ · (max(Lowerᵢ − xᵢ, 0) − max(xᵢ − Upperᵢ, 0))
//
// by Newton's method, which ends when the set of penalised rows stops
// changing (Forsyth and Vetzal, 2002). The result is then projected on the
// bounds; its error is of order 1/Weight. As Weight grows the method turns into
// [Policy], whose safeguards and limits it shares.
type Penalty struct {
	// Weight is the size of the penalty relative to the diagonal. Zero
	// means 1e12.
	Weight float64
	// MaxIterations limits the linear solves, as in [Policy].
	MaxIterations int
}

const defaultWeight = 1e12

// Name returns "penalty".
func (Penalty) Name() string { return "penalty" }

// Solve implements [Solver].
func (m Penalty) Solve(x []float64, p *Problem, w *Workspace) (Report, error) {
	if m.Weight < 0 || !finite(m.Weight) {
		return Report{}, invalid("Weight is %v, but must be positive and finite, or 0 for the default", m.Weight)
	}
	return Policy{m.MaxIterations}.solve(x, p, w, 1/(1+cmp.Or(m.Weight, defaultWeight)))
}
