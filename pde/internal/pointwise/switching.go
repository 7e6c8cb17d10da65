package pointwise

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/pde/internal/arena"
	"github.com/tripline-quant/tripline/pde/internal/axis"
	"github.com/tripline-quant/tripline/pde/internal/graph"
	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// switching corrects the values of fields that switch among each other at random, between two Gauss-Seidel passes.
//
// A pass alone leaves about kλ/(1 + kλ) of each field's error, where k is the step and λ the intensity, so it stalls when
// switches are frequent. The correction is a step of Newton's method on all the fields together:
//
//	(I − kAᵢ)·δᵢ − k·Σ λᵢⱼ·δⱼ = k·Σ λᵢⱼ·(the change in field j since field i read it),
//
// with δ = 0 on obstacles and barriers. That system is block tridiagonal, with one block for each node. The passes still
// decide when a stage is solved, so whatever the correction leaves out costs only more passes.
type switching struct {
	n      *network
	serves bool

	changes []float64 // that the last pass made, by layer and node
	// Each node has a row for each layer, of twice as many columns and one more: the weights on δ at this node, those at
	// the next, and the right side.
	rows []float64

	read   int // the layer that the walker last read, or −1
	noting func(*axis.Stencil, int) float64
}

// open prepares for a job. It serves one with a cycle and with fields that have their own equations, if each layer is a
// whole field, and reads the others only at the same node and time.
func (s *switching) open(n *network) {
	s.n, s.serves = n, n.cyclic && n.m.OwnEquations && len(n.layers) == len(n.m.Fields) && n.m.Axis == nil
	for i := 0; s.serves && i < len(n.m.Fields); i++ {
		s.serves = !slices.ContainsFunc(n.m.Fields[i].Links, func(l graph.Link) bool { return l.Clocked || l.Set != nil })
	}
	if s.serves {
		layers, nodes := len(n.layers), len(n.m.X)
		s.changes, s.rows = arena.Resized(s.changes, layers*nodes), arena.Resized(s.rows, nodes*layers*(2*layers+1))
		s.noting = func(_ *axis.Stencil, layer int) float64 {
			s.read = layer
			return 0
		}
	}
}

// row returns the row of a layer at a node.
func (s *switching) row(node, layer int) []float64 {
	layers := len(s.n.layers)
	return s.rows[(node*layers+layer)*(2*layers+1):][:2*layers+1]
}

// noteChanges finds what a pass has changed, given the values of the layers that are awake from before it.
func (s *switching) noteChanges(before []float64) {
	nodes := len(s.n.m.X)
	clear(s.changes)
	for i, ln := range s.n.lanes {
		if ln.Asleep {
			continue
		}
		for j := range nodes {
			s.changes[i*nodes+j] = ln.Values.Latest[ln.Row(j)][ln.Index] - before[ln.Row(j)]
		}
		before = before[nodes:]
	}
}

// correct adds δ to the latest values of the layers that are awake, and to a copy of those.
func (s *switching) correct(copied []float64) {
	s.findIntensities()
	s.eliminate()
	s.substitute()
	layers, nodes := len(s.n.layers), len(s.n.m.X)
	for i, ln := range s.n.lanes {
		if ln.Asleep {
			continue
		}
		for j := range nodes {
			value := &ln.Values.Latest[ln.Row(j)][ln.Index]
			*value += s.row(j, i)[2*layers]
			copied[ln.Row(j)] = *value
		}
		copied = copied[nodes:]
	}
}

// findIntensities sets the first columns of each row to λᵢⱼ, and the others to 0. It follows each link, since the field
// that it leads to may be left again at once.
func (s *switching) findIntensities() {
	n, own := s.n, s.n.walker.own
	clear(s.rows)
	n.walker.own = s.noting
	for i, ln := range n.lanes {
		for k := range ln.Terms.Links {
			l, link := &ln.Terms.Links[k], firing{layer: ln.Terms, link: k, t: math.NaN()}
			if l.Kind != boundary.Random || ln.Asleep {
				continue
			}
			for j, x := range n.m.X {
				s.read = -1
				if n.fire(&link, nodal.Point{X: x, Cell: j}, n.m.Time); s.read >= 0 {
					n.walker.variable[0] = ln.Terms.Variable
					s.row(j, i)[s.read] += l.Intensity.AtGiven(x, n.m.Time, n.walker.variable[:])
				}
			}
		}
	}
	n.walker.own = own
}

// eliminate turns the intensities into the system's rows. It reduces those, node by node, until each node's weights on
// its own δ are the identity. The blocks are diagonally dominant, so they need no pivoting.
func (s *switching) eliminate() {
	n := s.n
	layers, nodes := len(n.layers), len(n.m.X)
	for j := range nodes {
		for i, ln := range n.lanes {
			row := s.row(j, i)
			if ln.Asleep {
				row[i] = 1
				continue
			}
			response := ln.Response(j)
			for to, intensity := range row[:layers] {
				if row[to] = -response.Gain * intensity; n.layers[to].system >= n.layers[i].system {
					row[2*layers] -= row[to] * s.changes[to*nodes+j]
				}
			}
			if row[i], row[layers+i] = row[i]+response.Centre, response.Right; j > 0 {
				before := s.row(j-1, i)
				subtract(row[:layers], response.Left, before[layers:])
				row[2*layers] -= response.Left * before[2*layers]
			}
		}
		s.reduce(j)
	}
}

// reduce is Gauss-Jordan elimination of a node's rows.
func (s *switching) reduce(node int) {
	for i := range s.n.layers {
		pivot := s.row(node, i)
		scale := 1 / pivot[i]
		for c := range pivot {
			pivot[c] *= scale
		}
		for other := range s.n.layers {
			if row := s.row(node, other); other != i && row[i] != 0 {
				subtract(row, row[i], pivot)
			}
		}
	}
}

// substitute leaves δ in the last column.
func (s *switching) substitute() {
	layers := len(s.n.layers)
	for j := len(s.n.m.X) - 2; j >= 0; j-- {
		for i := range layers {
			row := s.row(j, i)
			for next, weight := range row[layers : 2*layers] {
				row[2*layers] -= weight * s.row(j+1, next)[2*layers]
			}
		}
	}
}

// subtract takes a multiple of b from a.
func subtract(a []float64, multiple float64, b []float64) {
	for i := range a {
		a[i] -= multiple * b[i]
	}
}
