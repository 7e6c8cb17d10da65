package readout

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Roughness returns the scale of the error at x that comes from free boundaries crossing the nodes. See pde.Solution.
func (u *Solution) Roughness(x float64) float64 {
	sum := u.roughness
	for layer := range u.Layers {
		own := &u.Layers[layer]
		for cell := own.First; cell < own.Last; cell++ {
			if own.Contact[cell] == own.Contact[cell+1] {
				continue
			}
			jump, influence := u.curvatureJump(layer, cell), u.influence(layer, cell, x)
			if jump > 0 && !own.located(cell, u.Problem.OwnEquations) {
				influence += u.nodeBias(layer, cell, x, jump)
			}
			if term := jump * influence; nodal.Finite(term) {
				sum += term
			}
		}
	}
	return sum
}

// These constants bound the errors measured on ten thousand random obstacle problems.
const (
	// At z standard deviations from its source, an error fades as exp(−z²/tailWidth)/(1 + nearDecay·z)². That is wider
	// than the heat kernel, because the free boundary has moved over time.
	tailWidth, nearDecay = 16, 2
	// Within about stencilCells, interpolation reads the rough nodes themselves, which
	// adds up to stencilGain times the error.
	stencilCells, stencilGain = 2, 5
	// A solution does not paste smoothly if it leaves its obstacle at the slope that its curvature would build up over
	// this many cells.
	steepCells = 4
)

// influence returns the error at x that a unit jump in curvature in a cell may cause.
func (u *Solution) influence(layer, cell int, x float64) float64 {
	lo, hi, elapsed := u.Nodes[cell], u.Nodes[cell+1], u.Dates.Horizon-u.T
	h, offset := hi-lo, (lo+hi)/2-x
	free := u.beside(layer, cell)
	diffusion, drift, _ := u.coefficients(layer, lo, free)
	next, _, _ := u.coefficients(layer, hi, free)
	atX, _, _ := u.coefficients(layer, x, free)
	slope := (next - diffusion) / h
	deviation, deviationAtX := max(math.Sqrt(2*diffusion*elapsed), h), max(math.Sqrt(2*atX*elapsed), h)

	// The solution varies over one standard deviation, unless drift or uneven diffusion confines it to a boundary layer of
	// width 2·diffusion/drift.
	length := 1 / math.Sqrt(1/(deviation*deviation)+(drift*drift+slope*slope)/(4*diffusion*diffusion))
	if !(length > h) {
		length = h
	}
	// The distance is measured in standard deviations, less half of the part that the drift covers.
	z := math.Abs(offset) / deviation
	if ratio := deviationAtX / deviation; math.Abs(ratio-1) > 10*nodal.DifferenceStep {
		z *= math.Log(ratio) / (ratio - 1)
	}
	z = max(z-max((drift-slope/2)*math.Copysign(elapsed, offset)/deviation, 0)/2, 0)
	fading := math.Exp(-z*z/tailWidth) / ((1 + nearDecay*z) * (1 + nearDecay*z))
	interpolation := 1 + stencilGain*stencilCells*stencilCells/(stencilCells*stencilCells+offset*offset/(h*h))
	return h * h * h / length * fading * interpolation
}

// beside returns a layer at the node of a cell that is off its obstacle, if that is needed to tell which equation holds.
func (u *Solution) beside(layer, cell int) Point {
	own := &u.Layers[layer]
	if !own.Controlled() {
		return Point{}
	}
	return u.Own(layer, u.Nodes[cell+nodal.Bit(own.Contact[cell] != 0)])
}

// located reports whether the sweeps locate the free boundary in a cell between its nodes. They do so only for the region
// on the floor that includes the end from which they begin. They do not in a field with several equations, and may not
// in one that switches, if the problem's fields have their own equations.
func (f *Layer) located(cell int, ownEquations bool) bool {
	if f.Controlled() || ownEquations && f.LinkedSource {
		return false
	}
	if f.Origin == f.First {
		return f.Contact[cell] == graph.Floor && f.Contact[f.First+1] != 0
	}
	return f.Contact[cell+1] == graph.Floor && f.Contact[f.Last-1] != 0
}

// nodeBias is like influence, for a free boundary that is rounded to the nearest node. With cells of width h it is
// misplaced by up to h/2, which gives an error of up to h²/8. Nested meshes share that node, so they may all have the same
// error. If the boundary moves at the speed s, the error has the period h/s, and like a thermal wave it fades over the
// distance √(diffusion·h/(πs)).
func (u *Solution) nodeBias(layer, cell int, x, jump float64) float64 {
	const cells = 3 // from the boundary to where its speed is read
	lo, hi := u.Nodes[cell], u.Nodes[cell+1]
	h, place := hi-lo, (lo+hi)/2
	free := math.Copysign(cells*h, 0.5-float64(nodal.Bit(u.Layers[layer].Contact[cell] == 0)))
	// Off the obstacle, the gap is jump·(x − boundary)²/2, so it changes at the rate jump·(x − boundary)·s.
	speed := math.Abs(u.Own(layer, place+free).Rate-u.Own(layer, place-free).Rate) / (jump * cells * h)
	diffusion, _, _ := u.coefficients(layer, place, u.beside(layer, cell))
	depth := math.Sqrt(diffusion * min(h/(math.Pi*speed), 2*(u.Dates.Horizon-u.T)))
	if (x-place)*free < 0 {
		depth = h // x is on the obstacle, unless the boundary is misplaced
	}
	return h * h / 8 * math.Exp(-max(math.Abs(x-place)-h, 0)/depth)
}

// curvatureJump returns how sharply a layer curves away from the obstacle that it leaves in a cell. It is 0 if there is no
// room to tell, or if the layer leaves at an angle too steep to hide a sliver of contact, as it mostly does at a barrier.
func (u *Solution) curvatureJump(layer, cell int) float64 {
	own := &u.Layers[layer]
	touching, first := cell, cell+1
	if own.Contact[cell] == 0 {
		touching, first = cell+1, cell-2
	}
	obstacle := own.Obstacle(own.Contact[touching])
	var gap [3]float64
	if first < own.First || first+len(gap) > own.Last+1 {
		return 0
	}
	x := u.Nodes[first : first+len(gap)]
	for i := range gap {
		gap[i] = own.U[first+i] - obstacle.Value.At(x[i], u.T)
	}
	_, slope, curvature := grid.Interpolate(x, gap[:], u.Nodes[touching], len(gap))
	if math.Abs(slope) > steepCells*math.Abs(curvature)*(u.Nodes[cell+1]-u.Nodes[cell]) {
		return 0
	}
	return math.Abs(curvature)
}
