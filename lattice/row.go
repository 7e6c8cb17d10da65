package lattice

import "math"

// row is the points of a region in order, barriers included, with the values of one vector.
type row struct {
	mesh        *mesh
	lo, hi      *barrier
	first, last int
	v           []float64
	corners     []int
}

func (s *state) row(m *mesh, i int, v []float64) row {
	return row{m, &s.barriers[i], &s.barriers[i+1], s.regions[i].first, s.regions[i].last, v, s.corners}
}

// span returns the indices of the first and last points. A barrier has the index
// next to the region's nodes.
func (w *row) span() (from, to int) {
	from, to = w.first, w.last
	if !w.lo.open() {
		from--
	}
	if !w.hi.open() {
		to++
	}
	return from, to
}

func (w *row) point(i int) (y, value float64) {
	switch {
	case i < w.first:
		return w.lo.y, w.lo.value
	case i > w.last:
		return w.hi.y, w.hi.value
	}
	return w.mesh.y[i], w.v[i]
}

// cubic is a polynomial through up to four points.
type cubic struct {
	at, value [4]float64
	from, n   int // the index of the first point, and their number
}

// around returns the interpolating polynomial for the cell that begins at a point. It uses no point beyond a
// corner.
func (w *row) around(cell int) (c cubic) {
	from, to := w.span()
	cell = max(from, min(cell, to-1))
	for _, corner := range w.corners {
		if corner <= cell {
			from = max(from, corner)
		} else {
			to = min(to, corner)
		}
	}
	c.n = min(4, to-from+1)
	c.from = max(from, min(cell-1, to-c.n+1))
	for j := range c.n {
		c.at[j], c.value[j] = w.point(c.from + j)
	}
	return c
}

// basis returns the weight at y of point j.
func (c *cubic) basis(j int, y float64) float64 {
	above, below := 1.0, 1.0
	for k := range c.n {
		if k != j {
			above, below = above*(y-c.at[k]), below*(c.at[j]-c.at[k])
		}
	}
	return above / below
}

func (c *cubic) eval(y float64) float64 {
	d := c.value // becomes the divided differences
	for k := 1; k < c.n; k++ {
		for j := c.n - 1; j >= k; j-- {
			d[j] = (d[j] - d[j-1]) / (c.at[j] - c.at[j-k])
		}
	}
	sum := 0.0
	for j := c.n - 1; j >= 0; j-- {
		sum = d[j] + (y-c.at[j])*sum
	}
	return sum
}

// interpolate returns the value at y, which is in a cell. Off the mesh it is linear in x.
func (w *row) interpolate(cell int, y float64) float64 {
	if from, to := w.span(); to > from && (cell < 0 || cell == len(w.mesh.y)-1) {
		cell = max(from, min(cell, to-1))
		y0, v0 := w.point(cell)
		y1, v1 := w.point(cell + 1)
		return v0 + (v1-v0)*math.Expm1(y-y0)/math.Expm1(y1-y0)
	}
	c := w.around(cell)
	return c.eval(y)
}

// mass returns the quadrature weight of a node in the sums that the tree conserves: half the distance between
// its neighbours, corrected near a barrier for the ghost node past it.
func (w *row) mass(node int) float64 {
	y := w.mesh.y
	mass := (y[node+1] - y[node-1]) / 2
	for _, end := range [...]struct {
		*barrier
		edge, inward int
	}{{w.lo, w.first, 1}, {w.hi, w.last, -1}} {
		depth := (node - end.edge) * end.inward
		if end.open() || depth > 1 {
			continue
		}
		past := end.edge - end.inward
		c := w.around(past)
		pull := func(depth int) float64 {
			if j := end.edge + depth*end.inward - c.from; j >= 0 && j < c.n {
				return c.basis(j, y[past])
			}
			return 0
		}
		edge := 1 / (1 + pull(1) + 2*pull(2))
		if depth == 0 {
			mass *= edge
		} else {
			mass *= 1 - edge*pull(2)*(y[end.edge]-end.y)/(y[node]-end.y)
		}
	}
	return mass
}
