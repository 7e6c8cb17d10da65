// Package lcpsite lets the PDE's engines tell an LCP solver where each problem comes from, so that it can be exported.
package lcpsite

// Site is the place of one linear complementarity problem in a solve.
type Site struct {
	// Field is the index of the problem's field.
	Field int
	// Time is that of the stage's solution.
	Time float64
	// X and Y have the coordinates of each row. Y is nil with one factor.
	X, Y []float64
}

// Listener is an lcp.Solver that is told the site of each problem, just before it is given the problem. It may keep the site.
type Listener interface{ Listen(Site) }
