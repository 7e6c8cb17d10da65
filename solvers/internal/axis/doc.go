// Package axis plans how a mesh holds a continuous state variable, such as the sum of an Asian's fixings.
//
// If the contract is homogeneous in the spot and the variable, one solve serves for all its values: see
// [Similarity]. Otherwise each state is solved at the nodes of a second axis. A [Plan] finds the range of
// that axis by interval arithmetic, going forward in time, and then the kinks and jumps at which it must be
// split, going backward. A continuously watched running extreme takes a [Ladder] in place of an even axis.
//
// All of this is decided from the forms of the contract's expressions. A Go function has none. It never gets
// the similarity reduction, its conditions are taken to go both ways, and it is scanned for kinks and turns.
package axis
