package kernel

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
	src, floor = src[:n+2], floor[:n]
	if vectorised && !k.Portable {
		latticeStepAVX2(dst, src, floor, down, mid, up)
		return
	}
	below, here := src[0], src[1]
	for i, above := range src[2:][:n] {
		dst[i], below, here = greater(floor[i], dot3(down, below, mid, here, up, above)), here, above
	}
}

// StepEach is [Lattice.Step] with separate weights for each node.
func (k Lattice) StepEach(dst, src, floor, down, mid, up []float64) {
	n := len(dst)
	src, floor, down, mid, up = src[:n+2], floor[:n], down[:n], mid[:n], up[:n]
	if vectorised && !k.Portable {
		latticeStepEachAVX2(dst, src, floor, down, mid, up)
		return
	}
	below, here := src[0], src[1]
	for i, above := range src[2:][:n] {
		dst[i], below, here = greater(floor[i], dot3(down[i], below, mid[i], here, up[i], above)), here, above
	}
}
