// Package kernel holds the inner loops of the PDE, the lattices and expressions, as generated
// assembly and as Go twins that give the same bits.
//
// A tridiagonal sweep is serial, so the PDE's loops are vectorised across
// problems: a [Row] holds one node of each of [Lanes] problems, and no lane's
// result depends on another's.
package kernel
