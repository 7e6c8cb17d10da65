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
	nodes []float64
	// lines has the tables at each node of the second factor, and has one entry if there is no such factor.
	lines [][]*table
}

// newTables copies the solution along one line, with or without its exercise regions. The tables are by state, and nil
// if the contract cannot be in it.
func newTables(u *pde.Solution, m *model.Model, withRegions bool) []*table {
	kept := make([]*table, len(m.States))
	for i := range kept {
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
		kept[i] = t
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

// Point is a value with its delta and gamma. The rest are its first and second derivatives by any second factor, and that of delta.
type Point struct {
	pricing.Point
	ByFactor, ByFactorTwice, DeltaByFactor float64
}

// at interpolates a state's value along the lines about a place, and then across them. The place is in the given cell of the factor's nodes.
func (s *snapshot) at(p *Place, factors []float64, cell int) Point {
	t := s.lines[cell][p.State]
	if t == nil {
		return Point{Point: pricing.Point{Value: math.NaN()}}
	}
	if len(t.rows[0]) < 2 {
		return Point{}
	}
	nodes := s.nodes[t.first:][:len(t.rows[0])]
	j := grid.Locate(nodes, p.Spot)
	if len(s.lines) == 1 {
		return Point{Point: t.at(p, nodes, j)}
	}
	var points [4]pricing.Point
	first, end := max(cell-1, 0), min(cell+3, len(factors))
	for i := range end - first {
		points[i] = s.lines[first+i][p.State].at(p, nodes, j)
	}
	return across(factors[first:end], &points, cell-first, min(max(p.Factor, factors[0]), factors[len(factors)-1]))
}

// across interpolates, in the k-th cell, between points that are at the same spot and at up to four values of another coordinate.
func across(ys []float64, points *[4]pricing.Point, k int, y float64) Point {
	values := [...]float64{points[0].Value, points[1].Value, points[2].Value, points[3].Value}
	below, above, width := &points[k], &points[k+1], ys[k+1]-ys[k]
	along, share := limitedParabola(ys, values[:len(ys)], k, y), (y-ys[k])/width
	return Point{
		Point: pricing.Point{
			Spot: below.Spot, Value: along.Value, Delta: below.Delta + share*(above.Delta-below.Delta), Gamma: below.Gamma + share*(above.Gamma-below.Gamma),
		},
		ByFactor: along.Delta, ByFactorTwice: along.Gamma, DeltaByFactor: (above.Delta - below.Delta) / width,
	}
}

// at interpolates in the j-th cell of the table's nodes, and then in its variable.
func (t *table) at(p *Place, nodes []float64, j int) pricing.Point {
	if len(t.axis) < 2 {
		return limitedParabola(nodes, t.rows[0], j, p.Spot)
	}
	var points [4]pricing.Point
	k := grid.Locate(t.axis, p.Variable)
	first, end := max(k-1, 0), min(k+3, len(t.axis))
	for i := range end - first {
		points[i] = limitedParabola(nodes, t.rows[first+i], j, p.Spot)
	}
	return across(t.axis[first:end], &points, k-first, p.Variable).Point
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
