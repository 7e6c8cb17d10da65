package pde

import (
	"math"
	"slices"
	"sort"
)

// Axis lists the values of a problem's variable at which a field is solved, in ascending pieces.
// The field is taken to be smooth in the variable along each piece, and linear beyond the ends.
type Axis [][]float64

// axisStencil is the number of values through which a field is interpolated along its axis.
const axisStencil = 6

// interpolant is an axis made ready for Lagrange interpolation.
type interpolant struct {
	nodes []float64
	// places are the nodes, or their logarithms if log is set.
	places []float64
	log    bool
	// stencils are by node, for the values from it up to the next.
	stencils []axisSpan
}

// axisSpan is a run of nodes in one piece, and their barycentric weights.
type axisSpan struct {
	piece, first, count int
	weights             [axisStencil]float64
}

func newInterpolant(axis Axis, log bool) *interpolant {
	p := &interpolant{nodes: slices.Concat(axis...), log: log}
	for _, node := range p.nodes {
		p.places = append(p.places, p.place(node))
	}
	for piece := range axis {
		offset, count := len(p.stencils), min(len(axis[piece]), axisStencil)
		nodes := p.places[offset:][:len(axis[piece])]
		for i := range nodes {
			first := max(min(i+1-axisStencil/2, len(nodes)-count), 0)
			s := axisSpan{piece: piece, first: offset + first, count: count}
			for k, node := range nodes[first : first+count] {
				product := 1.0
				for l, other := range nodes[first : first+count] {
					if l != k {
						product *= node - other
					}
				}
				s.weights[k] = 1 / product
			}
			p.stencils = append(p.stencils, s)
		}
	}
	return p
}

func (p *interpolant) place(value float64) float64 {
	if p.log {
		return math.Log(max(value, math.SmallestNonzeroFloat64))
	}
	return value
}

// around sets s to the nodes and weights that interpolate at a value. It looks near a node first,
// and returns where to look next.
func (p *interpolant) around(s *axisSpan, value float64, i int) int {
	nodes, last := p.nodes, len(p.nodes)-1
	if i+2 <= last && value >= nodes[i+1] && value < nodes[i+2] {
		i++
	} else if i > last || value < nodes[i] || i < last && value >= nodes[i+1] {
		i = max(sort.Search(len(nodes), func(k int) bool { return nodes[k] > value })-1, 0)
	}
	own := &p.stencils[i]
	switch {
	case value == nodes[i]:
		s.piece, s.first, s.count, s.weights[0] = own.piece, i, 1, 1
	case i < last && p.stencils[i+1].piece != own.piece:
		// A piece of one node has only what falls on it, but for rounding.
		const alone = 1e-2
		if below, above := float64(own.count-1)+alone, float64(p.stencils[i+1].count-1)+alone; (value-nodes[i])*above > (nodes[i+1]-value)*below {
			i++
		}
		s.piece, s.first, s.count, s.weights[0] = p.stencils[i].piece, i, 1, 1
	case own.count > 1 && (i == last || value < nodes[0]):
		first := min(i, last-1)
		share := (p.place(value) - p.places[first]) / (p.places[first+1] - p.places[first])
		s.piece, s.first, s.count, s.weights[0], s.weights[1] = own.piece, first, 2, 1-share, share
	default:
		s.piece, s.first, s.count = own.piece, own.first, own.count
		nodes, value = p.places[own.first:own.first+own.count], p.place(value)
		product := 1.0
		for k, node := range nodes {
			s.weights[k] = product * own.weights[k]
			product *= value - node
		}
		product = 1
		for k := len(nodes) - 1; k >= 0; k-- {
			s.weights[k] *= product
			product *= value - nodes[k]
		}
	}
	return i
}
