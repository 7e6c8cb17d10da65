// Package lcp solves linear complementarity problems with lower and upper
// bounds: the discrete form of obstacle problems, and of each time step of an
// option with early exercise.
//
// State a [Problem] and hand it to a [Solver]. The rows at which the solution
// rests on a bound are its contact set.
//
//	Solver             Matrices     Contact set   Answer
//	[Auto]             both         anywhere      exact
//	[BrennanSchwartz]  tridiagonal  at one end    exact, or [ErrAssumption]
//	[DoubleSweep]      tridiagonal  one interval  exact, or [ErrAssumption]
//	[Policy]           both         anywhere      exact
//	[Penalty]          both         anywhere      to 1/Weight
//	[PSOR]             both         anywhere      to Tolerance
//
// The solvers are meant for M-matrices, such as implicit steps of monotone
// difference schemes give: a positive diagonal that dominates off-diagonal
// entries of the other sign. They accept any matrix with a positive diagonal,
// and return an error where they find no solution.
//
// Exact means that each row holds up to a few rounding errors of its own
// terms, so large entries of x do not hide errors in small ones. Only entries
// below min(1, ‖x‖∞) are held to an absolute standard, as if they were of that
// size: rounding noise about a bound of zero does not count as contact.
//
// A result depends on the problem, the guess and the settings alone, never on
// what a [Workspace] was used for before.
package lcp
