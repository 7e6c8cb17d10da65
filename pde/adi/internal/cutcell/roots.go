package cutcell

import (
	"math"

	"github.com/tripline-quant/tripline/pde/internal/arena"
)

// Func sets the values to a function at some points.
type Func func(x, y, values []float64)

// Point is a place in the plane.
type Point struct{ X, Y float64 }

// Toward returns the point that is a share of the way from p to another.
func (p Point) Toward(q Point, share float64) Point {
	return Point{p.X + share*(q.X-p.X), p.Y + share*(q.Y-p.Y)}
}

// Edge is a segment along which a function changes sign. It has the function's values at its ends.
type Edge struct {
	From, To     Point
	AtFrom, AtTo float64
	// Root is the share of the way at which the function is 0, once it has been found.
	Root float64

	lo, hi float64 // the shares that bracket the root, at which the function has those values
	kept   int     // the end that the last iteration kept: −1 or 1
}

// Roots finds the roots along many edges together. The zero Roots is ready to use, and reuses its memory.
type Roots struct {
	x, y, values []float64
	open         []int
}

// Find sets the Root of each edge to within a tolerance, by the Illinois variant of regula falsi. It changes AtFrom and AtTo.
func (r *Roots) Find(f Func, edges []Edge, tolerance float64) {
	const mostIterations = 30
	r.open = r.open[:0]
	for i := range edges {
		e := &edges[i]
		e.lo, e.hi, e.kept, r.open = 0, 1, 0, append(r.open, i)
		e.Root = e.secant()
	}
	for iteration := 0; len(r.open) > 0 && iteration < mostIterations; iteration++ {
		n := len(r.open)
		r.x, r.y, r.values = arena.Resized(r.x, n), arena.Resized(r.y, n), arena.Resized(r.values, n)
		for k, i := range r.open {
			p := edges[i].From.Toward(edges[i].To, edges[i].Root)
			r.x[k], r.y[k] = p.X, p.Y
		}
		f(r.x, r.y, r.values)
		open := r.open[:0]
		for k, i := range r.open {
			if edges[i].narrow(r.values[k]) > tolerance {
				open = append(open, i)
			}
		}
		r.open = open
	}
}

func (e *Edge) secant() float64 {
	share := e.AtFrom / (e.AtFrom - e.AtTo)
	if !(share >= 0 && share <= 1) {
		share = 0.5
	}
	return e.lo + share*(e.hi-e.lo)
}

// narrow takes the function's value at the present estimate of the root, and returns how far that estimate then moves.
func (e *Edge) narrow(value float64) float64 {
	last := e.Root
	if value >= 0 == (e.AtFrom >= 0) {
		if e.lo, e.AtFrom = last, value; e.kept == 1 {
			e.AtTo /= 2
		}
		e.kept = 1
	} else {
		if e.hi, e.AtTo = last, value; e.kept == -1 {
			e.AtFrom /= 2
		}
		e.kept = -1
	}
	e.Root = e.secant()
	return math.Abs(e.Root - last)
}
