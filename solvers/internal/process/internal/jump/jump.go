// Package jump applies the integral term of a jump-diffusion along a mesh of positive points:
//
//	intensity × (E[u(x·exp(Y))] − u(x)).
//
// Between the nodes u is taken as linear in x, and past the ends it goes straight on. That function
// is integrated exactly, so the term is exact where u is linear, and else of second order. It takes
// time in proportion to the number of nodes.
package jump

// Operator is the term on one mesh. It is safe to use concurrently.
type Operator interface {
	// Apply sets dst to the term for the values u. All three slices are apart, and work has
	// at least the length that Work returns.
	Apply(dst, u, work []float64)
	Work() int
}
