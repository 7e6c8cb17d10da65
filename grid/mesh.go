package grid

import (
	"math"
	"slices"
)

// Mesh is an ascending set of nodes. It is a small immutable description: the
// nodes are computed when asked for.
type Mesh struct {
	stretching stretching
	spans      []span
	hi         float64
	cells      int // before refinement
	factor     int
	log        bool
}

// span is the nodes from one point of a layout up to the next, evenly spaced in
// the z of the mesh's stretching.
type span struct {
	first        float64
	from, length float64 // in z
	cells        int
}

// Cells returns the number of cells, which is one less than the number of nodes.
func (m Mesh) Cells() int { return m.cells * m.factor }

// Refined returns m with every cell split into factor cells. It panics if factor
// is not positive.
func (m Mesh) Refined(factor int) Mesh {
	if factor < 1 {
		panic("grid: refinement factor is not positive")
	}
	m.factor *= factor
	return m
}

// Index returns the number of the node at one of the layout's points or ends,
// and whether x is such a point.
func (m Mesh) Index(x float64) (node int, ok bool) {
	if x == m.hi {
		return m.Cells(), true
	}
	for i := range m.spans {
		if m.spans[i].first == x {
			return node, true
		}
		node += m.spans[i].cells * m.factor
	}
	return 0, false
}

// AppendNodes appends the nodes to dst and returns the extended slice.
func (m Mesh) AppendNodes(dst []float64) []float64 {
	dst = slices.Grow(dst, m.Cells()+1)
	for i := range m.spans {
		s := &m.spans[i]
		nodes := dst[len(dst) : len(dst)+s.cells*m.factor]
		m.stretching.fill(nodes, s.from, s.length/float64(len(nodes)))
		if m.log {
			exponentiate(nodes, s.first)
		}
		nodes[0] = s.first
		dst = dst[:len(dst)+len(nodes)]
	}
	return append(dst, m.hi)
}

// exponentiate replaces ascending logarithms by their numbers, given the first.
// Most gaps are small, and a short series for their ratio is quicker than math.Exp.
func exponentiate(nodes []float64, x float64) {
	const longestRun = 64
	last := nodes[0]
	for j := 1; j < len(nodes); j++ {
		d := nodes[j] - last
		if last = nodes[j]; d > 0.125 || j%longestRun == 0 {
			x = math.Exp(last)
		} else {
			d2 := d * d
			x *= 1 + d + d2*(1./2+d*(1./6)+d2*(1./24+d*(1./120)+d2*(1./720+d*(1./5040)+d2*(1./40320+d*(1./362880)))))
		}
		nodes[j] = x
	}
}

// Locate returns the cell of the ascending nodes x that holds at: the j with
// x[j] ≤ at < x[j+1], or the nearest cell if there is none. There must be at
// least two nodes.
func Locate(x []float64, at float64) int {
	j := 0
	for n := len(x) - 1; n > 1; n -= n / 2 {
		if !(x[j+n/2] > at) {
			j += n / 2
		}
	}
	return j
}
