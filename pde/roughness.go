package pde

import (
	"math"

	"github.com/tripline-quant/tripline/grid"
)

// Roughness returns the scale of the error at x that comes from free boundaries
// crossing the nodes. It is of third order but erratic, so that a few meshes can
// agree by luck. Each free boundary adds its jump in curvature times the cube of
// its cell, over the length on which the solution varies there. One that the sweeps
// do not locate between nodes adds an error of second order too.
func (u *Solution) Roughness(x float64) float64 {
	sum := u.kinks
	for field := range u.fields {
		own := &u.fields[field]
		for cell := own.first; cell < own.last; cell++ {
			if own.contact[cell] == own.contact[cell+1] {
				continue
			}
			jump, influence := u.curvatureJump(field, cell), u.influence(cell, x)
			if jump > 0 && !own.located(cell) {
				influence += u.lingering(field, cell, x, jump)
			}
			if term := jump * influence; finite(term) {
				sum += term
			}
		}
	}
	return sum
}

// The envelope of the errors of ten thousand random obstacle problems.
const (
	// At z deviations from its source an error fades as exp(−z²/tailWidth)/(1 + nearDecay·z)²:
	// like the heat kernel, but wider, since the free boundary has been elsewhere.
	tailWidth, nearDecay = 16, 2
	// Within about stencilCells, interpolation reads the rough nodes themselves, which
	// adds up to stencilGain times the error.
	stencilCells, stencilGain = 2, 5
	// A field that leaves its obstacle at the slope that its curvature would build up over
	// this many cells does not paste smoothly.
	steepCells = 4
)

// influence returns the error at x that a unit jump in curvature in a cell may cause.
func (u *Solution) influence(cell int, x float64) float64 {
	lo, hi, elapsed := u.Nodes[cell], u.Nodes[cell+1], u.dates.Horizon-u.t
	h, offset := hi-lo, (lo+hi)/2-x
	diffusion, drift, _ := u.coefficients(lo)
	next, _, _ := u.coefficients(hi)
	atX, _, _ := u.coefficients(x)
	slope := (next - diffusion) / h
	deviation, deviationAtX := max(math.Sqrt(2*diffusion*elapsed), h), max(math.Sqrt(2*atX*elapsed), h)

	// The solution varies over the deviation, unless drift or uneven diffusion confines it to a
	// boundary layer, of width 2·diffusion/drift.
	length := 1 / math.Sqrt(1/(deviation*deviation)+(drift*drift+slope*slope)/(4*diffusion*diffusion))
	if !(length > h) {
		length = h
	}
	// The distance is in deviations, less half of what the drift covers of it.
	z := math.Abs(offset) / deviation
	if ratio := deviationAtX / deviation; math.Abs(ratio-1) > 10*differenceStep {
		z *= math.Log(ratio) / (ratio - 1)
	}
	z = max(z-max((drift-slope/2)*math.Copysign(elapsed, offset)/deviation, 0)/2, 0)
	fading := math.Exp(-z*z/tailWidth) / ((1 + nearDecay*z) * (1 + nearDecay*z))
	interpolation := 1 + stencilGain*stencilCells*stencilCells/(stencilCells*stencilCells+offset*offset/(h*h))
	return h * h * h / length * fading * interpolation
}

// located reports whether the sweeps find the free boundary in a cell between its nodes. They do so for the
// region on the floor that reaches the end from which they begin.
func (f *fieldValues) located(cell int) bool {
	if f.origin == f.first {
		return f.contact[cell] == onFloor && f.contact[f.first+1] != 0
	}
	return f.contact[cell+1] == onFloor && f.contact[f.last-1] != 0
}

// lingering is influence for a free boundary that is held to the nearest node. That is up to half a cell h from it,
// which errs by up to h²/8. Nested meshes share that node, so they may all err alike. If the boundary moves at the speed
// s, the error has the period h/s, and fades as a heat wave does: over the distance √(diffusion·h/(πs)).
func (u *Solution) lingering(field, cell int, x, jump float64) float64 {
	const cells = 3 // from the boundary to where its speed is read
	lo, hi := u.Nodes[cell], u.Nodes[cell+1]
	h, place := hi-lo, (lo+hi)/2
	free := math.Copysign(cells*h, 0.5-float64(bit(u.fields[field].contact[cell] == 0)))
	// Off the obstacle, the gap is jump·(x − boundary)²/2, so it changes at the rate jump·(x − boundary)·s.
	speed := math.Abs(u.own(field, place+free).Rate-u.own(field, place-free).Rate) / (jump * cells * h)
	diffusion, _, _ := u.coefficients(place)
	depth := math.Sqrt(diffusion * min(h/(math.Pi*speed), 2*(u.dates.Horizon-u.t)))
	if (x-place)*free < 0 {
		depth = h // x is on the obstacle, unless the boundary is misplaced
	}
	return h * h / 8 * math.Exp(-max(math.Abs(x-place)-h, 0)/depth)
}

// curvatureJump returns how sharply a field curves away from the obstacle that it leaves in
// a cell. It is 0 if there is no room to tell, or if the field leaves at an angle too
// steep to hide a sliver of contact, as it mostly does at a barrier.
func (u *Solution) curvatureJump(field, cell int) float64 {
	f, own := &u.problem.Fields[field], &u.fields[field]
	touching, first := cell, cell+1
	if own.contact[cell] == 0 {
		touching, first = cell+1, cell-2
	}
	obstacle := f.obstacle(own.contact[touching])
	var gap [3]float64
	if first < own.first || first+len(gap) > own.last+1 {
		return 0
	}
	x := u.Nodes[first : first+len(gap)]
	for i := range gap {
		gap[i] = own.values[first+i] - obstacle.Value.At(x[i], u.t)
	}
	_, slope, curvature := grid.Interpolate(x, gap[:], u.Nodes[touching], len(gap))
	if math.Abs(slope) > steepCells*math.Abs(curvature)*(u.Nodes[cell+1]-u.Nodes[cell]) {
		return 0
	}
	return math.Abs(curvature)
}
