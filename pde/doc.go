// Package pde solves systems of one-dimensional convection-diffusion-reaction
// equations with obstacles and interior boundaries, backward in time:
//
//	u_t + diffusion·u_xx + drift·u_x − decay·u + source = 0,  floor ≤ u ≤ ceiling,
//
// from a final value at the horizon to time 0. For an initial value problem,
// read t as the time that is left.
//
// A [Problem] has one or more fields that share the equation. A [Link] ties a
// field, wherever and whenever its barrier fires, to a given value plus that of
// another field. All fields step together, and each stage of each step is one
// linear complementarity problem for each field. Links may be chosen, fire at random,
// form cycles, and set one variable, along whose [Axis] a field is interpolated.
//
// # Method
//
// Space is discretised by three-point differences, exact for quadratics. Where
// drift would make them oscillate, just enough diffusion is added to keep them
// monotone, which costs an order there. A [Frame] keeps moving levels on nodes; a
// level that is not on one is met by moving the nearest node to it (Shortley and
// Weller 1938). Kinks and jumps between nodes are shared between the two nodes so that their
// integral is kept. Where the solution leaves its floor smoothly, the place is
// found between nodes and the floor at the next node is raised to suit. Each of
// these keeps the error a smooth series in the mesh size, fit for extrapolation.
//
// Problems of one shape are solved eight at a time in the lanes of the CPU's
// vectors. No solution depends on which others were solved with it.
package pde
