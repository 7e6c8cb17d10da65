package boundary

// EdgeKind says what is known about the solution at an end of the mesh.
type EdgeKind uint8

// The kinds of edge condition.
const (
	Linear    EdgeKind = iota // the second derivative is 0
	Dirichlet                 // the value is given
	Neumann                   // the first derivative is given
)

// Edge is the condition at one end of the mesh. The zero Edge is linear.
type Edge struct {
	Kind EdgeKind
	// Value is the given value or derivative; it may depend on time.
	Value Func
}
