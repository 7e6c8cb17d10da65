package exercise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// snapshot is what a [Policy] keeps of the solution at one time.
type snapshot struct {
	nodes  []float64
	tables []*table // by state, and nil if the contract cannot be in it
}

// newSnapshot copies a solution, with or without its exercise regions.
func newSnapshot(u *pde.Solution, m *model.Model, withRegions bool) snapshot {
	kept := snapshot{nodes: slices.Clone(u.Nodes), tables: make([]*table, len(m.States))}
	for i := range kept.tables {
		if s := &m.States[i]; u.Time < s.First-m.Near || u.Time > s.Last+m.Near {
			continue
		}
		t := &table{values: boundary.Interval{Lo: math.Inf(1), Hi: math.Inf(-1)}}
		t.axis, t.first, t.rows = u.Layers(i)
		for k, row := range t.rows {
			if t.rows[k] = slices.Clone(row); len(row) > 0 {
				t.values = boundary.Interval{Lo: min(t.values.Lo, floats.Min(row)), Hi: max(t.values.Hi, floats.Max(row))}
			}
		}
		if withRegions && u.Time < m.Horizon {
			if regions, holds := u.Contact(i); holds {
				t.exercise = &boundary.Contact{T: u.Time, Regions: regions}
			}
		}
		kept.tables[i] = t
	}
	return kept
}

// table is a state's own values, by the value of its variable on axis, and then by node from first on.
type table struct {
	axis  []float64
	first int
	rows  [][]float64
	// values is the range of all those in the rows.
	values boundary.Interval
	// exercise is the holder's exercise region, if that was asked for and the right holds.
	exercise *boundary.Contact
}

// at interpolates a state's value in the spot, and then in its variable.
func (s *snapshot) at(p Place) pricing.Point {
	t := s.tables[p.State]
	if t == nil {
		return pricing.Point{Value: math.NaN()}
	}
	if len(t.rows[0]) < 2 {
		return pricing.Point{}
	}
	nodes := s.nodes[t.first:][:len(t.rows[0])]
	j := grid.Locate(nodes, p.Spot)
	if len(t.axis) < 2 {
		return limitedParabola(nodes, t.rows[0], j, p.Spot)
	}
	var points [4]pricing.Point
	var values [4]float64
	k := grid.Locate(t.axis, p.Variable)
	first, end := max(k-1, 0), min(k+3, len(t.axis))
	for i := range end - first {
		points[i] = limitedParabola(nodes, t.rows[first+i], j, p.Spot)
		values[i] = points[i].Value
	}
	below, above, share := points[k-first], points[k+1-first], (p.Variable-t.axis[k])/(t.axis[k+1]-t.axis[k])
	return pricing.Point{
		Spot: p.Spot, Value: limitedParabola(t.axis[first:end], values[:end-first], k-first, p.Variable).Value,
		Delta: below.Delta + share*(above.Delta-below.Delta), Gamma: below.Gamma + share*(above.Gamma-below.Gamma),
	}
}

// limitedParabola interpolates in the j-th cell. Its second derivative is the harmonic mean of those at the cell's
// ends (van Leer's limiter), so that a kink or a jump in the next cell does not spoil it.
func limitedParabola(xs, ys []float64, j int, x float64) pricing.Point {
	slope, quadratic := (ys[j+1]-ys[j])/(xs[j+1]-xs[j]), 0.0
	if j > 0 && j+2 < len(xs) {
		left := (slope - (ys[j]-ys[j-1])/(xs[j]-xs[j-1])) / (xs[j+1] - xs[j-1])
		right := ((ys[j+2]-ys[j+1])/(xs[j+2]-xs[j+1]) - slope) / (xs[j+2] - xs[j])
		if left*right > 0 {
			quadratic = 2 * left * right / (left + right)
		}
	}
	return pricing.Point{Spot: x, Value: ys[j] + (slope+quadratic*(x-xs[j+1]))*(x-xs[j]), Delta: slope + quadratic*(2*x-xs[j]-xs[j+1]), Gamma: 2 * quadratic}
}
