package picture

import (
	"math"
	"slices"
)

// Region returns the outline and the shading of where a function is positive, by marching squares. Heights[i][j] is its value at
// ys[i] and xs[j]. A cell with a NaN is left out.
func Region(xs, ys []float64, heights [][]float64) (s Series) {
	gap := Point{math.NaN(), math.NaN()}
	for i := range len(ys) - 1 {
		joins := false // the last polygon is a run of whole cells that ends at this one
		for j := range len(xs) - 1 {
			corners := [...]Point{{xs[j], ys[i]}, {xs[j+1], ys[i]}, {xs[j+1], ys[i+1]}, {xs[j], ys[i+1]}}
			inside, cuts := clip(corners, [...]float64{heights[i][j], heights[i][j+1], heights[i+1][j+1], heights[i+1][j]})
			whole := len(inside) > 0 && len(cuts) == 0
			if whole && joins {
				copy(s.Shade[len(s.Shade)-1][1:3], corners[1:3])
			} else if len(inside) > 0 {
				s.Shade = append(s.Shade, inside)
			}
			for joins = whole; len(cuts) > 0; cuts = cuts[2:] {
				s.Points = append(s.Points, cuts[0], cuts[1], gap)
			}
		}
	}
	return s
}

// clip returns the part of a cell in which a function is positive, and the pairs of points at which its edge enters and leaves.
func clip(corners [4]Point, heights [4]float64) (inside, cuts []Point) {
	if slices.ContainsFunc(heights[:], math.IsNaN) {
		return nil, nil
	}
	for k, from := range corners {
		to, here, next := corners[(k+1)%4], heights[k], heights[(k+1)%4]
		if here > 0 {
			inside = append(inside, from)
		}
		if (here > 0) != (next > 0) {
			share := here / (here - next)
			cut := Point{from.X + share*(to.X-from.X), from.Y + share*(to.Y-from.Y)}
			inside, cuts = append(inside, cut), append(cuts, cut)
		}
	}
	if len(cuts) > 0 && heights[0] <= 0 { // so that each pair is an edge of the polygon
		cuts = append(cuts[1:], cuts[0])
	}
	return inside, cuts
}
