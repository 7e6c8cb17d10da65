package grid

import (
	"math"
	"slices"
	"sort"
)

// Mesh is an ascending set of nodes. It is a small immutable description: the
// nodes are computed when asked for.
type Mesh struct {
	stretches []stretch
	hi        float64
	cells     int // before refinement
	factor    int
	log       bool
}

// stretch is a run of nodes evenly spaced in z, where the mesh's coordinate is
// At + Width·sinh z, or z itself if there is no focus.
type stretch struct {
	first        float64
	focus        Focus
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
	for i := range m.stretches {
		if m.stretches[i].first == x {
			return node, true
		}
		node += m.stretches[i].cells * m.factor
	}
	return 0, false
}

// AppendNodes appends the nodes to dst and returns the extended slice.
func (m Mesh) AppendNodes(dst []float64) []float64 {
	dst = slices.Grow(dst, m.Cells()+1)
	for i := range m.stretches {
		s := &m.stretches[i]
		nodes := dst[len(dst) : len(dst)+s.cells*m.factor]
		s.fill(nodes)
		if m.log {
			for j := 1; j < len(nodes); j++ {
				nodes[j] = math.Exp(nodes[j])
			}
		}
		nodes[0] = s.first
		dst = dst[:len(dst)+len(nodes)]
	}
	return append(dst, m.hi)
}

// fill writes the coordinate of every node of the stretch but its last.
func (s *stretch) fill(nodes []float64) {
	dz := s.length / float64(len(nodes))
	if s.focus.Width == 0 {
		for j := range nodes {
			nodes[j] = s.from + float64(j)*dz
		}
		return
	}
	// sinh z by two running products, begun afresh before rounding adds up.
	const run = 256
	up := math.Exp(dz)
	down := 1 / up
	for start := 0; start < len(nodes); start += run {
		e := math.Exp(s.from + float64(start)*dz)
		rising, falling := s.focus.Width/2*e, s.focus.Width/2/e
		for j := start; j < min(start+run, len(nodes)); j++ {
			nodes[j] = s.focus.At + (rising - falling)
			rising, falling = rising*up, falling*down
		}
	}
}

// Locate returns the cell of the ascending nodes x that holds at: the j with
// x[j] ≤ at < x[j+1], or the nearest cell if there is none. There must be at
// least two nodes.
func Locate(x []float64, at float64) int {
	return sort.Search(len(x)-2, func(j int) bool { return x[j+1] > at })
}
