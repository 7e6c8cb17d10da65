// Package cutcell finds where curves cross the cells of a mesh, and averages a function over the cells in which it jumps
// or has a kink.
//
// A solver sees a function f only through the trapezoidal sum of its nodal values times a smooth density. Where f is not
// smooth, the error of that sum depends erratically on where the curve falls between the nodes. So each corner of a cell
// that a curve cuts gains ∫(f − f₀)·φ over the cell, where f₀ is the smooth branch of f that holds at that corner and φ is
// the corner's bilinear hat function. A curve across which f is smooth thus changes nothing. The error is then a regular
// multiple of h², plus an erratic part of order h³ whose mean is 0.
package cutcell

import (
	"slices"

	"github.com/tripline-quant/tripline/pde/internal/arena"
)

// Cells are those of a mesh, some of which have been cut into convex polygons. The zero Cells is ready for Reset.
type Cells struct {
	x, y []float64
	// cutBy has, by the cell's first node, the number from 1 of the last curve that cut it, or 0.
	cutBy    []int32
	curves   int32
	polygons []polygon
	vertices []Point

	roots          Roots
	edges          []Edge // three for each split: those that the curve crosses, and one across the curve
	splits         []split
	sides          []int8
	px, py, values []float64
}

// polygon is a part of a cell. Its vertices are a range of those of the Cells, anticlockwise.
type polygon struct {
	cell, from, to int
	// corners has a bit for each corner of the cell that is among the vertices. next is another part of the cell, or 0.
	corners uint8
	next    int
	// anchor is a point just inside the curve that last cut it. The function is taken to be linear, with its value and its slopes there.
	anchor Point
	value  float64
	slope  Point
}

// split is a polygon, and the first vertex of each of the two edges through which a curve crosses it.
type split struct {
	polygon int
	after   [2]int
}

// Reset makes every cell of a mesh whole. Node i + j·len(x) is at x[i] and y[j].
func (c *Cells) Reset(x, y []float64) {
	c.x, c.y, c.cutBy, c.curves = x, y, arena.Resized(c.cutBy, len(x)*len(y)), 0
	c.polygons, c.vertices = c.polygons[:0], c.vertices[:0]
	clear(c.cutBy)
}

// Cut divides the cells along the curve where g is 0, given g at the nodes. It leaves a cell whole unless g is at most
// −margin at one of its corners, and at least margin at another.
func (c *Cells) Cut(g Func, nodal []float64, margin float64) {
	// The vertices may lie on an earlier curve, across which g jumps. So g is read just inside each polygon.
	const inward, tolerance = 1e-11, 1e-4
	if !c.mark(nodal, margin) {
		return
	}
	c.px, c.py, c.splits, c.edges = c.px[:0], c.py[:0], c.splits[:0], c.edges[:0]
	for _, p := range c.polygons {
		if vertices := c.vertices[p.from:p.to]; c.cutBy[p.cell] == c.curves {
			inside := vertices[0]
			for k, v := range vertices {
				inside = inside.Toward(v, 1/float64(k+1))
			}
			for _, v := range vertices {
				c.add(v.Toward(inside, inward))
			}
			c.add(inside)
		}
	}
	c.evaluate(g)
	first := 0
	for i, p := range c.polygons {
		if c.cutBy[p.cell] == c.curves {
			c.findEdges(i, first, p.to-p.from)
			first += p.to - p.from + 1
		}
	}
	c.roots.Find(g, c.edges, tolerance)
	for i, s := range c.splits {
		c.divide(s, c.edges[3*i:][:3])
	}
}

// mark numbers a new curve, and marks the cells that it cuts. It reports whether there are any.
func (c *Cells) mark(nodal []float64, margin float64) (some bool) {
	const below, above = 1, 2
	nx := len(c.x)
	c.curves, c.sides = c.curves+1, arena.Resized(c.sides, len(nodal))
	for node, g := range nodal {
		var side int8
		if g <= -margin {
			side = below
		}
		if g >= margin {
			side |= above
		}
		c.sides[node] = side
	}
	for j := range len(c.y) - 1 {
		lower, upper := c.sides[j*nx:][:nx], c.sides[(j+1)*nx:][:nx]
		for i := range nx - 1 {
			if lower[i]|lower[i+1]|upper[i]|upper[i+1] != below|above {
				continue
			}
			cell := i + j*nx
			if c.cutBy[cell] == 0 {
				c.polygons = append(c.polygons, polygon{cell: cell, from: len(c.vertices), to: len(c.vertices) + 4, corners: 15})
				c.vertices = append(c.vertices, Point{c.x[i], c.y[j]}, Point{c.x[i+1], c.y[j]}, Point{c.x[i+1], c.y[j+1]}, Point{c.x[i], c.y[j+1]})
			}
			c.cutBy[cell], some = c.curves, true
		}
	}
	return some
}

func (c *Cells) add(p Point) { c.px, c.py = append(c.px, p.X), append(c.py, p.Y) }

func (c *Cells) evaluate(f Func) {
	c.values = arena.Resized(c.values, len(c.px))
	f(c.px, c.py, c.values)
}

// findEdges notes the first two edges of a polygon along which the function changes sign, and a segment from the side
// between them to the other. That runs through the polygon's middle, so as to keep clear of the curves that bound it. Its n
// vertices and then its middle have been evaluated, from the given place on.
func (c *Cells) findEdges(polygon, first, n int) {
	edge := func(a, b int) Edge {
		return Edge{From: Point{c.px[a], c.py[a]}, To: Point{c.px[b], c.py[b]}, AtFrom: c.values[a], AtTo: c.values[b]}
	}
	s, found, least, most := split{polygon: polygon}, 0, first, first
	for k := range n {
		a, b := first+k, first+(k+1)%n
		if c.values[a] >= 0 != (c.values[b] >= 0) && found < 2 {
			c.edges, s.after[found], found = append(c.edges, edge(a, b)), k, found+1
		}
		if c.values[a] < c.values[least] {
			least = a
		} else if c.values[a] > c.values[most] {
			most = a
		}
	}
	if found == 0 { // the signs change an even number of times
		return
	}
	if c.values[first+n] >= 0 {
		most = first + n
	} else {
		least = first + n
	}
	if c.values[first+s.after[1]] >= 0 {
		least, most = most, least
	}
	c.splits, c.edges = append(c.splits, s), append(c.edges, edge(least, most))
}

// beside is how far an anchor is from its curve, as a share of a segment across the polygon. It is well above a root's tolerance.
const beside = 2e-3

// divide replaces a polygon by its parts on either side of a chord, given the roots along its three edges.
func (c *Cells) divide(s split, edges []Edge) {
	whole := c.polygons[s.polygon]
	old, a, b, across := slices.Clip(c.vertices[whole.from:whole.to]), s.after[0], s.after[1], &edges[2]
	start, end := old[a].Toward(old[a+1], edges[0].Root), old[b].Toward(old[(b+1)%len(old)], edges[1].Root)
	inner := polygon{cell: whole.cell, from: len(c.vertices), next: len(c.polygons), anchor: across.From.Toward(across.To, across.Root-beside)}
	c.vertices = append(append(append(c.vertices, start), old[a+1:b+1]...), end)
	outer := polygon{cell: whole.cell, from: len(c.vertices), next: whole.next, anchor: across.From.Toward(across.To, across.Root+beside)}
	c.vertices = append(append(append(append(c.vertices, end), old[b+1:]...), old[:a+1]...), start)
	inner.to, outer.to = outer.from, len(c.vertices)
	i, j := whole.cell%len(c.x), whole.cell/len(c.x)
	for corner := range 4 {
		if slices.Contains(old[a+1:b+1], Point{c.x[i+corner%2], c.y[j+corner/2]}) {
			inner.corners |= whole.corners & (1 << corner)
		}
	}
	outer.corners = whole.corners &^ inner.corners
	c.polygons[s.polygon] = inner
	c.polygons = append(c.polygons, outer)
}
