// Package axis plans how a mesh holds a continuous state variable, such as the sum of an Asian's fixings.
//
// If the contract is homogeneous in the spot and the variable, one solve serves for all its values: see
// [Similarity]. Otherwise each state is solved at the nodes of an auxiliary grid, the axis. A [Plan] finds the
// range of the axis by interval arithmetic, going forward in time, and then the kinks and jumps at which it must be
// split, going backward. A continuously watched running extreme uses the nodes of the spot's mesh: see [Extreme].
//
// All of this is proved from the contract's formulas. A Go function has none, so it never gets the
// similarity reduction, its conditions are taken to go both ways, and it is scanned for kinks and turning points.
package axis
