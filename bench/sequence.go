package bench

import (
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/solvers"
)

// BySteps returns a refinement sequence of fixed meshes or trees, on one worker. The
// PDE's nodes grow in proportion to its steps.
func BySteps(method solvers.Method, steps ...int) []solvers.Settings {
	return list.Map(steps, func(n int) solvers.Settings { return solvers.Settings{Method: method, Steps: n, Workers: 1} })
}

// ByTolerance returns a refinement sequence on which the method chooses its own
// work, on one worker.
func ByTolerance(method solvers.Method, tolerances ...float64) []solvers.Settings {
	return list.Map(tolerances, func(tol float64) solvers.Settings {
		return solvers.Settings{Method: method, Tolerance: tol, Workers: 1}
	})
}
