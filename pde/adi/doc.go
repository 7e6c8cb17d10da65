// Package adi solves the problems of package pde with a second factor y, which scales
// the diffusion in x. With a, b and c the diffusion, drift and decay of the problem's
// own equation, and s, d, e and ρ the terms of a [Factor], each field solves
//
//	u_t + s·a·u_xx + b·u_x + 2ρ√(s·a·d)·u_xy + d·u_yy + e·u_y − c·u + source = 0,
//
// between its obstacles. Final values, obstacles, links and dates do not depend on y,
// and mean what they do in package pde, whose code crosses each date line by line.
//
// # Method
//
// Differences are central, on nine points. At the ends of y the equation loses its
// second derivatives in y and its slope is one-sided. That is the equation itself where
// the diffusion vanishes, and it is of second order if the cells shrink quadratically
// toward that end.
//
// A step is split into alternating directions by a [Scheme]: along x, with eight lines
// in the lanes of the vector kernel, and then along y. Obstacles enter by the multiplier
// of Ikonen and Toivanen (2004), which is updated after each stage of a step, with
// over-relaxation. Solving a complementarity problem inside a sweep is no alternative:
// inside the first it is posed on values that are not yet a solution, and making x the
// last direction is unstable where the diffusion vanishes. What the multiplier leaves
// beside a free boundary is damped by steps that shrink toward today: see [StepTime].
//
// A [Solver] with an LCP solver does not split, and so checks the splitting.
package adi
