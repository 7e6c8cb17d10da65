package solvers

import (
	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/fd"
)

// ErrNotApplicable is wrapped by the error of a method that cannot price a
// valid contract. The error says why.
var ErrNotApplicable = model.ErrNotApplicable

// Status says how far a price can be trusted.
type Status uint8

// The statuses. The zero Status is Failed, so an empty Result is no price.
const (
	Failed      Status = iota // there is no price
	OK                        // Error is within the tolerance, or the mesh was fixed
	Inexact                   // the tolerance was not reached; Error is still honest
	Approximate               // a formula or a policy that is only an approximation or a bound here
)

// String returns the status's name in lower case.
func (s Status) String() string {
	switch s {
	case OK:
		return "ok"
	case Inexact:
		return "inexact"
	case Approximate:
		return "approximate"
	default:
		return "failed"
	}
}

// Bound says on which side of the true price an approximation is known to lie.
type Bound uint8

// The kinds of bound.
const (
	NoBound Bound = iota
	LowerBound
	UpperBound
)

// Result is a price and what is known about it.
type Result struct {
	Price float64
	// Error is a cautious estimate of |Price − true price|. For an Approximate
	// result it covers only the evaluation of the formula, not its bias.
	Error  float64
	Status Status
	Bound  Bound
	// Message names the formula used, or says why the status is not OK.
	Message string
	// Err is the cause of a Failed result, and nil for any other.
	Err  error
	Work Work

	// The rest is present only if Settings asked for it.
	Greeks *Greeks
	// GreekErrors holds, for each of Greeks, a cautious estimate of its error. It is nil
	// only if a Method of the caller's own gave Greeks and no errors.
	GreekErrors *Greeks
	// Profile is today's value against ascending spots.
	Profile []Point
	// Boundaries has an entry for each state in which the holder may exercise.
	Boundaries []ExerciseBoundary
	Surface    *Surface
}

// Greeks are sensitivities per unit: Vega per 1.00 of volatility, Rho per 1.00
// of rate, and Theta per year of passing time.
type Greeks struct{ Delta, Gamma, Theta, Vega, Rho float64 }

// Work is what a price cost.
type Work struct {
	// Nodes and Steps are the size of the finest mesh or tree.
	Nodes, Steps int
	// NodeSteps counts nodes times steps over every state and mesh.
	NodeSteps int64
	// Iterations counts the iterations of the LCP solver, and Solves its calls.
	Iterations, Solves int64
}

// Point is a contract's value today, and its slope and curvature, at one spot.
type Point struct{ Spot, Value, Delta, Gamma float64 }

// ExerciseBoundary is where the holder exercises while in the named state. A
// date on which that jumps, such as a dividend's, appears twice, its eve first. A state
// with counts or variables has an entry for each of their values, as in "live left=2".
type ExerciseBoundary struct {
	State string
	Curve boundary.Curve
}

// Surface is the value of entering a contract's first state, over ascending
// times and spots: Values[i][j] is at Times[i] and Spots[j]. It comes from the
// finest mesh without extrapolation. A date on which the value jumps appears
// twice, the value before the jump first.
type Surface struct {
	Times, Spots []float64
	Values       [][]float64
}

// At returns the value at a spot and time, by a cubic in the spot and a line in
// time. On a date it is the value after the jump. Past the spots it goes straight on.
func (s *Surface) At(spot, t float64) float64 { return (*fd.Surface)(s).At(spot, t) }
