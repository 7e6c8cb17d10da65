package bench

import "github.com/tripline-quant/tripline/solvers"

// BySteps returns a refinement sequence of fixed meshes or trees, on one worker. The
// PDE's nodes grow in proportion to its steps.
func BySteps(method solvers.Method, steps ...int) []solvers.Settings {
	sequence := make([]solvers.Settings, len(steps))
	for i, n := range steps {
		sequence[i] = solvers.Settings{Method: method, Steps: n, Workers: 1}
	}
	return sequence
}

// ByTolerance returns a refinement sequence on which the method chooses its own
// work, on one worker.
func ByTolerance(method solvers.Method, tolerances ...float64) []solvers.Settings {
	sequence := make([]solvers.Settings, len(tolerances))
	for i, tol := range tolerances {
		sequence[i] = solvers.Settings{Method: method, Tolerance: tol, Workers: 1}
	}
	return sequence
}
