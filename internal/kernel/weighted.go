package kernel

import "math"

// These loops of a [Plane] have separate weights at each node.

// Star is the weights of a five-point stencil at each node of a line.
type Star struct{ West, East, South, North, Centre []float64 }

// Axial sets dst to base plus a multiple of a five-point stencil. The three lines are as for [Plane.Apply].
func (k Plane) Axial(dst, base, below, here, above []float64, w *Star, scale float64) {
	n := len(dst)
	base, below, here, above = base[:n], below[:n+2], here[:n+2], above[:n+2]
	west, east, south, north, centre := w.West[:n], w.East[:n], w.South[:n], w.North[:n], w.Centre[:n]
	if vectorised && !k.Portable {
		planeAxialAVX2(dst, base, below, here, above, west, east, south, north, centre, scale)
		return
	}
	for i := range dst {
		sum := dot3(west[i], here[i], centre[i], here[i+1], east[i], here[i+2])
		dst[i] = math.FMA(scale, math.FMA(north[i], above[i+1], math.FMA(south[i], below[i+1], sum)), base[i])
	}
}

// Cross adds to dst a multiple of a seven-point stencil for a mixed derivative. That is the weight times the sum of the
// mixed differences over two of the four cells about a node: those on the rising diagonal if the weight is positive,
// and else those on the falling one. The three lines are as for [Plane.Apply].
func (k Plane) Cross(dst, below, here, above, weight []float64, scale float64) {
	n := len(dst)
	below, here, above, weight = below[:n+2], here[:n+2], above[:n+2], weight[:n]
	if vectorised && !k.Portable {
		planeCrossAVX2(dst, below, here, above, weight, scale)
		return
	}
	for i, w := range weight {
		shared := (here[i+1] + here[i+1]) - ((here[i] + here[i+2]) + (below[i+1] + above[i+1]))
		corners := below[i] + above[i+2]
		if math.Signbit(w) {
			corners = below[i+2] + above[i]
		}
		dst[i] = math.FMA(scale*math.Abs(w), corners+shared, dst[i])
	}
}

// Pivot factors one line of I − k·L, for an L that is tridiagonal across the lines. It is given the upper factor of the
// line before, and sets the reciprocal pivots, and k·south and k·north over the pivots.
func (k Plane) Pivot(inverse, lower, upper, last, south, centre, north []float64, implicit float64) {
	n := len(inverse)
	lower, upper, last, south, centre, north = lower[:n], upper[:n], last[:n], south[:n], centre[:n], north[:n]
	if vectorised && !k.Portable {
		planePivotAVX2(inverse, lower, upper, last, south, centre, north, implicit)
		return
	}
	for i := range inverse {
		inverse[i] = 1 / math.FMA(-implicit, math.FMA(south[i], last[i], centre[i]), 1)
		scaled := implicit * inverse[i]
		lower[i], upper[i] = scaled*south[i], scaled*north[i]
	}
}

// Products sets dst = a·x + b·y, node by node. It may be any of them.
func (k Plane) Products(dst, a, x, b, y []float64) {
	n := len(dst)
	a, x, b, y = a[:n], x[:n], b[:n], y[:n]
	if vectorised && !k.Portable {
		planeProductsAVX2(dst, a, x, b, y)
		return
	}
	for i := range dst {
		dst[i] = math.FMA(b[i], y[i], a[i]*x[i])
	}
}
