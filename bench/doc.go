// Package bench compares ways to price by their error against their cost. It is
// what the command "tripline bench" runs.
//
// A comparison takes cases, whose true prices are known, and a refinement sequence of
// settings from coarse to fine. It gives a point for each level:
//
//	method := solvers.PDE{LCP: lcp.PSOR{}, Scheme: pde.BDF2{}}
//	points, err := bench.Measure(ctx, cases, bench.BySteps(method, 16, 32, 64), bench.Options{})
//
// Any [solvers.Method] can be measured, and so can the PDE with any LCP solver or
// time scheme, your own included. [Draw] makes a picture of the points, and [Export] writes
// the complementarity problems of a solve for other programs.
package bench
