package fd

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// stencilCells is how many cells a stencil at the spot spans on the coarsest level that an estimate uses.
const stencilCells = 3 * coarsening

// freeBoundary is an end of today's exercise region, across which gamma and theta jump.
type freeBoundary struct {
	// distance is from the spot, and +Inf if there is none.
	distance, cell float64
	within         float64 // how closely its place is known
	gamma, theta   float64 // their jumps
	freeSide       float64 // 1 if the region lies below it, and −1 if above
}

// boundaryAt describes the free boundary at a place, which is known to some share of a cell.
func boundaryAt(u *pde.Solution, field int, spot, place, freeSide, share float64) freeBoundary {
	j := grid.Locate(u.Nodes, place)
	cell := u.Nodes[j+1] - u.Nodes[j]
	below, above := u.At(field, place-2*cell), u.At(field, place+2*cell)
	return freeBoundary{
		distance: place - spot, cell: cell, within: share * cell, freeSide: freeSide,
		gamma: math.Abs(above.Curvature - below.Curvature), theta: math.Abs(above.Rate - below.Rate),
	}
}

// callBoundary is nearestBoundary for an issuer's call at the price ceiling, within stencilCells of the spot. It is known only to a cell.
func callBoundary(u *pde.Solution, field int, spot float64, ceiling boundary.Func) freeBoundary {
	b := freeBoundary{distance: math.Inf(1)}
	called := func(x float64) bool { return u.At(field, x).Value >= ceiling.At(x, 0) }
	centre := grid.Locate(u.Nodes, spot)
	for j := max(centre-stencilCells, 2); j <= min(centre+stencilCells, len(u.Nodes)-4); j++ {
		if middle, below := (u.Nodes[j]+u.Nodes[j+1])/2, called(u.Nodes[j]); below != called(u.Nodes[j+1]) && math.Abs(middle-spot) < math.Abs(b.distance) {
			b = boundaryAt(u, field, spot, middle, 0, 1)
		}
	}
	return b
}

// callOffset returns the relative error in vega and rho near a boundary at which the value meets a call price smoothly, or 0
// if there is none. Both rise from 0 at that boundary, and the mesh moves it to a node. So the error is half a cell over its distance.
func callOffset(u *pde.Solution, field int, spot float64, ceiling boundary.Func) (share float64) {
	gap := func(j int) float64 { return max(ceiling.At(u.Nodes[j], 0)-u.At(field, u.Nodes[j]).Value, 0) }
	centre := grid.Locate(u.Nodes, spot)
	for _, way := range [...]int{-1, 1} {
		j := centre
		for j > 0 && j < len(u.Nodes)-1 && gap(j) > 0 {
			j += way
		}
		// From a smooth contact the gap grows as the square of the distance, and from a corner or a barrier in proportion to it.
		const cells = 4
		if far := j - 2*cells*way; j != centre && far > 0 && far < len(u.Nodes) && gap(j) == 0 && gap(far) > 3*gap(j-cells*way) {
			cell := math.Abs(u.Nodes[j] - u.Nodes[j-way])
			share = max(share, cell/2/max(math.Abs(u.Nodes[j]-spot), cell))
		}
	}
	return share
}

// nearestBoundary returns the end of the holder's exercise region that is nearest to a spot.
func nearestBoundary(u *pde.Solution, field int, spot float64) freeBoundary {
	b := freeBoundary{distance: math.Inf(1)}
	regions, _ := u.Contact(field)
	for _, region := range regions {
		for side, end := range [...]float64{region.Lo, region.Hi} {
			if math.Abs(end-spot) < math.Abs(b.distance) {
				b = boundaryAt(u, field, spot, end, float64(2*side-1), 0.25)
			}
		}
	}
	return b
}
