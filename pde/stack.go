package pde

import (
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// stack is a field's solutions at points along an extra axis. They share one matrix, and fill
// the lanes of its system.
type stack struct {
	lane   *lane
	layers []layer // in descending order along the axis
}

// layer is one solution of a stack.
type layer struct {
	at float64
	// piece numbers the part of the axis over which the solution is smooth. It descends too.
	piece  int
	lane   *lane
	values *vector
}

// open lays the given nodes of a field in every lane of a system.
func (s *stack) open(sys *system, owner *lane, first, last int) {
	s.lane = sys.addLane(owner.task, owner.field, owner.terms, owner.layer, first, last)
	sys.allocate()
	for i := range sys.lanes {
		sys.copies = append(sys.copies, &sys.lanes[i])
	}
	sys.width = len(sys.lanes)
}

// push adds a layer at the low end of the axis. Its values are undefined.
func (s *stack) push(at float64, piece int) layer {
	l := layer{at: at, piece: piece}
	l.lane, l.values = s.lane.claim(1<<kernel.Lanes - 1)
	s.layers = append(s.layers, l)
	return l
}

// keep drops all but the last n layers.
func (s *stack) keep(n int) {
	drop := max(len(s.layers)-n, 0)
	for _, l := range s.layers[:drop] {
		l.values.users &^= 1 << l.lane.index
	}
	s.layers = slices.Delete(s.layers, 0, drop)
}

// stackStencil is the number of layers through which a stack is interpolated.
const stackStencil = 4

// around returns the layers of a piece that lie about a point of the axis, and their
// weights in Lagrange's polynomial.
func (s *stack) around(at float64, piece int) (layers []layer, weights [stackStencil]float64) {
	from := func(piece int) int {
		i, _ := slices.BinarySearchFunc(s.layers, piece, func(l layer, piece int) int { return piece - l.piece })
		return i
	}
	layers = s.layers[from(piece):from(piece-1)]
	i := 0
	for i+1 < len(layers) && layers[i+1].at > at {
		i++
	}
	i = max(min(i-1, len(layers)-stackStencil), 0)
	layers = layers[i:min(i+stackStencil, len(layers))]
	for i, l := range layers {
		weights[i] = 1
		for k, other := range layers {
			if k != i {
				weights[i] *= (at - other.at) / (l.at - other.at)
			}
		}
	}
	return layers, weights
}
