package fd

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
)

// slice is what a [Guide] keeps of the solution at one time.
type slice struct {
	nodes []float64
	// places has, by state, one more than the index of its table, or 0 if the contract cannot be in it.
	places []int32
	tables []table
}

func (s *slice) table(state int) *table {
	if s.places[state] == 0 {
		return nil
	}
	return &s.tables[s.places[state]-1]
}

// table is a state's own values, by real amount and by node from first on.
type table struct {
	axis   []float64
	first  int
	layers [][]float64
	// values holds all those of the layers.
	values boundary.Interval
	// exercise is where the holder does so, if that was asked for and the right holds.
	exercise *boundary.Contact
}

// at interpolates a state's value in the spot, and then in its real amount.
func (s *slice) at(p Place) Point {
	t := s.table(p.State)
	if t == nil {
		return Point{Value: math.NaN()}
	}
	if len(t.layers[0]) < 2 {
		return Point{}
	}
	nodes := s.nodes[t.first:][:len(t.layers[0])]
	j := grid.Locate(nodes, p.Spot)
	if len(t.axis) < 2 {
		return limitedParabola(nodes, t.layers[0], j, p.Spot)
	}
	var points [4]Point
	var values [4]float64
	k := grid.Locate(t.axis, p.Amount)
	first, end := max(k-1, 0), min(k+3, len(t.axis))
	for i := range end - first {
		points[i] = limitedParabola(nodes, t.layers[first+i], j, p.Spot)
		values[i] = points[i].Value
	}
	below, above, share := points[k-first], points[k+1-first], (p.Amount-t.axis[k])/(t.axis[k+1]-t.axis[k])
	return Point{
		Spot: p.Spot, Value: limitedParabola(t.axis[first:end], values[:end-first], k-first, p.Amount).Value,
		Delta: below.Delta + share*(above.Delta-below.Delta), Gamma: below.Gamma + share*(above.Gamma-below.Gamma),
	}
}

// limitedParabola interpolates in the j-th cell. Its curvature is the harmonic mean of those at the cell's
// ends (van Leer's limiter), so that a kink or a jump in the next cell does not spoil it.
func limitedParabola(xs, ys []float64, j int, x float64) Point {
	slope, bend := (ys[j+1]-ys[j])/(xs[j+1]-xs[j]), 0.0
	if j > 0 && j+2 < len(xs) {
		left := (slope - (ys[j]-ys[j-1])/(xs[j]-xs[j-1])) / (xs[j+1] - xs[j-1])
		right := ((ys[j+2]-ys[j+1])/(xs[j+2]-xs[j+1]) - slope) / (xs[j+2] - xs[j])
		if left*right > 0 {
			bend = 2 * left * right / (left + right)
		}
	}
	return Point{x, ys[j] + (slope+bend*(x-xs[j+1]))*(x-xs[j]), slope + bend*(2*x-xs[j]-xs[j+1]), 2 * bend}
}
