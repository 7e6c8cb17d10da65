// Package jump applies the integral term of a jump-diffusion along a mesh of positive points:
//
//	intensity × (E[u(x·exp(Y))] − u(x)).
//
// Between the nodes u is taken as linear in x, and past the ends it is extrapolated linearly. That function
// is integrated exactly, so the term is exact where u is linear, and else of second order. It takes
// time in proportion to the number of nodes.
package jump
