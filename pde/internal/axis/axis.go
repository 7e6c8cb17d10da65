// Package axis interpolates a field in the continuous state variable, between the values at which it is solved.
package axis

import (
	"math"
	"slices"
	"sort"
)

// width is the number of nodes in a full stencil.
const width = 6

// Interpolant is an axis made ready for Lagrange interpolation.
type Interpolant struct {
	Nodes []float64
	// places are the nodes, or their logarithms if log is set.
	places []float64
	log    bool
	// stencils[i] serves the values from node i up to the next, and holds barycentric weights.
	stencils []Stencil
}

// Stencil is a run of nodes in one piece of the axis, and their weights.
type Stencil struct {
	Piece, First, Count int
	Weights             [width]float64
}

// New returns the interpolant on ascending pieces of nodes. If log is set, it interpolates in the logarithm.
func New(pieces [][]float64, log bool) *Interpolant {
	p := &Interpolant{Nodes: slices.Concat(pieces...), log: log}
	for _, node := range p.Nodes {
		p.places = append(p.places, p.place(node))
	}
	for piece := range pieces {
		offset, count := len(p.stencils), min(len(pieces[piece]), width)
		nodes := p.places[offset:][:len(pieces[piece])]
		for i := range nodes {
			first := max(min(i+1-width/2, len(nodes)-count), 0)
			s := Stencil{Piece: piece, First: offset + first, Count: count}
			for k, node := range nodes[first : first+count] {
				product := 1.0
				for l, other := range nodes[first : first+count] {
					if l != k {
						product *= node - other
					}
				}
				s.Weights[k] = 1 / product
			}
			p.stencils = append(p.stencils, s)
		}
	}
	return p
}

func (p *Interpolant) place(value float64) float64 {
	if p.log {
		return math.Log(max(value, math.SmallestNonzeroFloat64))
	}
	return value
}

// Around sets s to the stencil that interpolates at a value. It extrapolates linearly beyond the ends, and takes an end
// node between two pieces. The search starts at node i, and the result is where to start the next.
func (p *Interpolant) Around(s *Stencil, value float64, i int) int {
	nodes, last := p.Nodes, len(p.Nodes)-1
	if i+2 <= last && value >= nodes[i+1] && value < nodes[i+2] {
		i++
	} else if i > last || value < nodes[i] || i < last && value >= nodes[i+1] {
		i = max(sort.Search(len(nodes), func(k int) bool { return nodes[k] > value })-1, 0)
	}
	own := &p.stencils[i]
	switch {
	case value == nodes[i]:
		s.Piece, s.First, s.Count, s.Weights[0] = own.Piece, i, 1, 1
	case i < last && p.stencils[i+1].Piece != own.Piece:
		// In a gap, the piece with more nodes serves the greater share. A piece of one node serves little more than that
		// node.
		const alone = 1e-2
		if below, above := float64(own.Count-1)+alone, float64(p.stencils[i+1].Count-1)+alone; (value-nodes[i])*above > (nodes[i+1]-value)*below {
			i++
		}
		s.Piece, s.First, s.Count, s.Weights[0] = p.stencils[i].Piece, i, 1, 1
	case own.Count > 1 && (i == last || value < nodes[0]):
		first := min(i, last-1)
		share := (p.place(value) - p.places[first]) / (p.places[first+1] - p.places[first])
		s.Piece, s.First, s.Count, s.Weights[0], s.Weights[1] = own.Piece, first, 2, 1-share, share
	default:
		s.Piece, s.First, s.Count = own.Piece, own.First, own.Count
		nodes, value = p.places[own.First:own.First+own.Count], p.place(value)
		product := 1.0
		for k, node := range nodes {
			s.Weights[k] = product * own.Weights[k]
			product *= value - node
		}
		product = 1
		for k := len(nodes) - 1; k >= 0; k-- {
			s.Weights[k] *= product
			product *= value - nodes[k]
		}
	}
	return i
}

// Count returns the number of nodes in some pieces.
func Count(pieces [][]float64) (nodes int) {
	for _, piece := range pieces {
		nodes += len(piece)
	}
	return nodes
}
