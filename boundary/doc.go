// Package boundary holds the plain data that bounds a one-dimensional problem:
// barriers and when they are watched, obstacles, edge conditions, and the free
// boundary that a solver finds.
//
// Throughout, x is the space coordinate (for a contract, the spot) and t is
// time in years from today. Nothing here solves anything.
package boundary
