//go:build !amd64 || purego

package kernel

const vectorised = false

// Without the assembly, its names stand for the Go twins.
var (
	planeApplyAVX2   = planeApplyGo
	planeCombineAVX2 = planeCombineGo
	planeGatherAVX2  = planeGatherGo
	planeScatterAVX2 = planeScatterGo
	planeProjectAVX2 = planeProjectGo
)

// These are never called.
var (
	addAVX2, subAVX2, mulAVX2, divAVX2 func(dst, x, y []float64)
	expAVX2, logAVX2                   func(dst, x []float64) int
	stencilAVX2                        func(left, right, diffusion, drift, x []float64)
)
