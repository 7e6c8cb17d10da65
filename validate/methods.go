package validate

import "github.com/tripline-quant/tripline/solvers"

// Methods returns every built-in method, the PDE first.
func Methods() []solvers.Method {
	return []solvers.Method{solvers.PDE{}, solvers.Binomial{}, solvers.Trinomial{}, Quadrature{}, ClosedForm{}}
}
