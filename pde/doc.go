// Package pde solves systems of one-dimensional convection-diffusion-reaction
// equations with obstacles and interior boundaries, backward in time:
//
//	u_t + diffusion·u_xx + drift·u_x − decay·u + source = 0,  floor ≤ u ≤ ceiling,
//
// from a final value at the horizon to time 0. For an initial value problem, read t as the time that is left.
//
// A [Problem] has one or more fields. Each follows the problem's equation, or its own, or the greatest or least of several.
// [Solver.Solve] solves it on one mesh, and [Solver.Refine] to a tolerance.
//
// Wherever and whenever the barrier of a [Link] fires, it sets its field to a given value plus that of another field. All
// fields step together, and each stage of each step is one linear complementarity problem for each field. Links may be
// chosen, fire at random, form cycles, and set one continuous state variable, along whose [Axis] a field is interpolated.
//
// # Method
//
// Space is discretised by three-point differences, which are exact for quadratics. Where drift would make them oscillate,
// just enough diffusion is added to keep them monotone, which costs an order there. A moving mesh, the [Frame], keeps
// moving levels on nodes. If a level is not on a node, the nearest node is moved to it (Shortley and Weller 1938). A kink
// or jump between two nodes is shared between them so as to keep the integral. Where the solution leaves its floor
// smoothly, the free boundary is located between nodes, and the floor at the next node is raised to match. Each of these
// keeps the error a smooth series in the mesh size, as Richardson extrapolation needs.
//
// Fields that switch among each other at random are solved together at each stage, so the scheme keeps its order and its
// stability. A field with several equations is solved by policy iteration on implicit Euler steps, which are monotone.
//
// Problems of one shape are solved eight at a time in the lanes of the CPU's vectors. No solution depends on which others
// were solved with it.
package pde
