package kernel

import "math"

//go:generate go run -C ../../tools ./latticegen -pkg kernel -out ../internal/kernel/lattice_step_amd64.s -stubs ../internal/kernel/lattice_step_amd64.go

// Lattice is the inner loop of backward induction on a tree. The zero Lattice
// uses vector instructions if the CPU has them.
type Lattice struct {
	// Portable selects the Go twin on every CPU.
	Portable bool
}

// Step sets dst[i] = max(floor[i], down·src[i] + mid·src[i+1] + up·src[i+2]).
// The slices dst and src must not overlap.
func (k Lattice) Step(dst, src, floor []float64, down, mid, up float64) {
	n := len(dst)
	if k.Portable {
		latticeStepGo(dst, src[:n+2], floor[:n], down, mid, up)
		return
	}
	latticeStep(dst, src[:n+2], floor[:n], down, mid, up)
}

// StepEach is [Lattice.Step] with weights of its own for each node.
func (k Lattice) StepEach(dst, src, floor, down, mid, up []float64) {
	n := len(dst)
	if k.Portable {
		latticeStepEachGo(dst, src[:n+2], floor[:n], down[:n], mid[:n], up[:n])
		return
	}
	latticeStepEach(dst, src[:n+2], floor[:n], down[:n], mid[:n], up[:n])
}

// latticeStepGo rounds as the assembly does: one product, then two fused multiply-adds.
// Written as a plain sum, it would be fused on some architectures and not on others.
func latticeStepGo(dst, src, floor []float64, down, mid, up float64) {
	below, here := src[0], src[1]
	src, floor = src[2:][:len(dst)], floor[:len(dst)]
	for i, above := range src {
		v := math.FMA(up, above, math.FMA(mid, here, down*below))
		if v < floor[i] {
			v = floor[i]
		}
		dst[i], below, here = v, here, above
	}
}

func latticeStepEachGo(dst, src, floor, down, mid, up []float64) {
	n := len(dst)
	below, here := src[0], src[1]
	src, floor, down, mid, up = src[2:][:n], floor[:n], down[:n], mid[:n], up[:n]
	for i, above := range src {
		v := math.FMA(up[i], above, math.FMA(mid[i], here, down[i]*below))
		if v < floor[i] {
			v = floor[i]
		}
		dst[i], below, here = v, here, above
	}
}
