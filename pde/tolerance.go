package pde

import "math"

// Relative tolerances, each against the size of what it compares.
const (
	// rounding covers a few hundred units in the last place.
	rounding = 1e-13
	// negligible is above the rounding of a whole solve and below any mesh's error. A
	// one-sided limit in x is read this far from its break.
	negligible = 1e-11
	// sameBreak is the distance within which a point is on a break.
	sameBreak = 1e-10
	// leastJump is the least change across a date that is a jump. The two sides of a date
	// are a few times timeline.SameDate apart, over which a smooth function moves too.
	leastJump = 1e-8
	// onNode is the part of a cell within which a point counts as on a node.
	onNode = 1e-7
	// differenceStep balances rounding against truncation in a one-sided difference.
	differenceStep = 1e-7
)

// epsilon is a distance that is small, but enough to get to one side of a break at x.
func epsilon(x float64) float64 { return sameBreak * math.Abs(x) }

func finite(x float64) bool { return x-x == 0 }
